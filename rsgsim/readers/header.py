"""Finding a table's header among the lines above its data. A comment or a title is one only if that is unmistakable."""

import re
from typing import NamedTuple

from rsgsim.readers import lines, units
from rsgsim.readers.headings import FAMILIES, GAP, TIME, TIME_UNITS, Heading, edge_ends

COMMENT_MARK = re.compile(r"^ *(?:#+|%+|//) *(?:(?i:columns?|fields?|format) *: *)?")
OTHER_UNITS = "m|km|metres?|meters?|deg|degrees?|°|db|dbm|%|packets|pkts|int|integer|float|double|str|string"
TITLE_OF_TIMES = r"(?i)([a-z]+ )+time(stamp)?s"  # `arrival times` is a title, and not two headings
MAX_HEADING_WORDS = 4
ANY_VALUE = "value|val|count|y"  # headings that suit any column


class Header(NamedTuple):
    names: list[Heading]  # one for each column, by which the scenario may choose it. Empty if no line has them
    line: int = 0
    is_sure: bool = False  # False if the line may be a remark that happens to have a word for each column
    is_comment: bool = False

    @property
    def understood(self) -> int:
        return sum(heading.is_understood for heading in self.names)

    def headings(self, width: int) -> list[Heading]:
        """The headings that may set a column or a unit. Of a possible remark, only those that cannot be prose."""
        if self.is_sure:
            return self.names
        kept = [Heading()] * width
        for column, heading in enumerate(self.names[:2]):
            others_are_plain = all(other.has_only(ANY_VALUE) for other in self.names if other is not heading)
            is_time = column == 0 and (TIME.named_by(heading) or GAP.named_by(heading))
            has_word_and_unit = (
                heading.time_unit and len(heading.words) > 1 and heading.has(f"t|{TIME.words}|{GAP.words}")
            )
            is_amount = (column == 1 or width == 1) and (heading.size_unit or heading.rate_unit)
            if is_amount or (is_time and has_word_and_unit) or (heading.is_understood and others_are_plain):
                kept[column] = heading
        return kept


def _is_unmistakable(names: list[Heading]) -> bool:
    """Whether two headings belong together, as time and size do. The MS of `MS Teams` is a name, and no unit."""
    has_small_letters = any(not name.name.isupper() for name in names)
    words = [name for name in names if not (has_small_letters and name.name in ("MS", "US", "NS"))]
    counts = (sum(any(quantity.named_by(word) for quantity in family) for word in words) for family in FAMILIES)
    return max(counts) >= 2 or edge_ends(names) is not None


def find_header(above: list[tuple[int, str]], width: int, separator: str, has_row_names: bool) -> Header:
    """`above` holds the numbered lines above the data. With `has_row_names`, column 1 may lack a heading, as in R."""
    above = [(number, line) for number, line in above if re.search(r"[^\W_]", line) and not line.startswith("sep=")]
    unit_cells = _unit_cells(above[-1][1], width, separator) if above else None
    if unit_cells and (named := _nearest(above[:-1], width, separator, has_row_names)).is_sure:
        headings = [Heading(heading.name, unit) for heading, unit in zip(named.names, unit_cells, strict=True)]
        return named._replace(names=headings)
    return _nearest(above, width, separator, has_row_names)


def _nearest(above: list[tuple[int, str]], width: int, separator: str, has_row_names: bool) -> Header:
    """The header is the last line that is not a comment, unless only a comment has recognised headings."""
    best = Header([])
    has_passed_a_row = False
    for number, line in reversed(above):
        if lines.is_row(line):
            own = Header([]) if has_passed_a_row else _plain_header(number, line, width, separator, has_row_names)
            has_passed_a_row = True
            if own.names and (own.understood or not best.is_sure):
                return own
        elif (comment := _comment_header(number, line, width, separator)).names:
            best = comment if not best.names or comment.understood > best.understood else best
    return best


def _plain_header(number: int, line: str, width: int, separator: str, has_row_names: bool) -> Header:
    names = lines.cells(line, separator)
    if has_row_names and len(names) == width - 1 > 0:
        names = ["", *names]
    is_aligned = len(names) == width or (len(names) > width and bool(separator))
    if not is_aligned and (fitting := _split_to_fit(line, width, separator)):
        loose = _header(fitting, width, number)
        return loose._replace(is_sure=_is_unmistakable(loose.names))
    header = _header(names, width, number)
    header = header._replace(is_sure=is_aligned or _is_unmistakable(header.names))
    return header if len(names) >= width or header.understood >= 2 else Header([])


def _comment_header(number: int, line: str, width: int, separator: str) -> Header:
    text = COMMENT_MARK.sub("", line)
    names = _split_to_fit(text, width, separator)
    if not names or any(_is_prose(name) for name in names) or re.fullmatch(TITLE_OF_TIMES, text.strip()):
        return Header([])
    header = _header(names, width, number)
    return header._replace(is_sure=_is_unmistakable(header.names), is_comment=True)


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
    has_number = any(map(lines.NUMBER.fullmatch, words)) or (Heading(name).time_unit and re.search("[0-9]", name))
    return len(words) > MAX_HEADING_WORDS or "=" in name or bool(has_number)  # as in `ns-3` and `100ms`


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
