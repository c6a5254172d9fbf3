"""Histograms of packet delay, of inter-service time, of the queue and of frame delay."""

from typing import Any

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import LANES, Integer, highest_bit

KINDS = 4
DELAY, GAP, QUEUE, FRAME = range(KINDS)
CURVE_POINTS = 40
BITS = 8  # values below 2^(BITS + 1) have a bin each; every octave above has 2^BITS bins
EXACT = 2 << BITS
ALL_SEEN = 2**17  # slots in which every queue is counted. After them, one slot in each STRIDE stands for all
STRIDE = 32
GOLDEN = np.uint32(0x9E3779B9)  # the golden ratio's fraction, in 32 bits


@inlined
def _bin_of(value: int) -> int:
    if value < EXACT:
        return value
    shift = highest_bit(value) - BITS
    return (shift << BITS) + (value >> shift)


def _bins_up_to(value: int) -> int:
    """The number of bins up to the end of the value's octave."""
    return 1 << value.bit_length() if value < EXACT else (value.bit_length() - BITS + 1) << BITS


def span_of(bins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least value of each bin, and how many values it holds."""
    shift = np.maximum((bins >> BITS) - 1, 0)
    return (bins - (shift << BITS)) << shift, 1 << shift


def survival(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values x, and the share of the counts above each. Each x is the top of its bin, so the shares are exact."""
    if not counts[1:].any():
        return np.zeros(0, int), np.zeros(0)
    last = np.flatnonzero(counts)[-1]
    above = counts[:0:-1].cumsum()[::-1]
    least, width = span_of(np.arange(last))
    tops = least + width - 1
    evenly = np.linspace(0, tops[-1], CURVE_POINTS)
    wanted = np.concatenate([evenly, np.geomspace(1, evenly[-1] + 1, CURVE_POINTS // 2) - 1])
    shown = np.unique(np.searchsorted(tops, wanted).clip(0, last - 1))
    return tops[shown], above[shown] / counts.sum()


def new_histograms(links: int, most: int) -> np.ndarray:
    """For values up to `most`. Flat, as [bin, link, kind, lane]."""
    return np.zeros(_bins_up_to(most) * links * KINDS * LANES, np.int64)


@inlined
def slots_stood_for(slot: int) -> int:
    """How many slots this slot's queues stand for in the histogram, or 0 if it is not sampled.

    The sampled slot of each stride moves by the golden ratio, so it falls in step with no cycle.
    """
    if slot < ALL_SEEN:
        return 1
    stride, place = np.uint64(slot) // np.uint64(STRIDE), np.uint64(slot) % np.uint64(STRIDE)
    chosen = np.uint64(np.uint32(stride * GOLDEN)) * np.uint64(STRIDE) >> np.uint64(32)
    return STRIDE if place == chosen else 0


@inlined
def count_value(
    histograms: np.ndarray, longest: np.ndarray, kind: int, link: Integer, lane: Integer, value: Any, times: Integer
) -> None:
    """Add a value to a histogram. `longest` keeps the exact maximum where the bins are wider than 1."""
    if value >= EXACT:
        longest[link, kind, lane] = max(longest[link, kind, lane], value)
    cell = (_bin_of(value) * len(longest) + np.int64(link)) * KINDS + kind
    histograms[np.uint64(cell * LANES + np.int64(lane))] += times


def counts_by_lane(histograms: np.ndarray) -> list[np.ndarray]:
    """For each lane, rows of (cell, count) for the cells that are not empty."""
    filled = np.flatnonzero(histograms != 0)  # a search of booleans is several times quicker
    cells, lanes = np.divmod(filled, LANES)
    found = np.column_stack([cells, histograms[filled]])
    return [found.compress(lanes == lane, axis=0) for lane in range(LANES)]


def merged(counts: list[np.ndarray]) -> np.ndarray:
    """Several arrays of (cell, count) rows as one, with each cell once."""
    rows = np.concatenate(counts)
    cells, times = rows.take(np.argsort(rows[:, 0], kind="stable"), axis=0).T  # quick, since each array is sorted
    firsts = np.flatnonzero(np.diff(cells, prepend=-1))
    return np.column_stack([cells[firsts], np.add.reduceat(times, firsts)])


def cells_of(counts: np.ndarray, kind: int, links: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The bin, link and count of each row that belongs to one kind of histogram."""
    cells, times = counts.compress(counts[:, 0] % KINDS == kind, axis=0).T
    return cells // KINDS // links, cells // KINDS % links, times
