"""Measured traces, read into a count of packets per slot."""

from functools import lru_cache
from pathlib import Path
from time import time as now
from typing import NamedTuple

import numpy as np

from rsgsim.model import limits
from rsgsim.model.processes import Trace
from rsgsim.readers import slots
from rsgsim.readers.choice import ColumnRequest, choose
from rsgsim.readers.columns import Table, Where
from rsgsim.readers.headings import GAP, RATE, SIZE, TIME
from rsgsim.readers.layout import Layout
from rsgsim.readers.reading import counted
from rsgsim.readers.text import read_text
from rsgsim.readers.times import Times, read_times, unit_of
from rsgsim.readers.units import BITS_PER, MS_PER, RATES, factor_of_rate

# A trace is repeated, up to this many slots, until it ends on a slot boundary.
# Mahimahi's period is an exact number of ms, so it is worth more repeats.
LONGEST_LOOP = 100_000
LONGEST_MAHIMAHI_LOOP = 10_000_000
SIZE_UNITS = {"bits": "bit", "bytes": "B"}
SIZE_WORDS = {unit: word for word, unit in SIZE_UNITS.items()}
SMALLEST_FRAME = 8  # a column that stays below this holds a flag or an id
LONGEST_USUAL_INTERVAL_MS = 10_000  # if rows are further apart, the times are probably in ms
SHORTEST_USUAL_INTERVAL_MS = 0.9  # if rows are closer, the times may be a spreadsheet's days
HEADER_SHARE = 0.02  # the most that a link-layer header adds to a packet's size
PAUSE_INTERVALS = 10  # in a regular log, a step of more than this many usual intervals is a pause
TOLERABLE_PAUSES = 0.1  # the share of a log's time that pauses may take without a warning
FILE_CLOCK_SECONDS = 2  # the coarsest resolution of modification times; a younger file is not cached
TOLERABLE_LOSS = 0.001  # the share of a log's packets that rounding may lose without a warning


class TraceKeys(NamedTuple):
    """The scenario's keys for reading a trace's file."""

    slot_ms: float = 1
    packet_bytes: float = 1500
    where: Where = ()
    column: str | None = None
    time_column: str | None = None
    time_unit: str | None = None
    gaps: bool | None = None
    size_column: str | None = None
    size_unit: str | None = None
    frame_rate: float | None = None
    rate_column: str | None = None
    rate_unit: str | None = None
    interval_ms: float | None = None


def read_counts(path: Path, keys: TraceKeys) -> Trace:
    """Read a file with a row for each slot, which holds that slot's packets."""
    table = _open(path, keys)
    if keys.column is None and table.width > table.first + 1:
        table.ask(f"has {table.width} columns", "say which holds the counts with `column`, or give another `format`")
    column = table.width - 1 if keys.column is None else table.column_named(keys.column)
    _check_is_count(table, column)
    table.taken.append(table.title(column))
    counts = table.numbers(column, whole=True)
    if len(counts) > 1000 and counts[-1] > counts[0] + 100 and (np.diff(counts) >= 0).all():
        table.warn("these counts never fall. If they are times, use format: mahimahi")
    return _trace(table, "counts", slots.Binned(slots.checked(path, counts)), keys)


def _check_is_count(table: Table, column: int) -> None:
    heading = table.headings[column]
    if not heading.unit and len("".join(heading.words)) <= 2 and not heading.rate_unit:
        return  # B or MS1 names a link more often than a unit
    if heading.rate_unit:
        cause = f"is a rate in {heading.rate_unit}, not packets a slot; use format: throughput, with `rate_column`"
    elif heading.size_unit:
        cause = "holds sizes, not packets a slot; use format: frames, with `size_column`"
    elif heading.time_unit and TIME.named_by(heading):
        cause = "holds times, not packets a slot; if each is a chance to send a packet, use format: mahimahi"
    else:
        if RATE.named_by(heading) and not heading.has("packets?|pkts?|slot|capacity"):
            table.warn(f"took {table.title(column)} for packets a slot. If it is a bit rate, use format: throughput")
        return
    if table.header.is_sure:
        table.refuse_header(f"{table.title(column)} {cause}")
    table.warn(f"by the remark above it, {table.title(column)} {cause}")


