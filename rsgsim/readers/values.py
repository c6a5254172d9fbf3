"""A value for each link, from a file: one column, one row, or a switch's matrix."""

import re
from collections.abc import Callable
from pathlib import Path

from rsgsim.model import limits
from rsgsim.readers.columns import GROUPED, Table, Where
from rsgsim.readers.foreign import read_data
from rsgsim.readers.headings import Heading
from rsgsim.readers.layout import Layout
from rsgsim.readers.lines import NUMBER
from rsgsim.readers.reading import Reading, counted


def read_values(
    path: Path, column: str | None, where: Where, unit_in: Callable[[Heading], str | None]
) -> tuple[list, Reading]:
    """The cells as text, each with the unit in its heading, so that the scenario checks them as if typed in it."""
    table = Table(Layout(path, read_data(path, limits.SCENARIO_BYTES))).where(where)
    columns = [table.column_named(column)] if column else list(range(table.first, table.width))
    if len(columns) > 1 and not table.is_numeric(columns[0]):  # the names of the rows
        del columns[0]
    is_row, is_matrix = len(table.rows) == 1, len(table.rows) == len(columns)
    has_headings = table.header.is_sure and any(table.headings[one].is_understood for one in columns)
    if len(columns) > 1 and (has_headings or not (is_row or is_matrix)):
        table.ask(f"has {len(columns)} columns, and is not a square matrix", "give `column`")
    for other in set(range(table.width)) - set(columns):
        numbers = table.integers(other) if table.headings[other].has_only("link|id") else None
        if numbers is not None and (numbers[1:] <= numbers[:-1]).any():
            table.refuse_header(
                f"{table.title(other)} is not in rising order; the rows must be in the order of the links"
            )
    rows = [list(map(_with_point, cells)) for cells in zip(*map(table.texts, columns), strict=True)]
    if len(columns) == 1 and (unit := unit_in(table.headings[columns[0]])):
        rows = [[f"{cell} {unit}" if NUMBER.fullmatch(cell) else cell] for (cell,) in rows]
    values = [row[0] for row in rows] if len(columns) == 1 else rows[0] if is_row else rows
    table.taken.append(table.title(columns[0]) if len(columns) == 1 else f"{len(columns)} columns")
    return values, table.reading("values")._replace(found=counted(len(rows) * len(columns), "value"))


def _with_point(cell: str) -> str:
    """A decimal comma becomes a point, unless it may part thousands, as in 1,500. The scenario refuses that."""
    return cell.replace(",", ".") if NUMBER.fullmatch(cell) and not re.fullmatch(GROUPED, cell) else cell
