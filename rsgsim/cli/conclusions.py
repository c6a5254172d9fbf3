"""What a table shows, in a sentence or two. Only rows that are `ok` count, and only differences beyond chance."""

from typing import Any

import pandas as pd

from rsgsim.tables.cells import heading_of, identifying
from rsgsim.tables.display_units import DisplayUnits
from rsgsim.tables.excerpts import fullest, settings
from rsgsim.tables.mws import is_mws
from rsgsim.tables.parts import measure_names, part_names

MOST_SENTENCES = 2
SUBJECTS = ("loss_max", "loss", "age_mean", "regularity", "queue_total")  # the first that a table has
WORDS = {"loss_max": "worst link's loss"}


def conclusions(tables: list[tuple[list[str], pd.DataFrame]]) -> list[str]:
    """`tables` has the rows of each table, after the metrics that it shows."""
    every = pd.concat(rows for _, rows in tables)
    names = _names(every)
    sentences: list[str] = []
    for metrics, rows in tables:
        for compared in _comparisons(rows[rows["status"] == "ok"])[: MOST_SENTENCES - len(sentences)]:
            sentences += _sentence(compared, metrics, names.loc[compared.index])
    return sentences


def _names(rows: pd.DataFrame) -> pd.DataFrame:
    """The words for each row's place on each axis along which the rows differ."""
    words = {
        key: [cell if key in ("case", "policy") or not cell else f"{key} = {cell}" for cell in cells]
        for key, cells in identifying(rows)[1].items()
    }
    return pd.DataFrame(words, rows.index)


def _comparisons(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """The policies at the last setting of each case. Where each setting has one row, the settings themselves."""
    if rows.empty or settings(rows).is_unique:
        cases = [case for _, case in rows.groupby("case", sort=False) if len(case) > 1]
        return cases or [rows] * (len(rows) > 1)
    cases = [case for _, case in fullest(rows).groupby("case", sort=False)]
    return [last for case in cases if len(last := case[settings(case) == settings(case).max()]) > 1]


def _subject_and_cost(rows: pd.DataFrame, metrics: list[str]) -> list[str]:
    """The metric by which the rows are judged, and the one that pays for it. Each has an interval in two rows."""
    by_part = [f"{part}.{metric}" for part in part_names(rows) for metric in ("loss", "delay_mean")]
    wanted = [*measure_names(rows), *by_part, *(metric for metric in SUBJECTS if metric in metrics)]
    usable = [name for name in wanted if f"{name}_ci" in rows and rows[f"{name}_ci"].notna().sum() > 1]
    usable = [name for name in usable if rows[name].any()]
    if not usable:
        return []
    part = usable[0].rpartition(".")[0]
    of_others = [name for name in usable if part and name.rpartition(".")[0] not in (part, "")]
    costs = [*of_others, *(name for name in ("queue_total", "throughput") if name in metrics and name != usable[0])]
    return [usable[0], *costs[:1]]


def _sentence(rows: pd.DataFrame, metrics: list[str], names: pd.DataFrame) -> list[str]:
    if not (chosen := _subject_and_cost(rows, metrics)):
        return []
    subject, units = chosen[0], DisplayUnits.of(rows)
    shared = names.columns[names.nunique() == 1]
    place = ", ".join(filter(None, names[shared].iloc[0]))
    called = names.drop(columns=shared).apply(lambda words: " at ".join(filter(None, words)), axis=1)
    best = rows.loc[rows[subject].idxmin()]
    mws = rows[is_mws(rows) & (rows.index != best.name) & settings(rows).duplicated(keep=False)]
    other = mws.iloc[0] if len(mws) else rows.loc[rows[subject].idxmax()]
    words, start = WORDS.get(subject, heading_of(subject)), f"{place}: " if place else ""
    if not other[subject] - best[subject] > _margin(other, subject) + _margin(best, subject):
        return [f"{start}the intervals of the {words} overlap; `rsgsim compare` can tell more."]

    def values(metric: str) -> str:
        unit = f" {units.unit(metric)}" if units.unit(metric) else ""
        return f"{_rounded(best, metric)} against {_rounded(other, metric)}{unit}"

    against = "MWS" if len(mws) else called[other.name]
    costs = "".join(f"; {heading_of(cost)} {values(cost)}" for cost in chosen[1:])
    return [f"{start}{called[best.name]} has the lowest {words}, {values(subject)} for {against}{costs}."]


def _margin(row: Any, metric: str) -> float:
    """Without an interval, a loss still has its upper limit."""
    if pd.notna(row[f"{metric}_ci"]):
        return row[f"{metric}_ci"]
    return row.get(f"{metric}_upper", float("inf")) - row[metric]


def _rounded(row: Any, metric: str) -> str:
    if pd.isna(row[f"{metric}_ci"]) and pd.notna(limit := row.get(f"{metric}_upper")):
        return f"under {limit:.1g}"
    return f"{float(f'{row[metric]:.3g}'):,g}"
