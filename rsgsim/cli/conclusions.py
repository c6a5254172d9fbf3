"""What a table shows, in a sentence or two. Only rows that are `ok` count, and only differences beyond chance."""

from typing import Any

import pandas as pd

from rsgsim.tables.cells import heading_of, identifying
from rsgsim.tables.display_units import DisplayUnits
from rsgsim.tables.excerpts import fullest, settings
from rsgsim.tables.mws import is_mws
from rsgsim.tables.parts import measure_names, part_names

MOST_SENTENCES = 2
SUBJECTS = ("age_mean", "loss_max", "loss", "regularity", "queue_total")  # the first in which the rows clearly differ
WORDS = {"loss_max": "worst link's loss"}


def conclusions(tables: list[tuple[list[str], pd.DataFrame]]) -> list[str]:
    """`tables` has the rows of each table, after the metrics that it shows."""
    every = pd.concat(rows for _, rows in tables)
    names = _names(every)
    sentences: list[str] = []
    for metrics, rows in tables:
        for compared in _comparisons(rows[rows["status"] == "ok"])[: MOST_SENTENCES - len(sentences)]:
            case = names.loc[every.index[every["case"].isin(compared["case"])]]
            own = names.loc[compared.index, (case.nunique() > 1) | (names.columns == "case")]
            sentences.append(_sentence(compared, metrics, own))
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


def _sentence(rows: pd.DataFrame, metrics: list[str], names: pd.DataFrame) -> str:
    shared = names.columns[names.nunique() == 1]
    place = ", ".join(filter(None, names[shared].iloc[0]))
    called = pd.Series(
        [" at ".join(filter(None, words)) for words in names.drop(columns=shared).to_numpy()], rows.index
    )
    by_part = [f"{part}.{metric}" for part in part_names(rows) for metric in ("loss", "delay_mean")]
    wanted = [*measure_names(rows), *by_part, *(metric for metric in SUBJECTS if metric in metrics)]
    subjects = [name for name in wanted if rows[name].notna().all() and rows[name].any()]
    for subject in subjects:
        part = subject.rpartition(".")[0]
        of_others = [name for name in subjects if part and name.rpartition(".")[0] not in (part, "")]
        totals = [name for name in ("queue_total", "throughput") if name in metrics and name != subject]
        if finding := _lowest(rows, subject, [*of_others, *totals][:1], called):
            return f"{place}: {finding}" if place else finding
    return (f"{place}: the" if place else "The") + " rows' intervals overlap; `rsgsim compare` can tell more."


def _lowest(rows: pd.DataFrame, subject: str, costs: list[str], called: pd.Series) -> str | None:
    """The row with the least of the subject, beside MWS or else the row with the most. None if they may be equal."""
    best, units = rows.loc[rows[subject].idxmin()], DisplayUnits.of(rows)
    others = rows.drop(best.name)
    is_above = others[subject] - others.apply(_margin, axis=1, metric=subject) > best[subject] + _margin(best, subject)
    mws = others[is_mws(others) & settings(rows).duplicated(keep=False).drop(best.name)]
    other = mws.iloc[0] if len(mws) else rows.loc[others[subject].idxmax()]
    if not is_above[other.name]:
        return None

    def values(metric: str) -> str:
        unit = f" {units.unit(metric)}" if units.unit(metric) else ""
        return f"{_rounded(best, metric)} against {_rounded(other, metric)}{unit}"

    lowest = f"the lowest {WORDS.get(subject, heading_of(subject))}" + (
        "" if is_above.all() else " (others come close)"
    )
    against = "MWS" if len(mws) else called[other.name]
    paid = "".join(f"; {heading_of(cost)} {values(cost)}" for cost in costs)
    return f"{called[best.name]} has {lowest}, {values(subject)} for {against}{paid}."


def _margin(row: Any, metric: str) -> float:
    """Without an interval, a loss still has its upper limit."""
    if pd.notna(row[f"{metric}_ci"]):
        return row[f"{metric}_ci"]
    return row.get(f"{metric}_upper", float("inf")) - row[metric]


def _rounded(row: Any, metric: str) -> str:
    if pd.isna(row[f"{metric}_ci"]) and pd.notna(limit := row.get(f"{metric}_upper")):
        return f"under {limit:.1g}"
    return f"{float(f'{row[metric]:.3g}'):,g}"
