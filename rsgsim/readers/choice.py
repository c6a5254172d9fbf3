"""Choosing the column of each quantity: by the scenario's keys, else by the headings, else by position."""

import re
from typing import NamedTuple

from rsgsim.readers.columns import Table
from rsgsim.readers.headings import TIME, Quantity
from rsgsim.readers.lines import MISSING

LEAST_ROWS_TO_TELL = 3  # with fewer rows, a column that rises by 1 is no evidence of row numbers


class ColumnRequest(NamedTuple):
    quantity: Quantity
    key: str  # the scenario's key for its column
    given: str | None  # that key's value
    may_count_rows: bool = False  # whether 0, 1, 2, … is plausible, as for the seconds of a log


def choose(table: Table, requests: list[ColumnRequest], allow_more_columns: bool) -> list[int]:
    """A column for each request. The requests are listed in the order in which files usually have the columns.

    With `allow_more_columns`, a column may be chosen by position even if the table has further columns.
    """
    remedy = "give " + " and ".join(f"`{request.key}`" for request in requests if request.given is None)
    usual = range(table.first, table.first + len(requests))
    if table.width < len(requests):
        table.refuse(0, "needs a column for each of " + " and ".join(request.quantity.noun for request in requests))
    columns = {i: table.column_named(request.given) for i, request in enumerate(requests) if request.given is not None}
    if len(set(columns.values())) < len(columns):
        table.ask(" and ".join(f"`{request.key}`" for request in requests) + " name the same column", "change one")
    for i, request in enumerate(requests):
        named = [column for column in request.quantity.columns(table.headings) if column not in columns.values()]
        if i not in columns and named:
            columns[i] = _among_named(table, request, named, usual[i], allow_more_columns)
    has_more_columns = table.width > usual.stop
    for i, request in enumerate(requests):
        if i in columns:
            continue
        noun = request.quantity.noun
        free = [column for column in range(table.first, table.width) if column not in columns.values()]
        column = free[0] if free and not has_more_columns else usual[i]
        if column not in free or (has_more_columns and not allow_more_columns):
            table.ask(f"does not say which column holds the {noun}", remedy)
        if objection := _objection(table, column, request, has_more_columns):
            table.ask(f"{table.title(column)} {objection}, so it is not taken for the {noun}", remedy)
        if table.header.is_sure and table.width > 1:
            table.warn(f"took {table.title(column)} for the {noun} by position; `{request.key}` settles it")
        columns[i] = column
    return [columns[i] for i in range(len(requests))]


def _among_named(table: Table, request: ColumnRequest, named: list[int], usual: int, trust_order: bool) -> int:
    best, noun, remedy = named[0], request.quantity.noun, f"give `{request.key}`"
    plainly_named = [column for column in named if request.quantity.is_all_of(table.headings[column])]
    if len(named) == 1 or plainly_named == [best]:
        return best
    if not trust_order or (best != usual and best not in plainly_named):
        table.ask(f"has {len(named)} columns that may hold the {noun}", remedy)
    table.warn(f"took {table.title(best)} for the {noun}, not {table.title(named[1])}; `{request.key}` settles it")
    return best


def _objection(table: Table, column: int, request: ColumnRequest, has_more_columns: bool) -> str | None:
    heading = table.headings[column]
    is_in_seconds = heading.has_only("pts|dts") and table.integers(column) is None  # integers are codec ticks
    # After a column of times, a last column headed `packet` may well be a size, and one headed `bytes` an amount.
    is_last_column = request.quantity is not TIME and not has_more_columns
    may_be_amount = is_last_column and heading.has("packets?|pkts?|frame|bytes|bits")
    if heading.names_something and not (heading.has_only("x|y") or is_in_seconds or may_be_amount):
        return "is headed as something else"
    if re.fullmatch("[^0-9]+", table.first_cell(column)) and not MISSING.fullmatch(table.first_cell(column)):
        return "holds text"
    may_count = not has_more_columns and (request.may_count_rows or len(table.rows) < LEAST_ROWS_TO_TELL)
    return "only counts the rows" if table.counts_rows(column) and not may_count else None
