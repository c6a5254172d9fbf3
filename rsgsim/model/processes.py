"""Whole-number processes, one per link. The same classes describe arrivals and channel rates."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rsgsim.digests import digest
from rsgsim.model import limits

MATTERS = 1e-3  # a Markov state matters if it has this share of the time or of the variance
VISITS = 200  # to each such state, for a run to be typical
FINEST = 2**30  # the largest value of a chain whose rates are not whole
NEVER_SEEN = 1e-17  # probabilities below this are cut from a law
MOST_SPREAD, MOST_JITTER = 0.5, 2  # of a periodic burst: as a share of its mean size, and in standard deviations


class Law(NamedTuple):
    """The distribution of one slot's value."""

    values: np.ndarray
    probabilities: np.ndarray

    def moment(self, power: int) -> float:
        return math.fsum(self.values.astype(float) ** power * self.probabilities)

    @property
    def variance(self) -> float:
        return math.fsum((self.values - self.moment(1)) ** 2 * self.probabilities)

    @property
    def rarity(self) -> float:
        """1 / kurtosis: roughly the probability of the values that carry the variance. It is 0 for a constant."""
        fourth = math.fsum((self.values - self.moment(1)) ** 4 * self.probabilities)
        return self.variance**2 / fourth if fourth else 0.0

    @property
    def chance_on(self) -> float:
        return min(1.0, math.fsum(self.probabilities[self.values > 0]))

    def compact(self) -> Law:
        """The same law with each possible value once, in rising order."""
        possible = self.probabilities > 0
        values, index = np.unique(self.values[possible], return_inverse=True)
        return Law(values, np.bincount(index, self.probabilities[possible]))

    def scaled(self, factor: float) -> Law:
        """The law of factor · X, rounded up or down at random so that the mean scales exactly."""
        whole, part = np.divmod(self.values * factor, 1)
        chances = np.concatenate([self.probabilities * (1 - part), self.probabilities * part])
        return Law(np.concatenate([whole, whole + 1]), chances).compact()


class Process(ABC):
    @property
    @abstractmethod
    def law(self) -> Law: ...

    @abstractmethod
    def scaled(self, factor: float) -> Process:
        """The same kind of traffic at `factor` times the rate."""

    @cached_property
    def mean(self) -> float:
        return self.law.moment(1)

    @property
    def iid(self) -> bool:
        """Whether the slots are independent and alike, as the paper assumes."""
        return True

    @cached_property
    def most(self) -> float:
        return float(self.law.compact().values[-1])

    @cached_property
    def random(self) -> bool:
        return len(self.law.compact().values) > 1

    @cached_property
    def fresh(self) -> bool:
        """Whether each slot's value is random, and independent of all earlier ones."""
        return self.iid and self.random

    @cached_property
    def long_run_variance(self) -> float:
        """The variance of the sum over n slots, divided by n, for large n."""
        return self.law.variance if self.random else 0.0

    @property
    def draws_with(self) -> int | None:
        """The link whose random numbers it uses, if not its own."""
        return None

    def slots_to_see(self, replications: int) -> float:
        """The slots in each replication after which they have together seen all that the process does."""
        return 0


@dataclass(frozen=True)
class Discrete(Process):
    """With `joint`, all links share one draw, so their values are the columns of a table of states."""

    values: tuple[int, ...]
    probabilities: tuple[float, ...]
    joint: bool = False
    is_rounded: bool = field(default=False, compare=False)  # from rates that were not whole

    @cached_property
    def law(self) -> Law:
        return Law(np.array(self.values), np.array(self.probabilities))

    @property
    def draws_with(self) -> int | None:
        return 0 if self.joint else None

    def scaled(self, factor: float) -> Discrete:
        law = self.law.scaled(factor)
        return Discrete(tuple(map(int, law.values)), tuple(law.probabilities.tolist()))


@dataclass(frozen=True)
class Rated(Process):
    """A process that is given by its mean rate."""

    rate: float

    @cached_property
    def mean(self) -> float:
        return self.rate

    def scaled(self, factor: float) -> Rated:
        return replace(self, rate=float(f"{self.rate * factor:.12g}"))


@dataclass(frozen=True)
class Bernoulli(Rated):
    size: int = 1

    def __post_init__(self) -> None:
        if self.rate > self.size:
            raise ValueError(f"a Bernoulli rate of {self.rate:g} is above its size of {self.size}; raise size")

    @cached_property
    def law(self) -> Law:
        chance = self.rate / self.size
        return Law(np.array([0, self.size]), np.array([1 - chance, chance]))


