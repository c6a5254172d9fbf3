"""Tables of demands: a source, a destination and a rate on each row, or a square matrix with the nodes' names."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from rsgsim.errors import DataError, quoted
from rsgsim.model import limits
from rsgsim.readers import lines, units
from rsgsim.readers.accounts import warn_of_groups
from rsgsim.readers.adjacency import Row, check_names_match, rows_in
from rsgsim.readers.columns import Table, Where
from rsgsim.readers.foreign import foreign, read_data
from rsgsim.readers.headings import RATE, SOURCE, TARGET, Heading, edge_ends
from rsgsim.readers.layout import MAX_TITLE_LINES
from rsgsim.readers.reading import Reading, counted

DEMAND = RATE._replace(words=f"{RATE.words}|demand(value)?s?|traffic|volume|value")
WITHOUT_A_UNIT = "packets/slot"
REMEDY = (
    "give the source, the destination and the rate as `columns`, such as [1, 2, 4]. "
    "A matrix needs the same names above its columns and before its rows"
)
FROM_XML = (
    """python -c "import pandas; pandas.read_xml('FILE', xpath='.//{*}demand', parser='etree')"""
    """.to_csv('demands.csv')" (then give `rate_unit`)"""
)
FROM_NATIVE = r"awk '/^\)/ {on = 0} on {print $3, $4, $7} /^DEMANDS/ {on = 1}' 'FILE' > demands.txt"
SNDLIB = {r"<demandValue>": FROM_XML, r"(?m)^DEMANDS \(": FROM_NATIVE}  # the sign of each form, and its conversion


class Demand(NamedTuple):
    source: str
    destination: str
    rate: float
    line: int


class Demands(NamedTuple):
    listed: list[Demand]
    unit: str | None
    table: Table


def read_demands(
    path: Path, columns: Sequence[str], where: Where, rate_unit: str | None
) -> tuple[list[Demand], str, Reading]:
    """The demands above 0 between two nodes, in the file's order, and the unit of their rates."""
    text = read_data(path, limits.SCENARIO_BYTES)
    for sign, conversion in SNDLIB.items():
        if re.search(sign, text):
            raise foreign(path, "a file of SNDlib", conversion)
    if matrix := _named_matrix(path, list(rows_in(text))):
        if columns or where:
            raise DataError(f"{path}: is a matrix, but `columns` and `where` are only for a row for each demand")
        listed, unit, table = _from_matrix(path, text, *matrix, rate_unit)
    else:
        whole = Table(path, text, may_be_names=True)
        listed, unit, table = whole.interpreted(lambda rows: _from_rows(rows, columns, rate_unit), where)
    table.taken.append(f"in {unit or WITHOUT_A_UNIT}")
    if not unit and (mentioned := units.rate_unit(text)):
        table.warn(f"mentions {quoted(mentioned)}, but was read in {WITHOUT_A_UNIT}; `rate_unit` settles it")
    positive = [demand for demand in listed if demand.rate > 0]
    demands = [demand for demand in positive if demand.source != demand.destination]
    if not demands:
        raise DataError(f"{path}: has no rate above 0 from one node to another")
    if len(demands) < len(positive):
        table.taken.append(f"without {counted(len(positive) - len(demands), 'demand')} from a node to itself")
    reading = table.reading("matrix" if matrix else "demands")._replace(found=counted(len(demands), "flow"))
    return demands, unit or WITHOUT_A_UNIT, reading


def _from_rows(table: Table, names: Sequence[str], rate_unit: str | None) -> Demands:
    source, destination, rate = columns = [table.column_named(name) for name in names] or _columns(table)
    if len(set(columns)) < len(columns):
        table.ask("`columns` names a column twice", "change one")
    for column, role in zip(columns, ("source", "destination", "rate"), strict=True):
        table.use(column, role + " from {}")
    warn_of_groups(table, is_snapshot=True)
    for column in (source, destination):
        table.require((table.texts(column) != "").to_numpy(), column, "is empty")
    start = table.line(0)[0]
    line_of = [number for number, _ in lines.rows(table.text) if number >= start]
    ends = (map(_node, table.texts(column)) for column in (source, destination))
    listed = list(map(Demand, *ends, _rates(table, rate), [line_of[row] for row in table.rows]))
    first_line: dict[tuple[str, str], int] = {}
    for a, b, _, line in listed:
        if (first := first_line.setdefault((a, b), line)) != line:
            remedy = "add the two up, or pick rows with `where`, such as those of one time"
            table.refuse_line(line, f"gives {quoted(a)} to {quoted(b)} again, after line {first}; {remedy}")
    unit = table.unit(rate, "rate_unit", rate_unit)
    _check_unit(table, table.headings[rate], unit)
    return Demands(listed, unit, table)


