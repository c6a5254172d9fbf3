"""Arrivals and channels of `type: trace`."""

from pathlib import Path
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from rsgsim.errors import FieldError
from rsgsim.model import limits
from rsgsim.model.processes import Trace
from rsgsim.model.radio import RATE_MAPPINGS
from rsgsim.readers import units
from rsgsim.readers.text import extension
from rsgsim.readers.traces.base import TraceKeys, read_trace
from rsgsim.readers.traces.counts import read_counts
from rsgsim.readers.traces.frames import read_frames
from rsgsim.readers.traces.mahimahi import read_mahimahi
from rsgsim.readers.traces.quality import read_cqi, read_snr
from rsgsim.readers.traces.throughput import AMOUNTS, read_throughput
from rsgsim.scenario.schema import (
    Bandwidth,
    Counts,
    CqiTable,
    Decibels,
    Number,
    Phase,
    Positive,
    Rows,
    Word,
    at_most,
    one_of,
    rate_unit_or,
)
from rsgsim.scenario.sections import Context, ProcessSection

TIME_KEYS = ("time_column", "time_unit")
FRAME_KEYS = (*TIME_KEYS, "gaps", "size_column", "frame_rate")
QUALITY_KEYS = (*TIME_KEYS, "column", "rate_holds", "interval_ms", "bandwidth", "cqi_table")
FORMATS = {  # each format's reader, and those of its keys that not every format takes
    "counts": (read_counts, ("column",)),
    "frames": (read_frames, FRAME_KEYS),
    "packets": (read_frames, FRAME_KEYS),
    "throughput": (read_throughput, (*TIME_KEYS, "rate_column", "rate_unit", "rate_holds", "interval_ms")),
    "mahimahi": (read_mahimahi, TIME_KEYS),
    "snr": (read_snr, (*QUALITY_KEYS, "gap_db", "rates", "snr_unit")),
    "cqi": (read_cqi, QUALITY_KEYS),
}
FORMAT_KEYS = tuple(dict.fromkeys(key for _, keys in FORMATS.values() for key in keys))
RATE_UNITS = (
    "choose from bit/s, kbit/s, Mbit/s, Gbit/s, the same with B/s, or packets/s; "
    "for an amount in each row, bytes, bits or packets"
)

RowSpacing = Annotated[Number, Field(ge=1e-9, le=1e12)]  # `interval_ms` or `frame_rate`


class TraceSection(ProcessSection):
    formats: ClassVar[tuple[str, ...]]

    counts: Annotated[Counts, at_most(limits.TRACE_SLOTS)] | None = None
    file: Word | None = None
    format: str | None = None
    where: Rows | None = None
    column: Word | None = None
    time_column: Word | None = None
    time_unit: Annotated[str, one_of("s", "ms", "us", "ns")] | None = None
    rate_column: Word | None = None
    rate_unit: Annotated[str, rate_unit_or(*AMOUNTS, advice=RATE_UNITS)] | None = None
    rate_holds: Annotated[str, one_of("after", "before")] | None = None
    interval_ms: RowSpacing | None = None
    packet_bytes: Positive | None = None
    phase: Phase | None = None  # network.py applies it, so that links which differ only in this read their file once

    def build(self, context: Context) -> Trace:
        given = {key: value for key, value in self if key in TraceKeys._fields and value is not None}
        given = {"packet_bytes": context.packet_bytes} | given
        if (self.file is None) == (self.counts is None):
            raise FieldError("file", "or `counts` must be given, but not both")
        if self.file is None:
            if unused := [key for key in given if key in (*FORMAT_KEYS, "where")]:
                raise FieldError(unused[0], "is only for a `file`")
            if self.format not in (None, "counts"):
                raise FieldError("format", "is only for a `file`")
            return Trace.of(np.array(self.counts))
        read, own_keys = FORMATS[self.format or self._implied_format(Path(self.file))]
        for key in given:
            if key in FORMAT_KEYS and key not in own_keys:
                formats = [form for form in self.formats if key in FORMATS[form][1]]
                raise FieldError(key, f"is only for format: {' or '.join(formats)}")
        for spacing in ("frame_rate", "interval_ms"):
            timed = [key for key in (*TIME_KEYS, "gaps", "rate_holds") if given.get(key)]
            if spacing in given and timed:
                raise FieldError(spacing, f"is for a file without times, so it cannot go with `{timed[0]}`")
        keys = TraceKeys(context.slot_ms, is_channel=isinstance(self, ChannelTraceSection), **given)
        with np.errstate(over="ignore", invalid="ignore"):  # a value that overflows also fails a limit check
            return read_trace(context.folder / self.file, read, keys)

    def _implied_format(self, file: Path) -> str:
        if self.column is None and extension(file) == ".json":
            return "throughput"
        if self.column is None and extension(file) not in (".csv", ".npy"):
            choices = ", ".join(self.formats)
            raise FieldError(
                "format", f"is missing; choose from {choices}. Only a .csv or .npy file is taken for counts"
            )
        return "counts"


class ChannelTraceSection(TraceSection):
    formats = ("counts", "mahimahi", "throughput", "snr", "cqi")

    format: Annotated[str, one_of(*formats)] | None = None
    bandwidth: Bandwidth | None = None
    gap_db: Decibels | None = None
    rates: Annotated[str, one_of(*RATE_MAPPINGS)] | None = None
    cqi_table: CqiTable | None = None
    snr_unit: Annotated[str, one_of("db", "linear")] | None = None

    def build(self, context: Context) -> Trace:
        if self.format in ("snr", "cqi") and self.bandwidth is None:
            raise FieldError("bandwidth", "is missing; it turns the channel's quality into a rate, as in 20 MHz")
        if self.cqi_table and self.format == "snr" and self.rates != "cqi":
            raise FieldError("cqi_table", "is only for `rates: cqi`")
        return super().build(context)


class ArrivalTraceSection(TraceSection):
    formats = ("counts", "frames", "packets", "throughput")

    format: Annotated[str, one_of(*formats)] | None = None
    gaps: bool | None = None
    size_column: Word | None = None
    size_unit: Annotated[str, one_of(*units.SIZE_UNITS)] | None = None
    frame_rate: RowSpacing | None = None
