"""A value for each link, from a file: one column, one row, or a matrix."""

import re

from rsgsim.readers.columns import GROUPED, Table
from rsgsim.readers.headings import Heading
from rsgsim.readers.lines import NUMBER, is_whole


def value_columns(table: Table, name: str | None, ports: int) -> list[int]:
    """The columns of the values, and of a matrix not its labels. `ports` is the size of a switch, and otherwise 0."""
    if name:
        return [table.column_named(name)]
    columns = list(range(table.first, table.width))
    top = table.cells(table.rows[0])
    has_numbers_on_top = _are_rising(top[-ports:]) and (len(top) == ports or not NUMBER.fullmatch(top[0]))
    if ports > 1 and len(table.rows) == ports + 1 and has_numbers_on_top:
        table.rows = table.rows[1:]
        table.taken.append("a first row of labels")
    has_numbered_rows = len(columns) - 1 == len(table.rows) == ports and _are_rising(list(table.texts(columns[0])))
    has_named_rows = not table.is_numeric(columns[0]) and not len(columns) == len(table.rows) == ports
    if len(columns) > 1 and (has_numbered_rows or has_named_rows):
        del columns[0]
    is_row, is_square = len(table.rows) == 1, len(table.rows) == len(columns)
    column_of, labels = {table.headings[column].name: column for column in columns}, list(table.texts(0))
    if has_same_labels := is_square and sorted(column_of) == sorted(labels):
        columns = [column_of[label] for label in labels]
    is_matrix = is_square and (len(columns) == ports or has_same_labels)
    has_headings = table.header.is_sure and any(table.headings[column].is_understood for column in columns)
    if len(columns) > 1 and not is_matrix and (has_headings or not (is_row or is_square)):
        table.ask(f"has {len(columns)} columns, and is not a square matrix", "give `column`")
    return columns


def cells_with_headings(table: Table, column: int) -> list[tuple[str, Heading]]:
    """Each cell as text, with what may give its unit: the cell beside it, and the column's heading."""
    cells, beside = table.texts(column), table.unit_column(column)
    table.require(~cells.str.fullmatch("(?i)nan|n/?a|#.*|").to_numpy(bool), column, "is not a number")
    headings = [table.headings[column]] * len(cells)
    if beside is not None:
        headings = [Heading(unit, str(table.headings[column])) for unit in table.texts(beside)]
    return list(zip(map(_with_point, cells), headings, strict=True))


def _are_rising(cells: list[str]) -> bool:
    return all(map(is_whole, cells)) and list(map(int, cells)) == sorted(set(map(int, cells)))


def _with_point(cell: str) -> str:
    """A decimal comma becomes a point, unless it may part thousands, as in 1,500. The scenario refuses that."""
    return cell.replace(",", ".") if NUMBER.fullmatch(cell) and not re.fullmatch(GROUPED, cell) else cell
