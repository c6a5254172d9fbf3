"""How long a run must be to be typical, as far as the input alone can tell. docs/statistics.md has the reasons."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from rsgsim.model.network import Network
from rsgsim.model.processes import Bernoulli, Constant, InputShare, Process
from rsgsim.theory.bottlenecks import Bottleneck, bottlenecks

MEMORIES = 250  # of all replications together. The mean queue then has an error of 9%, and is nearly normal
START_WEIGHT = 6  # with a run this many memories long for each replication, an empty start costs little coverage
RARE_EVENTS = 100
SLIGHT = 1e-4  # the rarest values of a law are ignored while they carry less than this share of its variance
BEATS = 20
HARMONICS = np.arange(1, 7)
MOST_RATES = 100  # whose beats are looked for
ROUNDING = 1e-9
NO_VARIANCE = 1e-13  # as a share of the capacity's square


def slots_needed(network: Network, replications: int, warmup: int | None = None, caution: float = 1) -> int:
    """For each replication. A `warmup` of None is one that is long enough."""
    memory = memory_of(network)
    memory = 0 if math.isinf(memory) else memory  # no length would do, and the point is marked unstable
    processes = {*network.arrivals, *network.channels, *map(Bernoulli, network.success or ())}
    together = max(caution * MEMORIES * memory, *map(_slots_for_rare_values, processes))
    each = max(together / replications, slots_for_start(memory, replications, warmup), _slots_for_beats(network))
    return max(rounded_up(each), network.slots_to_see(replications))


def slots_for_start(memory: float, replications: int, warmup: int | None) -> float:
    """For each replication, so that what a fixed warm-up leaves of the empty start is small beside the interval."""
    if warmup is None or not memory:
        return 0.0
    return START_WEIGHT * replications * memory * math.exp(-warmup / memory)


def rounded_up(slots: float) -> int:
    """To two digits, since it is a rule of thumb."""
    unit = 10 ** max(math.floor(math.log10(max(slots, 1))) - 1, 0)
    return math.ceil(slots / unit - ROUNDING) * unit


@lru_cache(maxsize=256)
def memory_of(network: Network) -> float:
    """The slots in which the slowest queue forgets its past: σ²/ε², for work that drains by ε a slot with variance σ².

    It is infinite where random work has no drift at all. Queues with a buffer or a deadline are left out.
    """
    counted = ~network.bounded & (network.rates > 0)
    if not counted.any():
        return 0.0
    links = _Links(network, counted)
    shared = [links.memory_at(bottleneck) for bottleneck in bottlenecks(network.reliable(counted))]
    return float(max(*shared, 0.0, links.memories_alone().max()))


class _Links:
    """Each link's work, in packets' worth of service that is tried."""

    def __init__(self, network: Network, counted: np.ndarray) -> None:
        arrivals, channels, chance = network.arrivals, network.channels, network.chances
        self.work = counted * network.rates / chance
        failures = self.work * network.top_rates * (1 - chance) / chance
        self.variance = counted * np.array([process.long_run_variance for process in arrivals]) / chance**2 + failures
        self.most = np.where(failures > 0, np.inf, counted * np.array([process.most for process in arrivals]))
        self.inputs = np.array([one.first if isinstance(one, InputShare) else l for l, one in enumerate(arrivals)])
        self.capacity = np.array([channel.mean for channel in channels])
        spread = {channel: channel.law.variance for channel in set(channels)}
        self.spread = np.array([spread[channel] for channel in channels])
        self.fading = np.array([channel.long_run_variance for channel in channels])

    def memories_alone(self) -> np.ndarray:
        queues = (self.work > 0) & ((self.most > self.capacity) | (self.spread > 0))
        return _memory(self.capacity - self.work, queues * (self.variance + self.fading), self.capacity)

    def memory_at(self, bottleneck: Bottleneck) -> float:
        weights, members = bottleneck.weights, bottleneck.weights > 0
        if not bottleneck.service_variance and weights[members] @ self.most[members] <= bottleneck.capacity:
            return 0.0  # the work of a slot always fits into it
        varying = members & (self.spread > 0)
        persistence = (self.fading[varying] / self.spread[varying]).max(initial=0)
        work = weights * self.work
        exclusive = (np.bincount(self.inputs, work) ** 2).sum() - work @ work  # an input's packet is for one link only
        variance = weights**2 @ self.variance - exclusive + persistence * bottleneck.service_variance
        return float(_memory(bottleneck.capacity - weights @ self.work, variance, bottleneck.capacity))


def _memory(drain: Any, variance: Any, capacity: Any) -> np.ndarray:
    """An overload has none: it is for theory/stability.py to find."""
    rounding, variance = ROUNDING * capacity, np.where(variance > NO_VARIANCE * capacity**2, variance, 0)
    critical = (abs(drain) <= rounding) & (variance > 0)
    return np.where(critical, np.inf, variance / np.where(drain > rounding, drain, np.inf) ** 2)


@lru_cache(maxsize=256)
def _slots_for_rare_values(process: Process) -> float:
    """A queue's mean follows its input's variance, and a sample of squares is near normal after 100 skewness² slots."""
    if not process.random:
        return 0.0
    law = process.law.compact()
    squares = (law.values - law.moment(1)) ** 2
    rarest_first = np.argsort(law.probabilities, kind="stable")
    carried = (squares * law.probabilities)[rarest_first].cumsum()
    kept = rarest_first[carried >= SLIGHT * carried[-1]]
    squares, chances = squares[kept], law.probabilities[kept]
    return RARE_EVENTS * math.fsum(chances * squares**3) ** 2 / math.fsum(chances * squares**2) ** 3


def _slots_for_beats(network: Network) -> float:
    """Steady flows all start in step. Where i·a ± j·b is nearly whole, rates a and b slip past each other only slowly.

    Such a beat moves a mean by about 1/(i·j)², and by less among many flows.
    """
    parts = {process.rate % 1 for process in network.arrivals if isinstance(process, Constant)}
    rates = np.array(sorted(parts - {0})[-MOST_RATES:])
    first, second = (rates[index, None, None] for index in np.triu_indices(len(rates), 1))
    i, j = HARMONICS[:, None], np.concatenate([HARMONICS, -HARMONICS])
    in_pairs = _period(i * first + j * second) / (i * j) ** 2 / max(len(rates) - 1, 1)
    return BEATS * float(max(_period(rates).max(initial=0), in_pairs.max(initial=0)))


def _period(frequency: np.ndarray) -> np.ndarray:
    """It is 0 where the frequency is whole, or too nearly so for any run to tell."""
    slip = abs(frequency - frequency.round())
    return 1 / np.where(slip > ROUNDING / BEATS, slip, np.inf)
