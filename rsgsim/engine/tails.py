"""Histograms of first-in first-out packet delay and of inter-service time.

No packet is stored. A second cursor replays each link's arrivals, and stands at the slot of its oldest packet.
"""

import math
from typing import NamedTuple

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.engine.state import State
from rsgsim.engine.streams import Stream, Tables, draw_one

DELAY, GAP = range(2)
DELAY_SUM, DELAY_SQUARES, LONGEST_DELAY, LONGEST_GAP = range(4)
CURVE_POINTS = 40
BITS = 8  # values below 2^(BITS + 1) have a bin each; every octave above has 2^BITS bins


class Tails(NamedTuple):
    replay: Stream
    cursor: np.ndarray  # the next slot to replay
    waiting: np.ndarray  # packets still queued from the slot before the cursor
    histograms: np.ndarray  # [bin, DELAY or GAP, link, lane]
    moments: np.ndarray  # [link, DELAY_SUM and so on, lane]


@inlined
def bin_of(value: int) -> int:
    if value < 2 << BITS:
        return value
    shift = math.frexp(value)[1] - BITS - 1
    return (shift << BITS) + (value >> shift)


def quantiles(histogram: np.ndarray, level: float) -> np.ndarray:
    """For each column of counts by bin, the least value that covers `level` of them; NaN if it is empty."""
    cumulative = histogram.cumsum(axis=0)
    index = (cumulative >= level * cumulative[-1]).argmax(axis=0)
    shift = np.maximum((index >> BITS) - 1, 0)
    middle = ((index - (shift << BITS)) << shift) + ((1 << shift) >> 1)
    return np.where(cumulative[-1] > 0, middle, np.nan)


def survival(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values x, and the share of the counts above each. Each x is the top of its bin, so the shares are exact."""
    if not counts.any():
        return np.zeros(0, int), np.zeros(0)
    last = np.flatnonzero(counts)[-1]
    above = counts[:0:-1].cumsum()[::-1]
    shift = np.maximum((np.arange(last) >> BITS) - 1, 0)
    tops = ((np.arange(last) - (shift << BITS) + 1) << shift) - 1
    evenly = np.linspace(0, tops[-1] if last else 0, CURVE_POINTS)
    wanted = np.concatenate([evenly, np.geomspace(1, evenly[-1] + 1, CURVE_POINTS // 2) - 1])
    shown = np.unique(np.searchsorted(tops, wanted).clip(0, last - 1)) if last else np.zeros(0, int)
    return tops[shown], above[shown] / counts.sum()


@inlined
def record(tails: Tails | None, arrivals: Tables, state: State, lanes: int, slot: int) -> None:
    """Count this slot's services and departures. Call it before Q and T move on."""
    if tails is None:  # settled at compile time
        return
    for l in range(len(state.Q)):
        for lane in range(lanes):
            service = state.C[l, lane] * state.S[l, lane]
            if service == 0:
                continue
            gap = int(state.T[l, lane]) + 1
            tails.histograms[bin_of(gap), GAP, l, lane] += 1
            tails.moments[l, LONGEST_GAP, lane] = max(tails.moments[l, LONGEST_GAP, lane], gap)
            leaving = min(service, state.Q[l, lane] + state.A[l, lane])
            while leaving > 0:
                while tails.waiting[l, lane] == 0:
                    tails.waiting[l, lane] = draw_one(arrivals, tails.replay, l, lane, tails.cursor[l, lane])
                    tails.cursor[l, lane] += 1
                packets, delay = min(leaving, tails.waiting[l, lane]), slot + 1 - tails.cursor[l, lane]
                tails.histograms[bin_of(delay), DELAY, l, lane] += packets
                tails.moments[l, DELAY_SUM, lane] += packets * delay
                tails.moments[l, DELAY_SQUARES, lane] += packets * delay * delay
                tails.moments[l, LONGEST_DELAY, lane] = max(tails.moments[l, LONGEST_DELAY, lane], delay)
                tails.waiting[l, lane] -= packets
                leaving -= packets
