"""Arrival and channel processes as flat tables, and the compiled draws from them."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rsgsim.engine.jit import inlined, outlined
from rsgsim.engine.lanes import LANES, every, rows, where
from rsgsim.engine.random import uniform
from rsgsim.model.processes import Constant, Correlated, Markov, Process, Trace

# COIN and TABLE are drawn for all lanes at once; the kinds after STEADY lane by lane.
COIN, TABLE, STEADY, LONG_TABLE, CHAIN, TRACE = range(6)
LONGEST_SCAN = 32

SOURCE = np.dtype(
    [(name, np.int64) for name in ("kind", "size", "values", "cuts", "step")]
    + [(name, np.float64) for name in ("low", "high", "cut", "scale")]
)


class Tables(NamedTuple):
    """One process per link. A source's `values` and `cuts` say where its part of those arrays starts."""

    sources: np.ndarray
    values: np.ndarray
    cuts: np.ndarray  # cumulative probabilities
    fixed: bool  # every value is the same in every slot


class Stream(NamedTuple):
    """What is particular to each lane."""

    keys: np.ndarray
    offsets: np.ndarray  # where the lane starts in its traces
    phases: np.ndarray  # 1 + the state of each Markov chain, or 0 before the first slot


def tabulate(processes: Sequence[Process]) -> Tables:
    sources, values, cuts = {}, [], []
    values_used = cuts_used = 0
    for process in dict.fromkeys(processes):
        source, own_values, own_cuts = _describe(process)
        source["values"], source["cuts"] = values_used, cuts_used
        sources[process] = source
        values.append(own_values.astype(np.int32, copy=False))
        cuts.append(own_cuts.ravel())
        values_used += own_values.size
        cuts_used += own_cuts.size
    fixed = all(isinstance(process, Constant) and process.iid for process in sources)
    return Tables(np.array([sources[p] for p in processes], SOURCE), np.concatenate(values), np.concatenate(cuts), fixed)


def _describe(process: Process) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    source, values, cuts = np.zeros((), SOURCE), np.zeros(0), np.zeros(0)
    source["scale"] = process.scale if isinstance(process, Correlated) else 1
    if isinstance(process, Constant):
        rate = Fraction(process.rate).limit_denominator(10**9)
        source["kind"], source["size"] = STEADY, rate.denominator
        source["low"], source["step"] = divmod(rate.numerator, rate.denominator)
        return source, values, cuts
    if isinstance(process, Trace):
        source["kind"], values = TRACE, process.counts
    elif isinstance(process, Markov):
        source["kind"], values = CHAIN, np.array(process.values)
        cuts = np.cumsum([process.stationary, *process.transitions], axis=1)
    else:
        values, cuts = process.law.values, np.cumsum(process.law.probabilities)
        source["kind"] = COIN if len(values) <= 2 else TABLE if len(values) <= LONGEST_SCAN else LONG_TABLE
        source["low"], source["high"], source["cut"] = values[0], values[-1], cuts[0]
    source["size"] = len(values)
    return source, values, cuts


@inlined
def draw(tables: Tables, stream: Stream, slot: int, out: np.ndarray) -> None:
    """This slot's value on every link and lane."""
    X, keys = rows(out), rows(stream.keys)
    for l in range(len(out)):
        source = tables.sources[np.uint64(l)]
        if source.kind == COIN:
            X[l] = where(uniform(keys[l], slot) < source.cut, source.low, source.high)
        elif source.kind == TABLE:
            u, x = uniform(keys[l], slot), every(source.low)
            for i in range(1, source.size):
                x = where(u < tables.cuts[source.cuts + i - 1], x, tables.values[source.values + i])
            X[l] = x
        elif source.kind == STEADY:
            X[l] = _steady(source, slot)
        else:
            for lane in range(LANES):
                out[l, lane] = draw_one(tables, stream, l, lane, slot)


@outlined
def draw_one(tables: Tables, stream: Stream, link: int, lane: int, slot: int) -> float:
    """The same for one link and lane. Slots must be drawn in order, since a chain moves on."""
    source, key = tables.sources[link], stream.keys[link, lane]
    if source.kind == STEADY:
        return _steady(source, slot)
    if source.kind == TRACE:
        index = (slot + stream.offsets[lane]) % source.size
    else:
        first = source.cuts + stream.phases[link, lane] * source.size
        u, index, last = uniform(key, slot), 0, source.size - 1
        while index < last:
            middle = (index + last) >> 1
            index, last = (index, middle) if u < tables.cuts[first + middle] else (middle + 1, last)
        if source.kind == CHAIN:
            stream.phases[link, lane] = index + 1
    value = float(tables.values[source.values + index])
    return value if source.scale == 1 else np.floor(value * source.scale + uniform(~key, slot))


@inlined
def _steady(source: np.record, slot: int) -> float:
    """⌊rate · (slot + 1)⌋ − ⌊rate · slot⌋ in whole numbers, for rate = low + step / size."""
    if source.step == 0:
        return source.low
    return source.low + (slot % source.size * source.step % source.size + source.step >= source.size)
