"""A column of times, in milliseconds."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from rsgsim.errors import DataError, quoted
from rsgsim.readers.columns import Table
from rsgsim.readers.headings import STEPS, TIME
from rsgsim.readers.lines import CLOCK, DATE, INTERVAL, MISSING, YEAR_LAST, is_clock_time
from rsgsim.readers.units import MS_PER

LATEST_SECOND = 1e11  # Unix times in seconds lie far below, and those in milliseconds above
TOLERABLE_SPACING = 0.05  # the share by which the mean step may differ from a spacing that is given
TOLERABLE_JITTER = 0.25  # the same for the mean deviation of the steps
UNIX_TIMES = {"s": 1e9, "ms": 1e12, "us": 1e15, "ns": 1e18}  # in 2001. They triple by 2065
IN_A_SHORT_UNIT = r"(?i)\btime[a-z ]{0,30} in ([mun]s|(milli|micro|nano)seconds)\b"
DATE_AS_A_NUMBER = r"(19|20)[0-9]{12}(\.[0-9]+)?"  # such as 20240531140307
SPACING = "the spacing of even rows: `interval_ms` for rates, or `frame_rate` for sizes"
HALF_A_DAY_MS = 12 * MS_PER["h"]


class Times(NamedTuple):
    ms: np.ndarray  # counted from the earliest time
    rounding_ms: float = 0  # the largest floating-point error of a time
    unit_is_assumed: bool = False
    end_ms: float | None = None  # of the last row, if each row gives an interval


def unit_of(table: Table, column: int, given: str | None) -> str | None:
    """The unit of time that the scenario or the file gives."""
    if unit := table.unit(column, "time_unit", given):
        return unit
    if table.headings[column].has("slots?|ticks?"):
        table.refuse_header(f"{table.title(column)} does not name a unit of time; give `time_unit`, or {SPACING}")
    if _counts_steps(table, column):
        table.warn(f"{table.title(column)} may count steps, but was taken for a time; give `time_unit`, or {SPACING}")
    remarks = [name.name for name in table.header.names[column : column + 1] if name.time_unit not in (None, "s")]
    remarks = [remark for remark in remarks if remark.islower()]
    remarks += [match[0] for _, line in table.above if (match := re.search(IN_A_SHORT_UNIT, line))]
    if remarks:
        table.warn(f"took {quoted(remarks[0])} for a remark. If it gives the unit of time, say `time_unit`")
    return None


def _counts_steps(table: Table, column: int) -> bool:
    heading = table.headings[column]
    return heading.has(STEPS) and not heading.time_unit and table.integers(column) is not None


def read_times(table: Table, column: int, given_unit: str | None, gaps: bool = False) -> Times:
    first = table.first_cell(column)
    has_unit = given_unit or table.headings[column].time_unit
    is_date_in_digits = not has_unit and re.fullmatch(DATE_AS_A_NUMBER, first) and DATE.fullmatch(first)
    if not gaps and (is_clock_time(first) or is_date_in_digits):
        table.use(column, "time from {}, by the clock")
        return _clock_times(table, column)
    is_intervals = not gaps and INTERVAL.fullmatch(first)
    if not gaps and not is_intervals and first and not table.is_numeric(column) and not MISSING.fullmatch(first):
        remedy = f"write times as 2024-05-31 14:03:07, or as numbers, or give {SPACING}"
        table.refuse(0, f"{table.title(column)} holds {quoted(first)}; {remedy}")
    stated = unit_of(table, column, given_unit)
    unit = stated or "s"
    table.use(column, f"{'gaps' if gaps else 'time'} from {{}} in {unit}")
    if is_intervals:
        bounds = table.texts(column).str.extract(f"^{INTERVAL.pattern}$").to_numpy(float) * MS_PER[unit]
        table.require(bounds[:, 0] <= bounds[:, 1], column, "is not an interval like the first")
        bounds -= bounds.min()
        return Times(bounds[:, 0], unit_is_assumed=not stated, end_ms=bounds[-1, 1])
    values = _sums_of_gaps(table, column) if gaps else table.integers(column)  # a float cannot hold ns since 1970
    if values is None or values.min() < 0:
        values = table.numbers(column)
    if not stated and values.min() > LATEST_SECOND:
        table.refuse(0, f"{table.title(column)} is too large for seconds; give `time_unit`")
    rounding = 2 * np.spacing(np.abs(values).max()) if values.dtype.kind == "f" else 0
    return Times((values - values.min()) * MS_PER[unit], rounding * MS_PER[unit], not stated)


def _sums_of_gaps(table: Table, column: int) -> np.ndarray:
    """Times from the gaps between rows. The gaps of the rows that `where` leaves out are summed too."""
    whole = table.unfiltered()
    gaps = whole.numbers(column)
    whole.require(gaps >= 0, column, "cannot be a gap, as it is below 0")
    ticks_per_unit = 1e9  # whole ticks add up without the drift of a long sum of floats
    if gaps.sum() * ticks_per_unit > 2**62 or not np.allclose(gaps, gaps.round(9), rtol=1e-14, atol=0):
        return np.cumsum(gaps)[table.rows]
    return np.cumsum(np.rint(gaps * ticks_per_unit).astype(np.int64))[table.rows] / ticks_per_unit


def _clock_times(table: Table, column: int) -> Times:
    texts = table.texts(column).str.replace(",", ".")
    if day := re.match(YEAR_LAST, texts.iloc[0]):  # it can be ignored as long as it stays the same
        texts = texts.str.removeprefix(day[0])
    has_date = not re.fullmatch(CLOCK, texts.iloc[0])
    if has_date:
        moments = pd.to_datetime(texts.map(_in_iso_form), format="ISO8601", utc=True, errors="coerce")
    else:
        moments = pd.to_timedelta(texts.where(texts.str.fullmatch(CLOCK)), errors="coerce")
    table.require(moments.notna().to_numpy(), column, "is not a time like the first; write it as 2024-05-31 14:03:07")
    ms = ((moments - moments.min()) / pd.Timedelta(milliseconds=1)).to_numpy(float)
    if not has_date:
        table.require(np.diff(ms, prepend=0) > -HALF_A_DAY_MS, column, "passes midnight; add the dates")
    return Times(ms)


def _in_iso_form(cell: str) -> str:
    if not (match := DATE.fullmatch(cell)):
        return cell
    moment = "{year}-{month}-{day} {hour}:{minute}:{second}.{fraction}".format_map(match.groupdict("00"))
    return moment + (match["zone"] or "")


def time_columns(table: Table) -> list[int]:
    """The unused columns that hold times: by their heading, by their form, or as they only rise, but not by 1."""
    others = [column for column in range(table.first, table.width) if column not in table.used]
    cells = {column: table.first_cell(column) for column in others}
    by_form = [column for column, cell in cells.items() if is_clock_time(cell) or INTERVAL.fullmatch(cell)]
    named = [column for column in others if column in by_form or TIME.named_by(table.headings[column])]
    unnamed = (column for column in others[:1] if not str(table.headings[column]) and not table.counts_rows(column))
    return named or [column for column in unnamed if table.only_rises(column)]


def mismatch_of_times(table: Table, step_ms: float) -> tuple[str, bool] | None:
    """For rows that are taken as `step_ms` apart: how a column of times disagrees, and whether that is sure."""
    column = next(iter(time_columns(table)), None)
    if column is None or len(table.rows) < 2 or _counts_steps(table, column):
        return None
    first = float(table.first_cell(column).replace(",", ".")) if table.is_numeric(column) else 0
    unix_unit = next((unit for unit, least in UNIX_TIMES.items() if least <= first < 3 * least), None)
    try:
        times = read_times(table.where(()), column, table.headings[column].time_unit or unix_unit)
    except DataError:  # it cannot be checked, and the scenario has given the spacing
        return None
    steps = np.diff(np.sort(times.ms if times.end_ms is None else np.append(times.ms, times.end_ms)))
    units = ("s", "ms", "us", "ns") if times.unit_is_assumed else ("s",)
    expected = [step_ms * MS_PER["s"] / MS_PER[unit] for unit in units]
    is_coarse = steps.min() == 0  # a clock that ticks less often than the rows come tells only their mean step
    is_even = is_coarse or np.abs(steps - steps.mean()).mean() <= TOLERABLE_JITTER * steps.mean()
    mean_fits, median_fits = (
        np.isclose(step, expected, rtol=TOLERABLE_SPACING).any() for step in (steps.mean(), np.median(steps))
    )
    if mean_fits and is_even:
        return None
    least, mean, most = (f"{step / MS_PER['s']:.4g}" for step in (steps.min(), steps.mean(), steps.max()))
    apart = f"{mean}{'' if times.unit_is_assumed else ' s'} apart"
    if least != most:
        apart += f" on average, from {least} to {most}"
    cause = f"the times in {table.title(column)} are {apart}, but a row was taken as {step_ms:g} ms"
    return cause, not (times.unit_is_assumed or mean_fits or median_fits)
