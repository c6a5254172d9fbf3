"""Periodic arrivals. The time and the size of a burst are a pure function of the stream's key and the burst's number.

A burst is drawn, for all lanes at once, in the first slot in which it could come. The one before has come by then,
since the jitter moves neither by more than half a period.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from rsgsim.compiler.elementary import floor, log, sqrt
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import Lanes, every, rows, to_bits, where
from rsgsim.engine.random import uniform
from rsgsim.model.processes import MOST_JITTER, MOST_SPREAD, Periodic, Process

# Times are in ticks, which makes them exact for a period such as 100/3 slots.
LINK = np.dtype([(name, np.float64) for name in ("ticks_per_slot", "period", "first", "jitter", "size", "spread")])
ROWS = 4  # of a link's state, which need not be saved: it is found again from the slot
NEXT_BURST, NEXT_DRAW, SLOT, SIZE = range(ROWS)  # the slot of the next draw, and the slot and size of the last burst
DRAWS = 1 << 16  # the random numbers that each burst has to itself: half for its time, and half for its size
MOST_TICKS = 10**5  # in a slot
ROUNDING = 1e-11  # of a period that was given as a time


def tabulate(processes: Sequence[Process]) -> np.ndarray | None:
    """None if no link has periodic arrivals."""
    links = np.zeros(len(processes), LINK)
    for l, process in enumerate(processes):
        if isinstance(process, Periodic):
            links[l] = _describe(process)
    return links if links["period"].any() else None


def _describe(process: Periodic) -> tuple[float, ...]:
    simple = Fraction(process.period).limit_denominator(MOST_TICKS)
    is_simple = abs(simple - process.period) <= ROUNDING * process.period
    period, ticks = (simple.numerator, simple.denominator) if is_simple else (process.period, 1)
    jitter = min(process.jitter * ticks, period / 4)
    return ticks, period, round(process.phase * period, 9), jitter, process.size, process.spread


@inlined
def draw(link: np.record, state: np.ndarray, key: Lanes, slot: int) -> Lanes:
    """The link's arrivals in this slot. Two bursts may share a slot."""
    own = rows(state)
    arrivals = where(own[SLOT] == slot, own[SIZE], 0.0)
    while state[NEXT_DRAW, 0] <= slot:
        burst = max(int(state[NEXT_BURST, 0]), int(slot * link.ticks_per_slot / link.period) - 2)
        due, first_draw, reach = burst * link.period + link.first, burst * DRAWS, MOST_JITTER * link.jitter
        own[SLOT] = floor((due + _cut_normal(key, first_draw, link.jitter, reach)) / link.ticks_per_slot)
        size = link.size * (1 + _cut_normal(key, first_draw + DRAWS // 2, link.spread, MOST_SPREAD))
        own[SIZE] = floor(size + uniform(key, first_draw + DRAWS - 1))
        arrivals += where(own[SLOT] == slot, own[SIZE], 0.0)
        state[NEXT_BURST, 0] = burst + 1
        state[NEXT_DRAW, 0] = np.floor(((burst + 1) * link.period + link.first - reach) / link.ticks_per_slot)
    return arrivals


@inlined
def _cut_normal(key: Lanes, number: int, deviation: float, most: float) -> Lanes:
    """By Marsaglia's polar method, from draw `number` on. Each lane tries until its value is within ± `most`."""
    value = every(np.inf if deviation else 0.0)
    while to_bits(value > most):
        u, v = 2 * uniform(key, number) - 1, 2 * uniform(key, number + 1) - 1
        square = u * u + v * v
        tried = deviation * u * sqrt(-2 * log(square) / square)
        value = where((value > most) & (square < 1) & (tried > -most), tried, value)
        number += 2
    return value