@dataclass(frozen=True)
class InputShare(Rated):
    """One link's part of the packets of a switch's input, which gets at most one a slot.

    The input's links share the draw of the `first`. This one gets the packet if the draw lies just above `earlier`.
    """

    first: int
    earlier: float

    def __post_init__(self) -> None:
        if self.earlier + self.rate > 1 + 1e-9:
            raise ValueError("the rates of one input sum to more than its one packet a slot")

    @cached_property
    def law(self) -> Law:
        return Law(np.array([0, 1, 0]), np.array([self.earlier, self.rate, max(1 - self.earlier - self.rate, 0)]))

    @property
    def draws_with(self) -> int:
        return self.first

    def scaled(self, factor: float) -> InputShare:
        return replace(self, rate=self.rate * factor, earlier=self.earlier * factor)


@dataclass(frozen=True)
class Poisson(Rated):
    size: int = 1  # the packets of each arrival

    @cached_property
    def law(self) -> Law:
        """The Poisson law, without the values that are too unlikely for any run to see."""
        if self.rate == 0:
            return Law(np.zeros(1), np.ones(1))
        mean = self.rate / self.size
        reach = 9 * math.sqrt(mean) + 20
        values = np.arange(max(0, int(mean - reach)), int(mean + reach))
        chances = np.array([math.exp(k * math.log(mean) - mean - math.lgamma(k + 1)) for k in values])
        kept = chances > NEVER_SEEN
        return Law(self.size * values[kept], chances[kept] / math.fsum(chances[kept]))


@dataclass(frozen=True)
class Constant(Rated):
    """A fractional rate is spread evenly: ⌊rate · t⌋ packets in the first t slots."""

    @cached_property
    def law(self) -> Law:
        return Law(np.ones(1), np.ones(1)).scaled(self.rate)

    @property
    def iid(self) -> bool:
        return float(self.rate).is_integer()

    @property
    def random(self) -> bool:
        return False


@dataclass(frozen=True)
class Saturated(Constant):
    """A fresh packet is always waiting. Nothing joins the queue, which stays at 1."""

    rate: float = 0.0


@dataclass(frozen=True)
class Periodic(Rated):
    """Burst k comes in slot ⌊(k + phase) · period + its jitter⌋. Its jitter and its spread are normal, but cut off."""

    period: float
    spread: float = 0.0
    jitter: float = 0.0
    phase: float = 0.0
    has_phase: bool = field(default=False, repr=False, compare=False)  # whether the user gave one

    def __post_init__(self) -> None:
        if self.size > limits.PACKETS:
            raise ValueError(f"a burst would have {self.size:,.0f} packets, above the limit of {limits.PACKETS:,}")

    @property
    def size(self) -> float:
        """The mean of a burst, without the rounding errors of its two factors."""
        return float(f"{self.rate * self.period:.11g}")

    @cached_property
    def burst(self) -> Law:
        """The law of a burst's size, from a fine grid of its spread."""
        reach = min(MOST_SPREAD / self.spread, 8) if self.spread else 0  # in standard deviations
        grid = np.linspace(-reach, reach, 201 if reach else 1)
        weights = np.array([math.exp(-z * z / 2) for z in grid])
        return Law(1 + self.spread * grid, weights / math.fsum(weights)).scaled(self.size)

    @cached_property
    def law(self) -> Law:
        """Over the slots of a period. It leaves out that two bursts may share a slot."""
        chances = np.append(1 - 1 / self.period, self.burst.probabilities / self.period)
        return Law(np.append(0, self.burst.values), chances).compact()

    @cached_property
    def most(self) -> float:
        may_share_a_slot = self.period - 2 * MOST_JITTER * self.jitter < 1
        return math.ceil(self.size * (1 + MOST_SPREAD * bool(self.spread))) * (1 + may_share_a_slot)

    @property
    def iid(self) -> bool:
        return False

    @cached_property
    def random(self) -> bool:
        return len(self.burst.values) > 1 or (self.jitter > 0 and self.law.variance > 0)

    @cached_property
    def long_run_variance(self) -> float:
        return self.burst.variance / self.period

    def slots_to_see(self, replications: int) -> float:
        return VISITS * self.period / replications


@dataclass(frozen=True, kw_only=True)
class Correlated(Process):
    """A process with memory. Scaling keeps its timing and multiplies each value, with random rounding."""

    scale: float = 1.0

    @property
    def iid(self) -> bool:
        return False

    def scaled(self, factor: float) -> Correlated:
        return replace(self, scale=self.scale * factor)


