"""What rows and columns are called."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from rsgsim.columns.registry import COLUMNS
from rsgsim.errors import MOST_NAMED
from rsgsim.present.cells import number_text, worst_link
from rsgsim.present.facts import FROM_MWS, MEAN_LOAD, POLICY_NAME, is_mws, schema_of
from rsgsim.present.series import coordinates
from rsgsim.present.units import DisplayUnits
from rsgsim.scenario.numbers import as_text
from rsgsim.tables.layout import is_path

POLICY_NAMES = {
    "mws": "MWS",
    "rsg": "RSG",
    "rsg-backlogged": "RSG variant",
    "rsg-quadratic": "RSG-quadratic",
    "m-lwdf": "M-LWDF",
    "exp-rule": "EXP rule",
    "islip": "iSLIP",
    "pim": "PIM",
}
LEAST_DIGITS, MOST_DIGITS = 4, 12

Values = dict[str, Any]  # of one row or series, by column. None where it has no one value


def policy_names(summary: pd.DataFrame) -> pd.Series:
    """Each policy's `label`, or else its usual name. A label that would merge two policies is not used."""
    usual = summary["policy"].map(lambda policy: POLICY_NAMES.get(policy, policy))
    if "policy_label" not in summary:
        return usual
    labels = summary["policy_label"].replace("", None).groupby(summary["policy"]).last()
    labels = labels.dropna().drop_duplicates(keep=False)
    labels = labels[~labels.isin([*summary["policy"], *usual])]
    return summary["policy"].map(labels).fillna(usual)


def gamma_texts(gammas: Iterable[float]) -> dict[float, str]:
    """One notation for all: fractions if the small values are halvings with long decimals, and else decimals."""
    values = {gamma for gamma in gammas if pd.notna(gamma)}
    small = {gamma for gamma in values if 0 < gamma < 1}
    texts = _distinct_texts(values, least_digits=6)
    # A table keeps twelve digits, so a small power of two does not come back exactly.
    if small and min(small) < 0.25 and all(round(math.log2(gamma), 6).is_integer() for gamma in small):
        texts |= {gamma: f"1/{1 / gamma:.0f}" for gamma in small}
    return texts


def _distinct_texts(numbers: set[float], least_digits: int = LEAST_DIGITS) -> dict[float, str]:
    """With as many digits as tell them apart."""
    distinct = len({number_text(number, MOST_DIGITS - 2) for number in numbers})
    for digits in range(least_digits, MOST_DIGITS):
        texts = {number: number_text(number, digits) for number in numbers}
        if len(set(texts.values())) >= distinct:
            break
    return texts


def heading(name: str, rows: pd.DataFrame) -> str:
    """Of a column in the terminal, as in `video delay (ms)`."""
    column = schema_of(rows).column(name)
    unit = DisplayUnits.of(rows).unit(column.kind)
    return f"{column.heading} ({unit})" if unit else column.heading


def label(name: str, rows: pd.DataFrame) -> str:
    """Of a column on an axis or in a paper's table, with the unit in which these rows show it."""
    schema = schema_of(rows)
    column = schema.column(name)
    unit = DisplayUnits.of(rows).unit(column.kind) or column.unit
    if column.worst_of:
        worst = sorted({worst_link(row, column) for row in rows.to_dict("records")} - {""})
        unit = " or ".join(worst[:MOST_NAMED] + ["another"] * (len(worst) > MOST_NAMED))
    text = column.label
    if column == COLUMNS[schema.table].get(name) and not is_path(name) and len(text) > 1:  # not a symbol, such as γ
        text = text[0].upper() + text[1:]
    return f"{text} ({unit})" if unit else text


