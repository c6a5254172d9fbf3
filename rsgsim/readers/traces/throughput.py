"""`format: throughput`: a log of rates, or of the amounts that were sent between its times."""

from typing import NamedTuple

import numpy as np

from rsgsim.model.processes import Trace
from rsgsim.readers import slots
from rsgsim.readers.choice import ColumnRequest, choose
from rsgsim.readers.columns import Table
from rsgsim.readers.headings import GAP, RATE, TIME
from rsgsim.readers.times import read_times
from rsgsim.readers.traces.base import LONGEST_LOOP, TraceKeys, trace_of, warn_of_totals, warn_of_unused_times
from rsgsim.readers.units import BITS_PER, MS_PER, RATES, factor_of_rate

LONGEST_USUAL_INTERVAL_MS = 10_000  # if rows are further apart, the times are probably in ms
SHORTEST_USUAL_INTERVAL_MS = 0.9  # if rows are closer, the times may be a spreadsheet's days
PAUSE_INTERVALS = 10  # in a regular log, a step of more than this many usual intervals is a pause
TOLERABLE_PAUSES = 0.1  # the share of a log's time that pauses may take without a warning
TOLERABLE_LOSS = 0.001  # the share of a log's packets that rounding may lose without a warning
PACKET_RATE, AMOUNTS = "packets/s", ("bytes", "bits", "packets")  # the values of `rate_unit` besides RATES
START_OF_INTERVAL, END_OF_INTERVAL = "start|starttime|begin", "end|endtime|stop|until"


class Log(NamedTuple):
    column: int  # of its values
    edges: np.ndarray  # the time in ms at which each value starts to hold, and that at which the last one ends
    first_row: int  # 1 if row 0 only marks the start


def read_throughput(table: Table, keys: TraceKeys) -> Trace:
    log = log_of(table, ColumnRequest(RATE, "rate_column", keys.rate_column, may_count_rows=True), keys)
    values = table.numbers(log.column)
    table.require(values >= 0, log.column, "is below 0")
    warn_of_totals(table, log.column, values)
    if keys.rate_unit in AMOUNTS:
        bits = {"bytes": 8, "bits": 1, "packets": 8 * keys.packet_bytes}[keys.rate_unit]
        if (headed := table.headings[log.column].size_unit) in BITS_PER and BITS_PER[headed or ""] != bits:
            title = table.title(log.column)
            table.warn(f"{title} says {headed}, but was read in {keys.rate_unit}, as `rate_unit` says")
        table.taken.append(f"{keys.rate_unit} in each interval from {table.title(log.column)}")
        return played(table, "throughput", log, values[log.first_row :] * bits / (8 * keys.packet_bytes), keys)
    packets_per_ms = (values * _bits_per_second(table, log, keys) / (8000 * keys.packet_bytes))[log.first_row :]
    return played(table, "throughput", log, packets_per_ms * np.diff(log.edges), keys)


def log_of(table: Table, request: ColumnRequest, keys: TraceKeys) -> Log:
    """A value holds until the next row's time, and the last as long as the one before. Or up to its own time."""
    if keys.interval_ms is not None:
        (column,) = choose(table, [request], allow_more_columns=False)
        table.taken.append(f"a row every {keys.interval_ms:g} ms")
        warn_of_unused_times(table, column, keys.interval_ms)
        return Log(column, np.arange(len(table.rows) + 1) * keys.interval_ms, 0)
    if table.width - table.first < 2 or len(table.rows) < 2:
        table.refuse(0, "needs two rows or more of a time and a rate; for rates alone, give `interval_ms`")
    time = ColumnRequest(TIME, "time_column", keys.time_column, may_count_rows=True)
    time_column, column = choose(table, [time, request], allow_more_columns=False)
    starts = [other for other, heading in enumerate(table.headings) if heading.has(START_OF_INTERVAL)]
    if table.headings[time_column].has(END_OF_INTERVAL) and starts and not keys.rate_holds:
        time_column = starts[0]  # the same intervals, of which the first then has a length too
    edges = _log_edges(table, time_column, keys)
    if keys.rate_holds == "before" or (not keys.rate_holds and table.headings[time_column].has(END_OF_INTERVAL)):
        table.taken.append("each row holds up to its time, and the first only marks the start")
        ends = table.numbers(time_column) if table.is_numeric(time_column) else None
        if ends is not None and np.isclose(2 * ends[0], ends[1], rtol=0.05):
            table.warn(
                "the first row only marks the start. If its rate held from time 0, add a row for time 0 above it"
            )
        return Log(column, edges[:-1], 1)
    return Log(column, edges, 0)


def played(table: Table, form: str, log: Log, packets: np.ndarray, keys: TraceKeys) -> Trace:
    """The trace that spreads these packets evenly over each interval of the log."""
    totals = np.concatenate([[0], np.cumsum(packets)])
    loop = slots.Periodic(log.edges[-1], totals[-1], lambda times: np.interp(times, log.edges, totals))
    binned = slots.slots_of_loop(table.path, loop, keys.slot_ms, LONGEST_LOOP)
    if binned.counts.mean() / keys.slot_ms < (1 - TOLERABLE_LOSS) * loop.packets / loop.period_ms:
        table.warn(f"adds up to only {loop.packets:.4g} packets, whose fraction is lost; check the units")
    return trace_of(table, form, binned, keys)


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


def _bits_per_second(table: Table, log: Log, keys: TraceKeys) -> np.ndarray | float:
    """The bit/s that a value of 1 stands for. iperf writes a unit after each rate, and changes it as the rate falls."""
    column, given = log.column, keys.rate_unit
    if column + 1 < table.width and factor_of_rate(table.first_cell(column + 1)):
        cells = table.texts(column + 1)
        factors = cells.map({cell: factor_of_rate(cell) for cell in cells.unique()}).to_numpy(float)
        table.require(factors > 0, column + 1, "is not a unit of rate")
        if given:
            table.require(factors == RATES.get(given), column + 1, f"is not {given}; leave out `rate_unit`")
        table.taken.append(f"rate from {table.title(column)} in the unit beside it")
        return factors
    unit = _unit_of_rates(table, log, given)
    table.taken.append(f"rate from {table.title(column)} in {unit}")
    return 8 * keys.packet_bytes if unit == PACKET_RATE else RATES[unit]


def _unit_of_rates(table: Table, log: Log, given: str | None) -> str:
    heading, title = table.headings[log.column], table.title(log.column)
    headed = heading.rate_unit if heading.rate_unit in RATES else None
    amount = {"B": "bytes", "bit": "bits"}.get(
        heading.size_unit or "", "packets" if heading.has("packets|pkts") else ""
    )
    is_amount = amount and not headed and not RATE.named_by(heading) and not heading.has("per|s|sec|second")
    if is_amount and not (given and np.isclose(np.median(np.diff(log.edges)), MS_PER["s"], rtol=0.05)):
        remedy = f"If it is the amount in each interval, give `rate_unit: {amount}`; if a rate, head it {amount}/s"
        if given != PACKET_RATE:
            table.refuse_header(f"{title} names no rate. {remedy}")
    if not (unit := given or headed):
        table.refuse_header(f"does not tell the unit of {title}; give `rate_unit`, such as Mbit/s")
    if (stated := headed or (heading.size_unit in BITS_PER and f"{heading.size_unit}/s")) and stated != unit:
        table.warn(f"{title} says {headed or heading.size_unit}, but was read in {unit}, as `rate_unit` says")
    return unit
