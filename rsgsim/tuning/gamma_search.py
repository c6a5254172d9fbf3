"""The search for one case's best γ, on a grid that widens and then grows finer. docs/commands.md gives the steps."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from rsgsim.estimation.measurement import Measurement
from rsgsim.model import limits
from rsgsim.scenario.points import Point
from rsgsim.tuning.budget import QUEUE, REGULARITY, Budget, gamma_of, half_width, upper_end

OCTAVES = 10  # the first grid reaches so far to each side of the scenario's scale
OCTAVES_ADDED = 5  # octaves that are added at a time
WIDENINGS = 6
REFINEMENTS = 2
FINER = 5  # parts into which a refinement cuts a step
ALIKE = 4  # queues within this factor take about as long to settle, and are run together

Measure = Callable[[list[Point]], list[Measurement]]


def scale_of(point: Point) -> float:
    """The γ at which a slot of waiting weighs about as much as the burst in which a typical packet comes."""
    network, policy = point.network, point.policy
    squares = {arrivals: arrivals.law.moment(2) for arrivals in set(network.arrivals)}
    burst = sum(squares[arrivals] for arrivals in network.arrivals) / network.rates.sum()
    scale = 2.0 ** round(math.log2(burst)) * float(np.mean(policy.alpha)) / max(policy.beta)
    return min(scale, limits.WEIGHT / 2**OCTAVES)


def first_grid(point: Point) -> list[float]:
    scale = scale_of(point)
    return [0.0, *(scale * 2.0**k for k in range(-OCTAVES, OCTAVES + 1))]


def at_gamma(base: Point, gamma: float, **run: Any) -> Point:
    return replace(base, policy=replace(base.policy, gamma=gamma), run=base.run.model_copy(update=run))


class GammaSearch:
    def __init__(self, measure: Measure, base: Point, budget: Budget, lower_bound: float) -> None:
        self.measure, self.base, self.budget, self.lower_bound = measure, base, budget, lower_bound
        self.rough: dict[float, Measurement] = {}  # from short runs
        self.precise: dict[float, Measurement] = {}
        self._survey(first_grid(base))

    def nearest(self) -> list[Measurement]:
        """For a budget that is known to be out of reach."""
        return self.budget.ranked(self.rough.values())[:1]

    def candidates(self) -> list[Measurement]:
        """The best first."""
        self._settle_contenders()
        for _ in range(WIDENINGS):
            if not (beyond := self._beyond_the_edges()):
                break
            self._survey(beyond)
            self._settle_contenders()
        for _ in range(REFINEMENTS):
            best = self.budget.ranked(self.precise.values())[0]
            if self.budget.holds(best):
                self._settle(_around(gamma_of(best), sorted(self._latest())))
        return self.budget.ranked(self.precise.values())

    def _latest(self) -> dict[float, Measurement]:
        return self.rough | self.precise

    def _survey(self, gammas: list[float]) -> None:
        run = self.base.run
        slots = max(run.slots, self.base.network.slots_to_see(run.replications))
        points = [at_gamma(self.base, gamma, precision=None, slots=slots, max_slots=slots) for gamma in gammas]
        self.rough |= zip(gammas, self.measure(points), strict=True)

    def _settle(self, gammas: list[float]) -> None:
        self.precise |= zip(gammas, self.measure([at_gamma(self.base, gamma) for gamma in gammas]), strict=True)

    def _settle_contenders(self) -> None:
        """Run the contenders precisely, short queues first, since an answer among those rules out the long ones."""
        while True:
            contenders = self.budget.contenders(list(self._latest().values()))
            waiting = {gamma_of(found): found.row[QUEUE] for found in contenders if gamma_of(found) not in self.precise}
            if not waiting:
                return
            shortest = min(waiting.values())
            self._settle([gamma for gamma, queue in waiting.items() if queue <= ALIKE * shortest])

    def _beyond_the_edges(self) -> list[float]:
        latest = self._latest()
        zero, *curve = (latest[gamma] for gamma in sorted(latest))
        factors = [2.0**k for k in range(1, OCTAVES_ADDED + 1)]
        beyond = []
        if self._wants_less(zero, curve[0]):
            beyond += [gamma_of(curve[0]) / factor for factor in factors]
        if self._wants_more(curve[-1]) and not self._has_levelled(curve):
            beyond += [gamma_of(curve[-1]) * factor for factor in factors]
        return [gamma for gamma in beyond if gamma <= limits.WEIGHT]

    def _wants_less(self, zero: Measurement, least: Measurement) -> bool:
        """Whether to try smaller γ: the least so far still lengthens the queue, and the budget calls for less."""
        within = self.budget.use(least) <= self.budget.most
        return _clearly_below(zero, least, QUEUE) and (not within if self.budget.limited == QUEUE else within)

    def _wants_more(self, greatest: Measurement) -> bool:
        """Whether to try larger γ: the greatest so far is within the queue budget, or no γ meets the target yet."""
        if self.budget.limited == QUEUE:
            return self.budget.holds(greatest)
        return greatest.row["status"] == "ok" and not any(map(self.budget.holds, self.precise.values()))

    def _has_levelled(self, curve: list[Measurement]) -> bool:
        """Whether the regularity has stopped improving. A γ that has changed nothing yet may just be too small."""
        least, inner, greatest = curve[0], curve[-1 - OCTAVES_ADDED], curve[-1]
        at_the_bound = greatest.row[REGULARITY] <= self.lower_bound * (1 + (self.base.run.precision or 0))
        begun = _clearly_below(greatest, least, REGULARITY) or _clearly_below(least, greatest, QUEUE)
        return at_the_bound or (begun and not _clearly_below(greatest, inner, REGULARITY))


def _clearly_below(one: Measurement, other: Measurement, metric: str) -> bool:
    return upper_end(one, metric) < other.row[metric] - half_width(other, metric)


def _around(gamma: float, known: list[float]) -> list[float]:
    """Finer steps between a γ and its two neighbours."""
    i = known.index(gamma)
    near = [value for value in known[max(i - 1, 0) : i + 2] if value > 0]
    steps = (step for a, b in pairwise(near) for step in np.geomspace(a, b, FINER + 1)[1:-1])
    return sorted({float(f"{step:.4g}") for step in steps} - set(known))
