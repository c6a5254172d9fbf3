"""The layout of a table in a text file: its separator, its header, and the line on which its data starts."""

import re
from itertools import islice
from pathlib import Path
from typing import NoReturn

from rsgsim.errors import DataError, quoted
from rsgsim.readers import lines
from rsgsim.readers.header import find_header
from rsgsim.readers.headings import Heading, edge_ends

MALFORMED_NUMBER = re.compile(rf"(?i)[+-]?\d\S*|nan|n/?a|-?inf|null|{lines.CELL_ERROR}")
MAX_TITLE_LINES = 100
MAX_COLUMNS = 10_000
TOO_WIDE = f"has more columns than the limit of {MAX_COLUMNS:,}"


class Layout:
    """Found from the first lines of the file. With `may_be_names`, the table need not hold any number."""

    def __init__(self, path: Path, text: str, may_be_names: bool = False, separator: str | None = None) -> None:
        self.path, self.may_be_names = path, may_be_names
        self._text = lines.tidied(text)
        del text  # it may be large
        body = lines.NOT_A_ROW.sub("", self._text)
        first_lines = [line for _, line in islice(lines.numbered(body), 2 * MAX_TITLE_LINES)]
        head = [line[: lines.LONGEST_LINE] for line in first_lines]
        self._title_rows = 0  # rows above the data: titles and the header
        self.separator = lines.separator_of(head) if separator is None else separator
        rows = [lines.cells(line, self.separator) for line in head]
        self._title_rows = self._first_data_row(rows, may_be_names)
        if may_be_names:
            self._title_rows = _first_edge(rows, self._title_rows)
        self.titles = head[: self._title_rows]
        self.width = max(map(len, rows[self._title_rows :]))
        if self.width > MAX_COLUMNS:
            self.refuse(0, TOO_WIDE)
        start, first_line = self.line(0)
        above = list(islice(lines.numbered(self._text), max(0, start - 1 - MAX_TITLE_LINES), start - 1))
        self.above = "\n".join(line[: lines.LONGEST_LINE] for _, line in above)  # comments, titles and the header
        self.header = find_header(above, self.width, self.separator, has_row_names=first_line.startswith('"1"'))
        skipped = sum(len(line) + 1 for line in first_lines[: self._title_rows])
        self.body = body[1 + skipped :].encode(errors="replace")  # the data rows alone

    def line(self, row: int) -> tuple[int, str]:
        """The line number and the text of a data row, counted from 0."""
        return next(islice(lines.rows(self._text), self._title_rows + row, None), (1, ""))

    def cells(self, row: int) -> list[str]:
        return lines.cells(self.line(row)[1], self.separator)

    def refuse(self, row: int, cause: str) -> NoReturn:
        raise DataError(f"{self.path}:{self.line(row)[0]}: {cause}")

    def _first_data_row(self, rows: list[list[str]], may_be_names: bool) -> int:
        """The first row that begins with numbers, or has a number or a clock time in the same column as later rows."""
        numeric = [[bool(lines.NUMBER.fullmatch(cell)) for cell in row] for row in rows]
        typical = next((flags for flags in reversed(numeric) if any(flags)), [])
        clocks = [column for column, cell in enumerate(rows[-1] if rows else []) if lines.is_clock_time(cell)]
        for i, (row, flags) in enumerate(zip(rows[:MAX_TITLE_LINES], numeric, strict=False)):
            has_clock = any(lines.is_clock_time(row[column]) for column in clocks if column < len(row))
            alike = len(row) == len(typical) and (has_clock or any(map(min, flags, typical)))
            alike |= sum(typical) > 1 and flags[: len(typical)] == typical  # ffprobe adds cells to the first frame
            numbered_columns = row == ["", *map(str, range(len(row) - 1))]  # the header that pandas writes by default
            if row and not numbered_columns and (all(flags[:2]) or alike):
                return i
            if len(row) == 1 and MALFORMED_NUMBER.fullmatch(row[0]):
                self.refuse(i, f"{quoted(row[0])} is not a number; if the line is a title, start it with #")
        if may_be_names and rows and rows[-1]:
            return _first_row_of_names(rows)
        raise DataError(f"{self.path}: has no rows of numbers")


def _first_row_of_names(rows: list[list[str]]) -> int:
    """In a table without numbers, a row such as `from,to` is the header, unless its words recur as nodes."""
    for i, row in enumerate(rows[:-1]):
        recurs = any(cell in later for cell in row for later in rows[i + 1 :])
        if len(row) == len(rows[-1]):
            return i + 1 if edge_ends([Heading(cell) for cell in row]) and not recurs else i
    return 0


def _first_edge(rows: list[list[str]], start: int) -> int:
    """An edge without a weight is no title: it lies below the header, or names a node of the rows from `start` on."""
    nodes = {cell for row in rows[start:] for cell in row[:2]}
    if any(lines.NUMBER.fullmatch(node) for node in nodes):
        return start
    headers = [i for i, row in enumerate(rows[:start]) if edge_ends([Heading(cell) for cell in row]) == [0, 1]]
    if headers and all(
        len(row) >= 2 and all(re.search(r"[^\W_]", cell) for cell in row[:2]) for row in rows[headers[0] + 1 : start]
    ):
        return headers[0] + 1
    while start and len(rows[start - 1]) == 2 and not nodes.isdisjoint(rows[start - 1]):
        start -= 1
        nodes.update(rows[start])
    return start
