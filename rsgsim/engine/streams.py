"""Arrival and channel processes as flat tables, and the compiled draws from them."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rsgsim.compiler.arguments import structure
from rsgsim.compiler.jit import inlined, outlined
from rsgsim.compiler.lanes import LANES, Lanes, every, gather, highest_bit, rows, to_bits, where
from rsgsim.engine import clarke, periodic
from rsgsim.engine.random import dither_of, last_below, random_bits, second_key, thresholds, uniform
from rsgsim.model.processes import Constant, Correlated, Markov, Periodic, Process, Trace
from rsgsim.model.radio import Clarke

# A CHAIN is drawn lane by lane, and the rest for all lanes at once. ONE and BIT are special cases of STEADY and
# COIN, from which a specialised kernel learns that it need not multiply.
ONE, BIT, COIN, TABLE, STEADY, SHORT_CHAIN, LONG_TABLE, CHAIN, TRACE, FADING, PERIODIC = range(11)
LONGEST_SCAN = 32  # values of a table
MOST_STATES_SCANNED = 6
MOST_DENOMINATOR = 10**9  # of a steady rate, whose square must fit in 64 bits

SOURCE = np.dtype(
    [(name, np.int64) for name in ("size", "values", "cuts", "step", "delay")]
    + [("scale", np.float64), ("low", np.int32), ("high", np.int32)]
)


@structure("kinds", "scanned")
class Tables(NamedTuple):
    """One process per link. A source's `values` and `cuts` say where its part of those arrays starts."""

    kinds: np.ndarray
    scanned: np.ndarray  # the states of each SHORT_CHAIN
    sources: np.ndarray
    values: np.ndarray
    cuts: np.ndarray  # cumulative probabilities, as thresholds
    cuts_scanned: int  # those of the kinds up to LONG_TABLE, which come first
    fading: clarke.Fading | None
    periods: np.ndarray | None  # as in periodic.py


class Stream(NamedTuple):
    """The processes, with what is particular to each lane."""

    tables: Tables
    keys: np.ndarray
    offsets: np.ndarray  # where the lane starts in its traces
    phases: (
        np.ndarray
    )  # 1 + the state of a Markov chain, 1 for fading, and 0 before the first slot. Of a trace, its place
    bounds: np.ndarray  # the scanned cuts as draws, for this stretch of slots
    out: np.ndarray
    filters: np.ndarray  # of the fading, as [link, row, lane]. Empty if there is none
    bursts: np.ndarray  # the same, of periodic arrivals


def tabulate(processes: Sequence[Process]) -> Tables:
    delays = [process.delay if isinstance(process, Trace) else 0 for process in processes]
    # Links that play one trace at different phases share its counts.
    processes = [replace(one, delay=0) if isinstance(one, Trace) else one for one in processes]
    kinds, sources, values, cuts = {}, {}, [], []
    values_used = cuts_used = cuts_scanned = 0
    described = {process: _describe(process) for process in dict.fromkeys(processes)}
    for process in sorted(described, key=lambda process: described[process][0]):
        kinds[process], source, own_values, own_cuts = described[process]
        source["values"], source["cuts"] = values_used, cuts_used
        sources[process] = source
        values.append(own_values.astype(np.int32, copy=False))
        cuts.append(own_cuts.ravel())
        values_used += own_values.size
        cuts_used += own_cuts.size
        cuts_scanned += own_cuts.size if kinds[process] <= LONG_TABLE else 0
    kind_of = np.array([kinds[process] for process in processes])
    source_of = np.array([sources[process] for process in processes], SOURCE)
    scanned = np.where(kind_of == SHORT_CHAIN, source_of["size"], 0)
    source_of["delay"] = delays
    fading, periods = clarke.tabulate(processes), periodic.tabulate(processes)
    return Tables(kind_of, scanned, source_of, _joined(values), np.concatenate(cuts), cuts_scanned, fading, periods)


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    """Without a copy where there is only one, which may be a very long trace."""
    filled = [array for array in arrays if array.size]
    return np.require(filled[0], requirements=["C", "W"]) if len(filled) == 1 else np.concatenate(arrays)


