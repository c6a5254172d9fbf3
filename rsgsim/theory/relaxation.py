"""The run length that the network alone calls for, before any simulation."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from rsgsim.model.flows import FlowNetwork
from rsgsim.model.network import Network
from rsgsim.model.processes import Bernoulli, Constant, InputShare, Process, Trace
from rsgsim.theory.bottlenecks import Bottleneck, bottlenecks
from rsgsim.theory.flows import face_of
from rsgsim.theory.scopes import RELAXATION_TIME
from rsgsim.theory.service import best_service

RELAXATION_TIMES = 250  # over all replications. The mean queue then has a standard error of 9%, and is nearly normal
START_WEIGHT = 6  # from an empty start, each replication runs this many relaxation times, times the replications
RARE_EVENTS = 100
NEGLIGIBLE_VARIANCE = 1e-4  # the rarest values of a law are ignored while they carry less than this share of it
BEATS = 20  # a run covers this many periods of the slowest beat between constant arrival rates
HARMONICS = np.arange(1, 7)
MOST_RATES = 100  # beats are looked for among this many constant rates
MEETINGS = 30  # of the extremes of two traces, over all replications
LEAST_BLOCKS, MOST_BLOCKS = 16, 10**7  # of a trace, for its kurtosis
ROUNDING = 1e-9
NO_VARIANCE = 1e-13  # a variance below this share of the squared capacity is rounding error


def slots_needed(network: Network, replications: int, warmup: int | None = None, caution: float = 1) -> int:
    """The slots that each replication should measure.

    A `warmup` of None is automatic, and so long enough. `caution` multiplies the number of relaxation times.
    """
    relaxation = relaxation_time(network)
    relaxation = 0 if math.isinf(relaxation) else relaxation  # no length would do, and the point is marked unstable
    processes = {*network.arrivals, *network.channels, *map(Bernoulli, network.success or ())}
    total = max(caution * RELAXATION_TIMES * relaxation, *map(_slots_for_rare_values, processes))
    each = max(total / replications, slots_for_start(relaxation, replications, warmup), _slots_for_beats(network))
    return max(rounded_up(each), network.slots_to_see(replications), _slots_for_traces_to_meet(network, replications))


def replications_needed(network: Network, horizon: int) -> int:
    """The replications of a run with a horizon that together see the rare values of the input often enough."""
    needed = [MEETINGS * _rarity(trace, horizon) for trace in network.traces if horizon < len(trace.counts)]
    for process in {*network.arrivals, *network.channels, *map(Bernoulli, network.success or ())}:
        if process.random:
            memory = max(process.long_run_variance / process.law.variance, 1)  # the slots of one independent draw
            slots = max(memory * _slots_for_rare_values(process), process.slots_to_see(1))
            needed.append(slots / max(horizon, memory))  # each replication starts with a draw of its own
    return rounded_up(max(needed, default=0))


def slots_for_start(relaxation: float, replications: int, warmup: int | None) -> float:
    """The slots in each replication that make the bias left by a fixed warm-up small beside the half-width."""
    if warmup is None or not relaxation:
        return 0.0
    return START_WEIGHT * replications * relaxation * math.exp(-warmup / relaxation)


def rounded_up(slots: float) -> int:
    """Round up to two significant digits, since the run lengths are rules of thumb."""
    unit = 10 ** max(math.floor(math.log10(max(slots, 1))) - 1, 0)
    return math.ceil(slots / unit - ROUNDING) * unit


@lru_cache(maxsize=256)
def relaxation_time(network: Network) -> float:
    """The slots in which the slowest queue forgets its past: σ²/ε², for work that drains by ε a slot with variance σ².

    It is infinite where random work has no drift at all. Queues with a buffer or a deadline are left out.
    Out of scope it is 0, so that the pilot decides.
    """
    counted = ~network.bounded & (network.rates > 0)
    if not counted.any() or not RELAXATION_TIME.allows(network):
        return 0.0
    if isinstance(network, FlowNetwork):
        return _relaxation_time_of_flows(network, counted)
    workload = _Workload(network, counted)
    shared = map(workload.relaxation_time_at, bottlenecks(network.fluid(network.rates * counted)))
    return float(max(*shared, 0.0, workload.relaxation_times_alone().max()))


def _relaxation_time_of_flows(network: FlowNetwork, counted: np.ndarray) -> float:
    """At the face that gives the load. The time that backpressure takes to fill a long path is left to the pilot."""
    if not (face := face_of(network.fluid(network.rates * counted))):
        return 0.0
    costs = face.costs * counted[network.traffic_rows]
    variances = [
        np.array([process.long_run_variance for process in side]) for side in (network.arrivals, network.channels)
    ]
    limit = Bottleneck.of(face.prices, best_service(network.topology, network.channels, face.prices))
    in_one_slot = np.array([channel.law.variance for channel in network.channels])
    correlation_time = (variances[1] / np.where(in_one_slot > 0, in_one_slot, np.inf)).max()
    work = costs @ network.rates[network.traffic_rows]
    failures = work * (face.prices * network.top_rates * (1 - network.chances) / network.chances).max()
    variance = costs**2 @ variances[0] + correlation_time * limit.service_variance + failures
    return float(_random_walk_time(limit.capacity * (1 - 1 / face.least), variance, limit.capacity))


class _Workload:
    """The mean and variance of each link's work and service. Work counts attempts, so failures add to it."""

    def __init__(self, network: Network, counted: np.ndarray) -> None:
        arrivals, channels, chance = network.arrivals, network.channels, network.chances
        self.work = counted * network.rates / chance
        failures = self.work * network.top_rates * (1 - chance) / chance  # the variance that failures add
        rounding = np.minimum(self.work, 1 / 4) * (network.blocks > 1)  # and the most that rounding the grants adds
        added = failures + rounding
        self.variance = counted * np.array([process.long_run_variance for process in arrivals]) / chance**2 + added
        self.peak = np.where(added > 0, np.inf, counted * np.array([process.most for process in arrivals]))
        self.inputs = np.array([one.first if isinstance(one, InputShare) else l for l, one in enumerate(arrivals)])
        self.capacity = np.array([channel.mean for channel in channels])
        variances = {channel: channel.law.variance for channel in set(channels)}
        self.channel_variance = np.array([variances[channel] for channel in channels])  # of a single slot
        self.channel_long_run_variance = np.array([channel.long_run_variance for channel in channels])

    def relaxation_times_alone(self) -> np.ndarray:
        """Each link's relaxation time if it were served in every slot."""
        can_queue = (self.work > 0) & ((self.peak > self.capacity) | (self.channel_variance > 0))
        variance = can_queue * (self.variance + self.channel_long_run_variance)
        return _random_walk_time(self.capacity - self.work, variance, self.capacity)

    def relaxation_time_at(self, bottleneck: Bottleneck) -> float:
        weights, members = bottleneck.weights, bottleneck.weights > 0
        if not bottleneck.service_variance and weights[members] @ self.peak[members] <= bottleneck.capacity:
            return 0.0  # the work of a slot always fits into it
        varying = members & (self.channel_variance > 0)
        correlation_time = (self.channel_long_run_variance[varying] / self.channel_variance[varying]).max(initial=0)
        work = weights * self.work
        # The links of a switch's input share one packet a slot, so their arrivals are negatively correlated.
        covariance = work @ work - (np.bincount(self.inputs, work) ** 2).sum()
        variance = weights**2 @ self.variance + covariance + correlation_time * bottleneck.service_variance
        return float(_random_walk_time(bottleneck.capacity - weights @ self.work, variance, bottleneck.capacity))


