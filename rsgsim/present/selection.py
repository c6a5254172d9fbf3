"""The rows that a request means: their table, and those of them that have some values."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rsgsim.columns.registry import TABLES
from rsgsim.errors import InputError, first_few, quoted, suggest
from rsgsim.present.facts import POLICY_NAME, POOL, is_mws, schema_of
from rsgsim.present.metrics import check_known
from rsgsim.present.names import with_one_mws
from rsgsim.present.units import DisplayUnits, converted
from rsgsim.scenario.numbers import parse_range
from rsgsim.scenario.units import WITH_UNIT, Units
from rsgsim.tables.layout import is_text

Tables = Mapping[str, pd.DataFrame]
OF_POINTS = ("summary", "groups", "flows", "links", "tails", "timeline", "tuned")  # a request takes the first that fits
TYPED = 1e-6  # the relative error of a number that is typed with seven digits
STORED = 1e-9  # and that of one that a spreadsheet has saved
MOST_LISTED = 20
AS_SHOWN = Units(slot_ms=1, packet_bytes=125)  # in which a slot is a ms, and a packet a slot is a Mbit/s


def rows_with(tables: Tables, asked: list[tuple[str, str]], where: Mapping[str, Any]) -> pd.DataFrame:
    """The rows that `where` keeps, in the units in which they are shown. `asked` has each option with its column."""
    if not isinstance(where, Mapping):
        raise InputError("where: needs columns with their values, as in {'policy': 'rsg'}")
    asked = [*asked, *(("where", column) for column in where)]
    rows = _table_with(tables, asked)
    if schema_of(rows).table == "tails" and all(column not in ("link", "flow") for _, column in asked):
        rows = rows[rows["link"] == 0]  # all links together
    rows = rows[matching(rows, where, "where")]
    return converted(with_one_mws(rows) if "policy" in where and is_mws(rows).all() else rows)


def _table_with(tables: Tables, asked: list[tuple[str, str]]) -> pd.DataFrame:
    if not tables:
        raise InputError("there is no summary to draw from; simulate first, with rsgsim run")
    for option, column in asked:
        check_known(option, str(column), tables.values())
    columns = {column for _, column in asked}
    for table in tables.values():
        if columns <= set(table) and not any(pool and pool.axis in columns for pool in table[POOL]):
            return table
    files = {name: rows for name, rows in tables.items() if name in TABLES}
    homes = {column: [f"{name}.csv" for name in files if column in files[name]] for column in sorted(columns)}
    apart = [f"{column} is in {' and '.join(own)}" for column, own in homes.items() if 0 < len(own) < len(files)]
    raise InputError(f"no one table has all these columns: {'; '.join(apart)}")


def matching(rows: pd.DataFrame, wanted: Mapping[str, Any], option: str) -> np.ndarray:
    """Which rows have the wanted value in each column, or one of several. Raises InputError if none has."""
    kept = np.ones(len(rows), bool)
    for column, given in wanted.items():
        values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        if not values:
            raise InputError(f"{option}: {column} has no value to keep")
        kept &= np.any([_has(rows, column, str(value), option) for value in values], axis=0)
    if not kept.any():
        raise InputError(f"{option}: no row has all of {described(wanted)}")
    return kept


def _has(rows: pd.DataFrame, column: str, text: str, option: str) -> pd.Series:
    try:
        found = _has_text(rows, column, text) if is_text(rows[column]) else _has_number(rows, column, text)
    except ValueError:
        raise InputError(f"{option}: {column} holds numbers, and {quoted(text)} is not one") from None
    if not found.any():
        raise InputError(f"{option}: no row has {column} = {quoted(text)}; {_choices(rows[column], text)}")
    return found


def _has_text(rows: pd.DataFrame, column: str, text: str) -> pd.Series:
    """A policy also answers to the name that a reader sees. A text is a list only if no row has the whole of it."""
    folded, is_policy = text.strip().casefold(), column == "policy"
    found = rows[column] == text
    for other in (column, POLICY_NAME) if is_policy else (column,):
        found = found if found.any() else rows[other].str.casefold() == folded
    if is_policy and folded == "mws":
        found |= is_mws(rows)
    if found.any() or "," not in text:
        return found
    parts = pd.concat([_has_text(rows, column, part.strip()) for part in text.split(",")], axis=1)
    return parts.any(axis=1) & parts.any().all()


def _has_number(rows: pd.DataFrame, column: str, text: str) -> pd.Series:
    """Numbers are written as in a sweep, such as 2^-3 or 0,1,8. Without a unit, they are in slots and packets."""
    cells, found = rows[column], pd.Series(False, rows.index)
    kind, units = schema_of(rows).column(column).kind, DisplayUnits.of(rows)
    if units.unit(kind) and (with_unit := WITH_UNIT.fullmatch(text.strip())):
        cells, text = cells * units.factor(kind) / AS_SHOWN.factor(with_unit[2], kind), with_unit[1]
    for number in (number for part in text.split(",") for number in parse_range(part)):
        distance = (cells - number).abs()
        found |= distance <= min(TYPED * abs(number), distance.min() + STORED * abs(number))
    return found


def _choices(column: pd.Series, word: str) -> str:
    values = column.dropna().unique()
    if not len(values):
        return "its cells are empty"
    if is_text(column):
        return suggest(word, values)
    return "choose from " + first_few((f"{value:.7g}" for value in sorted(values)), MOST_LISTED)


def described(values: Mapping[str, Any]) -> str:
    """As in `policy=rsg, gamma=8`."""
    texts = {column: f"{value:.7g}" if isinstance(value, float) else value for column, value in values.items()}
    return ", ".join(f"{column}={text}" for column, text in texts.items())
