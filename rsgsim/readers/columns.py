"""Columns of numbers from a data file, as people save them.

A title, a header, comments and blank rows are passed over. The separator is a tab, a semicolon, a comma or spaces.
A cell that could be read in two ways is refused with its line.
"""

import csv
import io
import re
from itertools import islice
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from rsgsim.errors import DataError, quoted, suggest
from rsgsim.model import limits
from rsgsim.readers.text import plain, read_text

CELL_ERROR = r"#(?:N/A|DIV/0!|NAME\?|[A-Z]+!)"  # a spreadsheet's, which is no comment
NOT_A_ROW = re.compile(rf'\n(?:[ \t,;"]*|[ \t]*(?!{CELL_ERROR})(?:#|%|//|sep=|```).*)(?=\n)')
TRAILING_COMMENT = re.compile(rf"(?<=[0-9])[ \t]+(?!{CELL_ERROR})#.*")
NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
SPOILT_NUMBER = re.compile(rf"(?i)[+-]?\d\S*|nan|n/?a|-?inf|null|{CELL_ERROR}")
MOST_TITLE_LINES = 100
MOST_COLUMNS = 10_000


class Table:
    def __init__(self, path: Path, text: str | None = None) -> None:
        self.path = path
        self._text = "\n" + plain(read_text(path, limits.DATA_BYTES) if text is None else text) + "\n"
        if "#" in self._text:
            self._text = TRAILING_COMMENT.sub("", self._text)
        body = NOT_A_ROW.sub("", self._text)[1:]
        head = [line[:100_000] for line in body.split("\n", 2 * MOST_TITLE_LINES)[:-1]]
        self._skipped = 0
        self._separator = _separator(head)
        rows = [self._cells(line) for line in head]
        self._skipped = self._first_row(rows)
        self.width = max(map(len, rows[self._skipped :]))
        if self.width > MOST_COLUMNS:
            self.refuse(0, f"has more columns than the limit of {MOST_COLUMNS:,}")
        above = rows[self._skipped - 1] if self._skipped else []
        self.header = [cell.lower() for cell in above] if len(above) >= self.width else []
        self.first = int(self.header[:1] == [""])  # a first column without a heading only numbers the rows
        self._body = body.split("\n", self._skipped)[-1].encode(errors="replace")
        self._frame = self._read(None)

    def column_named(self, name: str) -> int:
        """The position of a column that is given by its heading, or counted from 1."""
        headings = self.header[: self.width]
        if headings.count(name.strip().lower()) == 1:
            return headings.index(name.strip().lower())
        if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= self.width:
            return int(name) - 1
        hint = suggest(name, headings) if headings else f"it has no header, so give a number from 1 to {self.width}"
        raise DataError(f"{self.path}: has no single column {quoted(name)}; {hint}")

    def headed(self, pattern: str) -> list[int]:
        """The columns in whose heading the pattern stands as a word."""
        word = re.compile(f"(?<![a-z])({pattern})(?![a-z])")
        return [i for i, heading in enumerate(self.header[: self.width]) if word.search(heading)]

    def numbers(self, column: int, whole: bool = False) -> np.ndarray:
        values = self._frame[column]
        if values.dtype.kind != "i" and (whole or values.dtype.kind != "f"):
            values = self._convert(column, whole)
        array = values.to_numpy(float)
        self.require(np.abs(array) < 1e15, column, "is not a finite number below 1e15")
        if whole:
            self.require((array >= 0) & (array == np.floor(array)), column, "must be a whole number, 0 or more")
        return array

    def is_numeric(self, column: int) -> bool:
        return bool(NUMBER.fullmatch(str(self._frame[column].iloc[0]).strip()))

    def require(self, good: np.ndarray, column: int, cause: str) -> None:
        if not good.all():
            row = int(np.argmin(good))
            cell = "".join(self._cells(self._line(row)[1])[column : column + 1])
            self.refuse(row, f"column {column + 1} " + (f"holds {quoted(cell)}, which {cause}" if cell else "is empty"))

    def refuse(self, row: int, cause: str) -> NoReturn:
        raise DataError(f"{self.path}:{self._line(row)[0]}: {cause}")

    def refuse_header(self, cause: str) -> NoReturn:
        self.refuse(-1 if self.header else 0, cause)

    def _line(self, row: int) -> tuple[int, str]:
        lines = enumerate(io.StringIO(self._text))
        kept = ((number, line.rstrip("\n")) for number, line in lines if not NOT_A_ROW.match("\n" + line))
        return next(islice(kept, self._skipped + row, None), (1, ""))

    def _cells(self, line: str) -> list[str]:
        line = line[:100_000]
        cells = next(csv.reader([line], delimiter=self._separator, skipinitialspace=True)) if self._separator else []
        cells = [cell.strip().strip('"') for cell in cells or line.split()]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def _first_row(self, rows: list[list[str]]) -> int:
        """Data starts at the first row that begins with numbers, or has one where the last row of numbers does."""
        numeric = [[bool(NUMBER.fullmatch(cell)) for cell in row] for row in rows]
        model = next((flags for flags in reversed(numeric) if any(flags)), [])
        for i, (row, flags) in enumerate(zip(rows[:MOST_TITLE_LINES], numeric, strict=False)):
            alike = len(row) == len(model) and any(map(min, flags, model))
            numbered_columns = row == ["", *map(str, range(len(row) - 1))]  # the header that pandas writes by default
            if row and not numbered_columns and (all(flags[:2]) or alike):
                return i
            if len(row) == 1 and SPOILT_NUMBER.fullmatch(row[0]):
                self.refuse(i, f"{quoted(row[0])} is not a number; if the line is a title, start it with #")
        raise DataError(f"{self.path}: has no rows of numbers")

    def _read(self, dtype: type | None) -> pd.DataFrame:
        body = self._body
        if self._separator:  # cells that are empty up to the end of the line are not columns
            body = re.sub(rb"[%b][%b ]*\n" % ((self._separator.encode(),) * 2), b"\n", body)
        options = {"header": None, "na_filter": False, "low_memory": False, "skipinitialspace": True, "dtype": dtype}
        decimal = "." if self._separator == "," or b"." in body else ","  # only for speed: `_convert` reads both
        try:
            frame = pd.read_csv(io.BytesIO(body), sep=self._separator or r"\s+", decimal=decimal, **options)
        except (ValueError, OverflowError) as error:
            if match := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", str(error)):
                self.refuse(int(match[2]) - 1, f"has {match[3]} cells, but the first row has {match[1]}")
            raise DataError(f"{self.path}: cannot be read as a table; is a quotation mark left open?") from None
        if frame.shape[1] < self.width:
            self.refuse(0, f"has {frame.shape[1]} cells, but later rows have {self.width}")
        return frame

    def _convert(self, column: int, whole: bool) -> pd.Series:
        which, cells = pd.factorize(self._read(str)[column].fillna(""))
        cells = pd.Series(cells).str.strip()
        comma, point = (cells.str.contains(mark, regex=False).to_numpy() for mark in ",.")
        if comma.any():
            self.require(~point[which], column, "has a point, while the column also has commas; use one decimal mark")
        if whole:
            doubtful = cells.str.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}").to_numpy()
            if not ((comma | point) & ~doubtful).any():
                self.require(~doubtful[which], column, "may hold a thousands separator; write plain whole numbers")
        return pd.to_numeric(cells.str.replace(",", "."), errors="coerce").iloc[which]


def _separator(head: list[str]) -> str:
    """The mark that parts the last rows of the head. It is empty for spaces."""
    lines = [re.sub(r'"[^"]*"', "0", line).strip() for line in head if re.search("[0-9]", line)][-5:]
    for mark in "\t;|,":
        if 2 * sum(mark in line for line in lines) > len(lines):
            spaced = mark == "," and all(
                re.fullmatch(r"[-+0-9eE]+(,[0-9]+)?( +[-+0-9eE]+(,[0-9]+)?)+", x) for x in lines
            )
            return "" if spaced else mark
    return "" if any(len(line.split()) > 1 for line in lines) else ";"
