"""Arrivals and channels of `type: trace`."""

from pathlib import Path
from typing import Annotated

from rsgsim.errors import FieldError
from rsgsim.model.processes import Process
from rsgsim.readers import traces
from rsgsim.scenario.schema import Positive, Word, one_of
from rsgsim.scenario.sections import Context, ProcessSection


class ChannelTraceSection(ProcessSection):
    file: Word
    format: Annotated[str, one_of("counts", "mahimahi")] | None = None
    column: Word | None = None

    def build(self, context: Context) -> Process:
        if self.format is None and self.column is None and not self.file.lower().endswith(".csv"):
            raise FieldError("format", "is missing; only a .csv file, or one with a `column`, is taken for counts")
        if self.format in (None, "counts"):
            return traces.read_counts(context.folder / self.file, self.column)
        if self.column is not None:
            raise FieldError("column", "is only for format: counts")
        return self.timed(context.folder / self.file, context.slot_ms)

    def timed(self, path: Path, slot_ms: float) -> Process:
        return traces.read_mahimahi(path, slot_ms)


class ArrivalTraceSection(ChannelTraceSection):
    format: Annotated[str, one_of("counts", "frames")] | None = None
    size_unit: Annotated[str, one_of("bits", "bytes")] | None = None
    packet_bytes: Positive = 1500

    def timed(self, path: Path, slot_ms: float) -> Process:
        if self.size_unit is None:
            raise FieldError("size_unit", "is missing; say whether the frame sizes are bits or bytes")
        return traces.read_frames(path, self.size_unit, self.packet_bytes, slot_ms)
