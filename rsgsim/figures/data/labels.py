"""What figures call columns, numbers and rows."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from rsgsim.engine.metrics import LINK_METRICS, NETWORK_METRICS
from rsgsim.figures.data.series import coordinates, each_row, steady
from rsgsim.tables.cells import loser_of
from rsgsim.tables.display_units import DisplayUnits
from rsgsim.tables.mws import WEIGHTED, is_weighted
from rsgsim.tables.names import gamma_texts, number_text, policy_name

# The label and unit of each column that no metric declares.
OTHER_COLUMNS = {
    "scenario": ("scenario", ""),
    "case": ("case", ""),
    "policy": ("policy", ""),
    "gamma": ("γ", ""),
    "load": ("load", "share of capacity"),
    "link": ("link", ""),
    "label": ("link", ""),
    "group": ("group", ""),
    "flow": ("flow", ""),
    "slot": ("time", "slots"),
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


def axis_label(column: str, rows: pd.DataFrame) -> str:
    """A column's label, with the unit in which these rows show it. A swept path or a user's column keeps its name."""
    per_link = "link" in rows or "flow" in rows
    metrics = NETWORK_METRICS | LINK_METRICS if per_link else LINK_METRICS | NETWORK_METRICS
    known = OTHER_COLUMNS | {name: (metric.label, metric.unit or metric.kind.unit) for name, metric in metrics.items()}
    part, _, metric = column.partition(".")
    label, unit = known.get(column, (column, ""))
    if metric in metrics:
        label, unit = f"{part}: {metrics[metric].label}", known[metric][1]
    elif column in known and label not in SYMBOLS:
        label = label[0].upper() + label[1:]
    if column == "loss_max":
        unit = _losers(rows)
    unit = DisplayUnits.of(rows).unit(column) or unit
    return f"{label} ({unit})" if unit else label


def not_drawn(count: int, total: int, lacking: str) -> str:
    return f"Not drawn: {count} of {total} rows, which have no {lacking}."


def _losers(rows: pd.DataFrame) -> str:
    """The links or flows whose loss is some row's `loss_max`."""
    losers = sorted(set(map(loser_of, rows.to_dict("records"))) - {""})
    return " or ".join(losers[:MOST_NAMED] + ["another"] * (len(losers) > MOST_NAMED))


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
