"""Columns of numbers from a data file, as people save them.

A title, comments and blank rows are passed over. The separator is a tab, a semicolon, a comma or spaces.
A cell that could be read in two ways is refused with its line.
"""

import io
import re
from collections.abc import Iterable
from contextlib import suppress
from copy import copy
from decimal import Decimal, InvalidOperation
from functools import cache
from itertools import islice
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from rsgsim.errors import DataError, quoted, suggest
from rsgsim.readers import lines
from rsgsim.readers.header import find_header
from rsgsim.readers.headings import Heading, edge_ends
from rsgsim.readers.lines import NUMBER
from rsgsim.readers.reading import Reading

SPOILT_NUMBER = re.compile(rf"(?i)[+-]?\d\S*|nan|n/?a|-?inf|null|{lines.CELL_ERROR}")
GROUPED = r"[1-9][0-9]{0,2}[.,][0-9]{3}"  # its mark may part thousands
DECIMAL_COMMA = re.compile(rb"\b0,[0-9]|[0-9],(?:[0-9]{1,2}\b|[0-9]{4})")
MOST_TITLE_LINES = 100
MOST_COLUMNS = 10_000
TOO_WIDE = f"has more columns than the limit of {MOST_COLUMNS:,}"
MOST_SHOWN = 20  # headings or values in a message

Where = Iterable[tuple[str, str]]  # columns, each with the value that a row must have in it