@dataclass(frozen=True)
class Markov(Correlated):
    values: tuple[int, ...]
    transitions: tuple[tuple[float, ...], ...]

    def _balance(self) -> np.ndarray:
        """π·P = π, with Σ π = 1 in place of the last equation."""
        equations = np.array(self.transitions).T - np.eye(len(self.values))
        equations[-1] = 1
        return equations

    @property
    def has_one_steady_state(self) -> bool:
        return bool(np.linalg.matrix_rank(self._balance(), tol=1e-13) == len(self.values))

    @cached_property
    def period(self) -> int:
        """The greatest common divisor of the lengths of its cycles, among the states that it keeps returning to."""
        if (np.diagonal(self.transitions) * self.stationary).any():  # it may stay put
            return 1
        from scipy.sparse.csgraph import shortest_path

        possible = np.array(self.transitions) > 0
        steps = shortest_path(possible, unweighted=True, indices=self.stationary.argmax())
        source, target = np.nonzero(possible & np.isfinite(steps)[:, None])
        detours = steps[source] + 1 - steps[target]
        return int(np.gcd.reduce(detours.astype(int)))

    @cached_property
    def stationary(self) -> np.ndarray:
        return np.linalg.solve(self._balance(), np.eye(len(self.values))[-1]).round(14).clip(0)

    @cached_property
    def law(self) -> Law:
        return Law(np.array(self.values), self.stationary).scaled(self.scale)

    @cached_property
    def _visits(self) -> np.ndarray:
        """The fundamental matrix: how many more slots than usual it will spend in each state, from each state."""
        return np.linalg.inv(np.eye(len(self.values)) - self.transitions + self.stationary) - self.stationary

    @cached_property
    def _covariances(self) -> np.ndarray:
        """Each state's part of Σ Cov(X₀, Xₖ) over k ≥ 0, before scaling."""
        centred = np.array(self.values) - self.stationary @ self.values
        return self.stationary * centred * (self._visits @ centred)

    @cached_property
    def long_run_variance(self) -> float:
        """The chain's long-run variance, plus that of the random rounding if it is scaled."""
        own = Law(np.array(self.values), self.stationary).variance * self.scale**2
        return max(2 * float(self._covariances.sum()) * self.scale**2 - own, 0) + max(self.law.variance - own, 0)

    @cached_property
    def _longest_wait(self) -> float:
        """The mean time until it comes to a state that matters, by its share of the time or of the variance."""
        covariances = abs(self._covariances)
        matters = (self.stationary >= MATTERS) | (covariances > MATTERS * covariances.sum())
        return float((self._visits.diagonal()[matters] / self.stationary[matters]).max())

    def slots_to_see(self, replications: int) -> float:
        return VISITS * self._longest_wait / replications


@dataclass(frozen=True)
class Trace(Correlated):
    """A count per slot, repeated when it ends. `digest` stands for the counts in hashes and comparisons."""

    counts: np.ndarray = field(repr=False, compare=False)
    digest: str
    reading: Any = field(default=None, repr=False, compare=False)  # how its file was read
    laps: int = field(default=1, repr=False, compare=False)  # of the file, where one does not fill whole slots
    delay: int = 0  # the slots by which it plays later, for its `phase`
    has_phase: bool = field(default=False, repr=False, compare=False)  # whether the user gave one

    @classmethod
    def of(cls, counts: np.ndarray, reading: Any = None, laps: int = 1) -> Trace:
        counts = np.ascontiguousarray(counts, "<i4")
        return cls(counts, digest(counts.data), reading, laps)

    def with_phase(self, phase: float) -> Trace:
        delay = math.floor(round(phase % 1 * len(self.counts) / self.laps, 6))
        return replace(self, delay=delay, has_phase=True)

    @cached_property
    def law(self) -> Law:
        parts = np.array_split(self.counts, 1 + len(self.counts) // 10**7)  # to save memory on a long trace
        times = sum(np.bincount(part, minlength=self.counts.max() + 1) for part in parts)
        values = np.flatnonzero(times)
        return Law(values, np.take(times, values) / len(self.counts)).scaled(self.scale)

    @property
    def random(self) -> bool:
        return False

    def slots_to_see(self, replications: int) -> float:
        return math.ceil(len(self.counts) / self.laps)


def in_whole_packets(law: Law) -> Discrete:
    """Rates that are not whole are rounded up or down at random, which keeps their mean."""
    whole = law.scaled(1)
    probabilities = tuple((whole.probabilities / math.fsum(whole.probabilities)).tolist())
    return Discrete(tuple(map(int, whole.values)), probabilities, is_rounded=True)


def rounded_chain(rates: Sequence[float], transitions: tuple[tuple[float, ...], ...]) -> Markov:
    """The same for a chain. Its values are in fine units, which its `scale` turns into packets."""
    if all(rate % 1 == 0 for rate in rates):
        return Markov(tuple(map(int, rates)), transitions)
    parts = 2.0 ** math.floor(math.log2(FINEST / max(*rates, 1)))
    return Markov(tuple(round(rate * parts) for rate in rates), transitions, scale=1 / parts)
