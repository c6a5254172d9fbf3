"""Arrival and channel processes as flat tables, and the compiled draws from them."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import LANES, every, rows, where
from rsgsim.compiler.specialise import structure
from rsgsim.engine.random import random_bits, second_key, thresholds, uniform
from rsgsim.model.processes import Constant, Correlated, Markov, Process, Trace

# The kinds up to STEADY are drawn for all lanes at once, the rest lane by lane. ONE and BIT are special cases of
# STEADY and COIN, from which a specialised kernel learns that it need not multiply.
ONE, BIT, COIN, TABLE, STEADY, LONG_TABLE, CHAIN, TRACE = range(8)
LONGEST_SCAN = 32

SOURCE = np.dtype(
    [(name, np.int64) for name in ("size", "values", "cuts", "step")]
    + [(name, np.float64) for name in ("low", "high", "scale")]
    + [("cut", np.uint64)]
)


@structure("kinds")
class Tables(NamedTuple):
    """One process per link. A source's `values` and `cuts` say where its part of those arrays starts."""

    kinds: np.ndarray
    sources: np.ndarray
    values: np.ndarray
    cuts: np.ndarray  # cumulative probabilities, as thresholds


class Stream(NamedTuple):
    """What is particular to each lane."""

    keys: np.ndarray
    offsets: np.ndarray  # where the lane starts in its traces
    phases: np.ndarray  # 1 + the state of each Markov chain, or 0 before the first slot


def tabulate(processes: Sequence[Process]) -> Tables:
    kinds, sources, values, cuts = {}, {}, [], []
    values_used = cuts_used = 0
    for process in dict.fromkeys(processes):
        kinds[process], source, own_values, own_cuts = _describe(process)
        source["values"], source["cuts"] = values_used, cuts_used
        sources[process] = source
        values.append(own_values.astype(np.int32, copy=False))
        cuts.append(own_cuts.ravel())
        values_used += own_values.size
        cuts_used += own_cuts.size
    by_link = np.array([kinds[p] for p in processes]), np.array([sources[p] for p in processes], SOURCE)
    return Tables(*by_link, np.concatenate(values), np.concatenate(cuts))


def _describe(process: Process) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    source, values, cuts = np.zeros((), SOURCE), np.zeros(0), np.zeros(0, np.uint64)
    source["scale"] = process.scale if isinstance(process, Correlated) else 1
    if isinstance(process, Constant):
        rate = Fraction(process.rate).limit_denominator(10**9)
        source["size"] = rate.denominator
        source["low"], source["step"] = divmod(rate.numerator, rate.denominator)
        return ONE if rate == 1 else STEADY, source, values, cuts
    if isinstance(process, Trace):
        kind, values = TRACE, process.counts
    elif isinstance(process, Markov):
        kind, values = CHAIN, np.array(process.values)
        cuts = thresholds(np.cumsum([process.stationary, *process.transitions], axis=1))
    else:
        values, cuts = process.law.values, thresholds(np.cumsum(process.law.probabilities))
        kind = COIN if len(values) <= 2 else TABLE if len(values) <= LONGEST_SCAN else LONG_TABLE
        kind = BIT if list(values) == [0, 1] else kind
        source["low"], source["high"], source["cut"] = values[0], values[-1], cuts[0]
    source["size"] = len(values)
    return kind, source, values, cuts


@inlined
def draw(tables: Tables, stream: Stream, slot: int, out: np.ndarray) -> None:
    """This slot's value on every link and lane."""
    X, keys = rows(out), rows(stream.keys)
    for l in range(len(out)):
        kind, source = tables.kinds[np.uint64(l)], tables.sources[np.uint64(l)]
        if kind == ONE:
            X[l] = 1
        elif kind == BIT:
            X[l] = where(random_bits(keys[l], slot) < source.cut, 0, 1)
        elif kind == COIN:
            X[l] = where(random_bits(keys[l], slot) < source.cut, source.low, source.high)
        elif kind == TABLE:
            u, x = random_bits(keys[l], slot), every(source.low)
            for i in range(1, source.size):
                x = where(u < tables.cuts[source.cuts + i - 1], x, tables.values[source.values + i])
            X[l] = x
        elif kind == STEADY:
            X[l] = _steady(source, slot)
        else:
            for lane in range(LANES):
                out[l, lane] = draw_one(tables, stream, l, lane, slot)


@inlined
def draw_one(tables: Tables, stream: Stream, link: int, lane: int, slot: int) -> float:
    """The same for one link and lane. Slots must be drawn in order, since a chain moves on."""
    kind, source, key = tables.kinds[link], tables.sources[link], stream.keys[link, lane]
    if kind in (ONE, STEADY):
        return _steady(source, slot)
    if kind == TRACE:
        index = (slot + stream.offsets[lane]) % source.size
    else:
        first = source.cuts + stream.phases[link, lane] * source.size
        u, index, last = random_bits(key, slot), 0, source.size - 1
        while index < last:
            middle = (index + last) >> 1
            index, last = (index, middle) if u < tables.cuts[first + middle] else (middle + 1, last)
        if kind == CHAIN:
            stream.phases[link, lane] = index + 1
    value = float(tables.values[source.values + index])
    return value if source.scale == 1 else np.floor(value * source.scale + uniform(second_key(key), slot))


@inlined
def _steady(source: np.record, slot: int) -> float:
    """⌊rate · (slot + 1)⌋ − ⌊rate · slot⌋ in whole numbers, for rate = low + step / size."""
    if source.step == 0:
        return source.low
    return source.low + (slot % source.size * source.step % source.size + source.step >= source.size)
