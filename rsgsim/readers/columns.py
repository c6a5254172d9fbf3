"""The columns of a table, as numbers or as text. A cell that can be read in two ways is refused with its line."""

import io
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from copy import copy
from decimal import Decimal, InvalidOperation
from functools import cache
from itertools import islice
from typing import NoReturn, TypeVar

import numpy as np
import pandas as pd

from rsgsim.errors import DataError, quoted, suggest
from rsgsim.readers.headings import Heading
from rsgsim.readers.layout import MAX_COLUMNS, TOO_WIDE, Layout
from rsgsim.readers.lines import NUMBER
from rsgsim.readers.reading import Reading

GROUPED = r"[1-9][0-9]{0,2}[.,][0-9]{3}"  # as in 1,500 or 1.500, which may have a thousands separator
SURELY_DECIMAL = r"\b0[{0}][0-9]|[0-9][{0}](?:[0-9]{{1,2}}\b|[0-9]{{4}})"  # of a mark
ROWS_AT_ONCE = 2_000_000
MAX_SHOWN = 20  # headings or values in a message

Where = Iterable[tuple[str, str]]  # (column, value) pairs that select rows


Result = TypeVar("Result")


class Table:
    """Also records which rows, columns and units a reader uses, and its warnings, for the file's `reading`."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.path = layout.path
        self.header = layout.header
        self.width = layout.width
        self.taken: list[str] = []
        self.warnings: list[str] = []
        self.first = int(self.header.names[:1] == [Heading()])  # 1 skips an index column, which has no heading
        self._frame = self._read(None)
        self._as_text = cache(lambda: self._read(str).fillna(""))
        self.rows = pd.RangeIndex(len(self._frame))  # the rows that `where` keeps
        for title in layout.titles:
            if (
                len(words := title.split()) > 1
                and all(map(NUMBER.fullmatch, words))
                and words[-1] != str(len(self.rows))
            ):
                self.warn(f"left out the line {quoted(title)}, whose numbers are not parted as those of the rows are")
        if len(self._frame) < layout.body.count(b"\n") and b'"' in layout.body:
            self.warn("a cell in quotation marks runs over several lines; if a mark was left open, rows were lost")

    def where(self, conditions: Where) -> "Table":
        """A copy with only the rows that have these values."""
        chosen = copy(self)
        chosen.taken, chosen.warnings = list(self.taken), list(self.warnings)
        for name, value in conditions:
            column = self.column_named(name)
            which, cells = pd.factorize(chosen.texts(column))
            keep = np.array([_same(cell, value) for cell in cells])[which]
            if not keep.any():
                cause = f"has no row where {quoted(name)} is {quoted(value)}; there are {_listed(cells)}"
                raise DataError(f"{self.path}: {cause}")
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
        raise DataError(f"{self.path}: has no single column {quoted(name)}; {hint}")

    def title(self, column: int) -> str:
        """The column, as messages name it."""
        heading = str(self.headings[column])
        return f"column {column + 1} {quoted(heading)}" if heading else f"column {column + 1}"

    def texts(self, column: int) -> pd.Series:
        return self._as_text()[column].iloc[self.rows].str.strip()

    def numbers(self, column: int, whole: bool = False) -> np.ndarray:
        values = self._frame[column].iloc[self.rows]
        if values.dtype.kind != "i" and (whole or values.dtype.kind != "f"):
            values = self._convert(column, whole)
        array = values.to_numpy(float)
        self.require(np.isfinite(array), column, "is not a number")
        self.require(np.abs(array) < 1e15, column, "is beyond the limit of 1e15")
        if whole:
            self.require((array >= 0) & (array == np.floor(array)), column, "must be a whole number, 0 or more")
        for mark, name in [] if whole else [(",", "commas"), (".", "points")]:
            if self._may_group_thousands(column, mark):
                cause = f"took the {name} in {self.title(column)} for decimal marks"
                self.warn(f"{cause}. If they part thousands, remove them")
        return array

    def integers(self, column: int) -> np.ndarray | None:
        """The exact values if the column is written as integers, and otherwise None."""
        values = self._frame[column]
        return values.to_numpy(np.int64)[self.rows] if values.dtype.kind == "i" else None

    def counts(self, column: int) -> np.ndarray:
        """Whole numbers, 0 or more. Those of a long trace stay in their narrow type."""
        values = self._frame[column].to_numpy()
        is_plain = values.dtype.kind == "i" and len(self.rows) == len(values) and values.min() >= 0
        return values if is_plain else self.numbers(column, whole=True)

    def only_rises(self, column: int) -> bool:
        """Whether the column holds numbers that rise from each row to the next, as times and running totals do."""
        values = self._frame[column].iloc[self.rows]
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
        if not good.all():
            row = int(np.argmin(good))
            cell = "".join(self.layout.cells(self.rows[row])[column : column + 1])
            self.refuse(
                row,
                f"column {column + 1} "
                + (f"holds {quoted(cell)}, which {cause}" if cell else "is empty; fill it, or delete the row"),
            )

    def refuse(self, row: int, cause: str) -> NoReturn:
        self.layout.refuse(self.rows[row], cause)

    def refuse_header(self, cause: str) -> NoReturn:
        raise DataError(f"{self.path}:{self.header.line or self.layout.line(0)[0]}: {cause}")

    def ask(self, cause: str, remedy: str) -> NoReturn:
        """Refuse the file, and list its headings or its first row, from which the user can choose a column."""
        if self.header.names:
            choices = f"Its headings are {_listed(self.header.names)}"
        else:
            choices = f"It has no header, and begins {_listed(self.layout.cells(0))}"
        self.refuse_header(f"{cause}; {remedy}. {choices}")

    def warn(self, cause: str) -> None:
        self.warnings.append(f"{self.path}: {cause}")

    def reading(self, form: str) -> Reading:
        return Reading(self.path, form, tuple(self.taken), tuple(self.warnings))

    def _read(self, dtype: type | None) -> pd.DataFrame:
        body, separator = self.layout.body, self.layout.separator
        if separator:  # empty cells at the end of a line are not columns
            filler = f"[{separator} ]"
            run_to_line_end = f"{filler}(?<!{filler}{filler}){filler}*+\n"  # the look-behind keeps it linear
            if separator.encode() in body or b" " in body:
                body = re.sub(run_to_line_end.encode(), b"\n", body)
            if body.count(separator.encode(), 0, body.find(b"\n")) > MAX_COLUMNS:  # `width` may miss cells
                self.layout.refuse(0, TOO_WIDE)
        options: dict = {
            "header": None,
            "na_filter": False,
            "low_memory": False,
            "skipinitialspace": True,
            "dtype": dtype,
        }
        if self.layout.may_be_names and not NUMBER.fullmatch(self.layout.cells(0)[0]):
            options |= {"names": range(self.width)} if len(self.layout.cells(0)) < self.width else {}  # no weight
        options["chunksize"] = ROWS_AT_ONCE if self.width == 1 else len(body)  # chunks could hide a ragged row
        decimal = "." if separator == "," or b"." in body else ","  # only for speed: `_convert` reads both
        try:
            with pd.read_csv(io.BytesIO(body), sep=separator or r"\s+", decimal=decimal, **options) as chunks:
                frame = pd.concat(map(_narrowed, chunks), ignore_index=True)
        except (ValueError, OverflowError) as error:
            if match := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", str(error)):
                self.layout.refuse(int(match[2]) - 1, f"has {match[3]} cells, but the first row has {match[1]}")
            raise DataError(f"{self.path}: cannot be read as a table; is a quotation mark left open?") from None
        if frame.shape[1] < self.width:
            self.layout.refuse(0, f"has {frame.shape[1]} cells, but later rows have {self.width}")
        return frame

    def _may_group_thousands(self, column: int, mark: str) -> bool:
        """Whether each such mark in the column is placed as in 12,500, and none in the file is surely a decimal mark.

        Points are in doubt only in a file with semicolons, as a spreadsheet with decimal commas writes it.
        """
        body, separator = self.layout.body, self.layout.separator
        if (mark == "." and separator != ";") or mark.encode() not in body or self.integers(column) is not None:
            return False
        if b'"' not in body if mark == separator else re.search(SURELY_DECIMAL.format(mark).encode(), body):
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


def _listed(values: Iterable) -> str:
    shown = [quoted(value) for value in islice(values, MAX_SHOWN + 1)]
    return ", ".join(shown[:MAX_SHOWN]) + (" and more" if len(shown) > MAX_SHOWN else "")
