"""What figures call columns, numbers and rows."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from rsgsim.engine.metrics import LINK_METRICS, NETWORK_METRICS
from rsgsim.figures.data.series import coordinates, each_row, steady
from rsgsim.tables.mws import WEIGHTED, is_weighted

POLICY_NAMES = {"rsg": "RSG", "mws": "MWS", "rsg-backlogged": "RSG variant"}
# The label and unit of each column that no metric declares.
OTHER_COLUMNS = {
    "scenario": ("scenario", ""),
    "case": ("case", ""),
    "policy": ("policy", ""),
    "gamma": ("γ", ""),
    "load": ("load", "share of capacity"),
    "link": ("link", ""),
    "label": ("link", ""),
    "links": ("number of links", ""),
    "alpha": ("α", ""),
    "beta": ("β", ""),
    "slots": ("measured time", "slots"),
    "warmup": ("warm-up", "slots"),
    "arrival_rate": ("arrival rate", "packets a slot"),
    "regularity_lower": ("Proposition 3 bound on the regularity", ""),
    "regularity_lower_refined": ("refined bound on the regularity", ""),
    "regularity_upper": ("upper bound on the regularity", ""),
    "queue_upper": ("upper bound on the queue", "packets"),
    "interservice_max": ("longest inter-service time", "slots"),
    "x": ("x", "slots"),
    "exceeded": ("P(X > x)", ""),
}
MOST_NAMED = 4  # points, in a note
SYMBOLS = ("γ", "α", "β", "x")  # a capital would change their meaning


def axis_label(column: str, per_link: bool = False) -> str:
    """A column's label with its unit. A swept path or a user's column keeps its own name."""
    metrics = NETWORK_METRICS | LINK_METRICS if per_link else LINK_METRICS | NETWORK_METRICS
    known = OTHER_COLUMNS | {name: (metric.label, metric.unit) for name, metric in metrics.items()}
    if column not in known:
        return column
    label, unit = known[column]
    if label not in SYMBOLS:
        label = label[0].upper() + label[1:]
    return f"{label} ({unit})" if unit else label


def number_text(value: float, digits: int = 6) -> str:
    """Written out, as 0.0001 or 10,000, as far as a reader can count the zeros."""
    if value != 0 and not 1e-6 <= abs(value) < 1e9:
        return f"{value:.{digits}g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
    decimals = digits - 1 - math.floor(math.log10(abs(value) or 1))
    text = f"{value:,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def gamma_texts(gammas: Iterable[float]) -> dict[float, str]:
    """One notation for all: fractions if the small values are halvings with long decimals, and else decimals."""
    values = {gamma for gamma in gammas if not math.isnan(gamma)}
    small = {gamma for gamma in values if 0 < gamma < 1}
    texts = {gamma: number_text(gamma) for gamma in values}
    # A table keeps twelve digits, so a small power of two does not come back exactly.
    if small and min(small) < 0.25 and all(round(math.log2(gamma), 6).is_integer() for gamma in small):
        texts |= {gamma: f"1/{1 / gamma:.0f}" for gamma in small}
    return texts


def policy_name(policy: str, gamma: str = "", weighted: bool = False) -> str:
    if policy == "mws" or (policy, gamma, weighted) == ("rsg", "0", False):
        return "MWS"
    name = POLICY_NAMES.get(policy, policy)
    return f"{name}, γ = {gamma}" if gamma else name


def not_drawn(count: int, total: int, lacking: str) -> str:
    return f"Not drawn: {count} of {total} rows, which have no {lacking}."


def lossiest(rows: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """A note that names the link whose loss is drawn."""
    links = sorted(rows["loss_max_link"].dropna().unique()) if "loss_max" in columns else []
    named = ", ".join(f"{link:.0f}" for link in links[:MOST_NAMED]) + " or another" * (len(links) > MOST_NAMED)
    return (
        [f"The link that loses most is link {named}" + (", depending on the point." if len(links) > 1 else ".")]
        if links
        else []
    )


def unstable(rows: pd.DataFrame) -> list[str]:
    """A note on the unstable points, for a figure that has no place to mark them."""
    if (rows["status"] != "unstable").all():
        return []
    keys = [key for key in coordinates(rows) if key not in ("link", "quantity")]
    points = each_row(rows.drop_duplicates(keys))
    every = names(points, keys, always=["policy"])
    left_out = [name for name, point in zip(every, points, strict=True) if steady(point).empty]
    more = f"; and {len(left_out) - MOST_NAMED} more" if len(left_out) > MOST_NAMED else ""
    return [f"Unstable, and so not drawn: {'; '.join(left_out[:MOST_NAMED])}{more}."]


def names(
    series: Sequence[pd.DataFrame], keys: Sequence[str], always: Sequence[str] = (), told: Sequence[str] = ()
) -> list[str]:
    """A name for each series, from the keys that tell it from the others, and from those to give `always`.

    The reader is `told` some columns elsewhere, as by a panel's title. Series that differ only in those share a name.
    """
    values = [{key: _shared_value(rows, key) for key in (*keys, *told)} for rows in series]
    values = [value | {WEIGHTED: bool(is_weighted(rows).any())} for value, rows in zip(values, series, strict=True)]
    shown = [key for key in keys if key in always or len({value[key] for value in values}) > 1]
    others = [key for key in shown if key != "load"]
    load_follows = _count(values, [*others, *told]) == _count(values, [*shown, *told])
    if load_follows and "load" not in always:
        shown = others
    if "gamma" in shown and "policy" in keys and "policy" not in shown:
        shown.insert(shown.index("gamma"), "policy")
    gammas = gamma_texts(value["gamma"] for value in values if value.get("gamma") is not None)
    short = [_name(value, shown, gammas) for value in values]
    full = [_full_name(value, shown) for value in values]
    meanings = Counter(name for name, _ in set(zip(short, full, strict=True)))
    return [name if meanings[name] == 1 else exact for name, exact in zip(short, full, strict=True)]


def _shared_value(rows: pd.DataFrame, key: str) -> Any:
    """The value that all rows share, or None if they differ or are empty."""
    first, *others = set(rows[key].tolist())
    return None if others or pd.isna(first) else first


def _count(values: list[dict[str, Any]], keys: list[str]) -> int:
    return len({tuple(value[key] for key in keys) for value in values})


def _name(value: dict[str, Any], keys: list[str], gammas: dict[float, str]) -> str:
    words = []
    for key in keys:
        if value[key] is None or (key == "gamma" and "policy" in keys and value["policy"] is not None):
            continue
        if key == "policy":
            gamma = gammas.get(value["gamma"], "") if "gamma" in keys else ""
            words.append(policy_name(value[key], gamma, value[WEIGHTED]))
        elif key == "gamma":
            words.append(f"γ = {gammas[value[key]]}")
        elif key == "link" and value[key] == 0:  # in the table of tails
            words.append("all links")
        elif isinstance(value[key], str):
            words.append(value[key])
        else:
            words.append(f"{key} {number_text(value[key], 4)}")
    return ", ".join(words)


def _full_name(value: dict[str, Any], keys: list[str]) -> str:
    """A name with the table's own values, for series whose short names coincide."""
    given = [(key, value[key]) for key in keys if value[key] is not None]
    return ", ".join(cell if isinstance(cell, str) else f"{key} {cell:.12g}" for key, cell in given)