def read_frames(path: Path, keys: TraceKeys) -> Trace:
    """A row for each frame or packet: its time and its size."""
    table = _open(path, keys)
    size = ColumnRequest(SIZE, "size_column", keys.size_column)
    if keys.frame_rate is not None:
        (size_column,) = choose(table, [size], allow_more_columns=False)
        table.taken.append(f"{keys.frame_rate:g} frames a second")
        packets, frame_bits = _sizes(table, size_column, keys)
        starts = np.arange(len(packets) + 1) * 1000 / keys.frame_rate
        loop = slots.loop_of_events(starts[:-1], packets, starts[-1], keys.slot_ms)
        binned = slots.slots_of_loop(path, loop, keys.slot_ms, LONGEST_LOOP)
    else:
        if table.width - table.first < 2:
            table.refuse(0, "needs two columns, the time and the size; for sizes alone, give `frame_rate`")
        is_by_gaps = GAP.columns(table.headings) and (keys.gaps or not TIME.columns(table.headings))
        time = ColumnRequest(GAP if is_by_gaps else TIME, "time_column", keys.time_column, bool(keys.time_unit))
        time_column, size_column = choose(table, [time, size._replace(may_count_rows=True)], allow_more_columns=True)
        times = _frame_times(table, time_column, keys)
        packets, frame_bits = _sizes(table, size_column, keys)
        binned = slots.slots_of_events(path, times.ms, packets, keys.slot_ms, times.rounding_ms)
    return _trace(table, "frames", binned, keys, bits_per_packet=frame_bits / max(packets.sum(), 1))


def _frame_times(table: Table, column: int, keys: TraceKeys) -> Times:
    gaps = GAP.named_by(table.headings[column]) if keys.gaps is None else keys.gaps
    times = read_times(table, column, keys.time_unit, gaps)
    steps, span = np.diff(times.ms), times.ms.max()
    gets_nowhere = len(steps) > 1 and (span == 0 or np.abs(steps).sum() > 10 * span)
    if gets_nowhere and keys.gaps is None and not gaps:
        table.warn(f"the times in {table.title(column)} do not move on. If they lie between rows, give `gaps: true`")
    if times.unit_is_assumed and span > 0 and not (times.ms % MS_PER["s"]).any():
        table.warn(f"took the whole numbers in {table.title(column)} for seconds; `time_unit` settles it")
    return times


def _sizes(table: Table, column: int, keys: TraceKeys) -> tuple[np.ndarray, float]:
    """Each frame's packets, and the bits of all frames."""
    heading = table.headings[column]
    given, headed = SIZE_UNITS.get(keys.size_unit or ""), heading.size_unit
    if heading.rate_unit:
        table.refuse_header(f"{table.title(column)} is a rate, not a size; use format: throughput")
    if headed and headed not in BITS_PER:
        table.refuse_header(f"{table.title(column)} may be in bits or in bytes; write its unit as in kbit or kB")
    if given and headed and given != headed:
        table.refuse_header(f"{table.title(column)} is in {headed}, but size_unit is {keys.size_unit}")
    if not (unit := given or headed):
        table.refuse_header(f"does not say whether {table.title(column)} is in bits or bytes; give `size_unit`")
    sizes = table.numbers(column, whole=unit in SIZE_UNITS.values())
    table.require(sizes >= 0, column, "is below 0")
    is_by_position = keys.size_column is None and not SIZE.named_by(heading)
    if is_by_position and column + 1 < table.width and sizes.max() < SMALLEST_FRAME:
        table.ask(f"{table.title(column)} is too small for sizes", "give `time_column` and `size_column`")
    table.taken.append(f"size from {table.title(column)} in {SIZE_WORDS.get(unit, unit)}")
    bits = np.round(sizes * BITS_PER[unit], 3)  # 1.1 kB must be exactly 8,800 bits
    packets = bits / (8 * keys.packet_bytes)
    _warn_of_link_headers(table, packets, keys.packet_bytes)
    return np.ceil(packets), bits.sum()


def _warn_of_link_headers(table: Table, packets: np.ndarray, packet_bytes: float) -> None:
    """A capture's full Ethernet frames have 1,514 bytes, so each would count as two packets of 1,500."""
    barely_two = packets[(packets > 1) & (packets <= 1 + HEADER_SHARE)]
    if len(barely_two) > max(1, len(packets) / 10):
        rows, largest = counted(len(barely_two), "row"), barely_two.max() * packet_bytes
        table.warn(f"{rows} just pass {packet_bytes:g} bytes, so each is two packets; try `packet_bytes: {largest:g}`")