def _random_walk_time(drain: Any, variance: Any, capacity: Any) -> np.ndarray:
    """σ²/ε². It is 0 for an overload, which has no steady state and which theory/stability.py reports."""
    rounding = ROUNDING * capacity
    variance = np.where(variance > NO_VARIANCE * capacity**2, variance, 0)
    critical = (abs(drain) <= rounding) & (variance > 0)
    return np.where(critical, np.inf, variance / np.where(drain > rounding, drain, np.inf) ** 2)


@lru_cache(maxsize=256)
def _slots_for_rare_values(process: Process) -> float:
    """The slots, over all replications, in which a process shows its rare values often enough.

    The mean queue depends on the variance of its input. A sample variance is a mean of squares, which is nearly
    normal after 100·skewness² slots, where the skewness is that of the squares.
    """
    if not process.random:
        return 0.0
    law = process.law.compact()
    squares = (law.values - law.moment(1)) ** 2
    rarest_first = np.argsort(law.probabilities, kind="stable")
    carried = (squares * law.probabilities)[rarest_first].cumsum()
    kept = rarest_first[carried >= NEGLIGIBLE_VARIANCE * carried[-1]]
    squares, chances = squares[kept], law.probabilities[kept]
    return RARE_EVENTS * math.fsum(chances * squares**3) ** 2 / math.fsum(chances * squares**2) ** 3


