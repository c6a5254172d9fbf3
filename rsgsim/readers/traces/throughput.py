"""`format: throughput`: a log of rates, or of the amounts that were sent between its times."""

from typing import NamedTuple

import numpy as np

from rsgsim.model.processes import Trace
from rsgsim.readers import slots
from rsgsim.readers.choice import ColumnRequest, choose
from rsgsim.readers.columns import Table
from rsgsim.readers.headings import GAP, RATE, TIME
from rsgsim.readers.lines import INTERVAL
from rsgsim.readers.times import read_times
from rsgsim.readers.traces.base import LONGEST_LOOP, TraceKeys, space_evenly, trace_of, warn_of_totals
from rsgsim.readers.units import BITS_PER, MS_PER, PACKET_RATE, RATES, SIZE_UNITS, SIZE_WORDS, factor_of_rate

LONGEST_USUAL_INTERVAL_MS = 10_000  # if rows are further apart, the times are probably in ms
SHORTEST_USUAL_INTERVAL_MS = 0.9  # if rows are closer, the times may be a spreadsheet's days
PAUSE_INTERVALS = 10  # in a regular log, a step of more than this many usual intervals is a pause
TOLERABLE_PAUSES = 0.1  # the share of a log's time that pauses may take without a warning
TOLERABLE_LOSS = 0.001  # the share of a log's packets that rounding may lose without a warning
TOLERABLE_DOUBT = 0.02  # the share by which `rate_holds` may change the mean without a warning
AMOUNTS = ("bytes", "bits", "packets")  # the values of `rate_unit` that are no rates
START_OF_INTERVAL, END_OF_INTERVAL = "start|starttime|begin", "end|endtime|stop|until"


class Log(NamedTuple):
    column: int  # of its values
    edges: np.ndarray  # each row's time in ms, and the end of the interval after the last row
    holds: str | None  # whether a value holds "before" or "after" its time, or None if nothing says so


def read_throughput(table: Table, keys: TraceKeys) -> Trace:
    log = log_of(table, ColumnRequest(RATE, "rate_column", keys.rate_column, may_count_rows=True), keys)
    values, title = table.numbers(log.column), table.title(log.column)
    table.require(values >= 0, log.column, "is below 0")
    warn_of_totals(table, log.column, values)
    if keys.is_channel and table.headings[log.column].has("offered"):
        table.warn(f"{title} is what a sender offered, not what the channel carried; use the receiver's log")
    if keys.rate_unit in AMOUNTS:
        table.unit(log.column, "size_unit", SIZE_UNITS.get(keys.rate_unit, "packets"), "rate_unit")
        table.use(log.column, f"{keys.rate_unit} in each interval from {{}}")
        bits = {"bytes": 8, "bits": 1, "packets": 8 * keys.packet_bytes}[keys.rate_unit]
        return played(table, "throughput", log, values * bits / (8 * keys.packet_bytes), keys)
    packets_per_ms = values * _bits_per_second(table, log, keys) / (8000 * keys.packet_bytes)
    return played(table, "throughput", log, packets_per_ms, keys)


def log_of(table: Table, request: ColumnRequest, keys: TraceKeys) -> Log:
    """A value holds until the next row's time, and the last as long as the one before. Or up to its own time."""
    if keys.interval_ms is not None:
        (column,) = choose(table, [request], allow_more_columns=False)
        table.used.append(column)
        table.taken.append(f"a row every {keys.interval_ms:g} ms")
        space_evenly(table, keys.interval_ms)
        return Log(column, np.arange(len(table.rows) + 1) * keys.interval_ms, "after")
    if table.width - table.first < 2 or len(table.rows) < 2:
        table.refuse(0, "needs two rows or more of a time and a rate; for rates alone, give `interval_ms`")
    time = ColumnRequest(TIME, "time_column", keys.time_column, may_count_rows=True)
    time_column, column = choose(table, [time, request], allow_more_columns=False)
    starts = [other for other, heading in enumerate(table.headings) if heading.has(START_OF_INTERVAL)]
    if table.headings[time_column].has(END_OF_INTERVAL) and starts and not keys.rate_holds:
        time_column = starts[0]  # the same intervals, of which the first then has a length too
    edges, holds = _log_edges(table, time_column, keys), keys.rate_holds
    if not holds and table.headings[time_column].has(END_OF_INTERVAL):
        holds = "before"
    elif not holds and (time_column in starts or INTERVAL.fullmatch(table.first_cell(time_column))):
        holds = "after"
    if holds == "before":
        table.taken.append("each row holds up to its time, and the first only marks the start")
        ends = table.numbers(time_column) if table.is_numeric(time_column) else None
        if ends is not None and np.isclose(2 * ends[0], ends[1], rtol=0.05):
            table.warn("the first row only marks the start. If its rate held from time 0, add a row for time 0")
    return Log(column, edges, holds)


