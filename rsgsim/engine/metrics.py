"""Every metric, declared once: its sums, its formula, its label, and the evidence that it needs.

A `@tally` says what one slot, or one packet, adds to a sum, and runs in the kernel. A `@metric` is a formula over the
sums' means per slot, which it finds under their names. Its arrays have the links as their last axis. estimation/sums.py
adds the sums that follow from others. From here a metric reaches the tables, the figures and the terminal.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np

from rsgsim.model.kinds import Kind
from rsgsim.model.network import Network

if TYPE_CHECKING:  # these import Numba, which reading results does not need
    from rsgsim.compiler.lanes import Lanes
    from rsgsim.engine.state import Delivery, LinkSlot, NetworkSlot

ROUNDING = 1e-14  # a variance below this share of the mean square is only rounding
# Numbers of independent events. A series has n of them if its mean has a relative standard error of 1/√n.
MEAN, LONG_WAITS, SPREAD, TAIL = 100, 160, 1000, 2500  # of the series under a mean, a mean wait, a spread and a tail
SQUARES, DROPS = 50, 30  # of a series of squared deviations, and of one of dropped packets
LOWEST, HIGHEST = -1, 1


class Means(SimpleNamespace):
    """Each sum's mean per slot. Also `queue_variance`, the links' `beta`, the `network`, and these masks of links:

    `members`, over which a network metric is taken; `unstable`, whose queues are not steady;
    and `lossiest`, a single member.
    """


OfMeans = Callable[[Means], np.ndarray]
Seen = TypeVar("Seen")
Term = Callable[[Seen], "Lanes | float"]


class Tally(NamedTuple, Generic[Seen]):
    term: Term[Seen]
    needed: Callable[[Network], bool]
    narrow: bool
    only_with_tails: bool


class Quantile(NamedTuple):
    histogram: str  # delay, gap, queue or frame
    level: float


class Metric(NamedTuple):
    """`needs` and `interval_needs` name series, each with a number of independent events. A series is one of
    estimation/series.py, or else a tally of links or of packets.

    Every such series is tested for drift and counted. A row is `ok` only if all `needs` are met. Where the
    `interval_needs` are not, the row may be `ok`, but this metric's interval is left empty.
    """

    formula: OfMeans | Quantile
    label: str
    kind: Kind
    needs: Mapping[str, float] = {}
    interval_needs: Mapping[str, float] = {}
    heading: str = ""  # in the terminal. A network metric that has a heading is also compared
    only_with_tails: bool = False
    only_with_flows: bool = False
    only_with_frames: bool = False
    unit: str = ""  # if it is not that of its kind
    best: int = 0  # LOWEST or HIGHEST, if one of those is best whatever the study is about
    upper: str = ""  # the column that has the upper limit of a loss
    # Each of the next three widens the interval, by what the jackknife leaves out.
    worst_of: str = ""  # the metric of the links, if it is that of the worst link, which may be the worst by luck
    is_corrected: bool = False  # whether it rests on the queue as the control variates have corrected it
    is_biased: bool = False  # whether noise moves it one way, as it makes equal throughputs look unequal
    since: tuple[int, int] = (1, 1)  # the first release that had it. In older results its name can only be a user's

    def is_given(self, tails: bool, frames: bool) -> bool:
        return (tails or not self.only_with_tails) and (frames or not self.only_with_frames)


LINK_TALLIES: dict[str, Tally[LinkSlot]] = {}
NETWORK_TALLIES: dict[str, Tally[NetworkSlot]] = {}
PACKET_TALLIES: dict[str, Tally[Delivery]] = {}  # their sums are NaN where the packets' times are not kept
LINK_METRICS: dict[str, Metric] = {}  # the columns of links.csv
NETWORK_METRICS: dict[str, Metric] = {}  # the columns of summary.csv


def tally(
    table: dict[str, Tally[Seen]],
    needed: Callable[[Network], bool] = lambda network: True,
    narrow: bool = False,
    only_with_tails: bool = False,
) -> Callable[[Term[Seen]], Term[Seen]]:
    """Declare a sum. The decorated function gives the term of one slot or of one packet.

    It is added in doubles. A link's tally is quicker if it is `narrow`, which width.py refuses if it could overflow.
    """

    def declare(term: Term[Seen]) -> Term[Seen]:
        table[term.__name__] = Tally(term, needed, narrow, only_with_tails)
        return term

    return declare


def metric(table: dict[str, Metric], label: str, kind: Kind, **fields: Any) -> Callable[[OfMeans], OfMeans]:
    """Declare a metric. Its column is named after the decorated function."""

    def declare(formula: OfMeans) -> OfMeans:
        table[formula.__name__] = Metric(formula, label, kind, **fields)
        return formula

    return declare


def total_of(column: str, **fields: Any) -> Callable[[OfMeans], OfMeans]:
    """Declare the network's form of a link's metric, which has the same column, label, kind and needs."""

    def declare(formula: OfMeans) -> OfMeans:
        NETWORK_METRICS[column] = LINK_METRICS[column]._replace(formula=formula, **fields)
        return formula

    return declare


def variance(mean: np.ndarray, mean_square: np.ndarray) -> np.ndarray:
    difference = mean_square - mean**2
    return np.where(difference < ROUNDING * mean_square, 0, difference)


def _over_queues(means: Means, values: np.ndarray) -> np.ndarray:
    """The sum over the members that are not saturated, or NaN if there are none."""
    queues = means.members & ~means.network.saturated
    return values[..., queues].sum(axis=-1) if queues.any() else np.full(values.shape[:-1], np.nan)


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.where(whole > 0, part / whole, np.nan)


# Throughput


@tally(LINK_TALLIES, narrow=True)
def arrived(seen: LinkSlot) -> Lanes:
    return seen.A


def _may_differ_from_arrivals(network: Network) -> bool:
    return network.has_flows or bool((network.bounded | network.saturated).any())


@tally(LINK_TALLIES, narrow=True, needed=_may_differ_from_arrivals)
def sent(seen: LinkSlot) -> Lanes:
    return seen.sent


def _may_differ_from_services(network: Network) -> bool:
    return network.has_flows or network.service is not None or network.top_rates.max() > 1


@tally(LINK_TALLIES, narrow=True, needed=_may_differ_from_services)
def offered(seen: LinkSlot) -> Lanes:
    return seen.service


@metric(LINK_METRICS, "throughput", Kind.RATE, needs={"sent": MEAN})
def throughput(means: Means) -> np.ndarray:
    return means.sent


@metric(LINK_METRICS, "unused service", Kind.RATE, needs={"sent": MEAN})
def unused_service(means: Means) -> np.ndarray:
    return means.offered - means.sent


@total_of("throughput", heading="throughput", best=HIGHEST)
def total_throughput(means: Means) -> np.ndarray:
    return throughput(means)[..., means.members].sum(axis=-1)


@total_of("unused_service")
def total_unused_service(means: Means) -> np.ndarray:
    return unused_service(means)[..., means.members].sum(axis=-1)


@metric(
    NETWORK_METRICS,
    "fairness of the throughputs",
    Kind.SHARE,
    best=HIGHEST,
    since=(1, 2),
    needs={"sent": MEAN},
    is_biased=True,
)
def fairness(means: Means) -> np.ndarray:
    """Jain's index over the links with traffic: 1 if all send alike, and 1/n if one of n sends alone."""
    sent = means.sent[..., means.members & (means.network.demands > 0)]
    return _ratio(sent.sum(axis=-1) ** 2, sent.shape[-1] * (sent**2).sum(axis=-1))