def _describe(process: Process) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    source, values, cuts = np.zeros((), SOURCE), np.zeros(0), np.zeros(0, np.uint64)
    source["scale"] = process.scale if isinstance(process, Correlated) else 1
    if isinstance(process, Constant):
        rate = Fraction(process.rate).limit_denominator(MOST_DENOMINATOR)
        source["size"] = rate.denominator
        source["low"], source["step"] = divmod(rate.numerator, rate.denominator)
        return ONE if rate == 1 else STEADY, source, values, cuts
    if isinstance(process, Clarke):
        kind = FADING
    elif isinstance(process, Periodic):
        kind = PERIODIC
    elif isinstance(process, Trace):
        kind, values = TRACE, process.counts
    elif isinstance(process, Markov):
        values = np.array(process.values)
        kind = SHORT_CHAIN if len(values) <= MOST_STATES_SCANNED and process.scale == 1 else CHAIN
        cuts = thresholds(np.cumsum([process.stationary, *process.transitions], axis=1))
    else:
        values, cuts = process.law.values, thresholds(np.cumsum(process.law.probabilities))
        kind = _kind_of_table(values)
        source["low"], source["high"] = values[0], values[-1]
    source["size"] = len(values)
    return kind, source, values, cuts


def _kind_of_table(values: np.ndarray) -> int:
    if list(values) == [0, 1]:
        return BIT
    if len(values) <= 2:
        return COIN
    return TABLE if len(values) <= LONGEST_SCAN else LONG_TABLE


@inlined
def draw(stream: Stream, slot: int, begins_stretch: int) -> int:
    if begins_stretch:
        _begin_stretch(stream, slot, dither_of(slot))
    else:
        _draw_all(stream, slot, dither_of(slot), stream.out)
    return 0


@inlined
def draw_uniforms(arrays: tuple[np.ndarray, np.ndarray], slot: int, _: int) -> int:
    keys, out = arrays
    for l in range(len(out)):
        rows(out)[l] = uniform(rows(keys)[l], slot)
    return 0


@inlined
def _begin_stretch(stream: Stream, slot: int, dither: np.uint64) -> None:
    for i in range(len(stream.bounds)):
        stream.bounds[i] = last_below(stream.tables.cuts[i], dither)
    for l in range(len(stream.phases)):
        if stream.tables.kinds[l] == TRACE:
            source = stream.tables.sources[l]
            for lane in range(LANES):
                stream.phases[l, lane] = (slot + stream.offsets[lane] - source.delay) % source.size
    _start_fading(stream, stream.tables.fading)


@inlined
def _start_fading(stream: Stream, fading: clarke.Fading | None) -> None:
    if fading is None:  # settled at compile time, so only a scenario with fading compiles it
        return
    for l in range(len(stream.phases)):
        is_new = rows(stream.phases)[l] == 0
        if stream.tables.kinds[l] == FADING and to_bits(is_new):
            clarke.start(fading, stream.filters[l], rows(stream.keys)[l], is_new)
            rows(stream.phases)[l] = 1


@inlined
def _draw_fading(stream: Stream, fading: clarke.Fading | None, l: int, slot: int) -> None:
    if fading is None:
        return
    rows(stream.out)[l] = clarke.draw(fading, stream.filters[np.uint64(l)], l, rows(stream.keys)[l], slot)


@inlined
def _draw_periodic(stream: Stream, periods: np.ndarray | None, l: int, slot: int) -> None:
    if periods is None:
        return
    link = np.uint64(l)
    rows(stream.out)[l] = periodic.draw(periods[link], stream.bursts[link], rows(stream.keys)[l], slot)


