"""The layout of a table in a text file: its separator, its header, and what each line above its data is."""

import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path
from statistics import mode
from typing import NoReturn

from rsgsim.errors import DataError, quoted
from rsgsim.readers import lines
from rsgsim.readers.header import Shape, find_header, is_row_of_units
from rsgsim.readers.headings import Heading, edge_ends
from rsgsim.readers.lines import MISSING, NUMBER, is_whole

MAX_TITLE_LINES = 100
MAX_COLUMNS = 10_000
ROWS_OF_A_TABLE = 3  # so many lines with numbers in the same places are no title
A_TABLE = (
    "It must be one table, with a line for each row, units in the headings and no key=value cells, "
    "such as a spreadsheet saves as CSV, or ffprobe writes with `-of csv=p=0`"
)


class Layout:
    """Found from the first lines of the file. With `may_be_names`, the table need not hold any number."""

    def __init__(self, path: Path, text: str, may_be_names: bool = False, separator: str | None = None) -> None:
        self.path, self.may_be_names = path, may_be_names
        self.text = lines.tidied(text)
        body = lines.NOT_A_ROW.sub("", self.text)
        first_lines = [line for _, line in islice(lines.numbered(body), 2 * MAX_TITLE_LINES)]
        head = [line[: lines.LONGEST_LINE] for line in first_lines]
        self.separator = lines.separator_of(head) if separator is None else separator
        rows = [lines.cells(line, self.separator) for line in head]
        self._title_rows = 0  # rows above the data: titles, a line of counts and the header
        self._title_rows = self._start_of_data(rows, all_rows=body.count("\n") - 1)
        self.sample = rows[self._title_rows :]  # the cells of the first rows of data
        widths = [len(row) for row in self.sample]
        self.width, self.usual_width = max(widths), max(widths[0], mode(widths))
        start, first_line = self.line(0)
        marks = first_line.rstrip(self.separator + " ").count(self.separator or "\n")  # `width` stops at a long line
        if max(self.width, marks) > MAX_COLUMNS:
            self.refuse_line(start, f"has more columns than the limit of {MAX_COLUMNS:,}")
        above = islice(lines.numbered(self.text), max(0, start - 1 - MAX_TITLE_LINES), start - 1)
        self.above = [(number, line[: lines.LONGEST_LINE]) for number, line in above]  # comments and title rows
        shape = Shape(self.width, self.usual_width, self.separator, has_row_names=first_line.startswith('"1"'))
        self.header = find_header(self.above, shape)
        skipped = sum(len(line) + 1 for line in first_lines[: self._title_rows])
        self.body = body[1 + skipped :].encode(errors="replace")  # the data rows alone
        self.warnings: list[str] = []
        self.counts_line: list[int] = []  # the numbers on a line that counts the rows
        self._account_for_titles(data_rows=self.body.count(b"\n"))

    def line(self, row: int) -> tuple[int, str]:
        """The line number and the text of a data row, counted from 0."""
        return next(islice(lines.rows(self.text), self._title_rows + row, None), (1, ""))

    def cells(self, row: int) -> list[str]:
        return lines.cells(self.line(row)[1], self.separator)

    def refuse_line(self, number: int, cause: str) -> NoReturn:
        raise DataError(f"{self.path}:{number}: {cause}")

    def warn(self, cause: str, line: int = 0) -> None:
        self.warnings.append(f"{self.path}:{line}: {cause}" if line else f"{self.path}: {cause}")

    def warn_of_odd_widths(self) -> None:
        """Rows may differ in length, but a separator within a name or a number would shift the cells after it."""
        header = dict(self.above)[self.header.line] if self.header.is_sure else ""
        most = max(self.usual_width, len(lines.cells(header, self.separator)))
        if not header and len(self.sample[0]) < min(map(len, self.sample[1:]), default=0):
            self.warn("took this short row for data. If it is none, start it with #", self.line(0)[0])
        for row, line in enumerate(io.BytesIO(self.body)):
            extra = lines.cells(line.decode().rstrip("\n"), self.separator)[most:]
            are_weights = self.may_be_names and all(map(NUMBER.fullmatch, extra))
            if extra and not are_weights:
                self.warn(f"has more than {most} cells. If a name or a number was split, mend it", self.line(row)[0])
                break

    def _account_for_titles(self, data_rows: int) -> None:
        """Warn of each line above the data that may be data itself, unless it counts the rows."""
        header_lines = (self.header.line, self.header.line_of_units) if self.header.is_sure else ()
        shapes: Counter[tuple[bool, ...]] = Counter()  # which cells of a line are numbers
        for number, line in self.above:
            if number in header_lines or not lines.is_row(line) or not lines.has_words(line):
                continue
            words, first = re.findall(r'[^\s,;|"]+', line), lines.cells(line, self.separator)[0]
            counts = list(map(int, words)) if all(map(is_whole, words)) else []
            is_cut_short = line.endswith((",", ";", "\t")) and (NUMBER.fullmatch(first) or lines.is_clock_time(first))
            is_below_header = header_lines and number > self.header.line
            shapes[shape := tuple(bool(NUMBER.fullmatch(word)) for word in words)] += 1
            is_of_a_table = sum(shape) > 1 and shapes[shape] == ROWS_OF_A_TABLE
            if data_rows in counts:
                self.counts_line = counts
            elif len(counts) == 2 and sum(counts) == data_rows:
                self.refuse_line(number, f"counts the rows of two tables. Keep one, as with tail -n {counts[1]}")
            elif all(map(NUMBER.fullmatch, words)) or is_cut_short or is_below_header or is_of_a_table:
                self.warn(f"left out {quoted(line)}, which is unlike the rows; mend it, or start it with #", number)

    def _start_of_data(self, rows: list[list[str]], all_rows: int) -> int:
        """A first row of one or two numbers, above wider rows, is no data if it counts those rows."""
        start = self._first_data_row(rows, 0)
        first, later = rows[start], rows[start + 1 :]
        if later and len(first) < min(3, *map(len, later)) and all(map(is_whole, first)):
            counts, second = list(map(int, first)), self._first_data_row(rows, start + 1)
            if all_rows - second in (*counts, sum(counts)):
                return second
        return _first_edge(rows, start) if self.may_be_names else start

    def _first_data_row(self, rows: list[list[str]], start: int) -> int:
        """The first row that begins with numbers, or has a number or a clock time in the same column as later rows."""
        last = next((row for row in reversed(rows) if any(map(NUMBER.fullmatch, row))), [])
        numeric = [column for column, cell in enumerate(last) if NUMBER.fullmatch(cell)]
        clocks = [column for column, cell in enumerate(rows[-1] if rows else []) if lines.is_clock_time(cell)]
        for i, row in enumerate(rows[start:MAX_TITLE_LINES], start):
            if _is_data(row, len(last), numeric, clocks):
                return i
            if len(row) == 1 and re.fullmatch(rf"[+-]?\d\S*|{MISSING.pattern}", row[0]):
                self.refuse_line(self.line(i)[0], f"{quoted(row[0])} is not a number; start a title with #")
        if self.may_be_names and rows and rows[-1]:
            return _first_row_of_names(rows)
        raise DataError(f"{self.path}: has no rows of numbers. {A_TABLE}")


