"""The rows that a request for a figure means: their table, and those of them that `where` keeps."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rsgsim.errors import InputError, quoted, suggest
from rsgsim.figures.data.labels import not_drawn
from rsgsim.figures.data.series import is_text, with_status
from rsgsim.figures.data.stored import OF_POINTS
from rsgsim.scenario.numbers import parse_range
from rsgsim.tables.display_units import converted
from rsgsim.tables.mws import with_weighting
from rsgsim.tables.names import with_labels
from rsgsim.tables.parts import with_parts

Tables = Mapping[str, pd.DataFrame | None]
NEEDS_TAILS = ("delay_p50", "delay_p99", "delay_std", "queue_p99", "interservice_p99", "interservice_max", "exceeded")
SAME = 1e-6  # numbers this close, relatively, are equal; a load is stored with ten digits and typed with fewer
MOST_LISTED = 20


def rows_with(tables: Tables, asked: list[tuple[str, str]], where: Mapping[str, Any]) -> pd.DataFrame:
    """The rows that `where` keeps, as they are shown. `asked` has each option with the column that it names."""
    if not isinstance(where, Mapping):
        raise InputError("where: needs columns with their values, as in {'policy': 'rsg'}")
    asked = [*asked, *(("where", column) for column in where)]
    flows = tables.get("flows")
    rows = with_weighting(_table_with(tables, asked), tables.get("links") if flows is None else flows)
    if "exceeded" in rows and all(column not in ("link", "flow") for _, column in asked):
        rows = rows[rows["link"] == 0]  # all links together
    for column, wanted in where.items():
        rows = rows[_matches(rows[column], wanted)]
    return converted(with_labels(rows, tables.get("summary")))


def select(tables: Tables, x: str, y: str, by: list[str], where: Mapping[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    """The rows to draw, each with its status, and notes on those that cannot be drawn."""
    rows = rows_with(tables, [("x", x), ("y", y), *(("by", column) for column in by)], where)
    if is_text(rows[y]):
        raise InputError(f"y: {y} holds text; take it as x, or to tell curves apart with by")
    # An unstable row may have an empty cell where the others have a mean. It is marked all the same.
    empty = rows[x].isna() | (rows[y].isna() & (rows["status"] != "unstable"))
    if empty.all():
        raise InputError(f"{'x' if rows[x].isna().all() else 'y'}: no row has both {x} and {y}; their cells are empty")
    lacking = " or ".join(column for column in dict.fromkeys((x, y)) if rows[column][empty].isna().any())
    notes = [not_drawn(empty.sum(), len(rows), lacking)] if empty.any() else []
    return rows[~empty], notes


def _table_with(tables: Tables, asked: list[tuple[str, str]]) -> pd.DataFrame:
    present = {name: table for name in OF_POINTS if (table := tables.get(name)) is not None and len(table)}
    if "summary" not in present:
        raise InputError("there is no summary to draw from; simulate first, with rsgsim run")
    present["summary"] = with_parts(present["summary"], present.get("groups"), present.get("flows"))
    known = list(dict.fromkeys(column for table in present.values() for column in table))
    for option, column in asked:
        if column not in known:
            hint = "it needs a run with run.tails: true" if column in NEEDS_TAILS else suggest(str(column), known)
            raise InputError(f"{option}: no table has a column {quoted(column)}; {hint}")
    columns = {column for _, column in asked} - {"status"}
    for table in present.values():
        if columns <= set(table):
            rows = with_status(table, present["summary"])
            for part in {
                column.rpartition(".")[0] for column in columns if f"{column.rpartition('.')[0]}.status" in rows
            }:
                rows = rows.assign(status=rows[f"{part}.status"].fillna(rows["status"]))
            return rows
    homes = {column: [f"{name}.csv" for name in present if column in present[name]] for column in sorted(columns)}
    apart = [f"{column} is in {' and '.join(files)}" for column, files in homes.items() if len(files) < len(present)]
    raise InputError(f"no one table has all these columns: {'; '.join(apart)}")


def _matches(column: pd.Series, wanted: Any) -> pd.Series:
    """`wanted` is a value or several. Numbers may be written as in a sweep, such as 2^-3 or 0,1,8."""
    values = list(wanted) if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    kept = pd.Series(False, column.index)
    for value in values:
        found = _equal_text(column, str(value)) if is_text(column) else _equal_number(column, value)
        if not found.any():
            raise InputError(f"where: no row has {column.name} = {quoted(value)}; {_choices(column, str(value))}")
        kept |= found
    if not values:
        raise InputError(f"where: {column.name} has no value to keep")
    return kept


def _equal_text(column: pd.Series, text: str) -> pd.Series:
    """A name may hold a comma, so it is a list only if no row has the whole of it."""
    whole = column == text
    parts = [part.strip() for part in text.split(",")]
    return column.isin(parts) if not whole.any() and set(parts) <= set(column) else whole


def _equal_number(column: pd.Series, value: Any) -> pd.Series:
    try:
        numbers = [number for part in str(value).split(",") for number in parse_range(part)]
    except ValueError:
        raise InputError(f"where: {column.name} holds numbers, and {quoted(value)} is not one") from None
    return column.isin([cell for cell in column.unique() if np.isclose(cell, numbers, rtol=SAME, atol=0).any()])


def _choices(column: pd.Series, word: str) -> str:
    values = column.dropna().unique()
    if not len(values):
        return "its cells are empty"
    if is_text(column):
        return suggest(word, values)
    listed = ", ".join(f"{value:.7g}" for value in sorted(values)[:MOST_LISTED])
    return f"choose from {listed}" + (" and more" if len(values) > MOST_LISTED else "")
