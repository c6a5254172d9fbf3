"""The time series behind the metrics. Each is tested for drift, and its independent events are counted."""

from typing import NamedTuple

import numpy as np

from rsgsim.engine.job import MEASURE, STATE
from rsgsim.engine.metrics import LINK_METRICS, NETWORK_METRICS, PACKET_TALLIES
from rsgsim.estimation.sums import Batches
from rsgsim.model.processes import Periodic

LEAST_WAIT = 0.02  # in slots. A shorter mean delay or wait is judged as if it were this long


class Series(NamedTuple):
    """Its columns are the links, and then each part of the network, of which the first is the whole."""

    sums: np.ndarray  # [batch, lane, column]
    applies: np.ndarray  # for each column
    least_mean: np.ndarray  # its noise is judged against a mean of at least this
    start: np.ndarray  # its value at slot 0
    words: str
    may_be_rare: bool = False  # whether a pilot may see too few of its events to tell anything
    counts_events: bool = False  # whether it is 0 but for those events, so that its mean shows how rare they are
    most_events: np.ndarray | float = np.inf  # in a slot. A periodic count has no noise to show how few they are


def series_of(batches: Batches) -> dict[str, Series]:
    network, tallied, gaps = batches.network, batches.tallied, batches.gaps
    parts, every = batches.point.parts, np.ones(network.rows, bool)
    queued, timed = (network.rates > 0) | ~network.sources, (network.rates > 0) & batches.timed

    none = np.zeros(network.rows)

    def series(
        words: str,
        sums: np.ndarray,
        links: np.ndarray,
        least: np.ndarray,
        weights: np.ndarray = every,
        start: np.ndarray = none,
        most_events: np.ndarray | None = None,
    ) -> Series:
        def with_parts(values: np.ndarray) -> np.ndarray:
            values = np.where(links, values, 0)
            totals = [(values * weights)[..., members].sum(axis=-1, keepdims=True) for members in parts.values()]
            return np.concatenate([values, *totals], axis=-1)

        found = Series(
            np.nan_to_num(with_parts(sums)), with_parts(links) > 0, with_parts(least), with_parts(start), words
        )
        return found if most_events is None else found._replace(most_events=with_parts(most_events))

    least_queue = LEAST_WAIT * network.rates
    bursts = network.by_row(
        [1 / one.period if isinstance(one, Periodic) else np.inf for one in network.arrivals], np.inf
    )
    found = {
        "queue": series("the queue", batches.queue, queued, least_queue, start=network.by_row(network.initial or ())),
        "tsls": series(
            "the time since last service",
            tallied["tsls"],
            ~network.never_on,
            LEAST_WAIT * every,
            network.demands * network.by_row(batches.point.policy.beta),
        ),
        "sent": series("the throughput", batches.sent, queued | network.saturated, none, most_events=bursts),
        "services": series("the services", tallied["services"], every, none),
        "delay": series("the delay", tallied["delay"], timed & network.drops_waiting, least_queue),
        "age": series("the age", tallied["age"], timed, every),
        "dropped": series("the loss", batches.dropped, queued & network.bounded, none)._replace(
            may_be_rare=True, counts_events=True
        ),
        "queue_squares": series(
            "the queue", _squared_deviations(batches.slots, tallied["queue"], tallied["queue_squared"]), queued, none
        ),
        "gap_squares": series(
            "the gaps", _squared_deviations(tallied["services"], gaps["gaps"], gaps["gaps_squared"]), every, none
        ),
        "delay_squares": series(
            "the delay",
            _squared_deviations(batches.sent, tallied["delay"], tallied["delay_squared"]),
            timed & batches.point.run.tails,
            none,
        ),
    }
    if frames := batches.of_frames:
        whole = frames["frames_whole"].sum(axis=(0, 1)) / batches.slots.sum()
        lost = series("the frame loss", frames["frames_lost"], queued & network.bounded, none)
        found["frames_lost"] = lost._replace(may_be_rare=True, counts_events=True)
        found["frames_whole"] = series("the frames", frames["frames_whole"], queued, none, most_events=whole)
        found["frame_delay"] = series("the frame delay", frames["frame_delay"], queued, LEAST_WAIT * whole)
    for name, sums in batches.measured.items():  # one that changes its sign may have a mean of 0, however long it runs
        has_both_signs = (sums > 0).any(axis=(0, 1)) & (sums < 0).any(axis=(0, 1))
        least = np.where(has_both_signs, np.sqrt((sums**2 / batches.slots).mean(axis=(0, 1))), 0)
        found[name] = series(name.removeprefix(MEASURE), sums, every, least)._replace(may_be_rare=True)
    for metric in (*LINK_METRICS.values(), *NETWORK_METRICS.values()):
        if metric.only_with_frames and not frames:
            continue
        for name in sorted({*metric.needs, *metric.interval_needs} - found.keys()):  # any other tally that it rests on
            rows = timed if name in PACKET_TALLIES else every
            found[name] = series(name, tallied[name], rows, none)._replace(may_be_rare=True)
    for name, at_edges in batches.policy_state.items():  # its value at a batch's end stands for the batch
        found[STATE + name] = series(name, at_edges[1:] * batches.slots, network.demands > 0, none, weights=none)
    return found


def _squared_deviations(counts: np.ndarray, sums: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Each batch's Σ (x − mean)², from its number of values, their sum and the sum of their squares."""
    mean = sums.sum(axis=(0, 1)) / np.maximum(counts.sum(axis=(0, 1)), 1)
    deviations = squares - 2 * mean * sums + mean**2 * counts
    return np.where(deviations > 1e-12 * squares, deviations, 0)
