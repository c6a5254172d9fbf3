"""Which columns say what a row is about, which rows agree in them, and the order of rows and columns."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rsgsim.columns.registry import COORDINATES, INSTANCE, TABLES
from rsgsim.engine.policies import POLICIES
from rsgsim.scenario.case import UNIT_KEYS, keys_of
from rsgsim.scenario.numbers import identity

FAILED = "failed"  # the status of an instance that could not be built or run
DRAWN = ".drawn"  # ends the name of a column of drawn values, where a sweep has a column of the same path


def is_path(column: str) -> bool:
    """Whether the column names a key of the scenario, as `channel.p_on` does and a user's `queue.ms` does not."""
    section, *parts = column.split(".")
    if section in ("policies", "groups", "flows"):
        return len(parts) > 1
    return column in UNIT_KEYS or not keys_of(section).isdisjoint(parts)


def swept_paths(table: pd.DataFrame) -> list[str]:
    """The coordinates beside COORDINATES. The last is `instance`, if the table has it."""
    paths = [column for column in table if is_path(str(column)) or (column == "blocks" and _has_swept_blocks(table))]
    if not has_instances(table):
        return paths
    drawn = drawn_paths(table)
    return [*(path for path in paths if path not in drawn), INSTANCE]


def has_instances(table: pd.DataFrame) -> bool:
    """A measure or a user's remarks may have the name too. Those come after the numbers that are no coordinates."""
    if INSTANCE not in table or is_text(table[INSTANCE]):
        return False
    before = table.columns[: table.columns.get_loc(INSTANCE)]
    return all(name in (*COORDINATES, "blocks") or is_path(str(name)) or is_text(table[name]) for name in before)


def drawn_paths(table: pd.DataFrame) -> list[str]:
    """The columns with the values that were drawn for each link or flow. They follow its number or name."""
    first = next((place for place, name in enumerate(table) if name in ("link", "flow")), None)
    if first is None or not has_instances(table):
        return []
    return [name for name in table.columns[first:] if is_path(str(name))]


def with_coordinates_first(table: pd.DataFrame, name: str, of_the_summary: Sequence[str]) -> pd.DataFrame:
    """The instance and the drawn values are known by their places, which a user may have changed in a spreadsheet."""
    swept = [path for path in swept_paths(table.drop(columns=INSTANCE)) if path in of_the_summary]
    first = [*COORDINATES, *swept, INSTANCE, *(TABLES[name].within_a_point if name in ("links", "flows") else ())]
    return table[[*first, *table.columns.difference(first, sort=False)]]


def _has_swept_blocks(table: pd.DataFrame) -> bool:
    """The name has no dot, so it may also be that of a user's remarks, or of a measure.

    A measure has an interval, except in replications.csv. There it follows the number of the replication.
    """
    columns = list(table)
    is_measure = "blocks_ci" in columns or "replication" in columns[: columns.index("blocks")]
    return not is_measure and not is_text(table["blocks"])


def is_text(column: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(column)


def in_order(table: pd.DataFrame, name: str, cases: Sequence[str]) -> pd.DataFrame:
    """Rows and columns in an order that does not depend on the commands that made them."""
    paths = sorted(swept_paths(table), key=lambda path: (path == INSTANCE, path))
    drawn = sorted(drawn_paths(table))
    named_policies = sorted(set(table["policy"]) - set(POLICIES))
    orders = {"case": list(cases), "policy": [*POLICIES, *named_policies]}
    orders |= {part: list(table[part].unique()) for part in ("group", "flow") if name == f"{part}s"}

    def rank(column: pd.Series) -> pd.Series:
        if column.name not in orders:
            return column
        return column.map({text: place for place, text in enumerate(orders[column.name])})

    keys = ["case", *paths, "load", "policy", "gamma", *TABLES[name].within_a_point]
    rest = [column for column in table if column not in (*COORDINATES, *paths, *drawn, "model")]
    return table.sort_values(keys, key=rank, ignore_index=True)[[*COORDINATES, *paths, *rest, *drawn, "model"]]


def alike(tables: Sequence[pd.DataFrame], columns: Sequence[str]) -> list[np.ndarray]:
    """For each table, a number for each row. Rows get the same number if they agree in these columns."""
    codes = {}
    for name in columns:
        is_number = not any(len(table) and is_text(table[name]) for table in tables)
        cells = pd.Series(np.concatenate([table[name].to_numpy(float if is_number else object) for table in tables]))
        codes[name] = _unrounded(cells) if is_number else cells
    numbers = pd.DataFrame(codes).groupby(list(codes), dropna=False, sort=False).ngroup().to_numpy()
    return np.split(numbers, np.cumsum([len(table) for table in tables])[:-1])


def _unrounded(numbers: pd.Series) -> pd.Series:
    """Give a number and its copy from a spreadsheet the same text. Such a copy keeps at least six digits."""
    names = {}
    first = -np.inf
    for number in np.unique(numbers.dropna()):
        rounding = min(1e-9 * max(abs(number), 1), 1e-5 * abs(number))
        if number - first > rounding:
            first = number
        names[number] = identity([first])[0]
    return numbers.map(names)