def _columns(table: Table) -> list[int]:
    """Those of the source, the destination and the rate: by their headings, or in that order if there are three."""
    columns, headings = list(range(table.first, table.width)), table.headings
    columns = [column for column in columns if column != table.unit_column(column - 1) or column < 3]
    ends = edge_ends(headings) or []
    others = [column for column in columns if column not in ends]
    rates = [column for column in others if DEMAND.named_by(headings[column])]
    if ends and len(rates) == 1:
        return ends + rates
    if len(columns) != 3:
        table.ask("does not say which columns hold the demands", REMEDY)
    source, destination, rate = ends + others
    if TARGET.named_by(headings[source]) or SOURCE.named_by(headings[destination]) or rates not in ([], [rate]):
        table.ask("does not have a source, a destination and a rate, in that order", REMEDY)
    if table.header.is_sure:
        table.warn("took the source, the destination and the rate by position; `columns` settles it")
    elif len(table.rows) == 3 and all(_node(table.texts(column).iloc[i]) == "0" for i, column in enumerate(columns)):
        table.ask("may be a matrix", REMEDY)
    return [source, destination, rate]


def _named_matrix(path: Path, rows: list[Row]) -> tuple[Row, list[Row]] | None:
    """A header and the rows below it, if it has their names in any order or case, and at most a word in its corner."""
    for below, header in enumerate(islice(rows, MAX_TITLE_LINES), 1):
        size = len(rows) - below
        corner, names = header.cells[:-size], header.cells[-size:]
        if size > 1 and len(names) == size and len(corner) <= 1 and not any(map(lines.NUMBER.fullmatch, corner)):
            body = rows[below:]
            sources = {row.cells[0] for row in body}
            spelling = {name.casefold(): name for name in sources}
            names = [name if name in sources else spelling.get(name.casefold(), name) for name in names]
            if sorted(names) == sorted(sources) and max(len(row.cells) for row in body) > size:
                return Row(header.line, corner + names), body
    check_names_match(path, rows, len(rows[-1].cells) - 1 if rows else 0)
    return None


def _from_matrix(path: Path, text: str, header: Row, body: list[Row], rate_unit: str | None) -> Demands:
    """The entries become a table without names, on the file's own lines. The diagonal need not hold numbers."""
    names, separator = header.cells[-len(body) :], ";" if ";" in text else "\t"
    entries = [""] * body[-1].line
    for line, (source, *cells) in body:
        if len(cells) > len(names):
            raise DataError(f"{path}:{line}: has more entries than the {len(names)} names above the matrix")
        cells += [""] * (len(names) - len(cells))
        if "" in cells[: (own := names.index(source))] + cells[own + 1 :]:
            raise DataError(f"{path}:{line}: lacks an entry; write 0 where there is no demand")
        cells[own] = cells[own] if lines.NUMBER.fullmatch(cells[own]) else "0"
        entries[line - 1] = separator.join(["0", *cells])
    table = Table(path, "\n".join(entries), separator=separator)
    table.taken.append("from each row's node to each column's")
    by_row = zip(*(_rates(table, column) for column in range(1, table.width)), strict=True)
    listed = [
        Demand(_node(row.cells[0]), _node(name), rate, row.line)
        for row, rates in zip(body, by_row, strict=True)
        for name, rate in zip(names, rates, strict=True)
    ]
    corner = Heading(*header.cells[: -len(body)])
    ends = [word for word in corner.words if re.fullmatch(f"{SOURCE.words}|{TARGET.words}", word)]
    if ends and re.fullmatch(TARGET.words, ends[0]):
        cause = f"its corner says {quoted(corner)}, but each row must be a source"
        raise DataError(f"{path}:{header.line}: {cause}; transpose the matrix or, if they are, empty the corner")
    if rate_unit and corner.rate_unit not in (None, rate_unit):
        table.warn(f"its corner says {corner.rate_unit}, but it was read in {rate_unit}, as `rate_unit` says")
    unit = rate_unit or corner.rate_unit
    _check_unit(table, corner, unit)
    return Demands(listed, unit, table)


def _rates(table: Table, column: int) -> list[float]:
    rates = table.numbers(column)
    table.require(rates >= 0, column, "is below 0; write 0 where there is no demand")
    return rates.tolist()


def _check_unit(table: Table, heading: Heading, unit: str | None) -> None:
    is_per_time = (heading.has_word_and_unit and heading.time_unit) or heading.has("[a-z]*[bp]ps")  # as in kpps
    has_a_unit = heading.size_unit or is_per_time or re.search(r"[(\[%]", str(heading))
    if has_a_unit and not unit and not heading.has("slot"):
        cause = f"{quoted(heading)} does not name a known unit of rate"
        raise DataError(f"{table.path}: {cause}; give `rate_unit`, such as Mbit/s or {WITHOUT_A_UNIT}")


def _node(cell: str) -> str:
    """NumPy and pandas may write node 2 as 2.0, or as 2.000e+00."""
    is_float = re.fullmatch(r"[0-9]+\.0+|[0-9]\.[0-9]+e\+0[0-9]", cell) and float(cell).is_integer()
    return str(int(float(cell))) if is_float else cell
