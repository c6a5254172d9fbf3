"""The number that a search varies: the point at each of its values, and where to look."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from rsgsim.errors import InputError
from rsgsim.model import limits
from rsgsim.scenario.doubts import Warner
from rsgsim.scenario.points import Point, instances_at
from rsgsim.scenario.source import Scenario
from rsgsim.theory import bounds

GAMMA_OCTAVES, GAMMA_OCTAVES_ADDED = 10, 5  # to each side of the scenario's scale, and at each widening
OCTAVES = 2  # the same two, for any other number
STEPS_WITHIN = 7
DIGITS = 4
RESOLUTION = 0.015  # of the largest or smallest value, as a share of it
RUN_PATHS = ("run.seed", "run.instances")  # which a search changes, and which are no coordinates of its answer
NEAR_ZERO = 1e-4  # the resolution beside 0, as a share of the scale


class Knob:
    """`path` is gamma, load, or a dotted path. `within` has the least and the greatest value, if they are given."""

    def __init__(
        self, scenario: Scenario, base: Point, policy: str | None, path: str, within: tuple[float, float] | None
    ) -> None:
        self.base, self.path, self.within, self.policy = base, path, within, policy
        scenario = replace(scenario, finds_every_load=False)  # which can take longer than the run
        self._scenario = replace(scenario, warner=Warner(most_alike=0))  # most values that are tried are not the answer
        self._with_warnings = scenario
        self._points: dict[float, Point | None] = {}
        self._octaves = 1 if base.instance else OCTAVES  # with instances, each value takes many runs
        self.is_gamma, self.is_whole, self._may_change_sign = path == "gamma", False, True
        self.has_one_setting = self.is_gamma and (base.policy.gamma is None or base.policy.name == "mws")
        self._start = _scale_of_gamma(base) if self.is_gamma else self._own_value()
        if not self.is_gamma:
            middle = float(round(self._start) or 1)
            self.is_whole = bool(self.at(middle)) and not (self.at(middle + 0.25) or self.at(middle - 0.25))
            self._points.clear()
        possible = [value for value in self.first_grid() if self.at(value)]
        if not possible:
            self._point(self._scenario, within[0] if within else self._start)  # which raises the cause
        if not self.is_gamma:
            self._refuse_if_overridden(possible[0], possible[-1])

    def _own_value(self) -> float:
        if self.within:
            return sum(self.within) / 2
        own = self.base.coordinates.get(self.path, self._scenario.cases[self.base.case].value_at(self.path))
        if own is None:
            if not self.at(0.5):
                self._point(self._scenario, 1)  # which names a key that does not exist
            cause = f"has no single value in {self.base.case}, so the search needs --within LOW..HIGH"
            raise InputError(f"--vary: {self.path} {cause}")
        return own or 1.0

    def _refuse_if_overridden(self, *ends: float) -> None:
        """Compare two values, with the sweep and without it."""
        swept = [self._point(self._scenario, value) for value in ends]
        try:
            plain = [self._point(replace(self._scenario, grids=[]), value) for value in ends]
        except InputError:  # the scenario allows these values only with its sweep
            return
        if _differ(*plain) and not _differ(*swept) and not _differ_in_traffic(*plain):
            raise InputError(f"--vary: the sweep overrides {self.path}; take that axis out of the sweep")
        if _differ_in_traffic(*plain) and any(map(_differ_in_traffic, plain, swept)):
            cause = f"the sweep or --load fixes the traffic, and so overrides {self.path}"
            raise InputError(f"--vary: {cause}; leave that out, or vary `load`")

    def _point(self, scenario: Scenario, value: float) -> Point:
        if not self.is_gamma:
            return self._built(scenario, self.policy, {self.path: value})[0]
        if not 0 <= value <= limits.WEIGHT:
            raise InputError(f"--within: gamma must lie between 0 and {limits.WEIGHT:g}")
        return self.base if self.has_one_setting else replace(self.base, policy=replace(self.base.policy, gamma=value))

    def _built(self, scenario: Scenario, policy: str | None, values: dict[str, float]) -> list[Point]:
        """The point, or each of its instances."""
        points = list(instances_at(scenario, self.base.case, policy, values, "--vary"))
        for failed in (point for point in points if point.failure):
            raise InputError(f"{failed}: cannot be built, so there is no pooled mean to search: {failed.failure}")
        return points

    @cached_property
    def least_regularity(self) -> float:
        """The best lower bound that holds for every value, or 0."""
        if not self.is_gamma or self.base.instance:
            return 0
        arguments = (self.base.network, self.base.load, self.base.policy.beta)
        return bounds.regularity_lower_refined(*arguments) or bounds.regularity_lower(*arguments) or 0

    def at(self, value: float) -> Point | None:
        """None where the scenario cannot have this value, as for a probability above 1."""
        if value not in self._points:
            self._points[value] = None
            with suppress(InputError):
                if self._may_change_sign or value * self._start >= 0:
                    self._points[value] = self._point(self._scenario, value)
        return self._points[value]

    def instances(self, value: float, attempt: int, factor: int) -> list[Point]:
        """The instances at a value: `factor` times as many as the scenario has. Each attempt draws other networks."""
        case = self._scenario.cases[self.base.case]
        values: dict[str, float] = {"run.instances": (case.run.instances or 1) * factor}
        values["run.seed"] = self.base.run.seed + attempt
        values |= {} if self.has_one_setting else {self.path: value}
        is_replaced = case.policy(self.policy).name != self.base.policy.name  # as MWS is by RSG, to search its γ
        policy = self.base.policy.name if is_replaced else self.policy
        drawn = self._built(self._scenario, policy, values)
        return [replace(one, paths=tuple(pair for pair in one.paths if pair[0] not in RUN_PATHS)) for one in drawn]

    def warn_of(self, value: float) -> None:
        """Log what the scenario has to say about this value."""
        self._point(self._with_warnings, value)

    def give_up(self, value: float) -> bool:
        """Whether a value whose run has failed was only a guess, at 0 or beyond it. No more of those are then made."""
        is_guess = value * self._start <= 0 and not (self.within or self.is_gamma)
        if is_guess:
            self._points[value], self._may_change_sign = None, False
        return is_guess

    @property
    def impossible(self) -> list[float]:
        """The values that were tried, and that the scenario cannot have."""
        return [value for value, point in self._points.items() if point is None]

    def usable(self, values: Iterable[float]) -> list[float]:
        low, high = self.within or (-math.inf, math.inf)
        rounded = {float(round(value)) if self.is_whole else value for value in values}
        return [value for value in sorted(rounded) if low <= value <= high]

    def first_grid(self) -> list[float]:
        if self.has_one_setting:
            return [self.base.policy.gamma or 0.0]
        if self.is_gamma:
            powers = 2.0 ** np.arange(-GAMMA_OCTAVES, GAMMA_OCTAVES + 1)
            return self.usable([0.0, *(self._start * powers).tolist(), *(self.within or ())])
        if self.within:
            return self.usable([*self.within, *self.between(*self.within, STEPS_WITHIN)])
        return self.usable(self._start * 2.0**k for k in range(-self._octaves, self._octaves + 1))

    def beyond(self, edge: float, side: int) -> list[float]:
        """The next values above an edge, or with −1 below it: they double away from 0, and halve towards it."""
        factors = [2.0**k for k in range(1, (GAMMA_OCTAVES_ADDED if self.is_gamma else self._octaves) + 1)]
        if edge == 0:
            return [side * abs(self._start) * factor / factors[-1] for factor in factors]
        if edge * side > 0:
            return [edge * factor for factor in factors]
        return [0.0, *(edge / factor for factor in factors)]

    def step_at(self, value: float) -> float:
        """The least difference that the search resolves near this value."""
        step = RESOLUTION * abs(value) or NEAR_ZERO * max(map(abs, self.within or [self._start]))
        return max(math.floor(step), 1) if self.is_whole else step

    def between(self, low: float, high: float, parts: int) -> list[float]:
        """Values that cut this range into equal ratios or, if it reaches 0, into equal lengths."""
        values = (np.geomspace if low * high > 0 else np.linspace)(low, high, parts + 1)[1:-1]
        return [value for value in self.usable(map(shortened, values)) if low < value < high]


def shortened(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")


def _differ(one: Point, other: Point) -> bool:
    return (one.network.digest, one.policy, one.run) != (other.network.digest, other.policy, other.run)


def _differ_in_traffic(one: Point, other: Point) -> bool:
    rates, others = one.network.rates, other.network.rates
    return rates.shape == others.shape and not np.allclose(rates, others, rtol=1e-9, atol=0)


def _scale_of_gamma(point: Point) -> float:
    """The γ at which a slot of waiting weighs about as much as the burst in which a typical packet comes."""
    network, policy = point.network, point.policy
    squares = {arrivals: arrivals.law.moment(2) for arrivals in set(network.arrivals)}
    burst = sum(squares[arrivals] for arrivals in network.arrivals) / network.rates.sum() if network.rates.any() else 1
    scale = 2.0 ** round(math.log2(burst)) * float(np.mean(policy.alpha)) / (max(policy.beta) or 1)
    return min(scale, limits.WEIGHT / 2**GAMMA_OCTAVES)
