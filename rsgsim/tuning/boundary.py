"""The search for the largest or the smallest value that meets the requirements."""

from collections.abc import AsyncIterator
from itertools import dropwhile, takewhile

from rsgsim.tuning.knob import shortened
from rsgsim.tuning.search import ValueSearch
from rsgsim.tuning.trial import Trial

PARTS = 3  # into which each round cuts the step between the best value and the next
RETREATS = (1, 2, 4, 8, 16)  # steps of the resolution, from a best value that is not confirmed


class BoundarySearch(ValueSearch):
    precision = 0.03

    def best(self) -> Trial:
        """A short run is enough to show that a limit is met."""
        return self.goal.ranked(self.latest())[0]

    def obstacles(self) -> list[Trial]:
        """The values beyond the best that holds, the nearest first. If none holds, that is all of them."""
        from_the_far_end = self.latest()[:: -self.goal.direction]
        return list(takewhile(lambda trial: not self.goal.holds(trial), from_the_far_end))[::-1]

    def _wants_beyond(self, edge: Trial, side: int) -> bool:
        if self.goal.holds(best := self.best()):
            return side == self.goal.direction and (self.goal.holds(edge) or self.goal.holds_in_the_mean(edge))
        return best is edge or side == -self.goal.direction

    def _undecided(self) -> list[float]:
        """The nearest obstacles, as far as a longer run might pass them.

        While no value holds, one that fails only by its interval is passed over: a few users show less than many.
        """
        goal, obstacles = self.goal, self.obstacles()
        if not goal.holds(self.best()):
            obstacles = list(
                dropwhile(lambda one: one.value in self.precise and goal.holds_in_the_mean(one), obstacles)
            )
        trials = takewhile(lambda one: goal.may_hold(one) and one.value not in self.precise, obstacles)
        return [trial.value for trial in trials]

    async def _settle_contenders(self) -> None:
        while not self.goal.holds(self.best()) and (undecided := self._undecided()):
            await self._settle(undecided[:1])  # the likeliest to hold

    async def _refine(self) -> None:
        await self._settle_contenders()
        await self._close_in()
        while undecided := self._undecided():
            halfway = undecided[(len(undecided) - 1) // 2]
            await self._settle([halfway])
            if self.goal.holds(self.precise[halfway]):
                await self._close_in()

    async def _close_in(self) -> None:
        """Cut the step from the best value to the next, until it is fine enough."""
        while self.goal.holds(best := self.best()):
            failing = [trial.value for trial in self.obstacles()] + self.knob.impossible
            beyond = [value for value in failing if self.goal.direction * (value - best.value) > 0]
            if not beyond:
                return
            nearest = min(beyond, key=lambda value: abs(value - best.value))
            values = self.knob.between(min(best.value, nearest), max(best.value, nearest), PARTS)
            if not values or abs(nearest - best.value) <= self.knob.step_at(min(best.value, nearest, key=abs)):
                return
            await self._survey(values)

    async def _candidates(self) -> AsyncIterator[float]:
        best = self.best()
        yield best.value
        if not self.goal.holds(best) or self.knob.has_one_setting:
            return
        step = self.goal.direction * self.knob.step_at(best.value)
        retreats = self.knob.usable(shortened(best.value - steps * step) for steps in RETREATS)
        for value in retreats[:: -self.goal.direction]:
            await self._survey([value])
            if value in self.rough and not self.goal.holds(self.rough[value]):
                await self._settle([value])
            if value in self.rough and self.goal.holds(self.precise.get(value, self.rough[value])):
                yield value

    async def _confirm(self, value: float, attempt: int) -> Trial:
        """A few instances may hold by luck, since the interval of a skewed mean is then too narrow."""
        is_pooled = bool(self.knob.base.instance)
        trial = (await self._trials([value], is_precise=is_pooled, attempt=attempt))[value]
        if not is_pooled and self.goal.may_hold(trial) and not self.goal.holds(trial):
            trial = (await self._trials([value], is_precise=True, attempt=attempt))[value]
        return trial
