"""The share of the links whose measured value meets their limit, and how many of them are too close to call."""

from typing import Any

import numpy as np

from rsgsim.estimation.losses import OUT_OF
from rsgsim.estimation.sums import Batches
from rsgsim.model.kinds import Kind
from rsgsim.scenario.points import Point
from rsgsim.scenario.requirements import Requirement

ROUNDING = 1e-12  # as a share of a limit
LEAST_LOSSES = 3  # at the limit. With fewer, even a link that loses nothing may be above it (the rule of three)


class Satisfaction:
    """From the columns of every link and flow. One that has no value, as when it delivers nothing, is not satisfied."""

    def __init__(self, point: Point, columns: dict[str, Any]) -> None:
        self._point = point
        self._is_judged, self._is_met, self._is_unsure = np.zeros((3, point.network.rows), bool)
        for limit, rows in self._rows_by_limit().items():
            value, half = columns[limit.metric], columns[f"{limit.metric}_ci"]
            upper = point.metrics(is_total=False)[limit.metric].upper
            low = np.where(np.isnan(half), 0 if upper else -np.inf, value - half)
            high = np.where(np.isnan(half), columns[upper] if upper else np.inf, value + half)
            is_judged = rows & ~(point.network.saturated & np.isnan(value))  # which has no delay to judge
            self._is_judged |= is_judged
            self._is_met |= is_judged & _meets(limit, value)
            self._is_unsure |= is_judged & ~np.isnan(value) & (_meets(limit, low) != _meets(limit, high))

    def _rows_by_limit(self) -> dict[Requirement, np.ndarray]:
        limits = self._point.limits
        return {limit: np.array([own == limit for own in limits]) for limit in dict.fromkeys(limits) if limit}

    def cells(self, part: str) -> dict[str, float]:
        """The true share lies within the share of those links whose interval holds their limit."""
        if not self._point.limits:
            return {}
        members = self._point.parts[part]
        links, met, unsure = (int(mask[members].sum()) for mask in (self._is_judged, self._is_met, self._is_unsure))
        unsure_but_met = int((self._is_unsure & self._is_met)[members].sum())
        share, half = np.array([met, max(unsure_but_met, unsure - unsure_but_met)]) / (links or np.nan)
        return {"satisfied": share, "satisfied_ci": half, "satisfied_links": links, "satisfied_unsure": unsure}

    def too_short(self, batches: Batches) -> str:
        """Why the run cannot resolve a limit on a loss at all, if that is so. It is the same for like instances."""
        for limit, rows in self._rows_by_limit().items():
            metric = self._point.metrics(is_total=False)[limit.metric]
            if metric.kind == Kind.LOSS and limit.limit > 0 and (rows & self._is_judged).any():
                (series,) = metric.interval_needs
                seen = batches.totals(batches.queue)[OUT_OF[series]].sum(axis=(0, 1))[rows & self._is_judged].min()
                if seen * limit.limit < LEAST_LOSSES:
                    needed = f"{LEAST_LOSSES / limit.limit:,.0f} {'frames' if metric.only_with_frames else 'packets'}"
                    cause = f"to tell whether {limit.metric} is within {100 * limit.limit:g}%, a link needs {needed}"
                    return f"the run is too short for `satisfied`: {cause}. Raise run.slots or run.replications"
        return ""


def _meets(limit: Requirement, values: np.ndarray) -> np.ndarray:
    return limit.side * (values - limit.limit) <= ROUNDING * abs(limit.limit)