def read_throughput(path: Path, keys: TraceKeys) -> Trace:
    """A row for each rate, which holds until the next row's time. The last holds as long as the one before it."""
    table = _open(path, keys)
    rate = ColumnRequest(RATE, "rate_column", keys.rate_column, may_count_rows=True)
    if keys.interval_ms is not None:
        (rate_column,) = choose(table, [rate], allow_more_columns=False)
        table.taken.append(f"a row every {keys.interval_ms:g} ms")
        edges = np.arange(len(table.rows) + 1) * keys.interval_ms
    else:
        if table.width - table.first < 2 or len(table.rows) < 2:
            table.refuse(0, "needs two rows or more of a time and a rate; for rates alone, give `interval_ms`")
        time = ColumnRequest(TIME, "time_column", keys.time_column, may_count_rows=True)
        time_column, rate_column = choose(table, [time, rate], allow_more_columns=False)
        edges = _log_edges(table, time_column, keys)
    packets_per_ms = _bits_per_second(table, rate_column, keys) / (8000 * keys.packet_bytes)
    totals = np.concatenate([[0], np.cumsum(packets_per_ms * np.diff(edges))])
    loop = slots.Periodic(edges[-1], totals[-1], lambda times: np.interp(times, edges, totals))
    binned = slots.slots_of_loop(path, loop, keys.slot_ms, LONGEST_LOOP)
    if binned.counts.mean() / keys.slot_ms < (1 - TOLERABLE_LOSS) * loop.packets / loop.period_ms:
        table.warn(f"adds up to only {loop.packets:.4g} packets, whose fraction is lost; check the units")
    return _trace(table, "throughput", binned, keys)


def _log_edges(table: Table, column: int, keys: TraceKeys) -> np.ndarray:
    """The time at which each rate starts, and that at which the last one ends."""
    if GAP.named_by(table.headings[column]):
        table.refuse_header(f"{table.title(column)} holds gaps, but a throughput log needs times")
    times = read_times(table, column, keys.time_unit)
    steps = np.diff(times.ms)
    hint = "if the file holds several logs, pick one with `where`"
    table.require(np.append(True, steps >= 0), column, f"is earlier than the time before it; {hint}")
    if np.median(steps) == 0 or 2 * np.count_nonzero(steps) <= len(times.ms) > 2:
        table.refuse(int(np.argmin(steps)) + 1, f"repeats its times, so that many rates would never hold; {hint}")
    if times.unit_is_assumed and np.median(steps) >= LONGEST_USUAL_INTERVAL_MS:
        apart = f"{np.median(steps) / MS_PER['s']:g} s apart"
        table.warn(f"took {table.title(column)} for seconds, so its rows are {apart}; `time_unit` settles it")
    if times.unit_is_assumed and np.median(steps) < SHORTEST_USUAL_INTERVAL_MS:
        table.warn(f"took {table.title(column)} for seconds, so its rows are under 1 ms apart; are they days?")
    lengths = np.append(steps, steps[-1])
    _warn_of_pauses(table, lengths)
    return np.append(times.ms, times.ms[-1] + lengths[-1])


def _warn_of_pauses(table: Table, lengths_ms: np.ndarray) -> None:
    """Warn if the logger was off for long, since the last rate before a pause holds through all of it."""
    usual = np.median(lengths_ms)
    is_steady = np.mean(np.abs(lengths_ms - usual) <= usual / 2) > 0.5
    share = lengths_ms[lengths_ms > PAUSE_INTERVALS * usual].sum() / lengths_ms.sum()
    if is_steady and share > TOLERABLE_PAUSES:
        pauses = f"pauses of up to {lengths_ms.max() / MS_PER['s']:g} s make {share:.0%} of its time"
        table.warn(f"{pauses}, and the last rate holds through each. To leave them out, give `interval_ms`")


