"""Which rows are alike, and may so be joined into a curve."""

import math
import re
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from rsgsim.columns.registry import COORDINATES, TABLES
from rsgsim.present.facts import schema_of
from rsgsim.tables.layout import alike, is_text, swept_paths

# The paths that can change the arrival rate.
ARRIVAL_PATHS = ("arrivals.", "topology.", "groups.", "flows.", "slot_ms", "packet_bytes")
POLICY_PATH = re.compile(r"(policy|policies|groups\.[^.]+\.policy|flows\.[^.]+\.(alpha|beta|params))\b")

Item = TypeVar("Item")


def groups(rows: pd.DataFrame, keys: list[str]) -> list[pd.DataFrame]:
    """In the order of the rows. Empty cells are alike."""
    return [group for _, group in rows.groupby(keys, dropna=False, sort=False)]


def each_row(rows: pd.DataFrame) -> list[pd.DataFrame]:
    return [rows[i : i + 1] for i in range(len(rows))]


def in_parts(items: list[Item], most: int) -> list[list[Item]]:
    """Split into the fewest parts of at most `most` items, evenly: four make two and two, not three and one."""
    length = math.ceil(len(items) / math.ceil(len(items) / most))
    return [items[start : start + length] for start in range(0, len(items), length)]


def setting(rows: pd.DataFrame) -> list[str]:
    """The columns that tell a row's point from others, besides its policy and γ."""
    return ["case", *swept_paths(rows), "load"]


def network(rows: pd.DataFrame) -> list[str]:
    """The columns that say which network a row is about."""
    return [key for key in setting(rows) if not POLICY_PATH.match(key)]


def of_a_point(rows: pd.DataFrame) -> list[str]:
    """The columns that tell a row's point from all others."""
    return ["scenario", *setting(rows), "policy", "gamma"]


def coordinates(rows: pd.DataFrame) -> list[str]:
    """The columns that tell a row from all others of its table, or a curve such as a tail from the other curves."""
    keys = TABLES[schema_of(rows).table]
    return [*of_a_point(rows), *(key for key in keys.within_a_point if key != keys.along)]


def telling_apart(rows: pd.DataFrame, told: Sequence[str] = ()) -> list[str]:
    """The columns in which the rows differ, besides those `told`. The load is left out if it follows from the rest."""
    keys = [key for key in (*coordinates(rows), TABLES[schema_of(rows).table].along) if key and key not in told]
    varying = [key for key in keys if rows[key].nunique(dropna=False) > 1]
    others = [key for key in varying if key != "load"]
    return others if others and not rows.duplicated([*others, *told]).any() else varying


def ordered(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Sorted by these columns: numbers by size, and names as they first come."""

    def rank(column: pd.Series) -> pd.Series:
        return pd.Series(pd.factorize(column)[0], column.index) if is_text(column) else column

    return rows.sort_values(keys, key=rank, kind="stable")


def curves(rows: pd.DataFrame, along: str, singles: bool = True) -> list[pd.DataFrame]:
    """The rows, in parts that differ only in one column and in what follows from it. Some may be `singles`: one row."""
    paths = swept_paths(rows)
    by_a_path = ["load"] if along in ("case", *paths) else []
    following = {"load": _rate_paths(rows), "scenario": ["load", *paths]}.get(along, by_a_path)
    fixed = [key for key in coordinates(rows) if key not in (along, *following)]
    if not singles:
        rows = rows[rows.duplicated(fixed, keep=False)]
    parts = []
    for part in groups(ordered(rows, fixed), fixed):
        if along in paths:
            parts += _along_path(part, along)
        elif following and not part[along].is_unique:
            parts += groups(part, following)
        else:
            parts.append(part)
    return [part.sort_values(along, kind="stable") for part in parts if singles or len(part) > 1]


def _along_path(rows: pd.DataFrame, path: str) -> list[pd.DataFrame]:
    """The curves along a swept path. Along each, either the load or the arrival rate stays fixed."""
    if _is_one_sweep(rows, path):
        return [rows]
    parts = []
    for constant in ("load", "arrival_rate"):
        if constant in rows and not _is_one_sweep(rows, path):
            parts += [part for part in groups(rows, [constant]) if len(part) > 1]
            rows = rows.drop_duplicates(constant, keep=False)
    if len(rows) and _is_one_sweep(rows, path):
        return [*parts, rows]
    return parts + groups(rows, ["load"])


def _is_one_sweep(rows: pd.DataFrame, path: str) -> bool:
    one_is_constant = any(rows[key].nunique() <= 1 for key in ("load", "arrival_rate") if key in rows)
    return rows[path].is_unique and (one_is_constant or path.startswith(ARRIVAL_PATHS))


def owners(rows: pd.DataFrame, points: pd.DataFrame, keys: Sequence[str] = ()) -> np.ndarray:
    """For each row, the position of the first of `points` that it is about, or −1."""
    if rows.empty:
        return np.zeros(0, int)
    shared = [key for key in (*COORDINATES, *swept_paths(points), "model", *keys) if key in rows and key in points]
    of_rows, of_points = alike([rows, points], shared)
    numbers, firsts = np.unique(of_points, return_index=True)
    return pd.Series(firsts, numbers).reindex(of_rows, fill_value=-1).to_numpy()


def has_values(rows: pd.DataFrame, column: str) -> bool:
    return column in rows and bool(rows[column].notna().any())


def sweeps_the_load(rows: pd.DataFrame) -> bool:
    """Whether some curve has several loads and as many arrival rates."""
    fixed = [key for key in coordinates(rows) if key != "load" and key not in _rate_paths(rows)]
    counts = rows.groupby(fixed, dropna=False)[["load", "arrival_rate"]].nunique()
    return bool((counts > 1).all(axis=1).any())


def _rate_paths(rows: pd.DataFrame) -> list[str]:
    """Those of the whole network's rates. A sweep of one is a sweep of the load."""
    return [path for path in swept_paths(rows) if path.startswith("arrivals.") and path.endswith(".rate")]