# The queue


@tally(LINK_TALLIES, narrow=True)
def queue(seen: LinkSlot) -> Lanes:
    return seen.excess


@tally(LINK_TALLIES, narrow=True)
def queue_squared(seen: LinkSlot) -> Lanes:
    return seen.excess * seen.excess


@metric(LINK_METRICS, "mean queue", Kind.SIZE, heading="queue", needs={"queue": MEAN}, is_corrected=True)
def queue_mean(means: Means) -> np.ndarray:
    return np.where(means.network.saturated, np.nan, means.queue)


@metric(
    LINK_METRICS,
    "standard deviation of the queue",
    Kind.SIZE,
    interval_needs={"queue": SPREAD, "queue_squares": SQUARES},
)
def queue_std(means: Means) -> np.ndarray:
    return np.where(means.network.saturated, np.nan, np.sqrt(means.queue_variance.clip(0)))


@metric(
    NETWORK_METRICS,
    "total mean queue",
    Kind.SIZE,
    heading="total queue",
    best=LOWEST,
    needs={"queue": MEAN},
    is_corrected=True,
)
def queue_total(means: Means) -> np.ndarray:
    return _over_queues(means, means.queue)


# The regularity of service


@tally(LINK_TALLIES, narrow=True)
def tsls(seen: LinkSlot) -> Lanes:
    return seen.T


