"""`format: counts`: a row for each slot, which holds that slot's packets."""

from rsgsim.model.processes import Trace
from rsgsim.readers import slots
from rsgsim.readers.columns import Table
from rsgsim.readers.headings import RATE, TIME
from rsgsim.readers.times import mismatch_of_times, time_columns
from rsgsim.readers.traces.base import LONGEST_LOOP, TraceKeys, trace_of, warn_of_totals

CHANNEL_QUALITIES = "cqi|snr|sinr|rsrp|rsrq|rssi|mcs"
AS_A_LOG = "use format: throughput, with `rate_column` and `rate_unit: packets`"


def read_counts(table: Table, keys: TraceKeys) -> Trace:
    if keys.column is None and table.width > table.first + 1:
        remedy = "say which holds the counts with `column`, or give another `format`"
        if time_columns(table, used=-1):
            remedy = f"if a row is one slot, give `column`; if not, {AS_A_LOG}"
        table.ask(f"has {table.width} columns", remedy)
    column = table.width - 1 if keys.column is None else table.column_named(keys.column)
    _check_is_count(table, column, keys)
    if mismatch := mismatch_of_times(table, column, keys.slot_ms):
        cause, is_sure = mismatch
        _object(table, keys, f"{cause}, one slot; {AS_A_LOG}", is_sure)
    table.taken.append(table.title(column))
    counts = table.counts(column)
    if len(counts) > 1000 and counts[-1] - counts[0] > 100 and (counts[1:] >= counts[:-1]).all():
        table.warn("these counts never fall. If they are times, use format: mahimahi")
    elif len(counts) <= LONGEST_LOOP:
        warn_of_totals(table, column, counts.astype(float))
    return trace_of(table, "counts", slots.Binned(slots.checked(table.path, counts)), keys)


def _object(table: Table, keys: TraceKeys, cause: str, is_sure: bool) -> None:
    """Refuse the file, unless the evidence is weak, or the scenario insists on `format: counts`."""
    if is_sure and not keys.format:
        table.refuse_header(f"{cause}. To read it as it is, give `format: counts`")
    table.warn(cause)


def _check_is_count(table: Table, column: int, keys: TraceKeys) -> None:
    heading = table.headings[column]
    if not heading.unit and len("".join(heading.words)) <= 2 and not heading.rate_unit:
        return  # B or MS1 names a link more often than a unit
    if heading.rate_unit:
        cause = f"is a rate in {heading.rate_unit}, not packets a slot; use format: throughput, with `rate_column`"
    elif heading.size_unit:
        cause = "holds sizes, not packets a slot; use format: frames, with `size_column`"
    elif heading.has(CHANNEL_QUALITIES):
        cause = "is a measure of the channel, not packets a slot; use format: cqi or format: snr, with `bandwidth`"
    elif heading.time_unit and TIME.named_by(heading):
        cause = "holds times, not packets a slot; if each is a chance to send a packet, use format: mahimahi"
    else:
        if RATE.named_by(heading) and not heading.has("packets?|pkts?|slot|capacity"):
            table.warn(f"took {table.title(column)} for packets a slot. If it is a bit rate, use format: throughput")
        return
    _object(table, keys, f"{table.title(column)} {cause}", table.header.is_sure)
