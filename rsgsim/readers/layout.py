"""The layout of a table in a text file: its separator, its header, and the line on which its data starts."""

import re
from itertools import islice
from pathlib import Path
from typing import NamedTuple, NoReturn

from rsgsim.errors import DataError, quoted
from rsgsim.readers import lines, units
from rsgsim.readers.headings import TIME_UNITS, Heading, edge_ends

MALFORMED_NUMBER = re.compile(rf"(?i)[+-]?\d\S*|nan|n/?a|-?inf|null|{lines.CELL_ERROR}")
MAX_TITLE_LINES = 100
MAX_COLUMNS = 10_000
TOO_WIDE = f"has more columns than the limit of {MAX_COLUMNS:,}"
COMMENT_MARK = re.compile(r"^ *(?:#+|%+|//) *(?:(?i:columns?|fields?|format) *: *)?")
OTHER_UNITS = "m|km|metres?|meters?|deg|degrees?|°|db|dbm|%|packets|pkts|int|integer|float|double|str|string"
TITLE_OF_TIMES = r"(?i)([a-z]+ )+time(stamp)?s"  # `arrival times` is a title, and not two headings
MAX_HEADING_WORDS = 4


class Header(NamedTuple):
    headings: list[Heading]  # one for each column; empty if the file has no header
    line: int = 0
    is_sure: bool = False  # False if the line may be a remark that happens to have a word for each column

    @property
    def understood(self) -> int:
        return sum(heading.is_understood for heading in self.headings)


class Layout:
    """Found from the first lines of the file. With `may_be_names`, the table need not hold any number."""

    def __init__(self, path: Path, text: str, may_be_names: bool = False) -> None:
        self.path = path
        self._text = lines.tidied(text)
        body = lines.NOT_A_ROW.sub("", self._text)[1:]
        head = [line[: lines.LONGEST_LINE] for line in body.split("\n", 2 * MAX_TITLE_LINES)[:-1]]
        self._title_rows = 0  # rows above the data: titles and the header
        self.separator = lines.separator_of(head)
        rows = [lines.cells(line, self.separator) for line in head]
        self._title_rows = self._first_data_row(rows, may_be_names)
        self.width = max(map(len, rows[self._title_rows :]))
        if self.width > MAX_COLUMNS:
            self.refuse(0, TOO_WIDE)
        start, first_line = self.line(0)
        above = list(islice(lines.numbered(self._text), max(0, start - 1 - MAX_TITLE_LINES), start - 1))
        self.header = _find_header(above, self.width, self.separator, has_row_names=first_line.startswith('"1"'))
        self.body = body.split("\n", self._title_rows)[-1].encode(errors="replace")  # the data rows alone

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


def _find_header(above: list[tuple[int, str]], width: int, separator: str, has_row_names: bool) -> Header:
    """`above` holds the numbered lines above the data. With `has_row_names`, column 1 may lack a heading, as in R."""
    above = [(number, line) for number, line in above if re.search(r"[^\W_]", line) and not line.startswith("sep=")]
    unit_cells = _unit_cells(above[-1][1], width, separator) if above else None
    if unit_cells and (named := _nearest(above[:-1], width, separator, has_row_names)).is_sure:
        headings = [Heading(heading.name, unit) for heading, unit in zip(named.headings, unit_cells, strict=True)]
        return named._replace(headings=headings)
    return _nearest(above, width, separator, has_row_names)


def _nearest(above: list[tuple[int, str]], width: int, separator: str, has_row_names: bool) -> Header:
    """The header is the last line that is not a comment, unless only a comment has recognised headings."""
    best = Header([])
    has_passed_a_row = False
    for number, line in reversed(above):
        if lines.is_row(line):
            own = Header([]) if has_passed_a_row else _plain_header(number, line, width, separator, has_row_names)
            has_passed_a_row = True
            if own.headings and (own.understood or not best.is_sure):
                return own
        elif (comment := _comment_header(number, line, width, separator)).headings:
            best = comment if not best.headings or comment.understood > best.understood else best
    return best


def _plain_header(number: int, line: str, width: int, separator: str, has_row_names: bool) -> Header:
    names = lines.cells(line, separator)
    if has_row_names and len(names) == width - 1 > 0:
        names = ["", *names]
    is_aligned = len(names) == width or (len(names) > width and bool(separator))
    if not is_aligned and (fitting := _split_to_fit(line, width, separator)):
        loose = _header(fitting, width, number)
        return loose._replace(is_sure=loose.understood >= 2)
    header = _header(names, width, number)._replace(is_sure=is_aligned)
    return header if len(names) >= width or header.understood >= 2 else Header([])


def _comment_header(number: int, line: str, width: int, separator: str) -> Header:
    text = COMMENT_MARK.sub("", line)
    names = _split_to_fit(text, width, separator)
    if not names or any(_is_prose(name) for name in names) or re.fullmatch(TITLE_OF_TIMES, text.strip()):
        return Header([])
    header = _header(names, width, number)
    return header._replace(is_sure=header.understood >= 2)


def _header(names: list[str], width: int, number: int) -> Header:
    return Header([Heading(name) for name in [*names, *[""] * width][:width]], number)


def _split_to_fit(line: str, width: int, separator: str) -> list[str] | None:
    """Split a line into `width` headings by any separator, since it may differ from that of the rows."""
    line = line[: lines.LONGEST_LINE]
    ways = [lines.cells(line, mark) for mark in (separator, *"\t;,") if mark and mark in line]
    ways.append(re.split(r"\s{2,}", line.strip()))
    ways.append(re.findall(r"\S+(?: [(\[][^()\[\]]{1,20}[)\]])?", line))  # `time (s)` is one heading
    return next((names for names in ways if len(names) == width), None)


def _is_prose(name: str) -> bool:
    words = name.split()
    return len(words) > MAX_HEADING_WORDS or "=" in name or any(lines.NUMBER.fullmatch(word) for word in words)


def _unit_cells(line: str, width: int, separator: str) -> list[str] | None:
    """The line's cells, if it is a row of units."""
    cells = [cell.strip("()[]-") for cell in lines.cells(COMMENT_MARK.sub("", line), separator)]
    filled = [cell for cell in cells if cell]
    others = [cell for cell in filled if not _is_unit(cell)]
    is_mostly_units = bool(filled) and len(others) <= 2 * (len(filled) - len(others))
    if len(cells) > width or not is_mostly_units or any(Heading(cell).is_understood for cell in others):
        return None
    return cells + [""] * (width - len(cells))


def _is_unit(cell: str) -> bool:
    is_simple = re.fullmatch(f"{TIME_UNITS}|{OTHER_UNITS}", cell.lower())
    return bool(is_simple or units.RATE.fullmatch(cell) or units.SIZE.fullmatch(cell))
