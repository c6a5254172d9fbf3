"""Finding a table's header among the lines above its first row."""

import re
from typing import NamedTuple

from rsgsim.readers import lines, units
from rsgsim.readers.headings import TIME_UNITS, Heading

COMMENT_MARK = re.compile(r"^ *(?:#+|%+|//) *(?:(?i:columns?|fields?|format) *: *)?")
OTHER_UNITS = "m|km|metres?|meters?|deg|degrees?|°|db|dbm|%|packets|pkts|int|integer|float|double|str|string"
TITLE_OF_TIMES = r"(?i)([a-z]+ )+time(stamp)?s"  # `arrival times` is a phrase, and no heading for each of two columns
MOST_HEADING_WORDS = 4


class Header(NamedTuple):
    headings: list[Heading]  # one for each column, or none
    line: int = 0
    is_sure: bool = False  # if not, it may be a title or a remark that happens to have as many words as columns

    @property
    def understood(self) -> int:
        return sum(heading.is_understood for heading in self.headings)


def find_header(above: list[tuple[int, str]], width: int, separator: str, has_row_names: bool) -> Header:
    """`above` are the numbered lines. With `has_row_names`, the first column may have no heading, as R writes it."""
    above = [(number, line) for number, line in above if re.search(r"[^\W_]", line) and not line.startswith("sep=")]
    unit_cells = _unit_cells(above[-1][1], width, separator) if above else None
    if unit_cells and (named := _nearest(above[:-1], width, separator, has_row_names)).is_sure:
        headings = [Heading(heading.name, unit) for heading, unit in zip(named.headings, unit_cells, strict=True)]
        return named._replace(headings=headings)
    return _nearest(above, width, separator, has_row_names)


def _nearest(above: list[tuple[int, str]], width: int, separator: str, has_row_names: bool) -> Header:
    """The last line that is no comment, unless a comment reads more like a header."""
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
    """A header is not always parted as its rows are."""
    line = line[: lines.LONGEST_LINE]
    ways = [lines.cells(line, mark) for mark in (separator, *"\t;,") if mark and mark in line]
    ways.append(re.split(r"\s{2,}", line.strip()))
    ways.append(re.findall(r"\S+(?: [(\[][^()\[\]]{1,20}[)\]])?", line))  # `time (s)` is one heading
    return next((names for names in ways if len(names) == width), None)


def _is_prose(name: str) -> bool:
    words = name.split()
    return len(words) > MOST_HEADING_WORDS or "=" in name or any(lines.NUMBER.fullmatch(word) for word in words)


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
