"""What a table shows, in a sentence or two. Only rows that are `ok` count, and only differences beyond chance."""

from typing import Any, NamedTuple

import pandas as pd

from rsgsim.tables.cells import heading_of, identifying
from rsgsim.tables.display_units import DisplayUnits
from rsgsim.tables.excerpts import fullest, settings
from rsgsim.tables.mws import is_mws
from rsgsim.tables.names import number_text, policy_name
from rsgsim.tables.parts import measure_names, part_names
from rsgsim.tables.weights import WEIGHTS

MOST_SENTENCES = 2
SUBJECTS = ("age_mean", "loss_max", "loss", "regularity", "queue_total")  # the first in which the rows clearly differ
WORDS = {"loss_max": "worst link's loss"}


class PrintedTable(NamedTuple):
    metrics: list[str]
    rows: pd.DataFrame


class Conclusion(NamedTuple):
    sentence: str
    rows: tuple[Any, ...] = ()  # the labels of those that it names


def conclusions(tables: list[PrintedTable]) -> list[Conclusion]:
    every = pd.concat(rows for _, rows in tables)
    names = _names(every)
    found: list[Conclusion] = []
    for metrics, rows in tables:
        for compared in _comparisons(rows[rows["status"] == "ok"])[: MOST_SENTENCES - len(found)]:
            varies_in_the_case = names[every["case"].isin(compared["case"])].nunique() > 1
            own = names.loc[compared.index, varies_in_the_case | (names.columns == "case")]
            found.append(_conclusion(compared, metrics, own))
    return found


def _names(rows: pd.DataFrame) -> pd.DataFrame:
    """The words for each row's place on each axis along which the rows differ."""
    words = {
        key: [cell if key in ("case", "policy") or not cell else f"{key} = {cell}" for cell in cells]
        for key, cells in identifying(rows)[1].items()
    }
    if "policy" in words:
        words["policy"] = list(map(policy_name, words["policy"]))
    return pd.DataFrame(words, rows.index)


def _comparisons(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """The sets of rows to conclude from. A setting is a case at one load, and at one value of each swept path."""
    if rows.empty or settings(rows).is_unique:  # one policy, so compare its settings
        cases = [case for _, case in rows.groupby("case", sort=False) if len(case) > 1]
        return [rows] if len(rows) > 1 and not cases else cases
    cases = [case for _, case in fullest(rows).groupby("case", sort=False)]
    at_the_last_setting = (case[settings(case) == settings(case).max()] for case in cases)
    return [policies for policies in at_the_last_setting if len(policies) > 1]


def _conclusion(rows: pd.DataFrame, metrics: list[str], names: pd.DataFrame) -> Conclusion:
    shared = names.columns[names.nunique() == 1]
    place = ", ".join(filter(None, names[shared].iloc[0]))
    called = pd.Series([" at ".join(filter(None, one)) for one in names.drop(columns=shared).to_numpy()], rows.index)
    if settings(rows).nunique() == 1:
        called[is_mws(rows) & rows["policy"].isin(rows["policy"][is_mws(rows)][:1])] = "MWS"
    by_part = [f"{part}.{metric}" for part in part_names(rows) for metric in ("loss", "delay_mean")]
    wanted = [*measure_names(rows), *by_part, *(metric for metric in SUBJECTS if metric in metrics)]
    subjects = [name for name in wanted if rows[name].notna().all() and rows[name].any()]
    if rows[WEIGHTS].nunique() > 1:
        subjects = [name for name in subjects if name != "regularity"]
    for subject in subjects:
        part = subject.rpartition(".")[0]
        of_others = [name for name in subjects if part and name.rpartition(".")[0] not in (part, "")]
        totals = [name for name in ("queue_total", "throughput") if name in metrics and name != subject]
        if found := _lowest(rows, subject, [*of_others, *totals][:1], called):
            return found._replace(sentence=f"{place}: {found.sentence}") if place else found
    return Conclusion((f"{place}: no" if place else "No") + " row is clearly best; `rsgsim compare` can tell more.")


def _lowest(rows: pd.DataFrame, subject: str, costs: list[str], called: pd.Series) -> Conclusion | None:
    """The row with the least of the subject, beside one that clearly has more: MWS, or else that with the most."""
    best, units = rows.loc[rows[subject].idxmin()], DisplayUnits.of(rows)
    lower_ends = rows[subject] - rows.apply(_margin, axis=1, metric=subject)
    above = rows[lower_ends > best[subject] + _margin(best, subject)]
    if above.empty:
        return None
    mws = above[called[above.index] == "MWS"]
    other = mws.iloc[0] if len(mws) else above.loc[above[subject].idxmax()]

    def values(metric: str) -> str:
        unit = f" {units.unit(metric)}" if units.unit(metric) else ""
        return f"{_rounded(best, metric)} against {_rounded(other, metric)}{unit}"

    if subject in measure_names(rows):  # of which more may be better
        ends = (f"{_rounded(row, subject)} for {called[row.name]}" for row in (best, rows.loc[rows[subject].idxmax()]))
        return Conclusion(f"{subject} ranges from {' to '.join(ends)}.", (best.name, rows[subject].idxmax()))
    lowest = f"the lowest {WORDS.get(subject, heading_of(subject))}"
    rivals = "" if len(above) == len(rows) - 1 else " (others come close)"
    paid = "".join(f"; {heading_of(cost)} {values(cost)}" for cost in costs)
    sentence = f"{called[best.name]} has {lowest}{rivals}, {values(subject)} for {called[other.name]}{paid}."
    return Conclusion(sentence, (best.name, other.name))


def _margin(row: Any, metric: str) -> float:
    """Without an interval, a loss still has its upper limit."""
    if pd.notna(row[f"{metric}_ci"]):
        return row[f"{metric}_ci"]
    return row.get(f"{metric}_upper", float("inf")) - row[metric]


def _rounded(row: Any, metric: str) -> str:
    if pd.isna(row[f"{metric}_ci"]) and pd.notna(limit := row.get(f"{metric}_upper")):
        return f"under {limit:.1g}"
    return number_text(float(f"{row[metric]:.3g}"))
