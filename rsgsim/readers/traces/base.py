"""What the formats share: the scenario's keys, opening a file, and checks of its rows."""

import re
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from time import time as now
from typing import NamedTuple

import numpy as np

from rsgsim.errors import quoted
from rsgsim.model import limits
from rsgsim.model.processes import Trace
from rsgsim.readers import accounts, lines, slots
from rsgsim.readers.columns import Table, Where
from rsgsim.readers.foreign import iperf_as_text, is_json, read_data
from rsgsim.readers.reading import counted
from rsgsim.readers.times import mismatch_of_times

LONGEST_LOOP = 100_000  # a trace is repeated, up to this many slots, until it ends on a slot boundary
FILE_CLOCK_SECONDS = 2  # the coarsest resolution of modification times; a younger file is not cached
LARGEST_CACHED = 100_000_000  # bytes
SUMMING_UP = re.compile(r'(?im)(?:^|[,;|\t "])(?:grand )?(totals?|sum|mean|average|avg):?(?=$|[,;|\t "])')
ROWS_OF_A_COUNTER, RISES_OF_A_COUNTER = 10, 100  # the evidence that a column is a clock or a running total


class TraceKeys(NamedTuple):
    """The scenario's keys for reading a trace's file."""

    slot_ms: float = 1
    is_channel: bool = False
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
    format: str | None = None
    rate_holds: str | None = None
    bandwidth: float = 0
    gap_db: float = 0
    rates: str = "shannon"
    cqi_table: int = 1
    snr_unit: str | None = None


def read_trace(path: Path, read: Callable[[Table, TraceKeys], Trace], keys: TraceKeys) -> Trace:
    """Many links may read one file, so the last few tables are cached until their files change."""
    stat = path.stat() if path.is_file() else None
    if stat is None or abs(now() - stat.st_mtime) < FILE_CLOCK_SECONDS or stat.st_size > LARGEST_CACHED:
        table = _table.__wrapped__(path, None)
    else:
        table = _table(path, (stat.st_mtime_ns, stat.st_size, stat.st_ino))
    return table.interpreted(lambda rows: read(rows, keys), keys.where)


@lru_cache(maxsize=8)
def _table(path: Path, stamp: object) -> Table:
    """The file's table, without rows of totals at its end."""
    text, totals = read_data(path, limits.DATA_BYTES), []
    if is_json(path, text):
        text = iperf_as_text(path, text)
    while total := _last_row_if_total(text):
        text = text[: text.rindex(total)]
        totals.append((total, text.count("\n") + 1))
    table = Table(path, text)
    for total, line in totals:
        table.warn(f"left out the last row, {quoted(total)}, which sums up the others", line)
    return table


def _last_row_if_total(text: str) -> str | None:
    above, _, last = text[-lines.LONGEST_LINE :].rstrip("\n\t ,;").rpartition("\n")
    label = SUMMING_UP.search(last)
    rows_above = [row for row in above.split("\n") if re.search("[0-9]", row) and lines.is_row(row)]
    is_new_label = label and rows_above and not any(label[1] in row for row in rows_above)
    return last if is_new_label and lines.is_row(last) else None


def warn_of_totals(table: Table, column: int, values: np.ndarray) -> None:
    """Warn of a column of running totals, and of a last row that adds up the others."""
    rises, falls = np.count_nonzero(values[1:] > values[:-1]), (values[1:] < values[:-1]).any()
    if len(values) >= ROWS_OF_A_COUNTER and not falls and rises > min((len(values) - 1) / 2, RISES_OF_A_COUNTER):
        remedy = "Of a running total, give the differences; for times at which a packet can go, use format: mahimahi"
        table.warn(f"{table.title(column)} never falls. {remedy}")
    elif np.count_nonzero(values[:-1]) > 2 and np.isclose(values[-1], values[:-1].sum(), rtol=1e-9):
        table.warn(f"the last row of {table.title(column)} is the sum of the others. If it is a total, delete it")


def space_evenly(table: Table, step_ms: float) -> None:
    """Check the rest of the file against a spacing of the rows that the scenario gives."""
    accounts.warn_of_empty_rows(table)
    if mismatch := mismatch_of_times(table, step_ms):
        table.warn(f"{mismatch[0]}. To use those times, give `time_column` in place of the spacing")


def trace_of(table: Table, form: str, binned: slots.Binned, keys: TraceKeys, bits_per_packet: float = 0) -> Trace:
    accounts.warn_of_groups(table, may_be_data=form in ("counts", "cqi"))
    counts, periods = binned
    packets, period_slots = counts.mean(), len(counts) / periods
    seconds = period_slots * keys.slot_ms / 1000
    megabits = packets * (bits_per_packet or 8 * keys.packet_bytes) / keys.slot_ms / 1000
    length = f"{counted(len(table.rows), 'row')}, {counted(period_slots, 'slot')} ({seconds:.6g} s)"
    found = f"{length}, {packets:.6g} packets a slot, {megabits:.4g} Mbit/s"
    return Trace.of(counts, table.reading(form)._replace(found=found), periods)
