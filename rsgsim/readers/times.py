"""A column of times, in milliseconds."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from rsgsim.errors import DataError, quoted
from rsgsim.readers.columns import Table
from rsgsim.readers.headings import TIME
from rsgsim.readers.lines import CLOCK, DATE, is_clock_time
from rsgsim.readers.units import MS_PER

LATEST_SECOND = 1e11  # Unix times in seconds lie far below, and those in milliseconds above
TOLERABLE_SPACING = 0.05  # the share by which the times may differ from a spacing that is given
UNIX_TIMES = {"s": 1e9, "ms": 1e12, "us": 1e15, "ns": 1e18}  # in 2001. They triple by 2065
IN_A_SHORT_UNIT = r"(?i)\btime[a-z ]{0,30} in ([mun]s|(milli|micro|nano)seconds)\b"
HALF_A_DAY_MS = 12 * MS_PER["h"]


class Times(NamedTuple):
    ms: np.ndarray  # counted from the earliest time
    rounding_ms: float = 0  # the largest floating-point error of a time
    unit_is_assumed: bool = False


def unit_of(table: Table, column: int, given: str | None) -> str | None:
    """The unit of time that the scenario or the heading gives. The scenario's wins."""
    heading = table.headings[column]
    if given and heading.time_unit and given != heading.time_unit:
        table.warn(f"{table.title(column)} says {heading.time_unit}, but was read in {given}, as `time_unit` says")
    if not (given or heading.time_unit) and (remark := _remark_on_units(table, column)):
        table.warn(f"took {quoted(remark)} for a remark. If it gives the unit of time, say `time_unit`")
    if not given and not heading.time_unit and heading.has("slots?|ticks?"):
        table.refuse_header(f"{table.title(column)} does not name a unit of time; give `time_unit`")
    return given or heading.time_unit


def _remark_on_units(table: Table, column: int) -> str | None:
    """Words above the data that may name a unit other than seconds, although they are no heading."""
    for name in table.header.names[column : column + 1]:
        if name.time_unit not in (None, "s") and name.name.islower():
            return name.name
    match = re.search(IN_A_SHORT_UNIT, table.layout.above)
    return match[0] if match else None


def read_times(table: Table, column: int, given_unit: str | None, gaps: bool = False) -> Times:
    first = table.first_cell(column)
    if not gaps and is_clock_time(first):
        table.taken.append(f"time from {table.title(column)}, by the clock")
        return _clock_times(table, column)
    if not gaps and first and not table.is_numeric(column):
        remedy = (
            "write times as 2024-05-31 14:03:07, or as numbers. For evenly spaced rows, give their spacing instead: "
        )
        remedy += "`interval_ms` for rates, or `frame_rate` for sizes"
        table.refuse(0, f"{table.title(column)} holds {quoted(first)}; {remedy}")
    stated = unit_of(table, column, given_unit)
    unit = stated or "s"
    table.taken.append(f"{'gaps' if gaps else 'time'} from {table.title(column)} in {unit}")
    values = _sums_of_gaps(table, column) if gaps else _values(table, column)
    if not stated and values.min() > LATEST_SECOND:
        table.refuse(0, f"{table.title(column)} is too large for seconds; give `time_unit`")
    rounding = 2 * np.spacing(np.abs(values).max()) if values.dtype.kind == "f" else 0
    return Times((values - values.min()) * MS_PER[unit], rounding * MS_PER[unit], not stated)


def _values(table: Table, column: int) -> np.ndarray:
    """Integers are kept exact, since a float cannot hold the nanoseconds since 1970."""
    exact = table.integers(column)
    return exact if exact is not None and exact.min() >= 0 else table.numbers(column)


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
    has_date = DATE.match(texts.iloc[0])
    if has_date:
        moments = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    else:
        moments = pd.to_timedelta(texts.where(texts.str.fullmatch(CLOCK)), errors="coerce")
    table.require(moments.notna().to_numpy(), column, "is not a time like the first")
    ms = ((moments - moments.min()) / pd.Timedelta(milliseconds=1)).to_numpy(float)
    if not has_date:
        table.require(np.diff(ms, prepend=0) > -HALF_A_DAY_MS, column, "passes midnight; add the dates")
    return Times(ms)


def time_columns(table: Table, used: int) -> list[int]:
    """The other columns that hold times: by their heading, by their form, or as they only rise, but not by 1."""
    others = [column for column in range(table.first, table.width) if column != used]
    named = [
        column for column in others if column in TIME.columns(table.headings) or is_clock_time(table.first_cell(column))
    ]
    unnamed = (column for column in others[:1] if not str(table.headings[column]) and not table.counts_rows(column))
    return named or [column for column in unnamed if table.only_rises(column)]


def _unit_of_unix_times(table: Table, column: int) -> str | None:
    first = float(table.first_cell(column).replace(",", ".")) if table.is_numeric(column) else 0
    return next((unit for unit, least in UNIX_TIMES.items() if least <= first < 3 * least), None)


def mismatch_of_times(table: Table, used: int, step_ms: float) -> tuple[str, bool] | None:
    """For rows that are taken as `step_ms` apart: how a column of times disagrees, and whether its unit is known."""
    for column in time_columns(table, used)[:1] if len(table.rows) > 1 else []:
        try:
            times = read_times(
                table.where(()), column, table.headings[column].time_unit or _unit_of_unix_times(table, column)
            )
        except DataError:  # it cannot be checked, and the scenario has given the spacing
            return None
        steps = np.diff(np.sort(times.ms))
        units = [MS_PER[unit] / MS_PER["s"] for unit in ("s", "ms", "us", "ns")] if times.unit_is_assumed else [1]
        usual = (np.median(steps), steps.mean())
        if not any(np.isclose(usual, step_ms / factor, rtol=TOLERABLE_SPACING).any() for factor in units):
            apart = f"{usual[0] / MS_PER['s']:.4g}" + ("" if times.unit_is_assumed else " s")
            cause = f"the times in {table.title(column)} are {apart} apart, but a row was taken as {step_ms:g} ms"
            return cause, not times.unit_is_assumed
    return None