@tally(LINK_TALLIES, narrow=True)
def services(seen: LinkSlot) -> Lanes:
    return seen.service > 0


@metric(LINK_METRICS, "mean time since last service", Kind.TIME, heading="mean T", needs={"tsls": LONG_WAITS})
def tsls_mean(means: Means) -> np.ndarray:
    return means.tsls


@metric(LINK_METRICS, "mean inter-service time", Kind.TIME, needs={"tsls": LONG_WAITS})
def interservice_mean(means: Means) -> np.ndarray:
    return means.gaps / means.services


@metric(
    LINK_METRICS,
    "variance of the inter-service time",
    Kind.NUMBER,
    unit="slots²",
    interval_needs={"tsls": SPREAD, "gap_squares": SQUARES},
)
def interservice_var(means: Means) -> np.ndarray:
    return variance(interservice_mean(means), means.gaps_squared / means.services)


@metric(
    LINK_METRICS,
    "normalised second moment of the inter-service time",
    Kind.NUMBER,
    interval_needs={"tsls": SPREAD, "gap_squares": SQUARES},
)
def interservice_norm(means: Means) -> np.ndarray:
    return means.gaps_squared / means.services / interservice_mean(means) ** 2


@metric(
    NETWORK_METRICS, "regularity, Σ βλ E[T]", Kind.NUMBER, heading="regularity", best=LOWEST, needs={"tsls": LONG_WAITS}
)
def regularity(means: Means) -> np.ndarray:
    return (means.beta * means.network.demands * means.tsls)[..., means.members].sum(axis=-1)


# Delay


@tally(PACKET_TALLIES)
def delay(packet: Delivery) -> float:
    return packet.delay


def _waited(means: Means) -> np.ndarray:
    """The waiting time of delivered packets, per slot.

    By Little's law it is the queue, unless some packets wait and are never delivered. Then it needs their own times.
    """
    waited = np.where(means.network.drops_waiting | means.unstable, means.delay, means.queue)
    return np.where(means.sent > 0, waited, 0)


@metric(LINK_METRICS, "mean delay", Kind.TIME, needs={"queue": MEAN, "delay": MEAN}, is_corrected=True)
def delay_mean(means: Means) -> np.ndarray:
    return np.where(means.network.saturated, np.nan, _ratio(_waited(means), means.sent))


@total_of("delay_mean", heading="delay", best=LOWEST)
def overall_delay(means: Means) -> np.ndarray:
    return _ratio(_over_queues(means, _waited(means)), _over_queues(means, means.sent))


@metric(LINK_METRICS, "share of the slots with service", Kind.SHARE, needs={"tsls": LONG_WAITS})
def service_frequency(means: Means) -> np.ndarray:
    return means.services


# Loss and the age of information


def _share_lost(lost: np.ndarray, arrived: np.ndarray) -> np.ndarray:
    return np.minimum(_ratio(lost, arrived), 1)  # a few of those lost had arrived in the warm-up


