"""The columns of a table, as numbers or as text. A cell that can be read in two ways is refused with its line."""

import io
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from copy import copy
from decimal import Decimal, InvalidOperation
from functools import cache
from pathlib import Path
from typing import NoReturn, TypeVar

import numpy as np
import pandas as pd

from rsgsim.errors import DataError, first_few, quoted, suggest
from rsgsim.readers import units
from rsgsim.readers.headings import Heading
from rsgsim.readers.layout import Layout
from rsgsim.readers.lines import NUMBER
from rsgsim.readers.reading import Reading

GROUPED = r"[1-9][0-9]{0,2}[.,][0-9]{3}"  # as in 1,500 or 1.500, which may have a thousands separator
SURELY_DECIMAL = r"\b0[{0}][0-9]|[0-9][{0}](?:[0-9]{{1,2}}\b|[0-9]{{4}})"  # of a mark
ROWS_AT_ONCE = 2_000_000
MAX_SHOWN = 20  # headings or values in a message
EVERY_VALUE = "all"  # in `where`, it keeps all rows and so accounts for the column, unless a cell holds this word
NOT_A_NUMBER = "is not a number; mend or delete the row. If the file has several tables, keep the one that you need"

Where = Iterable[tuple[str, str]]  # (column, value) pairs that select rows
Result = TypeVar("Result")