@inlined
def _draw_all(stream: Stream, slot: int, dither: np.uint64, out: np.ndarray) -> None:
    """This slot's value on every link and lane. Slots must be drawn in order, since some processes move on."""
    X, keys, tables = rows(out), rows(stream.keys), stream.tables
    for l in range(len(out)):
        kind, source = tables.kinds[np.uint64(l)], tables.sources[np.uint64(l)]
        if kind == ONE:
            X[l] = 1
        elif kind == STEADY:
            X[l] = _steady(source, slot)
        elif kind == TRACE:
            X[l] = _play(stream, l)
        elif kind == FADING:
            _draw_fading(stream, tables.fading, l, slot)
        elif kind == PERIODIC:
            _draw_periodic(stream, tables.periods, l, slot)
        elif kind == CHAIN:
            for lane in range(LANES):
                out[l, lane] = _draw_one(stream, l, lane, slot, dither)
        else:
            u = random_bits(keys[l], slot)
            if kind == BIT:
                X[l] = where(u > stream.bounds[np.uint64(source.cuts)], 1, 0)
            elif kind == COIN:
                X[l] = where(u > stream.bounds[np.uint64(source.cuts)], source.high, source.low)
            elif kind == TABLE:
                X[l] = _scan_table(stream, source, u)
            elif kind == LONG_TABLE:
                X[l] = _bisect_table(stream, source, u)
            else:
                X[l] = _scan_chain(stream, l, u)
        if kind >= CHAIN and source.scale != 1:  # rounded at random, which keeps the mean
            for lane in range(LANES):
                out[l, lane] = np.floor(out[l, lane] * source.scale + uniform(second_key(stream.keys[l, lane]), slot))


@inlined
def _play(stream: Stream, l: int) -> Lanes:
    source, place = stream.tables.sources[np.uint64(l)], rows(stream.phases)[l]
    rows(stream.phases)[l] = where(place + 1 == np.int32(source.size), 0, place + 1)
    return gather(stream.tables.values, source.values, place)


@inlined
def _scan_table(stream: Stream, source: np.record, u: Lanes) -> Lanes:
    value = every(source.low)
    for i in range(1, source.size):
        passed = u > stream.bounds[np.uint64(source.cuts + i - 1)]
        value = where(passed, stream.tables.values[np.uint64(source.values + i)], value)
    return value


@inlined
def _bisect_table(stream: Stream, source: np.record, u: Lanes) -> Lanes:
    index, last, step = every(0), np.int32(source.size - 1), 1 << highest_bit(source.size - 1)
    while step:
        candidate = where(index + np.int32(step) < last, index + np.int32(step), last)
        index = where(u > gather(stream.bounds, source.cuts - 1, candidate), candidate, index)
        step >>= 1
    return gather(stream.tables.values, source.values, index)


@inlined
def _scan_chain(stream: Stream, l: int, u: Lanes) -> Lanes:
    """As for a table, but each lane takes the cuts of its own phase."""
    tables, before = stream.tables, rows(stream.phases)[l]
    source, states = tables.sources[np.uint64(l)], tables.scanned[np.uint64(l)]
    phase, value = every(1), every(tables.values[np.uint64(source.values)])
    for i in range(1, states):
        bound = every(stream.bounds[np.uint64(source.cuts + i - 1)])
        for row in range(1, states + 1):
            bound = where(before == np.int32(row), stream.bounds[np.uint64(source.cuts + row * states + i - 1)], bound)
        phase += where(u > bound, 1, 0)
        value = where(u > bound, tables.values[np.uint64(source.values + i)], value)
    rows(stream.phases)[l] = phase
    return value


@inlined
def _draw_one(stream: Stream, link: int, lane: int, slot: int, dither: np.uint64) -> np.int32:
    tables, source = stream.tables, stream.tables.sources[link]
    first = source.cuts + stream.phases[link, lane] * source.size
    index = _search(tables.cuts, first, source.size, random_bits(stream.keys[link, lane], slot), dither)
    stream.phases[link, lane] = index + 1
    return tables.values[source.values + index]


@outlined
def _search(cuts: np.ndarray, first: int, size: int, u: int, dither: np.uint64) -> int:
    index, last = 0, size - 1
    while index < last:
        middle = (index + last) >> 1
        index, last = (middle + 1, last) if u > last_below(cuts[first + middle], dither) else (index, middle)
    return index


@inlined
def _steady(source: np.record, slot: int) -> np.int32:
    """⌊rate · (slot + 1)⌋ − ⌊rate · slot⌋ in whole numbers, for rate = low + step / size."""
    if source.step == 0:
        return source.low
    owed = slot % source.size * source.step % source.size  # the fraction of a packet so far, times `size`
    return np.int32(source.low + (owed + source.step >= source.size))
