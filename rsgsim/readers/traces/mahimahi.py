"""`format: mahimahi`: a row for each chance to send 1,500 bytes, with its time in ms. The last time is the period."""

import numpy as np

from rsgsim.model.processes import Trace
from rsgsim.readers import slots
from rsgsim.readers.columns import Table
from rsgsim.readers.times import unit_of
from rsgsim.readers.traces.base import TraceKeys, trace_of
from rsgsim.readers.units import MS_PER

LINE_BYTES = 1500
LONGEST_MAHIMAHI_LOOP = 10_000_000  # slots. The period is an exact number of ms, so it is worth many repeats


def read_mahimahi(table: Table, keys: TraceKeys) -> Trace:
    if keys.time_column is None and table.width > table.first + 1:
        cause = f"has {table.width} columns, but a Mahimahi trace has one time on each line"
        table.ask(cause, "give `time_column`, or for a log of rates format: throughput")
    column = table.width - 1 if keys.time_column is None else table.column_named(keys.time_column)
    if table.headings[column].rate_unit:
        cause = f"{table.title(column)} is a rate, not a time; use format: throughput"
        table.contradict(cause, "time_column", keys.time_column)
    unit = unit_of(table, column, keys.time_unit) or "ms"
    table.use(column, f"time from {{}} in {unit}")
    times = table.numbers(column, whole=True)
    table.require(np.diff(times, prepend=0) >= 0, column, "is earlier than the time before it")
    if times[-1] == 0:
        table.refuse(len(times) - 1, "the last time is the trace's period, and must be above 0")
    ms = np.sort(times % times[-1]) * MS_PER[unit]
    packets = np.full(len(ms), LINE_BYTES / keys.packet_bytes)
    loop = slots.loop_of_events(ms, packets, times[-1] * MS_PER[unit], keys.slot_ms)
    return trace_of(table, "mahimahi", slots.slots_of_loop(table.path, loop, keys.slot_ms, LONGEST_MAHIMAHI_LOOP), keys)
