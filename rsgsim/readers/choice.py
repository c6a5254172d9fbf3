"""Which column holds what.

The scenario's keys decide, and then the headings. Position serves only where nothing speaks against it.
"""

import re
from typing import NamedTuple

from rsgsim.readers.columns import Table
from rsgsim.readers.headings import Quantity

LEAST_ROWS_TO_TELL = 3  # of two times a second apart, nobody can say that they only count the rows


class Wanted(NamedTuple):
    quantity: Quantity
    key: str  # the scenario's key for its column
    given: str | None  # that key's value
    may_count_rows: bool = False  # in a table of just the wanted columns, as the seconds of a log do


def choose(table: Table, wanted: list[Wanted], allow_more_columns: bool) -> list[int]:
    """A column for each of the wanted, which are in their usual order.

    With `allow_more_columns`, that order may also be relied on where further columns follow.
    """
    keys = " and ".join(f"`{one.key}`" for one in wanted if one.given is None)
    remedy = f"give {keys}"
    usual = range(table.first, table.first + len(wanted))
    if table.width < len(wanted):
        table.refuse(0, "needs a column for each of " + " and ".join(one.quantity.noun for one in wanted))
    columns = {i: table.column_named(one.given) for i, one in enumerate(wanted) if one.given is not None}
    if len(set(columns.values())) < len(columns):
        table.ask(" and ".join(f"`{one.key}`" for one in wanted) + " name the same column", "change one")
    for i, one in enumerate(wanted):
        named = [column for column in one.quantity.columns(table.headings) if column not in columns.values()]
        if i not in columns and named:
            columns[i] = _among_named(table, one, named, usual[i], allow_more_columns)
    has_more_columns = table.width > usual.stop
    for i, one in enumerate(wanted):
        if i in columns:
            continue
        free = [column for column in range(table.first, table.width) if column not in columns.values()]
        column = free[0] if free and not has_more_columns else usual[i]
        if column not in free or (has_more_columns and not allow_more_columns):
            table.ask(f"does not say which column holds the {one.quantity.noun}", remedy)
        if objection := _objection(table, column, one, has_more_columns):
            table.ask(f"{table.title(column)} {objection}, so it is not taken for the {one.quantity.noun}", remedy)
        if table.header.is_sure and table.width > 1:
            table.doubt(f"took {table.title(column)} for the {one.quantity.noun} by position; `{one.key}` settles it")
        columns[i] = column
    return [columns[i] for i in range(len(wanted))]


def _among_named(table: Table, wanted: Wanted, named: list[int], usual: int, trust_order: bool) -> int:
    best, noun, remedy = named[0], wanted.quantity.noun, f"give `{wanted.key}`"
    if not table.header.is_sure and best != usual:
        table.ask(f"this line may be a header, which puts the {noun} in column {best + 1}, or a remark", remedy)
    plainly_named = [column for column in named if wanted.quantity.is_all_of(table.headings[column])]
    if len(named) == 1 or plainly_named == [best]:
        return best
    if not trust_order or (best != usual and best not in plainly_named):
        table.ask(f"has {len(named)} columns that may hold the {noun}", remedy)
    table.doubt(f"took {table.title(best)} for the {noun}, not {table.title(named[1])}; `{wanted.key}` settles it")
    return best


def _objection(table: Table, column: int, wanted: Wanted, has_more_columns: bool) -> str | None:
    heading = table.headings[column]
    is_in_seconds = heading.has_only("pts|dts") and table.integers(column) is None  # whole ones are a codec's ticks
    if heading.names_something and not heading.has_only("x|y") and not is_in_seconds:
        return "is headed as something else"
    if re.search("^[^0-9]+$", table.first_cell(column)):
        return "holds text"
    may_count = not has_more_columns and (wanted.may_count_rows or len(table.rows) < LEAST_ROWS_TO_TELL)
    return "only counts the rows" if table.counts_rows(column) and not may_count else None
