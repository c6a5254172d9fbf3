"""From times to a count of packets for each slot."""

from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rsgsim.errors import DataError
from rsgsim.model import limits

SLACK = 1e-7  # of a slot or a packet: what falls short of a whole one by less has only a rounding error
MOST_LAPS = 10**12
SLOTS_AT_ONCE = 1_000_000


class Loop(NamedTuple):
    """Packets that come alike in every period."""

    period_ms: float
    packets: float  # in a period
    before: Callable[[np.ndarray], np.ndarray]  # those that have come before each of these times in a period


class Slots(NamedTuple):
    counts: np.ndarray
    laps: int = 1  # how often they hold the file


def slots_of_events(path: Path, ms: np.ndarray, packets: np.ndarray, slot_ms: float, rounding_ms: float) -> Slots:
    """From time 0 to the slot of the last event."""
    _check_span(path, ms.max() + rounding_ms, slot_ms)
    slots = np.floor((ms + rounding_ms) / slot_ms + SLACK).astype(np.int64)
    return Slots(checked(path, np.bincount(slots, packets)))


def loop_of_events(ms: np.ndarray, packets: np.ndarray, period_ms: float, slot_ms: float) -> Loop:
    """The times do not fall, and lie in [0, period)."""
    totals = np.concatenate([[0], np.cumsum(packets)])
    return Loop(period_ms, totals[-1], lambda times: totals[np.searchsorted(ms, times - SLACK * slot_ms)])


def slots_of_loop(path: Path, loop: Loop, slot_ms: float, longest: int) -> Slots:
    """As many periods as fill whole slots with whole packets, so that the trace wraps where its file does.

    Where that takes more than `longest` slots, it is as many as come nearest to that.
    """
    _check_span(path, loop.period_ms, slot_ms)
    period = Fraction(loop.period_ms) / Fraction(slot_ms)
    if loop.packets > limits.PACKETS * period or period * MOST_LAPS < 1:
        raise DataError(f"{path}: has more packets in one slot than the limit of {limits.PACKETS:,}; check the units")
    length, laps = period.limit_denominator(max(1, min(longest // period, MOST_LAPS))).as_integer_ratio()
    repeats = _repeats_that_lose_least(laps * loop.packets, max(1, longest // length))
    length, laps = repeats * length, repeats * laps
    counts = np.empty(length, np.int32)
    for start in range(0, length, SLOTS_AT_ONCE):
        stop = min(start + SLOTS_AT_ONCE, length)
        lap, time = np.divmod(np.arange(start, stop + 1) * slot_ms, loop.period_ms)
        totals = lap * loop.packets + loop.before(time)
        if stop == length:
            totals[-1] = laps * loop.packets
        totals = np.minimum(totals, laps * loop.packets)
        counts[start:stop] = checked(path, np.diff(np.floor(totals + SLACK + 8 * np.spacing(totals))))
    return Slots(counts, laps)


def _repeats_that_lose_least(packets: float, most: int) -> int:
    """The fraction of a packet that is left when a trace wraps is lost."""
    if packets % 1 == 0:
        return 1
    repeats = np.arange(1, most + 1)
    lost = repeats * packets - np.floor(repeats * packets + SLACK)
    return int(repeats[np.argmin(np.maximum(lost / repeats, SLACK))])


def checked(path: Path, counts: np.ndarray) -> np.ndarray:
    if not counts.max() <= limits.PACKETS:
        raise DataError(f"{path}: has {counts.max():,.0f} packets in one slot, above the limit of {limits.PACKETS:,}")
    return counts.astype(np.int32)


def _check_span(path: Path, ms: float, slot_ms: float) -> None:
    if not ms <= limits.TRACE_SLOTS * slot_ms:
        raise DataError(f"{path}: spans more than the limit of {limits.TRACE_SLOTS:,} slots; check the unit of time")
