"""Which rows are alike, and may so be joined into a curve."""

import pandas as pd

from rsgsim.tables.layout import swept_paths

ARRIVAL_PATHS = ("arrivals.", "topology.", "slot_ms")  # those that can change the arrival rate


def groups(rows: pd.DataFrame, keys: list[str]) -> list[pd.DataFrame]:
    """In the order of the rows. Empty cells are alike."""
    return [group for _, group in rows.groupby(keys, dropna=False, sort=False)]


def setting(rows: pd.DataFrame) -> list[str]:
    """The columns that say which network a row is about."""
    return ["case", *swept_paths(rows), "load"]


def coordinates(rows: pd.DataFrame) -> list[str]:
    """The columns that tell a row from all others of its table."""
    return [key for key in ("scenario", *setting(rows), "policy", "gamma", "link", "quantity") if key in rows]


def ordered(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Sorted by these columns: numbers by size, and names as they first come."""

    def rank(column: pd.Series) -> pd.Series:
        return pd.Series(pd.factorize(column)[0], column.index) if is_text(column) else column

    return rows.sort_values(keys, key=rank, kind="stable")


def is_text(column: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(column)


def curves(rows: pd.DataFrame, along: str) -> list[pd.DataFrame]:
    """All the rows, in parts that differ only in one column and in what follows from it."""
    paths = swept_paths(rows)
    if along == "load":
        following = [path for path in paths if path.startswith("arrivals.") and path.endswith(".rate")]
    else:
        following = ["load"] if along in ("scenario", "case", *paths) else []
    if along == "scenario":
        following += paths
    fixed = [key for key in coordinates(rows) if key not in (along, *following)]
    parts = []
    for alike in groups(ordered(rows, fixed), fixed):
        if along in paths:
            parts += _along_path(alike, along)
        elif following and not alike[along].is_unique:
            parts += groups(alike, following)
        else:
            parts.append(alike)
    return [part.sort_values(along, kind="stable") for part in parts]


def _along_path(rows: pd.DataFrame, path: str) -> list[pd.DataFrame]:
    """The load either follows the path, or was set. A table may hold sweeps of both kinds."""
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


def with_status(rows: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """The rows of another table, each with the status of its point."""
    if "status" in rows:
        return rows
    keys = [key for key in coordinates(summary) if key in rows]
    return rows.merge(summary[[*keys, "status"]].drop_duplicates(keys), on=keys)


def steady(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a mean to show."""
    return rows[rows["status"] != "unstable"]