class Table:
    """It notes what is taken from it, and on what guess, for its `reading`."""

    def __init__(self, path: Path, text: str, may_be_names: bool = False) -> None:
        self.path = path
        self.taken: list[str] = []
        self.doubts: list[str] = []
        self._text = lines.tidied(text)
        body = lines.NOT_A_ROW.sub("", self._text)[1:]
        head = [line[: lines.LONGEST_LINE] for line in body.split("\n", 2 * MOST_TITLE_LINES)[:-1]]
        self._skipped = 0
        self._separator = lines.separator_of(head)
        rows = [lines.cells(line, self._separator) for line in head]
        self._skipped = self._first_row(rows, may_be_names)
        self.width = max(map(len, rows[self._skipped :]))
        if self.width > MOST_COLUMNS:
            self._refuse_at(0, TOO_WIDE)
        start, first_line = self._line(0)
        above = list(islice(lines.numbered(self._text), max(0, start - 1 - MOST_TITLE_LINES), start - 1))
        self.header = find_header(above, self.width, self._separator, has_row_names=first_line.startswith('"1"'))
        self.first = int(self.header.headings[:1] == [Heading()])  # a first column without a heading numbers the rows
        self._body = body.split("\n", self._skipped)[-1].encode(errors="replace")
        self._frame = self._read(None)
        self._as_text = cache(lambda: self._read(str).fillna(""))
        self.rows = np.arange(len(self._frame))  # those that `where` keeps
        if len(self._frame) < self._body.count(b"\n") and b'"' in self._body:
            self.doubt("a cell in quotation marks runs over several lines; if a mark was left open, rows were lost")

    def where(self, wanted: Where) -> "Table":
        """A table of its own, with only the rows that have these values."""
        chosen = copy(self)
        chosen.taken, chosen.doubts = list(self.taken), list(self.doubts)
        for name, value in wanted:
            column = self.column_named(name)
            which, cells = pd.factorize(chosen.texts(column))
            keep = np.array([_same(cell, value) for cell in cells])[which]
            if not keep.any():
                cause = f"has no row where {quoted(name)} is {quoted(value)}; there are {_listed(cells)}"
                raise DataError(f"{self.path}: {cause}")
            chosen.rows = chosen.rows[keep]
            chosen.taken.append(f"rows where {name} is {value}")
        return chosen

    def unfiltered(self) -> "Table":
        whole = copy(self)
        whole.rows = np.arange(len(self._frame))
        return whole

    @property
    def headings(self) -> list[Heading]:
        """One for each column. Of a line that may be no header, only what is understood counts."""
        own = self.header.headings or [Heading()] * self.width
        return own if self.header.is_sure else [heading if heading.is_understood else Heading() for heading in own]

    def column_named(self, name: str) -> int:
        """The position of a column that is given by its heading, or counted from 1."""
        headings = self.header.headings
        matches = [column for column, heading in enumerate(headings) if heading.answers_to(name)]
        if len(matches) == 1:
            return matches[0]
        if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= self.width:
            return int(name) - 1
        names = [heading.name.lower() for heading in headings[:MOST_SHOWN]]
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
        elif self._may_group_thousands(column):
            self.doubt(
                f"took the commas in {self.title(column)} for decimal marks. If they part thousands, remove them"
            )
        return array

    def integers(self, column: int) -> np.ndarray | None:
        """The column without rounding, if it is written in whole numbers."""
        values = self._frame[column]
        return values.to_numpy()[self.rows] if values.dtype.kind == "i" else None

    def first_cell(self, column: int) -> str:
        return str(self._frame[column].iloc[self.rows[0]]).strip()

    def is_numeric(self, column: int) -> bool:
        return bool(NUMBER.fullmatch(self.first_cell(column)))

    def counts_rows(self, column: int) -> bool:
        """Whether it is a whole number that rises by one from each row to the next."""
        values = self.unfiltered().integers(column)
        return values is not None and len(values) > 1 and bool((np.diff(values) == 1).all())

    def require(self, good: np.ndarray, column: int, cause: str) -> None:
        if not good.all():
            row = int(np.argmin(good))
            cell = "".join(lines.cells(self._line(self.rows[row])[1], self._separator)[column : column + 1])
            self.refuse(row, f"column {column + 1} " + (f"holds {quoted(cell)}, which {cause}" if cell else "is empty"))

    def refuse(self, row: int, cause: str) -> NoReturn:
        self._refuse_at(self.rows[row], cause)

    def refuse_header(self, cause: str) -> NoReturn:
        raise DataError(f"{self.path}:{self.header.line or self._line(0)[0]}: {cause}")

    def ask(self, cause: str, remedy: str) -> NoReturn:
        """Refuse, and show what there is to choose from."""
        if self.header.headings:
            choices = f"Its headings are {_listed(self.header.headings)}"
        else:
            choices = f"It has no header, and begins {_listed(lines.cells(self._line(0)[1], self._separator))}"
        self.refuse_header(f"{cause}; {remedy}. {choices}")

    def doubt(self, cause: str) -> None:
        self.doubts.append(f"{self.path}: {cause}")

    def reading(self, form: str) -> Reading:
        return Reading(self.path, form, tuple(self.taken), tuple(self.doubts))

    def _refuse_at(self, row: int, cause: str) -> NoReturn:
        raise DataError(f"{self.path}:{self._line(row)[0]}: {cause}")

    def _line(self, row: int) -> tuple[int, str]:
        return next(islice(lines.rows(self._text), self._skipped + row, None), (1, ""))

    def _first_row(self, rows: list[list[str]], may_be_names: bool) -> int:
        """Data starts at the first row that begins with numbers, or has one where the last row of numbers does."""
        numeric = [[bool(NUMBER.fullmatch(cell)) for cell in row] for row in rows]
        model = next((flags for flags in reversed(numeric) if any(flags)), [])
        moments = [column for column, cell in enumerate(rows[-1] if rows else []) if lines.is_moment(cell)]
        for i, (row, flags) in enumerate(zip(rows[:MOST_TITLE_LINES], numeric, strict=False)):
            has_moment = any(lines.is_moment(row[column]) for column in moments if column < len(row))
            alike = len(row) == len(model) and (has_moment or any(map(min, flags, model)))
            alike |= sum(model) > 1 and flags[: len(model)] == model  # ffprobe adds side data to the first frame
            numbered_columns = row == ["", *map(str, range(len(row) - 1))]  # the header that pandas writes by default
            if row and not numbered_columns and (all(flags[:2]) or alike):
                return i
            if len(row) == 1 and SPOILT_NUMBER.fullmatch(row[0]):
                self._refuse_at(i, f"{quoted(row[0])} is not a number; if the line is a title, start it with #")
        if may_be_names and rows and rows[-1]:
            return _first_row_of_names(rows)
        raise DataError(f"{self.path}: has no rows of numbers")

    def _read(self, dtype: type | None) -> pd.DataFrame:
        body = self._body
        if self._separator:  # cells that are empty up to the end of the line are not columns
            filler = f"[{self._separator} ]"
            run_to_line_end = f"{filler}(?<!{filler}{filler}){filler}*+\n"  # tried only where a run starts
            body = re.sub(run_to_line_end.encode(), b"\n", body)
            if body.count(self._separator.encode(), 0, body.find(b"\n")) > MOST_COLUMNS:  # `width` sees only so far
                self._refuse_at(0, TOO_WIDE)
        options = {"header": None, "na_filter": False, "low_memory": False, "skipinitialspace": True, "dtype": dtype}
        decimal = "." if self._separator == "," or b"." in body else ","  # only for speed: `_convert` reads both
        try:
            frame = pd.read_csv(io.BytesIO(body), sep=self._separator or r"\s+", decimal=decimal, **options)
        except (ValueError, OverflowError) as error:
            if match := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", str(error)):
                self._refuse_at(int(match[2]) - 1, f"has {match[3]} cells, but the first row has {match[1]}")
            raise DataError(f"{self.path}: cannot be read as a table; is a quotation mark left open?") from None
        if frame.shape[1] < self.width:
            self._refuse_at(0, f"has {frame.shape[1]} cells, but later rows have {self.width}")
        return frame

    def _may_group_thousands(self, column: int) -> bool:
        """Whether all its commas stand as in 12,500, and no other column shows that they are decimal marks."""
        if self._separator == ",":
            has_room_for_doubt = b'"' in self._body
        else:
            has_room_for_doubt = b"," in self._body and not DECIMAL_COMMA.search(self._body)
        if not has_room_for_doubt or self.integers(column) is not None:
            return False
        with_commas = [cell for cell in self.texts(column).unique() if "," in cell]
        return bool(with_commas) and all(re.fullmatch(GROUPED, cell) for cell in with_commas)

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


def _first_row_of_names(rows: list[list[str]]) -> int:
    """Without numbers, only its words tell a header from a row. The names in a row of edges mostly recur."""
    for i, row in enumerate(rows[:-1]):
        recurs = any(cell in later for cell in row for later in rows[i + 1 :])
        if len(row) == len(rows[-1]):
            return i + 1 if edge_ends([Heading(cell) for cell in row]) and not recurs else i
    return 0


def _same(cell: str, value: str) -> bool:
    if NUMBER.fullmatch(cell) and NUMBER.fullmatch(value):
        with suppress(InvalidOperation):  # not floats, since an id may have twenty digits
            return Decimal(cell.replace(",", ".")) == Decimal(value.replace(",", "."))
    return cell == value.strip()


def _listed(values: Iterable) -> str:
    shown = [quoted(value) for value in islice(values, MOST_SHOWN + 1)]
    return ", ".join(shown[:MOST_SHOWN]) + (" and more" if len(shown) > MOST_SHOWN else "")
