"""One value of the number that is searched, with what was measured there. A search reads results only through this."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rsgsim.estimation.measurement import Measurement
from rsgsim.estimation.verdict import GROWING, IMPRECISE, STATUSES
from rsgsim.present.views import presenter_of
from rsgsim.tables.rows import tables_of
from rsgsim.tables.schema import Schema
from rsgsim.tables.stored import Stored
from rsgsim.theory.stability import is_stable

UPPER, LOWER = 1, -1  # the ends of an interval, or of a range of values


class Trial:
    """Its `members` are one point, or the instances of one, whose metrics are pooled. `found` is the least settled."""

    def __init__(self, value: float, members: Sequence[Measurement]) -> None:
        self.value, self.members = value, members
        self.found = max(members, key=lambda one: (not _is_settled(one), STATUSES.index(one.verdict.status)))
        point = self.found.point
        flags: dict[str, Any] = {"has_frames": True, "has_satisfied": True, "is_pooled": bool(point.instance)}
        names: dict[str, Any] = {"measures": tuple(dict(point.policy.measures)), "parts": tuple(dict(point.groups))}
        self.schema = Schema(has_instances=bool(point.instance), **flags, **names)

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """The row of pooled.csv, with its facts."""
        tables = tables_of(self.members, memo=lambda function, *arguments: function(*arguments))
        return presenter_of(Stored(tables, self.schema))["summary"]

    def cell(self, name: str) -> Any:
        if self.found.point.instance:
            return self.pooled[name].iloc[0] if name in self.pooled else math.nan
        return self.found.cell(name)

    def mean(self, metric: str) -> float:
        """It is infinite if there is none, as where a queue keeps growing."""
        mean = self.cell(metric)
        return math.inf if math.isnan(mean) else mean

    def end(self, metric: str, side: int) -> float:
        """An end of a metric's interval. Without an interval it is infinite, unless a loss has an upper limit."""
        end = self.cell(metric) + side * self.cell(f"{metric}_ci")
        if math.isnan(end) and side == UPPER:
            end = self._upper_limit(metric)
        return side * math.inf if math.isnan(end) else end

    def _upper_limit(self, metric: str) -> float:
        """That of the worst link's loss is the greatest of the links' own."""
        column, point = self.schema.column(metric), self.found.point
        if column.worst_of and not point.instance:
            of_a_link = self.schema.column(column.worst_of.removeprefix(f"{column.part}.")).upper
            return np.fmax.reduce(self.found.rows[of_a_link][point.parts[column.part]])
        return self.cell(column.upper) if column.upper else math.nan

    def columns_of(self, metric: str) -> list[str]:
        """Those of its mean, its interval and, for a loss, its upper limit."""
        column = self.schema.column(metric)
        return [metric, f"{metric}_ci", *([column.upper] if column.upper and not column.worst_of else [])]

    def is_clearly_below(self, other: "Trial", metric: str) -> bool:
        return self.end(metric, UPPER) < other.end(metric, LOWER)

    @property
    def is_settled(self) -> bool:
        return _is_settled(self.found)

    @property
    def is_growing(self) -> bool:
        return any(one.verdict.status == "unstable" or one.verdict.cause == GROWING for one in self.members)

    @property
    def is_stable(self) -> bool:
        unsettled = (one.point for one in self.members if not _is_settled(one))
        return all(is_stable(point.network, point.load, point.policy) is True for point in unsettled)


def _is_settled(found: Measurement) -> bool:
    """An interval that is only wider than was asked for is still right."""
    return found.verdict.status == "ok" or found.verdict.cause == IMPRECISE
