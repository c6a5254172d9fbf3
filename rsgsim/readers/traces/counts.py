"""`format: counts`: a row for each slot, which holds that slot's packets."""

import re

import numpy as np

from rsgsim.model.processes import Trace
from rsgsim.readers import slots
from rsgsim.readers.columns import Table
from rsgsim.readers.headings import RATE, TIME
from rsgsim.readers.times import mismatch_of_times, time_columns
from rsgsim.readers.traces.base import LONGEST_LOOP, TraceKeys, trace_of, warn_of_totals

CHANNEL_QUALITIES = "cqi|snr|sinr|rsrp|rsrq|rssi|mcs"
SLOT_NUMBER = "slot|tick|tti|timeslot"
PACKET_RATE = r"(?i)(packets|pkts)( ?/ ?|[ _]per[ _])(s|sec|second)\b|(?<![a-z])pps\b"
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
    _check_no_slot_is_missing(table, column, keys)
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


def _check_no_slot_is_missing(table: Table, used: int, keys: TraceKeys) -> None:
    """A column that numbers the slots, or gives their whole times, must rise evenly."""
    numbering = [column for column, heading in enumerate(table.headings) if heading.has_only(SLOT_NUMBER)]
    for column in [column for column in (*numbering, *TIME.columns(table.headings)) if column != used][:1]:
        numbers = table.integers(column)
        steps = np.diff([] if numbers is None else numbers)
        if len(steps) and (steps != 1).any() and (column in numbering or np.median(steps) == 1):
            cause = f"{table.title(column)} skips or repeats a slot, but each row is taken as the next slot"
            _object(table, keys, f"{cause}; add a row of 0 for each missing one, or pick one link with `where`", True)


def _check_is_count(table: Table, column: int, keys: TraceKeys) -> None:
    heading = table.headings[column]
    if not heading.unit and len("".join(heading.words)) <= 2 and not heading.rate_unit:
        return  # B or MS1 names a link more often than a unit
    if heading.rate_unit:
        cause = f"is a rate in {heading.rate_unit}, not packets a slot; use format: throughput, with `rate_column`"
    elif re.search(PACKET_RATE, str(heading)):
        cause = "is packets a second, not a slot; use format: throughput, with `rate_unit: packets/s`"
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
