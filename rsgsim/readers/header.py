"""Finding a table's header among the lines above its data. A comment or a title is one only if that is unmistakable."""

import re
from typing import NamedTuple

from rsgsim.readers import lines, units
from rsgsim.readers.headings import FAMILIES, GAP, TIME, Heading, edge_ends

COMMENT_MARK = re.compile(r"^ *(?:#+|%+|//) *(?:(?i:columns?|fields?|format) *: *)?")
TITLE_OF_TIMES = r"(?i)([a-z]+ )+time(stamp)?s"  # `arrival times` is a title, and not two headings
MAX_HEADING_WORDS = 4
ANY_VALUE = "value|val|count|y"  # headings that suit any column


class Shape(NamedTuple):
    """What a header must fit."""

    width: int  # of the widest row
    usual_width: int
    separator: str
    has_row_names: bool  # if so, column 1 may lack a heading, as in R


class Header(NamedTuple):
    names: list[Heading]  # one for each column, by which the scenario may choose it. Empty if no line has them
    line: int = 0
    is_sure: bool = False  # False if the line may be a remark that happens to have a word for each column
    is_comment: bool = False
    line_of_units: int = 0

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
            has_unit = heading.time_unit and len(heading.words) > 1 and heading.has(f"t|{TIME.words}|{GAP.words}")
            is_amount = (column == 1 or width == 1) and (heading.size_unit or heading.rate_unit)
            if is_amount or (is_time and has_unit) or (heading.is_understood and others_are_plain):
                kept[column] = heading
        return kept

    def over(self, second_row: list[str]) -> "Header":
        """With a second row of units or of headings, so that each column answers to both."""
        pairs = zip(self.names, second_row + [""] * len(self.names), strict=False)
        return self._replace(names=[Heading(heading.name, cell) for heading, cell in pairs])


def find_header(above: list[tuple[int, str]], shape: Shape) -> Header:
    """`above` holds the numbered lines above the data. An odd line below a header does not hide that header."""
    above = [(number, line) for number, line in above if lines.has_words(line) and not line.startswith("sep=")]
    last_line, last_text = above[-1] if above else (0, "")
    last_cells = [cell.strip("()[]-") for cell in lines.cells(COMMENT_MARK.sub("", last_text), shape.separator)]
    if len(last_cells) <= shape.width and is_row_of_units(last_cells):
        named = _nearest(above[:-1], shape)
        if named.is_sure:
            return named.over(last_cells)._replace(line_of_units=last_line)
    nearest = _nearest(above, shape)
    has_trace_heading = any(quantity.columns(nearest.names) for quantity in FAMILIES[0])  # `north` may be a name
    if nearest.is_sure and (has_trace_heading or _is_unmistakable(nearest.names)):
        return nearest
    rows = [(number, line) for number, line in above if lines.is_row(line)]
    for number, line in reversed(rows[:-1]):
        higher = _plain_header(number, line, shape)
        if not higher.is_sure or any(_is_prose(heading.name) for heading in higher.names):
            continue
        has_a_unit = any(heading.has_word_and_unit for heading in higher.names)
        is_parted_like_data = shape.separator and shape.width > 1 and shape.separator + " " not in line
        if has_a_unit or _is_unmistakable(higher.names) or (is_parted_like_data and not nearest.is_sure):
            return higher.over([heading.name for heading in nearest.names if nearest.is_sure])
    return nearest


def is_row_of_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    others = [cell for cell in filled if not units.is_unit(cell)]
    is_mostly_units = bool(filled) and len(others) <= 2 * (len(filled) - len(others))
    return is_mostly_units and not any(Heading(cell).is_understood for cell in others)


def _nearest(above: list[tuple[int, str]], shape: Shape) -> Header:
    """The header is the last line that is not a comment, unless only a comment has recognised headings."""
    best = Header([])
    has_passed_a_row = False
    for number, line in reversed(above):
        if lines.is_row(line):
            own = Header([]) if has_passed_a_row else _plain_header(number, line, shape)
            has_passed_a_row = True
            if own.names and (own.understood or not best.is_sure):
                return own
        elif (comment := _comment_header(number, line, shape)).names:
            best = comment if not best.names or comment.understood > best.understood else best
    return best


def _plain_header(number: int, line: str, shape: Shape) -> Header:
    names = lines.cells(line, shape.separator)
    if shape.has_row_names and len(names) == shape.width - 1 > 0:
        names = ["", *names]
    is_aligned = len(names) >= shape.usual_width and (len(names) <= shape.width or bool(shape.separator))
    if not is_aligned:
        names = _split_to_fit(line, shape) or names
    header = Header(_padded(names, shape.width), number)
    if len(names) < shape.usual_width and header.understood < 2:
        return Header([])
    return header._replace(is_sure=is_aligned or _is_unmistakable(header.names))


def _comment_header(number: int, line: str, shape: Shape) -> Header:
    text = COMMENT_MARK.sub("", line)
    names = _split_to_fit(text, shape)
    if not names or any(map(_is_prose, names)) or re.fullmatch(TITLE_OF_TIMES, text.strip()):
        return Header([])
    headings = _padded(names, shape.width)
    return Header(headings, number, _is_unmistakable(headings), is_comment=True)


def _padded(names: list[str], width: int) -> list[Heading]:
    return [Heading(name) for name in [*names, *[""] * width][:width]]


def _split_to_fit(line: str, shape: Shape) -> list[str] | None:
    """Split a line into a heading for each column, by any separator, since it may differ from that of the rows."""
    ways = [lines.cells(line, mark) for mark in (shape.separator, *"\t;,") if mark and mark in line]
    ways.append(re.split(r"\s{2,}", line.strip()))
    ways.append(re.findall(r"\S+(?: [(\[][^()\[\]]{1,20}[)\]])?", line))  # `time (s)` is one heading
    return next((names for names in ways if shape.usual_width <= len(names) <= shape.width), None)


def _is_unmistakable(names: list[Heading]) -> bool:
    """Whether two headings belong together, as time and size do. The MS of `MS Teams` is a name, and no unit."""
    has_small_letters = any(not name.name.isupper() for name in names)
    words = [name for name in names if not (has_small_letters and name.name in ("MS", "US", "NS"))]
    counts = (sum(any(quantity.named_by(word) for quantity in family) for word in words) for family in FAMILIES)
    return max(counts) >= 2 or edge_ends(names) is not None


def _is_prose(name: str) -> bool:
    words = name.split()
    has_number = any(map(lines.NUMBER.fullmatch, words)) or (Heading(name).time_unit and re.search("[0-9]", name))
    return len(words) > MAX_HEADING_WORDS or "=" in name or bool(has_number)  # as in `ns-3` and `100ms`
