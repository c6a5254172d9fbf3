"""One value of the number that is searched, with what was measured there. A search reads results only through this."""

import math
from typing import NamedTuple

import numpy as np

from rsgsim.engine.metrics import LINK_METRICS, Metric
from rsgsim.estimation.measurement import Measurement
from rsgsim.estimation.verdict import GROWING, IMPRECISE
from rsgsim.theory.stability import is_stable

UPPER, LOWER = 1, -1  # the ends of an interval, or of a range of values


class Trial(NamedTuple):
    value: float
    found: Measurement

    def mean(self, metric: str) -> float:
        """It is infinite if there is none, as where a queue keeps growing."""
        mean = self.found.cell(metric)
        return math.inf if math.isnan(mean) else mean

    def end(self, metric: str, side: int) -> float:
        """An end of a metric's interval. Without an interval it is infinite, unless a loss has an upper limit."""
        end = self.found.cell(metric) + side * self.found.cell(f"{metric}_ci")
        if math.isnan(end) and side == UPPER:
            end = self._upper_limit(metric)
        return side * math.inf if math.isnan(end) else end

    def _upper_limit(self, metric: str) -> float:
        """That of the worst link's loss is the greatest of the links' own."""
        if worst_of := self._declaration(metric).worst_of:
            members = self.found.point.parts[metric.rpartition(".")[0]]
            return np.fmax.reduce(self.found.rows[LINK_METRICS[worst_of].upper][members])
        _, _, *upper = self.columns_of(metric)
        return self.found.cell(upper[0]) if upper else math.nan

    def _declaration(self, metric: str) -> Metric:
        """A flow also has the metrics of a link."""
        point = self.found.point
        return (point.metrics(is_total=False) | point.metrics(is_total=True))[metric.rpartition(".")[2]]

    def columns_of(self, metric: str) -> list[str]:
        """Those of its mean, its interval and, for a loss, its upper limit."""
        part, dot, _ = metric.rpartition(".")
        upper = self._declaration(metric).upper
        return [metric, f"{metric}_ci", part + dot + upper] if upper else [metric, f"{metric}_ci"]

    def is_clearly_below(self, other: "Trial", metric: str) -> bool:
        return self.end(metric, UPPER) < other.end(metric, LOWER)

    @property
    def is_settled(self) -> bool:
        """An interval that is only wider than was asked for is still right."""
        return self.found.verdict.status == "ok" or self.found.verdict.cause == IMPRECISE

    @property
    def is_growing(self) -> bool:
        return self.found.verdict.status == "unstable" or self.found.verdict.cause == GROWING

    @property
    def is_stable(self) -> bool:
        point = self.found.point
        return self.is_settled or is_stable(point.network, point.load, point.policy) is True