@metric(
    LINK_METRICS,
    "share of the packets lost",
    Kind.LOSS,
    upper="loss_upper",
    interval_needs={"dropped": DROPS},
)
def loss(means: Means) -> np.ndarray:
    return _share_lost(means.dropped, means.arrived)


@total_of("loss", heading="loss", best=LOWEST)
def overall_loss(means: Means) -> np.ndarray:
    return _share_lost(_over_queues(means, means.dropped), _over_queues(means, means.arrived))


@metric(
    NETWORK_METRICS,
    "loss of the link that loses most",
    Kind.LOSS,
    worst_of="loss",
    since=(1, 2),
    heading="worst loss",
    best=LOWEST,
    interval_needs={"dropped": DROPS},
)
def loss_max(means: Means) -> np.ndarray:
    return np.where(means.lossiest.any(), loss(means)[..., means.lossiest.argmax()], np.nan)


@metric(LINK_METRICS, "mean age of information", Kind.TIME, needs={"age": MEAN})
def age_mean(means: Means) -> np.ndarray:
    """A link without traffic only grows older, and has no mean."""
    network = means.network
    return np.where(network.saturated, means.tsls + 1, np.where(network.rates > 0, means.age, np.nan))


@total_of("age_mean", heading="age", best=LOWEST)
def overall_age(means: Means) -> np.ndarray:
    counted = means.members & (means.network.demands > 0)
    return age_mean(means)[..., counted].sum(axis=-1) / counted.sum()


# With flows


@tally(PACKET_TALLIES, needed=lambda network: network.has_flows)
def hops(packet: Delivery) -> float:
    return packet.hops


@metric(
    LINK_METRICS, "mean length of a packet's way", Kind.NUMBER, unit="hops", needs={"sent": MEAN}, only_with_flows=True
)
def hops_mean(means: Means) -> np.ndarray:
    return _ratio(means.hops, means.sent)


# The user's own


def of_a_measure(name: str, series: str, is_total: bool) -> Metric:
    """Like a loss, a measure may count rare events. So the row only needs it to be steady."""

    def mean(means: Means) -> np.ndarray:
        return getattr(means, series)[..., means.members].sum(axis=-1) if is_total else getattr(means, series)

    return Metric(mean, name, Kind.NUMBER, needs={series: 0}, interval_needs={series: MEAN}, heading=name)


# With `tails`

_IN_SPREAD = {"queue": SPREAD, "delay": SPREAD, "sent": SPREAD}
_IN_TAIL = {"queue": TAIL, "delay": TAIL, "sent": 2 * TAIL}


@tally(PACKET_TALLIES, only_with_tails=True)
def delay_squared(packet: Delivery) -> float:
    return packet.delay * packet.delay


@metric(
    LINK_METRICS,
    "mean packet delay",
    Kind.TIME,
    needs={"queue": MEAN, "delay": MEAN},
    only_with_tails=True,
    is_corrected=True,
)
def delay_fifo_mean(means: Means) -> np.ndarray:
    """Where Little's law holds, it takes the queue's correction by control variates too."""
    waited = means.delay + np.where(means.network.drops_waiting, 0, means.correction)
    return np.where(means.network.saturated, np.nan, waited / means.sent)


@metric(
    LINK_METRICS,
    "standard deviation of the delay",
    Kind.TIME,
    interval_needs=_IN_SPREAD | {"delay_squares": SQUARES},
    only_with_tails=True,
)
def delay_std(means: Means) -> np.ndarray:
    spread = variance(means.delay / means.sent, means.delay_squared / means.sent)
    return np.where(means.network.saturated, np.nan, np.sqrt(spread))


def _quantile(histogram: str, level: float, label: str, kind: Kind, needs: Mapping[str, float]) -> Metric:
    return Metric(Quantile(histogram, level), label, kind, {}, needs, only_with_tails=True, best=LOWEST)