def _slots_for_traces_to_meet(network: Network, replications: int) -> int:
    """Traces of different lengths slip past each other. A burst in one may only rarely meet an outage in another.

    A trace's blocks of b slots are extreme about once in k, where k is their kurtosis. So two traces' extremes meet
    once in b·k₁·k₂ slots. Their joint period holds every meeting, and is always enough.
    """
    traces, needed, block = network.traces, 0, 1
    if len(network.trace_loops) < 2:
        return 0
    while LEAST_BLOCKS * block <= min(len(trace.counts) for trace in traces):
        highest: dict[int, float] = {}  # for each length
        for trace in traces:
            highest[len(trace.counts)] = max(_rarity(trace, block), highest.get(len(trace.counts), 0))
        pair = sorted(highest, key=lambda length: (highest[length], length))[-2:]
        apart = block * math.prod(highest[length] for length in pair)
        needed = max(needed, min(rounded_up(MEETINGS * apart / replications), math.lcm(*pair)))
        block *= 4
    return needed


@lru_cache(maxsize=1024)
def _rarity(trace: Trace, block: int) -> float:
    """The kurtosis of the trace's blocks, less 2, so that it is 1 for a normal distribution."""
    counts = trace.counts[: min(len(trace.counts) // block, MOST_BLOCKS) * block]
    sums = counts.reshape(-1, block).sum(axis=1, dtype=float)
    squares = (sums - sums.mean()) ** 2
    return max(float((squares**2).mean() / squares.mean() ** 2) - 2, 0) if squares.any() else 0.0


def _slots_for_beats(network: Network) -> float:
    """The slots in which constant and periodic arrivals, which share one clock, pass through their relative phases.

    Where i·a ± j·b is nearly whole, the rates a and b beat slowly: 0.25 and 0.2501 take 10,000 slots to meet again.
    Such a beat moves a mean by about 1/(i·j)², and by less among many flows.
    """
    parts = {process.rate % 1 for process in network.arrivals if isinstance(process, Constant)}
    parts |= {1 / period % 1 for period in network.periods if period}
    rates = np.array(sorted(parts - {0})[-MOST_RATES:])
    first, second = (rates[index, None, None] for index in np.triu_indices(len(rates), 1))
    i, j = HARMONICS[:, None], np.concatenate([HARMONICS, -HARMONICS])
    in_pairs = _period(i * first + j * second) / (i * j) ** 2 / max(len(rates) - 1, 1)
    return BEATS * float(max(_period(rates).max(initial=0), in_pairs.max(initial=0), _beat_of_bursts(network)))


def _beat_of_bursts(network: Network) -> float:
    """The slowest beat between two periods, where j of the longer nearly equal i of the shorter, divided by j.

    A large i does not weaken it: with periods of 100 and 700.001, each of the rarer bursts finds the same phase.
    """
    periods = np.unique(network.periods[network.periods > 0])[:MOST_RATES]
    shorter, longer = (periods[index, None] for index in np.triu_indices(len(periods), 1))
    j = np.arange(1, BEATS + 1)
    i = np.round(j * longer / shorter)
    beats = _period(1 / shorter - i / j / longer) / j
    return (beats / j).max(initial=0) / max(len(periods) - 1, 1)


def _period(frequency: np.ndarray) -> np.ndarray:
    """The period of a beat, or 0 where the frequency is so nearly whole that no run could see it."""
    slip = abs(frequency - frequency.round())
    return 1 / np.where(slip > ROUNDING / BEATS, slip, np.inf)
