"""The number that a search varies: the point at each of its values, and where to look first."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rsgsim.errors import InputError
from rsgsim.model import limits
from rsgsim.scenario.points import Point, point_at
from rsgsim.scenario.source import Scenario

GAMMA_OCTAVES = 10  # the first grid reaches so far to each side of the scenario's scale
OCTAVES = 2  # and so far from the scenario's own value of any other number
STEPS_WITHIN = 7
DIGITS = 4


class Knob:
    """`path` is gamma, load, or a dotted path. `within` has the least and the greatest value, if they are given."""

    def __init__(
        self, scenario: Scenario, base: Point, policy: str | None, path: str, within: tuple[float, float] | None
    ) -> None:
        self.base, self.path, self.within = base, path, within
        self._scenario, self._policy = scenario, policy
        self._points: dict[float, Point | None] = {}
        self.is_gamma, self.is_whole = path == "gamma", False
        self._has_one_setting = base.policy.gamma is None or base.policy.name == "mws"
        swept = {"gamma": base.policy.gamma, "load": base.load and base.load.value, **dict(base.paths)}
        self._own = swept.get(path) or scenario.cases[base.case].value_at(path) or 0.0
        if not (self._own > 0 or within or self.is_gamma):
            if not self.at(0.5):
                self._point(1)  # which names a key that does not exist
            raise InputError(
                f"--vary: {path} has no single value above 0 in {base.case}, so the search needs --within LOW..HIGH"
            )
        if not self.is_gamma:
            middle = float(round(sum(within) / 2 if within else self._own) or 1)
            self.is_whole = (
                self.at(middle) is not None and self.at(middle + 0.25) is None and self.at(middle - 0.25) is None
            )
            if not any(map(self.at, self.first_grid())):
                self._point(self.first_grid()[0])  # which raises the cause

    def _point(self, value: float) -> Point:
        if self.is_gamma:
            return (
                self.base
                if self._has_one_setting
                else replace(self.base, policy=replace(self.base.policy, gamma=value))
            )
        return point_at(self._scenario, self.base.case, self._policy, {self.path: value}, "--vary")

    def at(self, value: float) -> Point | None:
        """None where the scenario cannot have this value, as for a probability above 1."""
        if value not in self._points:
            self._points[value] = None
            with suppress(InputError):
                self._points[value] = self._point(value)
        return self._points[value]

    @property
    def impossible(self) -> list[float]:
        """The values that were tried, and that the scenario cannot have."""
        return [value for value, point in self._points.items() if point is None and not (self.is_whole and value % 1)]

    def usable(self, values: list[float]) -> list[float]:
        low, high = self.within or (0, limits.WEIGHT)
        rounded = {float(round(value)) if self.is_whole else value for value in values}
        return sorted(value for value in rounded if low <= value <= high)

    def first_grid(self) -> list[float]:
        if self.is_gamma and self._has_one_setting:
            return [self.base.policy.gamma or 0.0]
        if self.is_gamma:
            scale = _scale_of_gamma(self.base)
            return self.usable(
                [0.0, *(scale * 2.0**k for k in range(-GAMMA_OCTAVES, GAMMA_OCTAVES + 1)), *(self.within or ())]
            )
        if self.within:
            return self.usable([*self.within, *self.between(*self.within, STEPS_WITHIN)])
        return self.usable([self._own * 2.0**k for k in range(-OCTAVES, OCTAVES + 1)])

    def between(self, low: float, high: float, steps: int) -> list[float]:
        """Values that cut this range into equal ratios or, if it reaches 0, into equal lengths."""
        values = (np.geomspace if low > 0 else np.linspace)(low, high, steps + 1)[1:-1]
        return self.usable([float(f"{value:.{DIGITS}g}") for value in values])


def _scale_of_gamma(point: Point) -> float:
    """The γ at which a slot of waiting weighs about as much as the burst in which a typical packet comes."""
    network, policy = point.network, point.policy
    squares = {arrivals: arrivals.law.moment(2) for arrivals in set(network.arrivals)}
    burst = sum(squares[arrivals] for arrivals in network.arrivals) / network.rates.sum() if network.rates.any() else 1
    scale = 2.0 ** round(math.log2(burst)) * float(np.mean(policy.alpha)) / (max(policy.beta) or 1)
    return min(scale, limits.WEIGHT / 2**GAMMA_OCTAVES)
