"""What the presenter knows of a row besides its cells. Each fact is a further column, which follows the row about.

The headings have spaces, so no scenario can give a column one of them.
"""

from collections import Counter
from dataclasses import dataclass

import pandas as pd

from rsgsim.tables.schema import Schema

SCHEMA = "schema of the row"
POLICY_NAME = "name of the policy"
SATURATED = "has saturated links"
PRIORITIES = "has unequal alpha"
FROM_MWS = "decides as MWS does at gamma 0"
WEIGHTS = "weights of the regularity"  # a text, which rows share if β·λ agrees on all their links
HORIZON = "has a horizon"
GROWING = "has a queue that is still growing"
BY_HAND = "was added by a user"
POOL = "pool of the row"  # a Pooling, or False
OF_A_POINT = [POLICY_NAME, SATURATED, PRIORITIES, FROM_MWS, WEIGHTS, HORIZON, GROWING, BY_HAND, POOL]

MEAN_LOAD = "mean"  # the `load_basis` of a pooled row whose members differ in their load
NOT_OK = ("failed", "unstable", "unsettled")  # the worst first
PLURALS = {"instance": "instances", "case": "cases", "scenario": "scenarios", "policy": "policies"}


@dataclass(frozen=True, eq=False)
class Pooling:
    """The rows of which a pooled row is the mean."""

    axis: str
    members: frozenset  # their values on the axis
    statuses: dict[str, Counter[str]]  # by the prefix of the column: "" for their own, and "video." for a group's
    skewed: set[str]  # the metrics whose mean may depend on rare members

    @property
    def noun(self) -> str:
        return PLURALS.get(self.axis, f"values of {self.axis}")

    def _not_ok(self, prefix: str) -> dict[str, int]:
        counts = self.statuses[prefix]
        return {status: counts[status] for status in NOT_OK if counts[status]}

    def status(self, prefix: str = "") -> str:
        return next(iter(self._not_ok(prefix)), "ok")

    def worst(self, prefix: str = "") -> str:
        """As in `3/20 unstable`."""
        return f"{self._not_ok(prefix)[self.status(prefix)]}/{len(self.members)} {self.status(prefix)}"

    def trouble(self, prefix: str = "") -> str:
        """As in `of 20 instances, 3 unstable and 1 unsettled`. It is empty if all are ok."""
        counts = " and ".join(f"{count} {status}" for status, count in self._not_ok(prefix).items())
        return counts and f"of {len(self.members)} {self.noun}, {counts}"


def schema_of(rows: pd.DataFrame) -> Schema:
    return rows[SCHEMA].iloc[0] if len(rows) else Schema()


def is_mws(rows: pd.DataFrame) -> pd.Series:
    """The rows that go by the name of MWS. RSG at γ = 0 does, if it makes the same decisions."""
    return (rows["policy"] == "mws") | ((rows["policy"] == "rsg") & (rows["gamma"] == 0) & rows[FROM_MWS])


def has_traffic(rows: pd.DataFrame) -> pd.Series:
    """Of the rows of links and flows. With flows, a link only carries their traffic, and has no β."""
    return (rows["arrival_rate"] != 0) & (rows["beta"].notna() if "beta" in rows else True)


def statuses(rows: pd.DataFrame, column: str) -> pd.Series:
    """A metric of a group or flow has the status of that part."""
    part = schema_of(rows).column(column).part
    return rows[f"{part}.status" if part else "status"]


def steady(rows: pd.DataFrame, column: str = "status") -> pd.DataFrame:
    """The rows that have a mean to show in this column."""
    return rows[statuses(rows, column) != "unstable"]
