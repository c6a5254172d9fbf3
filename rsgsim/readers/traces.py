"""Measured traces, read into a count of packets per slot."""

import logging
from functools import lru_cache
from pathlib import Path

import numpy as np

from rsgsim.digests import digest
from rsgsim.errors import DataError, quoted
from rsgsim.model import limits
from rsgsim.model.processes import Trace
from rsgsim.readers.columns import Table

log = logging.getLogger("rsgsim")


def open_table(path: Path) -> Table:
    """Many links may read one file, so the last few are kept until they change."""
    stat = path.stat() if path.is_file() else None
    return _table(path, stat and (stat.st_mtime_ns, stat.st_size, stat.st_ino))


@lru_cache(maxsize=8)
def _table(path: Path, stamp: object) -> Table:
    return Table(path)


def read_counts(path: Path, column: str | None) -> Trace:
    """A row for each slot."""
    table = open_table(path)
    if column is None and table.width > table.first + 1:
        table.refuse(0, f"has {table.width} columns; say which holds the counts with `column`")
    counts = table.numbers(table.width - 1 if column is None else table.column_named(column), whole=True)
    if len(counts) > 1000 and counts[-1] > counts[0] + 100 and (np.diff(counts) >= 0).all():
        log.warning(f"{path}: these counts never fall. If they are times, use format: mahimahi")
    return _trace(path, counts)


def read_frames(path: Path, size_unit: str, packet_bytes: float, slot_ms: float) -> Trace:
    """A row for each frame: its time in seconds, and its size in bits or bytes."""
    table = open_table(path)
    if table.width < 2:
        table.refuse(0, "needs two columns: the time in seconds and the size")
    time = [*table.headed("[a-z]*time[a-z]*"), table.first][0]
    size = [*table.headed("[a-z]*size[a-z]*"), *table.headed("bits|bytes"), table.first + 1][0]
    if time == size or size >= table.width:
        table.refuse_header("needs the time first and the size second, or headings with `time` and `size` in them")
    if time in table.headed("ms|msec|us|µs|usec|ns|(milli|micro|nano)seconds"):
        table.refuse_header(f"has the heading {quoted(table.header[time])}, but times must be in seconds")
    if size in table.headed("bits?|bytes?") and size not in table.headed(f"{size_unit}?"):
        table.refuse_header(f"has the heading {quoted(table.header[size])}, but size_unit is {size_unit}")
    seconds, sizes = table.numbers(time), table.numbers(size, whole=True)
    packet_size = packet_bytes * (8 if size_unit == "bits" else 1)
    slots = _slots(path, (seconds - seconds.min()) * 1000, slot_ms, np.spacing(np.abs(seconds).max()) * 2000)
    return _trace(path, np.bincount(slots, np.ceil(sizes / packet_size)))


def read_mahimahi(path: Path, slot_ms: float) -> Trace:
    """A row for each chance to send a packet: its time in ms. The last time is the period."""
    table = open_table(path)
    if table.width > 1:
        table.refuse(0, f"has {table.width} columns, but a Mahimahi trace has one time on each line")
    times = table.numbers(0, whole=True)
    table.require(np.diff(times, prepend=0) >= 0, 0, "is earlier than the time before it")
    if times[-1] == 0:
        table.refuse(len(times) - 1, "the last time is the trace's period, and must be above 0")
    length = -_slots(path, -times[-1:], slot_ms)[0]  # rounded up
    return _trace(path, np.bincount(_slots(path, times % times[-1], slot_ms), minlength=length))


def _slots(path: Path, ms: np.ndarray, slot_ms: float, rounding_ms: float = 0) -> np.ndarray:
    """The slot of each time. One that falls a rounding error short of a slot's start belongs to that slot."""
    if np.abs(ms).max() / slot_ms > limits.TRACE_SLOTS:
        raise DataError(f"{path}: spans more than the limit of {limits.TRACE_SLOTS:,} slots; check the unit of time")
    return np.floor((ms + rounding_ms) / slot_ms + 1e-7).astype(np.int64)


def _trace(path: Path, counts: np.ndarray) -> Trace:
    if counts.max() > limits.PACKETS:
        raise DataError(f"{path}: has {counts.max():,.0f} packets in one slot, above the limit of {limits.PACKETS:,}")
    counts = counts.astype(np.int32)
    return Trace(counts, digest(counts.astype("<i4").tobytes()))