def with_one_mws(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with RSG at γ = 0 as the policy mws, unless they also have that under its own name."""
    merged = rows.assign(policy=rows["policy"].mask(is_mws(rows), "mws"))
    is_twin = merged.duplicated(keys := coordinates(rows), keep=False) & ~rows.duplicated(keys, keep=False)
    is_renamed = is_mws(rows) & ~is_twin & (rows[POLICY_NAME] == "RSG")
    changes = {"policy": rows["policy"].mask(is_renamed, "mws"), POLICY_NAME: rows[POLICY_NAME].mask(is_renamed, "MWS")}
    return rows.assign(**changes, **{FROM_MWS: rows[FROM_MWS] & ~is_twin})


def key_columns(rows: pd.DataFrame, keys: Sequence[str]) -> dict[str, list[str]]:
    """The text of each row in each of these columns. A policy's name includes its γ."""
    records = rows[[*keys, POLICY_NAME, FROM_MWS]].astype(object)
    texts = _texts(records.where(records.notna(), None).to_dict("records"), keys)
    if "load" in texts and "load_basis" in rows:
        bases = zip(rows["load_basis"], texts["load"], strict=True)
        texts["load"] = [f"~{text}" if basis in ("estimated", MEAN_LOAD) else text for basis, text in bases]
    return texts


def names(
    series: Sequence[pd.DataFrame], keys: Sequence[str], always: Sequence[str] = (), told: Sequence[str] = ()
) -> list[str]:
    """A name for each series, from the keys that tell it from the others, and from those to give `always`.

    The reader is `told` some columns elsewhere, as by a panel's title. Series that differ only in those share a name.
    """
    values = [{key: _shared_value(rows, key) for key in (*keys, *told, POLICY_NAME, FROM_MWS)} for rows in series]
    shown = [key for key in keys if key in always or len({value[key] for value in values}) > 1]
    others = [key for key in shown if key != "load"]
    load_follows = _count(values, [*others, *told]) == _count(values, [*shown, *told])
    if load_follows and "load" not in always:
        shown = others
    if "gamma" in shown and "policy" in keys and "policy" not in shown:
        shown.insert(shown.index("gamma"), "policy")
    texts = _texts(values, shown)
    for key in texts:
        if unit := DisplayUnits.of(series[0]).unit(schema_of(series[0]).column(key).kind):
            texts[key] = [text and f"{text} {unit}" for text in texts[key]]
    phrases = [[phrase(key, text, value[key]) for text, value in zip(texts[key], values, strict=True)] for key in texts]
    short = [", ".join(filter(None, words)) for words in zip(*phrases, strict=True)] or [""] * len(values)
    full = [", ".join(phrase(key, as_text(value[key], MOST_DIGITS), value[key]) for key in shown) for value in values]
    meanings = Counter(name for name, _ in set(zip(short, full, strict=True)))
    return [name if meanings[name] == 1 else exact for name, exact in zip(short, full, strict=True)]


def phrase(key: str, text: str, value: Any) -> str:
    """A cell with its column, as in `load 0.5`. A name needs none."""
    if not text or isinstance(value, str):
        return text
    if key == "link" and value == 0:  # in the table of tails
        return "all links"
    return f"γ = {text}" if key == "gamma" else f"{key} {text}"


def _shared_value(rows: pd.DataFrame, key: str) -> Any:
    first, *others = set(rows[key].tolist())
    return None if others or pd.isna(first) else first


def _count(values: list[Values], keys: list[str]) -> int:
    return len({tuple(value[key] for key in keys) for value in values})


def _texts(values: list[Values], keys: Sequence[str]) -> dict[str, list[str]]:
    texts = {}
    for key in keys:
        numbers = {value[key] for value in values if isinstance(value[key], int | float)}
        written = gamma_texts(numbers) if key == "gamma" else _distinct_texts(numbers)
        texts[key] = [written.get(value[key], value[key] or "") for value in values]
    if "policy" in texts:
        gammas = texts.pop("gamma", [""] * len(values))
        texts["policy"] = list(map(_policy_text, values, gammas))
    return texts


def _policy_text(value: Values, gamma: str) -> str:
    if (value[POLICY_NAME], gamma, value[FROM_MWS]) == ("RSG", "0", True):
        return "MWS"
    has_gamma = gamma and value["policy"] != "mws"
    return ", ".join(filter(None, [value[POLICY_NAME], has_gamma and f"γ = {gamma}"]))
