"""What a claim is, and how the checks reach the rows that they need."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rsgsim.api.results import Results
from rsgsim.estimation.statistics import with_interval

HOLDS, IN_PART, FAILS = "holds", "holds in part", "FAILS"

Tables = Mapping[str, Results]


class Finding(NamedTuple):
    measured: str
    holds: Any  # the criterion is met
    in_full: Any = True  # and so is the statement as the paper words it


Check = Callable[[Tables], Finding]


class Claim(NamedTuple):
    text: str
    where: str
    criterion: str
    check: Check


def claim(into: list[Claim], text: str, where: str, criterion: str) -> Callable[[Check], Check]:
    """The text is the paper's statement. The criterion is this project's test of it."""

    def register(check: Check) -> Check:
        into.append(Claim(text, where, criterion, check))
        return check

    return register


def judge(claims: Sequence[Claim], tables: Tables) -> pd.DataFrame:
    rows = []
    for one in claims:
        try:
            finding = one.check(tables)
        except LookupError:
            finding = Finding("the rows that it needs are missing", False)
        verdict = FAILS if not np.all(finding.holds) else HOLDS if np.all(finding.in_full) else IN_PART
        rows.append((one.text, one.where, finding.measured, one.criterion, verdict))
    return pd.DataFrame(rows, columns=["claim", "where", "measured", "criterion", "verdict"])


def pick(table: pd.DataFrame, **wanted: Any) -> pd.DataFrame:
    """The rows with these values. Raises LookupError if there are none."""
    for column, value in wanted.items():
        table = table[table[column] == value]
    return some(table)


def some(rows: pd.DataFrame) -> pd.DataFrame:
    if rows.empty:
        raise LookupError
    return rows


def shown(row: Any, metric: str) -> str:
    return with_interval(row[metric], row[f"{metric}_ci"])


def low(rows: Any, metric: str) -> Any:
    """The lower end of the 95% interval."""
    return np.asarray(rows[metric] - np.nan_to_num(rows[f"{metric}_ci"]))


def high(rows: Any, metric: str) -> Any:
    return np.asarray(rows[metric] + np.nan_to_num(rows[f"{metric}_ci"]))


def clearly_below(a: Any, b: Any, metric: str) -> Any:
    """Whether the intervals lie apart."""
    return high(a, metric) < low(b, metric)