def _bits_per_second(table: Table, column: int, keys: TraceKeys) -> np.ndarray:
    rates = table.numbers(column)
    table.require(rates >= 0, column, "is below 0")
    if column + 1 < table.width and factor_of_rate(table.first_cell(column + 1)):
        table.taken.append(f"rate from {table.title(column)} in the unit beside it")
        return rates * _units_in_rows(table, column + 1, keys.rate_unit)
    unit = _unit_of_rates(table, column, keys.rate_unit)
    table.taken.append(f"rate from {table.title(column)} in {unit}")
    return rates * RATES[unit]


def _units_in_rows(table: Table, column: int, given: str | None) -> np.ndarray:
    """Each row's unit, in bit/s. iperf writes a unit after each rate, and changes it as the rate falls."""
    cells = table.texts(column)
    factors = cells.map({cell: factor_of_rate(cell) for cell in cells.unique()}).to_numpy(float)
    table.require(factors > 0, column, "is not a unit of rate")
    if given:
        table.require(factors == RATES[given], column, f"is not {given}; leave out `rate_unit`")
    return factors


def _unit_of_rates(table: Table, column: int, given: str | None) -> str:
    heading = table.headings[column]
    headed = heading.rate_unit if heading.rate_unit in RATES else None
    if not (unit := given or headed):
        table.refuse_header(f"does not tell the unit of {table.title(column)}; give `rate_unit`, such as Mbit/s")
    if headed and headed != unit:
        table.refuse_header(f"{table.title(column)} is in {headed}, but rate_unit is {given}")
    if not headed and heading.size_unit in BITS_PER and f"{heading.size_unit}/s" != unit:
        table.refuse_header(f"{table.title(column)} is in {heading.size_unit}, but rate_unit is {given}")
    return unit


def read_mahimahi(path: Path, keys: TraceKeys) -> Trace:
    """A row for each chance to send a packet: its time in ms. The last time is the period."""
    table = _open(path, keys)
    if keys.time_column is None and table.width > table.first + 1:
        cause = f"has {table.width} columns, but a Mahimahi trace has one time on each line"
        table.ask(cause, "give `time_column`, or for a log of rates format: throughput")
    column = table.width - 1 if keys.time_column is None else table.column_named(keys.time_column)
    if table.headings[column].rate_unit:
        table.refuse_header(f"{table.title(column)} is a rate, not a time; use format: throughput")
    unit = unit_of(table, column, keys.time_unit) or "ms"
    table.taken.append(f"time from {table.title(column)} in {unit}")
    times = table.numbers(column, whole=True)
    table.require(np.diff(times, prepend=0) >= 0, column, "is earlier than the time before it")
    if times[-1] == 0:
        table.refuse(len(times) - 1, "the last time is the trace's period, and must be above 0")
    ms = np.sort(times % times[-1]) * MS_PER[unit]
    loop = slots.loop_of_events(ms, np.ones(len(ms)), times[-1] * MS_PER[unit], keys.slot_ms)
    return _trace(table, "mahimahi", slots.slots_of_loop(path, loop, keys.slot_ms, LONGEST_MAHIMAHI_LOOP), keys)


def _open(path: Path, keys: TraceKeys) -> Table:
    """Many links may read one file, so the last few tables are cached until their files change."""
    stat = path.stat() if path.is_file() else None
    if stat is None or abs(now() - stat.st_mtime) < FILE_CLOCK_SECONDS:
        return _cached_table.__wrapped__(path, None).where(keys.where)  # bypasses the cache
    return _cached_table(path, (stat.st_mtime_ns, stat.st_size, stat.st_ino)).where(keys.where)


@lru_cache(maxsize=8)
def _cached_table(path: Path, stamp: object) -> Table:
    return Table(Layout(path, read_text(path, limits.DATA_BYTES)))


def _trace(table: Table, form: str, binned: slots.Binned, keys: TraceKeys, bits_per_packet: float = 0) -> Trace:
    counts, periods = binned
    packets, period_slots = counts.mean(), len(counts) / periods
    seconds = period_slots * keys.slot_ms / 1000
    megabits = packets * (bits_per_packet or 8 * keys.packet_bytes) / keys.slot_ms / 1000
    length = f"{counted(len(table.rows), 'row')}, {counted(period_slots, 'slot')} ({seconds:.6g} s)"
    found = f"{length}, {packets:.6g} packets a slot, {megabits:.4g} Mbit/s"
    return Trace.of(counts, table.reading(form)._replace(found=found), periods)
