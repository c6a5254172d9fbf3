"""`format: counts`: a row for each slot, which holds that slot's packets."""

import numpy as np

from rsgsim.model.processes import Trace
from rsgsim.readers import accounts, slots
from rsgsim.readers.columns import Table
from rsgsim.readers.headings import CHANNEL_QUALITIES, RATE, TIME, Heading
from rsgsim.readers.times import mismatch_of_times, time_columns
from rsgsim.readers.traces.base import TraceKeys, trace_of, warn_of_totals

SLOT_NUMBER = "slot|tick|tti|timeslot"
AS_A_LOG = "use format: throughput, with `rate_column` and `rate_unit: packets`"


def read_counts(table: Table, keys: TraceKeys) -> Trace:
    if keys.column is None and table.width > table.first + 1:
        remedy = "say which holds the counts with `column`, or give another `format`"
        if time_columns(table):
            remedy = f"if a row is one slot, give `column`; if not, {AS_A_LOG}"
        table.ask(f"has {table.width} columns", remedy)
    column = table.width - 1 if keys.column is None else table.column_named(keys.column)
    table.use(column, "{}")
    if cause := _other_quantity(table, column):
        table.contradict(f"{table.title(column)} {cause}", "format: counts", keys.format or not table.header.is_sure)
    _check_no_slot_is_missing(table, keys)
    if mismatch := mismatch_of_times(table, keys.slot_ms):
        cause, is_sure = mismatch
        table.contradict(f"{cause}, one slot; {AS_A_LOG}", "format: counts", keys.format or not is_sure)
    accounts.warn_of_empty_rows(table)
    counts = table.parsed(column).to_numpy()  # those of a long trace stay in their narrow type
    if counts.dtype.kind != "i" or counts.min() < 0:
        counts = table.numbers(column, whole=True)
    warn_of_totals(table, column, counts)
    return trace_of(table, "counts", slots.Binned(slots.checked(table.path, counts)), keys)


def _check_no_slot_is_missing(table: Table, keys: TraceKeys) -> None:
    """A column that numbers the slots, or gives their whole times, must rise evenly."""
    numbering = [column for column, heading in enumerate(table.headings) if heading.has_only(SLOT_NUMBER)]
    unused = [column for column in (*numbering, *TIME.columns(table.headings)) if column not in table.used]
    numbers = table.integers(unused[0]) if unused else None
    steps = np.diff([] if numbers is None else numbers)
    if (steps != 1).any() and (unused[0] in numbering or np.median(steps) == 1):
        cause = f"{table.title(unused[0])} skips or repeats a slot, but each row is taken as the next slot"
        remedy = "add a row of 0 for each missing one, or pick one link with `where`"
        table.contradict(f"{cause}; {remedy}", "format: counts", keys.format)


def _other_quantity(table: Table, column: int) -> str | None:
    """What the column holds, if its heading or its unit says that this is not packets a slot."""
    heading, beside = table.headings[column], table.unit_column(column)
    if beside is not None:
        heading = Heading(heading.name, table.first_cell(beside))
    if heading.rate_unit:
        return f"is a rate in {heading.rate_unit}, not packets a slot; use format: throughput, with `rate_column`"
    if not heading.unit and len("".join(heading.words)) <= 2:
        return None  # B or MS1 names a link more often than a unit
    if heading.size_unit:
        return "holds sizes, not packets a slot; use format: frames, with `size_column`"
    if heading.has(CHANNEL_QUALITIES):
        return "is a measure of the channel, not packets a slot; use format: cqi or format: snr, with `bandwidth`"
    if heading.time_unit and TIME.named_by(heading):
        return "holds times, not packets a slot; if each is a chance to send a packet, use format: mahimahi"
    if RATE.named_by(heading) and not heading.has("packets?|pkts?|slot|capacity"):
        table.warn(f"took {table.title(column)} for packets a slot. If it is a bit rate, use format: throughput")
    return None
