"""The time series behind the metrics. Each is tested for drift, and its independent events are counted."""

from typing import NamedTuple

import numpy as np

from rsgsim.engine.job import MEASURE, STATE
from rsgsim.engine.metrics import LINK_METRICS, NETWORK_METRICS, PACKET_TALLIES
from rsgsim.estimation.sums import Batches

LEAST_WAIT = 0.02  # in slots. A shorter mean delay or wait is judged as if it were this long


class Series(NamedTuple):
    """Its columns are the links, and then each part of the network, of which the first is the whole."""

    words: str
    sums: np.ndarray  # [batch, lane, column]
    applies: np.ndarray  # for each column
    least_mean: np.ndarray | float = 0  # its noise is judged against a mean of at least this
    start: np.ndarray | float = 0  # its value at slot 0
    weights: np.ndarray | float = 1  # of the links, in the sum for a part
    may_be_rare: bool = False  # whether a pilot may see too few of its events to tell anything
    counts_events: bool = False  # whether it is 0 but for those events, so that its mean shows how rare they are
    most_events: np.ndarray | float = 0  # in a slot, if known. A periodic count has no noise to show how few they are


def series_of(batches: Batches) -> dict[str, Series]:
    """The parts' columns are added to all series in one go, since NumPy's calls take longer than their sums."""
    of_links, parts = _series_of_links(batches), batches.point.parts
    part, member = np.nonzero(list(parts.values()))
    first_members = np.searchsorted(part, range(len(parts)))

    def table(field: str) -> np.ndarray:
        """As [series, link]."""
        values = np.empty((len(of_links), batches.network.rows))
        for row, one in zip(values, of_links.values(), strict=True):
            row[:] = getattr(one, field)
        return values

    links, weights = table("applies"), table("weights")

    def with_parts(values: np.ndarray) -> np.ndarray:
        values = np.where(links, values, 0)
        totals = np.add.reduceat((values * weights).take(member, axis=-1), first_members, axis=-1)
        return np.concatenate([values, totals], axis=-1)

    sums = np.nan_to_num(with_parts(np.stack([one.sums for one in of_links.values()], axis=2)), copy=False)
    fields = {name: with_parts(table(name)) for name in ("least_mean", "start", "most_events")}
    fields |= {"sums": np.moveaxis(sums, 2, 0), "applies": with_parts(links) > 0}
    return {
        name: one._replace(**{field: values[i] for field, values in fields.items()})
        for i, (name, one) in enumerate(of_links.items())
    }


def _series_of_links(batches: Batches) -> dict[str, Series]:
    network, tallied, gaps = batches.network, batches.tallied, batches.gaps
    every = np.ones(network.rows, bool)
    queued, timed = (network.rates > 0) | ~network.sources, (network.rates > 0) & batches.timed
    may_drop, least_queue = queued & network.bounded, LEAST_WAIT * network.rates
    bursts = np.array([1 / period if period else np.inf for period in network.periods])
    found = {
        "queue": Series("the queue", batches.queue, queued, least_queue, start=network.by_row(network.initial or ())),
        "tsls": Series(
            "the time since last service",
            tallied["tsls"],
            ~network.never_on,
            LEAST_WAIT,
            weights=network.demands * network.by_row(batches.point.policy.beta),
        ),
        "sent": Series("the throughput", batches.sent, queued | network.saturated, most_events=bursts),
        "services": Series("the services", tallied["services"], every),
        "delay": Series("the delay", tallied["delay"], timed & network.drops_waiting, least_queue),
        "age": Series("the age", tallied["age"], timed, 1),
        "dropped": Series("the loss", batches.dropped, may_drop, may_be_rare=True, counts_events=True),
        "queue_squares": Series(
            "the queue", _squared_deviations(batches.slots, tallied["queue"], tallied["queue_squared"]), queued
        ),
        "gap_squares": Series(
            "the gaps", _squared_deviations(tallied["services"], gaps["gaps"], gaps["gaps_squared"]), every
        ),
        "delay_squares": Series(
            "the delay",
            _squared_deviations(batches.sent, tallied["delay"], tallied["delay_squared"]),
            timed & batches.point.run.tails,
        ),
    }
    if frames := batches.of_frames:
        whole, lost = frames["frames_whole"].sum(axis=(0, 1)) / batches.slots.sum(), frames["frames_lost"]
        found["frames_lost"] = Series("the frame loss", lost, may_drop, may_be_rare=True, counts_events=True)
        found["frames_whole"] = Series("the frames", frames["frames_whole"], queued, most_events=whole)
        found["frame_delay"] = Series("the frame delay", frames["frame_delay"], queued, LEAST_WAIT * whole)
    for name, sums in batches.measured.items():  # one that changes its sign may have a mean of 0, however long it runs
        has_both_signs = (sums > 0).any(axis=(0, 1)) & (sums < 0).any(axis=(0, 1))
        least = np.where(has_both_signs, np.sqrt((sums**2 / batches.slots).mean(axis=(0, 1))), 0)
        found[name] = Series(name.removeprefix(MEASURE), sums, every, least, may_be_rare=True)
    for metric in (*LINK_METRICS.values(), *NETWORK_METRICS.values()):
        if metric.only_with_frames and not frames:
            continue
        for name in sorted({*metric.needs, *metric.interval_needs} - found.keys()):  # any other tally that it rests on
            found[name] = Series(name, tallied[name], timed if name in PACKET_TALLIES else every, may_be_rare=True)
    for name, at_edges in batches.policy_state.items():  # its value at a batch's end stands for the batch
        found[STATE + name] = Series(name, at_edges[1:] * batches.slots, network.demands > 0, weights=0)
    return found


def _squared_deviations(counts: np.ndarray, sums: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Each batch's Σ (x − mean)², from its number of values, their sum and the sum of their squares."""
    mean = sums.sum(axis=(0, 1)) / np.maximum(counts.sum(axis=(0, 1)), 1)
    deviations = squares - 2 * mean * sums + mean**2 * counts
    return np.where(deviations > 1e-12 * squares, deviations, 0)
