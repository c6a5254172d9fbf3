"""The search for the value with the least of a metric."""

import math
from collections.abc import AsyncIterator
from itertools import pairwise
from typing import Any

from rsgsim.scenario.points import Point
from rsgsim.tuning.goal import QUEUE, REGULARITY
from rsgsim.tuning.knob import GAMMA_OCTAVES_ADDED
from rsgsim.tuning.search import ValueSearch
from rsgsim.tuning.trial import LOWER, UPPER, Trial

REFINEMENTS, PARTS = 2, 5  # the rounds, and the parts into which each cuts a step
FAR_TOO_LONG = 2  # times the queue that an answer may have
ALIKE = 4  # queues within this factor take about as long to settle, and are run together
SAME = 1e-9  # means that differ by less than this share come from the same decisions
MARGIN = 0.25  # of an interval's width. A value to fall back on must have this much more to spare


class MinimumSearch(ValueSearch):
    precision = 0.005

    def best(self) -> Trial:
        return self._ranked()[0]

    def _ranked(self) -> list[Trial]:
        """Only precise runs can show which value has the least."""
        return self.goal.ranked((self.precise or self.rough).values())

    def _wants_beyond(self, edge: Trial, side: int) -> bool:
        best, *others = self._ranked()
        means = (other.mean(self.goal.aim) for other in others if self.goal.holds(other))
        is_level = math.isclose(best.mean(self.goal.aim), next(means, math.nan), rel_tol=SAME)
        return best is edge and not is_level

    async def _settle_contenders(self) -> None:
        """Long queues settle slowest, and a short answer rules them out. So the short ones go first."""
        while waiting := self._contenders():
            shortest = min(trial.mean(QUEUE) for trial in waiting)
            await self._settle([trial.value for trial in waiting if trial.mean(QUEUE) <= ALIKE * shortest])

    def _contenders(self) -> list[Trial]:
        trials, allowed = self.latest(), [self.goal.limit_on(QUEUE)]
        if self.goal.aim == QUEUE:
            allowed += [trial.mean(QUEUE) for trial in trials if self.goal.holds(trial)]
        shortest = min(trial.mean(QUEUE) for trial in trials)
        ceiling = FAR_TOO_LONG * max(min(allowed), shortest)
        waiting = [trial for trial in trials if trial.value not in self.precise and trial.mean(QUEUE) <= ceiling]
        is_budget = set(self.goal.metrics) == {QUEUE, REGULARITY}  # whose nearest miss is shown precisely too
        return [trial for trial in waiting if is_budget or self.goal.may_hold(trial)]

    async def _refine(self) -> None:
        await self._settle_contenders()
        for _ in range(REFINEMENTS):
            if self.goal.holds(best := self.best()):
                await self._settle(self._around(best.value))

    def _around(self, value: float) -> list[float]:
        """Finer steps between a value and its two neighbours. Between γ = 0 and the next γ, nothing changes."""
        known = [trial.value for trial in self.latest()]
        steps = [pair for pair in pairwise(known) if value in pair and not (self.knob.is_gamma and 0 in pair)]
        return [one for low, high in steps for one in self.knob.between(low, high, PARTS)]

    async def _candidates(self) -> AsyncIterator[float]:
        last, *others = self._ranked()
        mws = self.precise.get(0.0) if self.knob.is_gamma else None
        if mws and mws is not last and self.goal.holds(mws) and self._is_as_good(mws, last):
            yield mws.value
        yield last.value
        for trial in filter(self.goal.holds, others):
            if self.goal.excess(trial) < self.goal.excess(last) - MARGIN * self._widest_interval(last):
                last = trial
                yield trial.value

    def _is_as_good(self, trial: Trial, best: Trial) -> bool:
        aim = self.goal.aim
        has_intervals = math.isfinite(trial.end(aim, LOWER) + best.end(aim, LOWER))
        return not best.is_clearly_below(trial, aim) if has_intervals else trial.mean(aim) <= best.mean(aim)

    def _widest_interval(self, trial: Trial) -> float:
        """As a share of its limit."""
        widths = (
            abs(one.excess(trial.end(one.metric, UPPER)) - one.excess(trial.end(one.metric, LOWER)))
            for one in self.goal.requirements
        )
        return max(filter(math.isfinite, widths), default=0)

    async def _confirm(self, value: float, attempt: int) -> Trial:
        return (await self._trials([value], is_precise=True, attempt=attempt))[value]

    def _precise_settings(self, point: Point, slots: int) -> dict[str, Any]:
        """The queue and the regularity are what a scenario's own settings are made for."""
        return {} if set(self.goal.metrics) <= {QUEUE, REGULARITY} else super()._precise_settings(point, slots)


class TradeOffSearch(MinimumSearch):
    """γ trades the queue for regularity. At either end of the grid it may also change nothing yet, or nothing more."""

    def _wants_beyond(self, edge: Trial, side: int) -> bool:
        goal, is_queue_limited = self.goal, self.goal.aim == REGULARITY
        if side == LOWER:
            is_too_large = goal.excess(edge) > 0 if is_queue_limited else goal.excess(edge) <= 0
            least = self.latest()[0]
            return is_too_large and (least.value > 0 or least.is_clearly_below(edge, QUEUE))
        if is_queue_limited:
            return goal.holds(edge) and not self._has_levelled()
        return edge.is_settled and not goal.holds(self.best()) and not self._has_levelled()

    def _has_levelled(self) -> bool:
        """Whether the regularity has stopped improving. A γ that has changed nothing yet may just be too small."""
        curve = [trial for trial in self.latest() if trial.value > 0] or self.latest()
        least, greatest = curve[0], curve[-1]
        inner = [least, *(one for one in curve if one.value <= greatest.value / 2**GAMMA_OCTAVES_ADDED)][-1]
        precision = self.knob.base.run.precision or self.precision
        is_at_the_bound = greatest.mean(REGULARITY) <= self.knob.least_regularity * (1 + precision)
        has_begun = greatest.is_clearly_below(least, REGULARITY) or least.is_clearly_below(greatest, QUEUE)
        return is_at_the_bound or (has_begun and not greatest.is_clearly_below(inner, REGULARITY))