def played(table: Table, form: str, log: Log, packets: np.ndarray, keys: TraceKeys) -> Trace:
    """The trace that spreads each row's packets over its interval. They are per ms, unless the rows are amounts."""
    lengths = np.ones(len(packets)) if keys.rate_unit in AMOUNTS else np.diff(log.edges)
    after = _spread(packets * lengths, log.edges)
    before = _spread(packets[1:] * lengths[:-1], log.edges[:-1])
    loop = before if log.holds == "before" else after
    binned = slots.slots_of_loop(table.path, loop, keys.slot_ms, LONGEST_LOOP)
    if binned.counts.mean() / keys.slot_ms < (1 - TOLERABLE_LOSS) * loop.packets / loop.period_ms:
        table.warn(f"adds up to only {loop.packets:.4g} packets, whose fraction is lost; check the units")
    if log.holds is None:
        mean, other = (one.packets / one.period_ms * 8 * keys.packet_bytes / 1000 for one in (after, before))
        if abs(other - mean) > TOLERABLE_DOUBT * mean:
            cause = f"took each row to hold after its time, which gives {mean:.4g} Mbit/s"
            table.warn(f"{cause}; `rate_holds: before` gives {other:.4g}. `rate_holds: after` confirms the first")
    return trace_of(table, form, binned, keys)


def _spread(packets: np.ndarray, edges: np.ndarray) -> slots.PacketLoop:
    totals = np.concatenate([[0], np.cumsum(packets)])
    return slots.PacketLoop(edges[-1], totals[-1], lambda times: np.interp(times, edges, totals))


def _log_edges(table: Table, column: int, keys: TraceKeys) -> np.ndarray:
    """The time at which each rate starts, and that at which the last one ends."""
    title = table.title(column)
    if GAP.named_by(table.headings[column]):
        table.refuse_header(f"{title} holds gaps, but a throughput log needs times")
    times = read_times(table, column, keys.time_unit)
    steps = np.diff(times.ms)
    usual = np.median(steps)
    hint = "if the file holds several logs, pick one with `where`"
    table.require(np.append(True, steps >= 0), column, f"is earlier than the time before it; sort the rows, or {hint}")
    half_repeat = len(steps) > 1 and np.count_nonzero(steps) <= len(times.ms) / 2
    if usual == 0 or half_repeat:
        table.refuse(int(np.argmin(steps)) + 1, f"repeats its times, so that many rates would never hold; {hint}")
    if times.unit_is_assumed and usual >= LONGEST_USUAL_INTERVAL_MS:
        table.warn(f"took {title} for seconds, so its rows are {usual / MS_PER['s']:g} s apart; `time_unit` settles it")
    if times.unit_is_assumed and usual < SHORTEST_USUAL_INTERVAL_MS:
        table.warn(f"took {title} for seconds, so its rows are under 1 ms apart; are they days?")
    edges = np.append(times.ms, times.end_ms or times.ms[-1] + steps[-1])
    _warn_of_pauses(table, np.diff(edges))
    return edges


def _warn_of_pauses(table: Table, lengths_ms: np.ndarray) -> None:
    """Warn if the logger was off for long, since the last rate before a pause holds through all of it."""
    usual = np.median(lengths_ms)
    is_steady = np.mean(np.abs(lengths_ms - usual) <= usual / 2) > 0.5
    share = lengths_ms[lengths_ms > PAUSE_INTERVALS * usual].sum() / lengths_ms.sum()
    if is_steady and share > TOLERABLE_PAUSES:
        pauses = f"pauses of up to {lengths_ms.max() / MS_PER['s']:g} s make {share:.0%} of its time"
        table.warn(f"{pauses}, and the last rate holds through each. To leave them out, give `interval_ms`")


def _bits_per_second(table: Table, log: Log, keys: TraceKeys) -> np.ndarray | float:
    """The bit/s that a value of 1 stands for. iperf writes a unit after each rate, and changes it as the rate falls."""
    column, given, beside = log.column, keys.rate_unit, table.unit_column(log.column)
    if beside is not None and factor_of_rate(table.first_cell(beside)):
        cells = table.texts(beside)
        factors = cells.map({cell: factor_of_rate(cell) for cell in cells.unique()}).to_numpy(float)
        table.require(factors > 0, beside, "is not a unit of rate")
        if given:
            table.require(factors == RATES.get(given), beside, f"is not {given}; leave out `rate_unit`")
        table.used.append(beside)
        table.use(column, "rate from {} in the unit beside it")
        return factors
    unit = _unit_of_rates(table, log, given)
    table.use(column, f"rate from {{}} in {unit}")
    return 8 * keys.packet_bytes if unit == PACKET_RATE else RATES[unit]


def _unit_of_rates(table: Table, log: Log, given: str | None) -> str:
    heading, title = table.headings[log.column], table.title(log.column)
    amount = SIZE_WORDS.get(heading.size_unit or "", "packets" if heading.has("packets|pkts") else None)
    names_a_rate = heading.rate_unit or RATE.named_by(heading) or heading.has("per|s|sec|second")
    is_row_a_second = np.isclose(np.median(np.diff(log.edges)), MS_PER["s"], rtol=0.05)  # amounts then equal rates
    if amount and not names_a_rate and given != PACKET_RATE and not (given and is_row_a_second):
        remedy = f"If it is the amount in each interval, give `rate_unit: {amount}`; if a rate, head it {amount}/s"
        table.refuse_header(f"{title} names no rate. {remedy}")
    is_ambiguous = heading.rate_unit not in (None, PACKET_RATE, *RATES)
    unit = given if is_ambiguous else table.unit(log.column, "rate_unit", given)
    if unit not in (PACKET_RATE, *RATES):
        table.refuse_header(f"does not tell the unit of {title}; give `rate_unit`, such as Mbit/s")
    if not heading.rate_unit and heading.size_unit in BITS_PER and f"{heading.size_unit}/s" != unit:
        table.warn(f"{title} says {heading.size_unit}, but was read in {unit}, as `rate_unit` says")
    return unit
