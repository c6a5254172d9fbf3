"""Binning timed packets into a count for each slot."""

from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rsgsim.errors import DataError
from rsgsim.model import limits

TOLERANCE = 1e-7  # a value this close below a whole slot or packet counts as whole
MAX_PERIODS = 10**12
SLOTS_AT_ONCE = 1_000_000


class PacketLoop(NamedTuple):
    """Packets whose times repeat with a period."""

    period_ms: float
    packets: float  # in a period
    before: Callable[[np.ndarray], np.ndarray]  # the cumulative packets at each of these times within a period


class Binned(NamedTuple):
    counts: np.ndarray
    periods: int = 1  # how many periods of the file the counts cover


def slots_of_events(path: Path, ms: np.ndarray, packets: np.ndarray, slot_ms: float, rounding_ms: float) -> Binned:
    """The packets in each slot, from time 0 to the slot of the last event."""
    _check_span(path, ms.max() + rounding_ms, slot_ms)
    slots = np.floor((ms + rounding_ms) / slot_ms + TOLERANCE).astype(np.int64)
    return Binned(checked(path, np.bincount(slots, packets)))


def loop_of_events(ms: np.ndarray, packets: np.ndarray, period_ms: float, slot_ms: float) -> PacketLoop:
    """The times `ms` must be sorted, and lie in [0, period)."""
    totals = np.concatenate([[0], np.cumsum(packets)])
    return PacketLoop(period_ms, totals[-1], lambda times: totals[np.searchsorted(ms, times - TOLERANCE * slot_ms)])


def slots_of_loop(path: Path, loop: PacketLoop, slot_ms: float, longest: int) -> Binned:
    """Repeat the period until it ends on a slot boundary with a whole number of packets, so that the rate is exact.

    If that takes more than `longest` slots, use the number of periods that comes nearest.
    """
    _check_span(path, loop.period_ms, slot_ms)
    period = Fraction(loop.period_ms) / Fraction(slot_ms)
    if loop.packets > limits.PACKETS * period or period * MAX_PERIODS < 1:
        raise DataError(f"{path}: has more packets in one slot than the limit of {limits.PACKETS:,}; check the units")
    length, periods = period.limit_denominator(max(1, min(longest // period, MAX_PERIODS))).as_integer_ratio()
    repeats = _repeats_that_lose_least(periods * loop.packets, max(1, longest // length))
    length, periods = repeats * length, repeats * periods
    counts = np.empty(length, np.int32)
    for start in range(0, length, SLOTS_AT_ONCE):
        stop = min(start + SLOTS_AT_ONCE, length)
        period_index, time = np.divmod(np.arange(start, stop + 1) * slot_ms, loop.period_ms)
        totals = period_index * loop.packets + loop.before(time)
        if stop == length:
            totals[-1] = periods * loop.packets
        totals = np.minimum(totals, periods * loop.packets)
        counts[start:stop] = checked(path, np.diff(np.floor(totals + TOLERANCE + 8 * np.spacing(totals))))
    return Binned(counts, periods)


def _repeats_that_lose_least(packets: float, most: int) -> int:
    """The number of repeats, up to `most`, that loses least to the fraction of a packet dropped at the end."""
    if packets % 1 == 0:
        return 1
    repeats = np.arange(1, most + 1)
    lost = repeats * packets - np.floor(repeats * packets + TOLERANCE)
    return int(repeats[np.argmin(np.maximum(lost / repeats, TOLERANCE))])


def checked(path: Path, counts: np.ndarray) -> np.ndarray:
    if not counts.max() <= limits.PACKETS:
        raise DataError(f"{path}: has {counts.max():,.0f} packets in one slot, above the limit of {limits.PACKETS:,}")
    return counts.astype(np.int32, copy=False)


def _check_span(path: Path, ms: float, slot_ms: float) -> None:
    if not ms <= limits.TRACE_SLOTS * slot_ms:
        raise DataError(f"{path}: spans more than the limit of {limits.TRACE_SLOTS:,} slots; check the unit of time")