class Table(Layout):
    """Also records which rows, columns and units a reader uses, and its warnings, for the file's `reading`."""

    def __init__(self, path: Path, text: str, may_be_names: bool = False, separator: str | None = None) -> None:
        super().__init__(path, text, may_be_names, separator)
        self.taken = ["a first line of counts"] if self.counts_line else []
        self.used: list[int] = []
        self.first = int(self.header.names[:1] == [Heading()])  # 1 skips an index column, which has no heading
        try:
            self._frame = self._read(None, is_ragged=False)
        except DataError:
            self._frame = self._read(None, is_ragged=True)
            self.warn_of_odd_widths()
        self._as_text = cache(lambda: self._read(str, is_ragged=True).fillna(""))
        self.rows = pd.RangeIndex(len(self._frame))  # the rows that `where` keeps
        if len(self._frame) < self.body.count(b"\n") and b'"' in self.body:
            self.warn("a cell in quotation marks runs over several lines; if a mark was left open, rows were lost")

    def where(self, conditions: Where) -> "Table":
        """A copy with only the rows that have these values."""
        chosen = copy(self)
        chosen.taken, chosen.used, chosen.warnings = list(self.taken), list(self.used), list(self.warnings)
        for name, value in conditions:
            column = self.column_named(name)
            which, cells = pd.factorize(chosen.texts(column))
            keep = np.array([_same(cell, value) for cell in cells])[which]
            if value == EVERY_VALUE and not keep.any():
                chosen.use(column, "all groups of {}")
                continue
            if not keep.any():
                self.refuse_header(f"has no row where {quoted(name)} is {quoted(value)}; there are {listed(cells)}")
            chosen.rows = chosen.rows[keep]
            chosen.taken.append(f"rows where {name} is {value}")
        return chosen

    def interpreted(self, read: Callable[["Table"], Result], conditions: Where) -> Result:
        """What `read` makes of the chosen rows. A comment is never the cause of a refusal: it is then left out."""
        try:
            return read(self.where(conditions))
        except DataError as refusal:
            if self.header.is_comment:
                with suppress(DataError):
                    bare = self.where(conditions)
                    bare.header = self.header._replace(is_sure=False, names=[])
                    bare.warn(f"left out the comment on line {self.header.line}. Taken as a header, it gave: {refusal}")
                    return read(bare)
            raise

    def unfiltered(self) -> "Table":
        whole = copy(self)
        whole.rows = pd.RangeIndex(len(self._frame))
        return whole

    @property
    def headings(self) -> list[Heading]:
        return self.header.headings(self.width)

    def column_named(self, name: str) -> int:
        """The position of a column that is given by its heading, or counted from 1."""
        headings = self.header.names
        matches = [column for column, heading in enumerate(headings) if heading.answers_to(name)]
        if len(matches) == 1:
            return matches[0]
        if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= self.width:
            return int(name) - 1
        names = [heading.name.lower() for heading in headings[:MAX_SHOWN]]
        hint = suggest(name, names) if names and not matches else f"give its number, from 1 to {self.width}"
        self.refuse_header(f"has no single column {quoted(name)}; {hint}")

    def title(self, column: int) -> str:
        """The column, as messages name it."""
        heading = str(self.headings[column])
        return f"column {column + 1} {quoted(heading)}" if heading else f"column {column + 1}"

    def use(self, column: int, description: str) -> None:
        """Record what is taken from the column. Its title goes in place of the {} in the description."""
        self.used.append(column)
        self.taken.append(description.format(self.title(column)))

    def unit_column(self, column: int) -> int | None:
        """The column whose cells give the units of this one: one that is headed `unit`, or the next."""
        headed = [other for other, heading in enumerate(self.headings) if heading.has_only("units?")]
        for other in (column + 1, *headed):
            if other < self.width and units.is_unit(first := self.first_cell(other)):
                may_be_a_flag = len(first) <= 2  # as the B of a video frame is
                if not may_be_a_flag or all(map(units.is_unit, self.unfiltered().texts(other).unique())):
                    return other
        return None

    def unit(self, column: int, kind: str, given: str | None, key: str = "") -> str | None:
        """The unit that is `given`, or else that of the heading or the cells beside.

        `kind` is a property of a heading, such as `time_unit`. The scenario's `key` usually has the same name.
        """
        own, beside = getattr(self.headings[column], kind), self.unit_column(column)
        if not own and beside is not None and (own := getattr(Heading(self.first_cell(beside)), kind)):
            is_alike = (self.texts(beside) == self.first_cell(beside)).to_numpy()
            self.require(is_alike, beside, "is not the unit of the first row; use one unit, or delete the row")
        if given and own and given != own:
            self.warn(f"{self.title(column)} says {own}, but was read in {given}, as `{key or kind}` says")
        return given or own

    def parsed(self, column: int) -> pd.Series:
        """As numbers if the whole column holds numbers, and otherwise as text."""
        values = self._frame[column]
        return values if len(self.rows) == len(values) else values.iloc[self.rows]

    def texts(self, column: int) -> pd.Series:
        return self._as_text()[column].iloc[self.rows].str.strip()

    def numbers(self, column: int, whole: bool = False, in_db: bool = False) -> np.ndarray:
        """A column `in_db` may hold -inf, which is a ratio of 0."""
        values = self.parsed(column)
        if values.dtype.kind != "i" and (whole or values.dtype.kind != "f"):
            values = self._convert(column, whole)
        array = values.to_numpy(float)
        checked = np.where(np.isneginf(array), 0, array) if in_db else array
        self.require(np.isfinite(checked), column, NOT_A_NUMBER)
        self.require(np.abs(checked) < 1e15, column, "is beyond the limit of 1e15")
        if whole:
            self.require((array >= 0) & (array == np.floor(array)), column, "must be a whole number, 0 or more")
        elif self._may_group_thousands(column, ",") or self._may_group_thousands(column, "."):
            self.warn(f"took the marks in {self.title(column)} for decimal marks. If they part thousands, remove them")
        return array

    def integers(self, column: int) -> np.ndarray | None:
        """The exact values if the column is written as integers, and otherwise None."""
        values = self.parsed(column)
        return values.to_numpy(np.int64) if values.dtype.kind == "i" else None

    def only_rises(self, column: int) -> bool:
        """Whether the column holds numbers that rise from each row to the next, as times and running totals do."""
        values = self.parsed(column)
        return values.dtype.kind in "if" and len(values) > 2 and values.is_monotonic_increasing and values.is_unique

    def first_cell(self, column: int) -> str:
        return str(self._frame[column].iloc[self.rows[0]]).strip()

    def is_numeric(self, column: int) -> bool:
        return bool(NUMBER.fullmatch(self.first_cell(column)))

    def counts_rows(self, column: int) -> bool:
        """Whether the column holds integers that rise by 1 from each row to the next."""
        values = self.unfiltered().integers(column)
        return values is not None and len(values) > 1 and bool((np.diff(values) == 1).all())

    def require(self, good: np.ndarray, column: int, cause: str) -> None:
        if good.all():
            return
        row = int(np.argmin(good))
        cell = "".join(self.cells(self.rows[row])[column : column + 1])
        fault = f"holds {quoted(cell)}, which {cause}" if cell else "is empty; fill it, or delete the row"
        self.refuse(row, f"column {column + 1} {fault}")

    def refuse(self, row: int, cause: str) -> NoReturn:
        self.refuse_line(self.line(self.rows[row])[0], cause)

    def refuse_header(self, cause: str) -> NoReturn:
        self.refuse_line(self.header.line or self.line(0)[0], cause)

    def contradict(self, cause: str, key: str, is_overruled: object) -> None:
        """Refuse the file for what it says of itself, or only warn if that is overruled, as it is by this key."""
        if not is_overruled:
            self.refuse_header(f"{cause}. To read it as it is, give `{key}`")
        self.warn(cause)

    def ask(self, cause: str, remedy: str) -> NoReturn:
        """Refuse the file, and list its headings or its first row, from which the user can choose a column."""
        if self.header.names:
            self.refuse_header(f"{cause}; {remedy}. Its headings are {listed(self.header.names)}")
        self.refuse_header(f"{cause}; {remedy}. It has no header, and begins {listed(self.cells(0))}")

    def reading(self, form: str) -> Reading:
        return Reading(self.path, form, tuple(self.taken), tuple(self.warnings))

    def _read(self, dtype: type | None, is_ragged: bool) -> pd.DataFrame:
        """Unless the table `is_ragged`, a row with more cells than the first is refused."""
        body, separator = self.body, self.separator
        if separator:  # empty cells at the end of a line are not columns
            filler = f"[{separator} ]"
            run_to_line_end = f"{filler}(?<!{filler}{filler}){filler}*+\n"  # the look-behind keeps it linear
            if separator.encode() in body or b" " in body:
                body = re.sub(run_to_line_end.encode(), b"\n", body)
        options: dict = {"header": None, "na_filter": False, "low_memory": False, "skipinitialspace": True}
        options["sep"] = separator or r"\s+"
        options["decimal"] = "." if separator == "," or b"." in body else ","  # only for speed: `_convert` reads both
        options["chunksize"] = ROWS_AT_ONCE if self.width == 1 else len(body)  # chunks could hide a ragged row
        if is_ragged:
            options["names"] = options["usecols"] = range(self.width)
        try:
            with pd.read_csv(io.BytesIO(body), dtype=dtype, **options) as chunks:
                frame = pd.concat(map(_narrowed, chunks), ignore_index=True)
        except (ValueError, OverflowError):
            raise DataError(f"{self.path}: cannot be read as a table; is a quotation mark left open?") from None
        return frame.reindex(columns=range(self.width), fill_value="")

    def _may_group_thousands(self, column: int, mark: str) -> bool:
        """Whether each such mark in the column is placed as in 12,500, and none in the file is surely a decimal mark.

        Points are in doubt only in a file with semicolons, as a spreadsheet with decimal commas writes it.
        """
        body, separator = self.body, self.separator
        if (mark == "." and separator != ";") or mark.encode() not in body or self.integers(column) is not None:
            return False
        is_only_separator = mark == separator and b'"' not in body
        is_surely_decimal = mark != separator and re.search(SURELY_DECIMAL.format(mark).encode(), body)
        if is_only_separator or is_surely_decimal:
            return False
        marked = [cell for cell in self.texts(column).unique() if mark in cell]
        return bool(marked) and all(re.fullmatch(GROUPED, cell) for cell in marked)

    def _convert(self, column: int, whole: bool) -> pd.Series:
        which, cells = pd.factorize(self._as_text()[column].iloc[self.rows])
        cells = pd.Series(cells).str.strip()
        comma, point = (cells.str.contains(mark, regex=False).to_numpy() for mark in ",.")
        if comma.any():
            self.require(~point[which], column, "has a point, while the column also has commas; use one decimal mark")
        if whole:
            doubtful = cells.str.fullmatch(GROUPED).to_numpy()
            if not ((comma | point) & ~doubtful).any():
                self.require(~doubtful[which], column, "may hold a thousands separator; write plain whole numbers")
        return pd.to_numeric(cells.str.replace(",", "."), errors="coerce").iloc[which]


def _narrowed(chunk: pd.DataFrame) -> pd.DataFrame:
    """A single column of integers in the smallest type that holds them, to save memory."""
    is_counts = chunk.shape[1] == 1 and chunk[0].dtype.kind == "i"
    return pd.to_numeric(chunk[0], downcast="integer").to_frame() if is_counts else chunk


def _same(cell: str, value: str) -> bool:
    if NUMBER.fullmatch(cell) and NUMBER.fullmatch(value):
        with suppress(InvalidOperation):  # not floats, since an id may have twenty digits
            return Decimal(cell.replace(",", ".")) == Decimal(value.replace(",", "."))
    return cell == value.strip()


def listed(values: Sequence) -> str:
    return first_few(map(quoted, values), MAX_SHOWN)