LINK_METRICS |= {
    "delay_p50": _quantile("delay", 0.5, "median delay", Kind.TIME, {"queue": MEAN, "delay": MEAN}),
    "delay_p99": _quantile("delay", 0.99, "delay, 99th percentile", Kind.TIME, _IN_TAIL),
    "interservice_p99": _quantile(
        "gap", 0.99, "inter-service time, 99th percentile", Kind.TIME, {"tsls": SPREAD, "services": TAIL}
    ),
    "queue_p99": _quantile("queue", 0.99, "queue, 99th percentile", Kind.SIZE, {"queue": TAIL}),
}
NETWORK_METRICS["delay_p99"] = LINK_METRICS["delay_p99"]


# With `frames`: packets.py has their sums

_OF_FRAMES: dict[str, Any] = {"only_with_frames": True, "since": (1, 3)}


@metric(
    LINK_METRICS,
    "share of the frames lost",
    Kind.LOSS,
    upper="frame_loss_upper",
    interval_needs={"frames_lost": DROPS},
    **_OF_FRAMES,
)
def frame_loss(means: Means) -> np.ndarray:
    return _share_lost(means.frames_lost, means.frames)


@total_of("frame_loss", heading="frame loss", best=LOWEST)
def overall_frame_loss(means: Means) -> np.ndarray:
    return _share_lost(_over_queues(means, means.frames_lost), _over_queues(means, means.frames))


@metric(
    LINK_METRICS,
    "mean frame delay",
    Kind.TIME,
    needs={"queue": MEAN},
    interval_needs={"frame_delay": LONG_WAITS},
    **_OF_FRAMES,
)
def frame_delay_mean(means: Means) -> np.ndarray:
    return _ratio(means.frame_delay, means.frames_whole)


@total_of("frame_delay_mean", heading="frame delay", best=LOWEST)
def overall_frame_delay(means: Means) -> np.ndarray:
    return _ratio(_over_queues(means, means.frame_delay), _over_queues(means, means.frames_whole))


_IN_FRAME_TAIL = {"queue": TAIL, "frame_delay": TAIL, "frames_whole": 2 * TAIL}
_FRAME_P99 = _quantile("frame", 0.99, "frame delay, 99th percentile", Kind.TIME, _IN_FRAME_TAIL)
LINK_METRICS["frame_delay_p99"] = NETWORK_METRICS["frame_delay_p99"] = _FRAME_P99._replace(**_OF_FRAMES)


# For the control variates: see estimation/terms.py


def _random_traffic(network: Network) -> bool:
    return not network.has_flows and any(arrivals.fresh for arrivals in set(network.arrivals))


def _fading(network: Network) -> bool:
    return not network.has_flows and any(channel.fresh for channel in set(network.channels))


def _varying(network: Network) -> bool:
    return not network.has_flows and any(channel.random for channel in set(network.channels))


@tally(LINK_TALLIES, narrow=True, needed=_random_traffic)
def queue_by_arrived(seen: LinkSlot) -> Lanes:
    return seen.excess * seen.A


@tally(LINK_TALLIES, narrow=True, needed=_varying)
def channel(seen: LinkSlot) -> Lanes:
    return seen.C


@tally(LINK_TALLIES, narrow=True, needed=_fading)
def queue_by_channel(seen: LinkSlot) -> Lanes:
    return seen.excess * seen.C


@tally(NETWORK_TALLIES, needed=_random_traffic)
def total_by_arrived(overall: NetworkSlot) -> Lanes:
    return overall.excess * overall.A


@tally(NETWORK_TALLIES, needed=_fading)
def total_by_channel(overall: NetworkSlot) -> Lanes:
    return overall.excess * overall.C


@tally(NETWORK_TALLIES, needed=_fading)
def best(overall: NetworkSlot) -> Lanes:
    return overall.best


@tally(NETWORK_TALLIES, needed=_fading)
def total_by_best(overall: NetworkSlot) -> Lanes:
    return overall.excess * overall.best
