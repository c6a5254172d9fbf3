"""What all searches share: a grid of short runs that widens, precise runs, and the confirmation of the answer.

boundary.py finds the largest or smallest value, and minimum.py the least of a metric. docs/commands.md gives the steps.
"""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator
from dataclasses import replace
from itertools import islice, pairwise
from typing import Any

from rsgsim.scenario.points import Point
from rsgsim.tuning.goal import QUEUE, Goal
from rsgsim.tuning.knob import Knob
from rsgsim.tuning.lockstep import measured
from rsgsim.tuning.trial import LOWER, UPPER, Trial

WIDENINGS = 6
GAP_ROUNDS, GAP_PARTS = 4, 3  # of the search between two values, and the parts into which each round cuts the gap
CONFIRMATIONS = 6
LONGER = 4  # a precise run may grow by this factor,
LEAST_WORK = 40_000_000  # or until its slots times its replications and links are this many
MORE_INSTANCES = 4  # the factor by which a precise trial has more of them
LAX = 0.5  # a precision that any settled run has


class TrialFailed(Exception):
    """The session knows why."""


class ValueSearch(ABC):
    precision: float  # of a precise run, unless the scenario asks for its own

    def __init__(self, knob: Knob, goal: Goal, changes: dict[str, Any]) -> None:
        """`changes` go into each point's `run`."""
        self.knob, self.goal, self._changes = knob, goal, changes
        self.rough: dict[float, Trial] = {}  # from short runs
        self.precise: dict[float, Trial] = {}

    @abstractmethod
    def best(self) -> Trial: ...

    @abstractmethod
    def _wants_beyond(self, edge: Trial, side: int) -> bool:
        """Whether the answer may lie beyond this edge of the values tried so far."""

    @abstractmethod
    async def _refine(self) -> None:
        """Search within the grid, once it is wide enough."""

    @abstractmethod
    def _candidates(self) -> AsyncIterator[float]:
        """The best value, and then those to fall back on."""

    @abstractmethod
    async def _confirm(self, value: float, attempt: int) -> Trial: ...

    async def answer(self, is_hopeless: bool) -> Trial:
        """The search favours a value that was lucky, so each candidate must hold again on random numbers of its own."""
        await self._survey(self.knob.first_grid())
        if not is_hopeless:
            await self._widen()
            await self._search_gaps()
            await self._refine()
        attempt = 0
        async for value in self._candidates():
            attempt += 1
            answer = await self._confirm(value, attempt)
            if self.goal.holds(answer) or attempt == CONFIRMATIONS:
                break
        return answer

    def edge_at(self, answer: Trial) -> int:
        """UPPER or LOWER if the answer is the last value tried on that side and the search wanted more, or else 0."""
        tried = self.latest()
        for side, edge in ((LOWER, tried[0]), (UPPER, tried[-1])):
            if edge.value == answer.value and self._wants_beyond(edge, side):
                return side
        return 0

    def latest(self) -> list[Trial]:
        """The most precise trial of each value, from the least value to the greatest."""
        return [trial for _, trial in sorted((self.rough | self.precise).items())]

    async def _widen(self) -> None:
        for _ in range(WIDENINGS):
            await self._settle_contenders()
            wanted = [(edge, side) for edge, side in self._edges() if self._wants_beyond(edge, side)]
            values = self.knob.usable(value for edge, side in wanted for value in self.knob.beyond(edge.value, side))
            if self.knob.within or not any(self.knob.at(value) for value in values if value not in self.rough):
                return
            await self._survey(values)

    async def _search_gaps(self) -> None:
        """If no value holds, one may lie between two neighbours that fail for different reasons."""
        for _ in range(GAP_ROUNDS):
            if any(map(self.goal.holds, trials := self.latest())):
                return
            gaps = [(low.value, high.value) for low, high in pairwise(trials) if not self.goal.fail_alike(low, high)]
            await self._survey([value for gap in gaps for value in self.knob.between(*gap, GAP_PARTS)])

    @abstractmethod
    async def _settle_contenders(self) -> None:
        """Repeat precisely the short runs that decide where to widen the grid."""

    def _edges(self) -> list[tuple[Trial, int]]:
        """Halving never reaches 0. So 0 is an edge only if it is the best, and there may be values beyond it."""
        may_cross = self.best().value == 0 and not self.knob.is_gamma
        trials = [trial for trial in self.latest() if trial.value != 0 or may_cross]
        return [(trials[0], LOWER), (trials[-1], UPPER)] if len(trials) > 1 else []

    async def _survey(self, values: list[float]) -> None:
        self.rough |= await self._trials([value for value in values if value not in self.rough], is_precise=False)

    async def _settle(self, values: list[float]) -> None:
        self.precise |= await self._trials(values, is_precise=True)

    async def _trials(self, values: list[float], is_precise: bool, attempt: int = 0) -> dict[float, Trial]:
        points = {value: own for value in values if (own := self._points(value, is_precise, attempt))}
        results = iter(await measured([point for own in points.values() for point in own]))
        trials = {}
        for value, own in points.items():
            members = [found for found in islice(results, len(own)) if found]
            if len(members) == len(own):
                trials[value] = Trial(value, members)
            elif value in self.rough or is_precise or not self.knob.give_up(value):
                raise TrialFailed
        return trials

    def _points(self, value: float, is_precise: bool, attempt: int) -> list[Point]:
        """The points to run for a value. There are none if the scenario cannot have that value.

        A pooled interval narrows with more instances, and not with longer runs. So each instance only needs to settle.
        """
        if not (point := self.knob.at(value)):
            return []
        if not self.knob.base.instance:
            return [self._with_run(point, is_precise, attempt)]
        points = self.knob.instances(value, attempt, MORE_INSTANCES if is_precise else 1)
        return [self._until_settled(point) for point in points]

    def _until_settled(self, point: Point) -> Point:
        run = point.run
        changes = self._changes | {"bounds": False}
        if not (run.is_transient or run.precision):
            changes |= {"precision": LAX, "precision_of": (QUEUE,), "max_slots": run.max_slots or LONGER * run.slots}
        return replace(point, run=run.model_copy(update=changes))

    def _with_run(self, point: Point, is_precise: bool, attempt: int) -> Point:
        run = point.run
        slots = max(run.slots, point.network.slots_to_see(run.replications))
        changes: dict[str, Any] = {"precision": None, "slots": slots, "max_slots": slots}
        if is_precise and not run.is_transient:
            changes = {"precision": run.precision or self.precision} | self._precise_settings(point, slots)
        return replace(point, run=run.model_copy(update=changes | self._changes | {"seed": run.seed + attempt}))

    def _precise_settings(self, point: Point, slots: int) -> dict[str, Any]:
        """The precision is that of the goal's metrics. They may count rare events, so the length has a limit."""
        longest = max(LONGER * slots, LEAST_WORK // point.network.rows // point.run.replications)
        metrics = [judged for name in self.goal.metrics for judged in point.judged_by(name)]
        return {"precision_of": tuple(metrics or [QUEUE]), "max_slots": point.run.max_slots or longest}