def _is_data(row: list[str], width: int, numeric: list[int], clocks: list[int]) -> bool:
    """Whether the row is like a later one, which has this width, and numbers and clock times in these columns."""
    if not row or row == ["", *map(str, range(len(row) - 1))]:  # the header that pandas writes by default
        return False
    numbers = [column for column, cell in enumerate(row[:width]) if NUMBER.fullmatch(cell)]
    if all(map(NUMBER.fullmatch, row[:2])) or (len(numeric) > 1 and set(numbers) >= set(numeric)):
        return True
    if len(row) != width:
        return False
    has_clock = any(map(lines.is_clock_time, [row[column] for column in clocks if column < width]))
    lacks_its_numbers = all(MISSING.fullmatch(row[column]) for column in numeric)
    return has_clock or lacks_its_numbers or not set(numbers).isdisjoint(numeric)


def _first_row_of_names(rows: list[list[str]]) -> int:
    """In a table without numbers, a row such as `from,to` is the header, unless its words recur as nodes."""
    for i, row in enumerate(rows[:-1]):
        if len(row) == len(rows[-1]):
            recurs = any(cell in later for cell in row for later in rows[i + 1 :] if later != row)
            return i + 1 if edge_ends(list(map(Heading, row))) and not recurs else i
    return 0


def _first_edge(rows: list[list[str]], start: int) -> int:
    """An edge without a number is no title: it lies below the header, or names a node of the rows from `start` on."""
    nodes = {cell for row in rows[start:] for cell in row[:2]}
    is_numbered = any(map(NUMBER.fullmatch, nodes))
    header = next((i for i, row in enumerate(rows[:start]) if edge_ends(list(map(Heading, row))) == [0, 1]), start)
    between = rows[header + 1 : start]
    are_edges = all(len(row) >= 2 and all(map(lines.has_words, row[:2])) for row in between)
    may_be_second_header = is_numbered and (len(between) == 1 or any(map(is_row_of_units, between)))
    if header < start and are_edges and not may_be_second_header:
        return header + 1
    if is_numbered and start >= 2 and len(rows[start - 1]) == 2 and rows[start - 2][:1] == rows[start - 1][:1]:
        is_numbered, nodes = False, set(rows[start - 1])  # two lines that begin alike are no title and header
    widths = (2, len(rows[start]))
    while start and not is_numbered and len(rows[start - 1]) in widths and not nodes.isdisjoint(rows[start - 1][:2]):
        start -= 1
        nodes.update(rows[start][:2])
    return start
