"""The search for the best value, on a grid that widens and then grows finer. docs/commands.md gives the steps."""

import math
from collections.abc import AsyncIterator
from dataclasses import replace
from itertools import pairwise, takewhile
from typing import Any

import numpy as np

from rsgsim.scenario.points import Point
from rsgsim.tuning.goal import QUEUE, REGULARITY, Goal, Trial
from rsgsim.tuning.knob import Knob
from rsgsim.tuning.lockstep import measured

OCTAVES_ADDED = 5  # at a time
WIDENINGS = 6
REFINEMENTS, FINER = 2, 5  # around the least of a metric: the rounds, and the parts into which each cuts a step
RESOLUTION = 0.015  # of the largest or smallest value, as a share of it
FAR_TOO_LONG = 2  # times the queue that an answer may have
ALIKE = 4  # queues within this factor take about as long to settle, and are run together
CONFIRMATIONS = 6
PRECISION, PRECISION_AT_A_LIMIT = 0.005, 0.03  # of an aim and of a requirement, unless the scenario asks for its own
LONGER = 4  # at a limit, a run may grow by this factor,
LEAST_WORK = 40_000_000  # or until its slots times its replications and links are this many


class ValueSearch:
    def __init__(self, knob: Knob, goal: Goal, changes: dict[str, Any], lower_bound: float) -> None:
        """`changes` go into each point's `run`. `lower_bound` is one on the regularity."""
        self.knob = knob
        self.goal = goal
        self._changes = changes
        self._lower_bound = lower_bound
        self.rough: dict[float, Trial] = {}  # from short runs
        self.precise: dict[float, Trial] = {}

    def point(self, value: float, is_precise: bool, seed_offset: int = 0) -> Point:
        point = self.knob.at(value)
        assert point
        run, network = point.run, point.network
        slots = max(run.slots, network.slots_to_see(run.replications))
        changes: dict[str, Any] = {"precision": None, "slots": slots, "max_slots": slots}
        if is_precise and not run.is_transient:
            changes = {"precision": run.precision or (PRECISION_AT_A_LIMIT if self.goal.direction else PRECISION)}
            if not {QUEUE, REGULARITY} >= set(self.goal.metrics) or self.goal.direction:
                longest = run.max_slots or max(LONGER * slots, LEAST_WORK // network.rows // run.replications)
                changes |= {"precision_of": tuple(self.goal.metrics or [QUEUE]), "max_slots": longest}
        return replace(point, run=run.model_copy(update=changes | self._changes | {"seed": run.seed + seed_offset}))

    async def _trials(self, values: list[float], is_precise: bool, seed_offset: int = 0) -> dict[float, Trial]:
        values = [value for value in values if self.knob.at(value)]
        found = await measured([self.point(value, is_precise, seed_offset) for value in values])
        return {value: Trial(value, one) for value, one in zip(values, found, strict=True)}

    async def _survey(self, values: list[float]) -> None:
        self.rough |= await self._trials([value for value in values if value not in self.rough], is_precise=False)

    async def _settle(self, values: list[float]) -> None:
        self.precise |= await self._trials(values, is_precise=True)

    def latest(self) -> dict[float, Trial]:
        return dict(sorted((self.rough | self.precise).items()))

    def _ranked(self) -> list[Trial]:
        """A short run can show that a limit is met, but only precise ones which value has the least of a metric."""
        return self.goal.ranked((self.latest() if self.goal.direction or not self.precise else self.precise).values())

    async def answer(self, is_hopeless: bool) -> Trial:
        """The search favours a value that was lucky, so each candidate must hold again on random numbers of its own."""
        await self._survey(self.knob.first_grid())
        if not is_hopeless:
            await self._explore()
        attempt = 0
        async for value in self._candidates():
            attempt += 1
            for is_precise in (False, True) if self.goal.direction else (True,):
                answer = (await self._trials([value], is_precise, seed_offset=attempt))[value]
                if self.goal.holds(answer) or not self.goal.may_hold(answer):
                    break
            if self.goal.holds(answer) or attempt == CONFIRMATIONS:
                break
        return answer

    async def _candidates(self) -> AsyncIterator[float]:
        """The best, and then others that meet the requirements, each with clearly more to spare than the one before."""
        last, *others = self._ranked()
        yield last.value
        if self.goal.direction and self.goal.holds(last):
            for steps in (1, 2, 4, 8, 16):
                back = self.goal.direction * max(steps * RESOLUTION * abs(last.value), steps * self.knob.is_whole)
                await self._survey(values := self.knob.usable([float(f"{last.value - back:.4g}")]))
                await self._settle(
                    [value for value in values if value in self.rough and not self.goal.holds(self.rough[value])]
                )
                if values and values[0] in self.rough and self.goal.holds(self.latest()[values[0]]):
                    yield values[0]
            return
        for trial in filter(self.goal.holds, others):
            doubt = max((one.excess(last) - one.excess(last, -1) for one in self.goal.requirements), default=0) / 4
            if self.goal.excess(trial) < self.goal.excess(last) - (doubt if math.isfinite(doubt) else 0):
                yield (last := trial).value

    async def _explore(self) -> None:
        for _ in range(WIDENINGS):
            await self._settle_contenders(is_final=False)
            if not (beyond := self._beyond_the_edges()):
                break
            await self._survey(beyond)
        if self.goal.direction:
            await self._close_in()
            await self._settle_contenders(is_final=True)
            return
        await self._settle_contenders(is_final=True)
        for _ in range(REFINEMENTS):
            if self.goal.holds(best := self._ranked()[0]):
                await self._settle(self._around(best.value))

    async def _settle_contenders(self, is_final: bool) -> None:
        while values := self._at_the_limit(is_final) if self.goal.direction else self._short_queues_first():
            await self._settle(values)
            if self.goal.direction and self.goal.holds(self.precise[values[0]]):
                await self._close_in()

    def _short_queues_first(self) -> list[float]:
        """The next runs to repeat precisely. Long queues settle slowest, and a short answer rules them out."""
        trials = self.latest().values()
        queues = {trial.value: trial.mean(QUEUE) if trial.mean(QUEUE) > 0 else 0.0 for trial in trials}
        enough = min(
            (queues[trial.value] for trial in trials if self.goal.holds(trial) and self.goal.aim == QUEUE),
            default=math.inf,
        )
        ceiling = FAR_TOO_LONG * max(min(self.goal.limit_on(QUEUE), enough), min(queues.values()))
        is_budget = {QUEUE, REGULARITY} == set(self.goal.metrics)
        wanted = [trial.value for trial in trials if is_budget or self.goal.may_hold(trial)]
        waiting = {value: queues[value] for value in wanted if queues[value] <= ceiling and value not in self.precise}
        return [value for value, queue in waiting.items() if queue <= ALIKE * min(waiting.values())]

    def _better(self) -> list[Trial]:
        """The values beyond the best that holds, the nearest first. If none holds, that is all of them."""
        trials = list(self.latest().values())[:: self.goal.direction]
        return trials[max((i + 1 for i, trial in enumerate(trials) if self.goal.holds(trial)), default=0) :]

    def _at_the_limit(self, is_final: bool) -> list[float]:
        """The one short run that is worth repeating precisely: halfway through those that a longer run might pass."""
        better = self._better()
        open_ = list(takewhile(lambda trial: self.goal.may_hold(trial) and trial.value not in self.precise, better))
        if len(better) == len(self.latest()):  # nothing holds yet, so try the likeliest
            return [trial.value for trial in open_[:1]]
        return [open_[(len(open_) - 1) // 2].value] if open_ and is_final else []

    async def _close_in(self) -> None:
        """Cut the step from the best value to the next, until it is fine enough."""
        while self.goal.holds(best := self._ranked()[0]):
            impossible = [value for value in self.knob.impossible if self.goal.direction * (value - best.value) > 0]
            beyond = [trial.value for trial in self._better()[:1]] + impossible
            if not beyond:
                return
            low, high = sorted((best.value, min(beyond, key=lambda value: abs(value - best.value))))
            values = [value for value in self.knob.between(low, high, 3) if low < value < high]
            if (
                not values
                or high - low <= RESOLUTION * max(abs(low), abs(high))
                or high - low < 1e-4 * np.ptp(self.knob.first_grid())
            ):
                return
            await self._survey(values)

    def _beyond_the_edges(self) -> list[float]:
        curve = [trial for trial in self.latest().values() if trial.value > 0]
        if self.knob.within or len(curve) < 2:
            return []
        factors = [2.0**k for k in range(1, (OCTAVES_ADDED if self.knob.is_gamma else 2) + 1)]
        less = [curve[0].value / factor for factor in factors]
        more = [curve[-1].value * factor for factor in factors]
        wanted = [*(less if self._wants(curve, -1) else []), *(more if self._wants(curve, 1) else [])]
        return [value for value in self.knob.usable(wanted) if value not in self.rough and self.knob.at(value)]

    def _wants(self, curve: list[Trial], side: int) -> bool:
        """Whether to look beyond the greatest value, or with −1 below the least."""
        goal, edge, best = self.goal, curve[-1 if side > 0 else 0], self._ranked()[0]
        if goal.direction and goal.holds(best):
            return side == goal.direction and goal.holds(edge)
        if goal.direction or not self.knob.is_gamma or {QUEUE, REGULARITY} != set(goal.metrics):
            return best is edge or (not goal.holds(best) and side == -goal.direction)
        # γ trades the queue for regularity. At either end of the grid it may also change nothing yet, or nothing more.
        is_queue_limited, is_within = goal.aim == REGULARITY, goal.excess(edge) <= 0
        if side < 0:
            return _clearly_below(self.latest()[0.0], edge, QUEUE) and is_within != is_queue_limited
        is_wanted = (
            goal.holds(edge)
            if is_queue_limited
            else edge.is_settled and not any(map(goal.holds, self.precise.values()))
        )
        return is_wanted and not self._has_levelled(curve)

    def _has_levelled(self, curve: list[Trial]) -> bool:
        """Whether the regularity has stopped improving. A γ that has changed nothing yet may just be too small."""
        least, inner, greatest = curve[0], curve[-1 - OCTAVES_ADDED], curve[-1]
        at_the_bound = greatest.mean(REGULARITY) <= self._lower_bound * (
            1 + (self.knob.base.run.precision or PRECISION)
        )
        begun = _clearly_below(greatest, least, REGULARITY) or _clearly_below(least, greatest, QUEUE)
        return at_the_bound or (begun and not _clearly_below(greatest, inner, REGULARITY))

    def _around(self, value: float) -> list[float]:
        """Finer steps between a value and its two neighbours."""
        known = list(self.latest())
        near = [
            one
            for one in known[max(known.index(value) - 1, 0) : known.index(value) + 2]
            if one > 0 or not self.knob.is_gamma
        ]
        return sorted(
            {step for low, high in pairwise(near) for step in self.knob.between(low, high, FINER)} - set(known)
        )

    def obstacle(self) -> Trial | None:
        """The nearest value that would have been better, but does not hold."""
        return next(iter(self._better()), None) if self.goal.direction else None


def _clearly_below(one: Trial, other: Trial, metric: str) -> bool:
    return one.end(metric) < other.end(metric, -1)
