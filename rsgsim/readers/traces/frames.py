"""`format: frames` and `format: packets`: a row for each, with its time and its size."""

import numpy as np

from rsgsim.model.processes import Trace
from rsgsim.readers import slots
from rsgsim.readers.choice import ColumnRequest, choose
from rsgsim.readers.columns import Table
from rsgsim.readers.headings import GAP, SIZE, TIME
from rsgsim.readers.reading import counted
from rsgsim.readers.times import Times, read_times
from rsgsim.readers.traces.base import LONGEST_LOOP, TraceKeys, space_evenly, trace_of, warn_of_totals
from rsgsim.readers.units import BITS_PER, MS_PER, SIZE_UNITS, SIZE_WORDS

SMALLEST_FRAME = 8  # a column that stays below this holds a flag or an id
HEADER_SHARE = 0.02  # the most that a link-layer header adds to a packet's size
ROWS_OF_A_CLOCK = 5  # a column that rises in so many rows is not taken for sizes by its position alone


def read_frames(table: Table, keys: TraceKeys) -> Trace:
    size = ColumnRequest(SIZE, "size_column", keys.size_column)
    if keys.frame_rate is not None:
        (size_column,) = choose(table, [size], allow_more_columns=False)
        table.taken.append(f"{keys.frame_rate:g} frames a second")
        packets, frame_bits = _sizes(table, size_column, keys)
        space_evenly(table, 1000 / keys.frame_rate)
        starts = np.arange(len(packets) + 1) * 1000 / keys.frame_rate
        loop = slots.loop_of_events(starts[:-1], packets, starts[-1], keys.slot_ms)
        binned = slots.slots_of_loop(table.path, loop, keys.slot_ms, LONGEST_LOOP)
    else:
        if table.width - table.first < 2:
            table.refuse(0, "needs two columns, the time and the size; for sizes alone, give `frame_rate`")
        is_by_gaps = GAP.columns(table.headings) and (keys.gaps or not TIME.columns(table.headings))
        time = ColumnRequest(GAP if is_by_gaps else TIME, "time_column", keys.time_column, bool(keys.time_unit))
        time_column, size_column = choose(table, [time, size._replace(may_count_rows=True)], allow_more_columns=True)
        times = _frame_times(table, time_column, keys)
        packets, frame_bits = _sizes(table, size_column, keys)
        binned = slots.slots_of_events(table.path, times.ms, packets, keys.slot_ms, times.rounding_ms)
    if keys.format == "frames" and (keys.frame_rate or _are_evenly_spaced(times.ms)):
        unheaded = (column for column, heading in enumerate(table.headings) if not heading.name)
        table.used += [column for column in unheaded if not table.is_numeric(column)]  # types of one stream's frames
    return trace_of(table, "frames", binned, keys, bits_per_packet=frame_bits / max(packets.sum(), 1))


def _are_evenly_spaced(ms: np.ndarray) -> bool:
    steps = np.diff(np.sort(ms))
    return bool(len(steps) and steps.max() < 1.5 * steps.min())


def _frame_times(table: Table, column: int, keys: TraceKeys) -> Times:
    gaps = GAP.named_by(table.headings[column]) if keys.gaps is None else keys.gaps
    times = read_times(table, column, keys.time_unit, gaps)
    steps, span = np.diff(times.ms), times.ms.max()
    gets_nowhere = len(steps) > 1 and (span == 0 or np.abs(steps).sum() > 10 * span)
    if gets_nowhere and keys.gaps is None and not gaps:
        table.warn(f"the times in {table.title(column)} do not move on. If they lie between rows, give `gaps: true`")
    if times.unit_is_assumed and span > 0 and not (times.ms % MS_PER["s"]).any():
        table.warn(f"took the whole numbers in {table.title(column)} for seconds; `time_unit` settles it")
    return times


def _sizes(table: Table, column: int, keys: TraceKeys) -> tuple[np.ndarray, float]:
    """Each frame's packets, and the bits of all frames."""
    heading = table.headings[column]
    if heading.rate_unit:
        cause = f"{table.title(column)} is a rate, not a size; use format: throughput"
        table.contradict(cause, "size_column", keys.size_column)
    unit = table.unit(column, "size_unit", SIZE_UNITS.get(keys.size_unit or ""))
    if not unit:
        table.refuse_header(f"does not say whether {table.title(column)} is in bits or bytes; give `size_unit`")
    if unit not in BITS_PER:
        table.refuse_header(f"{table.title(column)} may be in bits or in bytes; write its unit as in kbit or kB")
    sizes = table.numbers(column, whole=unit in SIZE_UNITS.values())
    table.require(sizes >= 0, column, "is below 0")
    is_by_position = keys.size_column is None and not SIZE.named_by(heading)
    is_clock = len(sizes) >= ROWS_OF_A_CLOCK and table.only_rises(column)
    if is_by_position and column + 1 < table.width and (is_clock or sizes.max() < SMALLEST_FRAME):
        cause = "only rises, as a clock does" if is_clock else "is too small for sizes"
        table.ask(f"{table.title(column)} {cause}", "give `time_column` and `size_column`")
    warn_of_totals(table, column, sizes)
    table.use(column, f"size from {{}} in {SIZE_WORDS.get(unit, unit)}")
    bits = np.round(sizes * BITS_PER[unit], 3)  # 1.1 kB must be exactly 8,800 bits
    packets = bits / (8 * keys.packet_bytes)
    _warn_of_link_headers(table, packets, keys.packet_bytes)
    return np.ceil(packets), bits.sum()


def _warn_of_link_headers(table: Table, packets: np.ndarray, packet_bytes: float) -> None:
    """A capture's full Ethernet frames have 1,514 bytes, so each would count as two packets of 1,500."""
    barely_two = packets[(packets > 1) & (packets <= 1 + HEADER_SHARE)]
    if len(barely_two) > max(1, len(packets) / 10):
        rows, largest = counted(len(barely_two), "row"), barely_two.max() * packet_bytes
        table.warn(f"{rows} just pass {packet_bytes:g} bytes, so each is two packets; try `packet_bytes: {largest:g}`")
