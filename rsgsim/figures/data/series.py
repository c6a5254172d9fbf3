"""Which rows are alike, and may so be joined into a curve."""

import math
from typing import TypeVar

import pandas as pd

from rsgsim.tables.cells import LOSSES, hides_a_loss
from rsgsim.tables.layout import swept_paths
from rsgsim.tables.parts import measure_names

ARRIVAL_PATHS = ("arrivals.", "topology.", "slot_ms")  # those that can change the arrival rate
POLICY_PATHS = ("policy.", "policies.")
STATUSES = ("ok", "unsettled", "unstable")
SATURATED = "has saturated links"  # a column of our own; no table has such a heading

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
    return [key for key in setting(rows) if not key.startswith(POLICY_PATHS)]


def coordinates(rows: pd.DataFrame) -> list[str]:
    """The columns that tell a row from all others of its table."""
    within = ("link", "quantity") if "link" in rows else ("group", "flow")
    return [key for key in ("scenario", *setting(rows), "policy", "gamma", *within) if key in rows]


def ordered(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Sorted by these columns: numbers by size, and names as they first come."""

    def rank(column: pd.Series) -> pd.Series:
        return pd.Series(pd.factorize(column)[0], column.index) if is_text(column) else column

    return rows.sort_values(keys, key=rank, kind="stable")


def is_text(column: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(column)


def curves(rows: pd.DataFrame, along: str, singles: bool = True) -> list[pd.DataFrame]:
    """The rows, in parts that differ only in one column and in what follows from it. Some may be `singles`: one row."""
    paths = swept_paths(rows)
    if along == "load":
        following = [path for path in paths if path.startswith("arrivals.") and path.endswith(".rate")]
    else:
        following = ["load"] if along in ("scenario", "case", *paths) else []
    if along == "scenario":
        following += paths
    fixed = [key for key in coordinates(rows) if key not in (along, *following)]
    if not singles:
        rows = rows[rows.duplicated(fixed, keep=False)]
    parts = []
    for alike in groups(ordered(rows, fixed), fixed):
        if along in paths:
            parts += _along_path(alike, along)
        elif following and not alike[along].is_unique:
            parts += groups(alike, following)
        else:
            parts.append(alike)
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


def with_status(rows: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """The rows of another table, each with its own status or, if it has none, that of its point."""
    own = (
        rows["status"].where(rows["status"].isin(STATUSES)) if "status" in rows else pd.Series(None, rows.index, object)
    )
    if own.notna().all():
        return rows
    rows = belonging_to(rows.drop(columns="status", errors="ignore").assign(own_status=own), summary, ["status"])
    return rows.assign(status=rows["own_status"].fillna(rows["status"])).drop(columns="own_status")


def belonging_to(rows: pd.DataFrame, points: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Those rows of another table that are about these points, with some of the points' columns."""
    keys = [key for key in coordinates(points) if key in rows]
    return rows.merge(points[[*keys, *columns]].drop_duplicates(keys), on=keys)


def steady(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a mean to show."""
    return rows[rows["status"] != "unstable"]


def is_rough(rows: pd.DataFrame, column: str) -> pd.Series:
    """Where a loss rests on too few drops for an interval."""
    if column not in LOSSES or f"{column}_ci" not in rows:
        return pd.Series(False, rows.index)
    return (rows[column] > 0) & rows[f"{column}_ci"].isna() & (rows["status"] != "unstable")


def with_saturation(summary: pd.DataFrame, links: pd.DataFrame | None) -> pd.DataFrame:
    """Only the links' table tells whether a point has saturated links: by their empty queue cells."""
    if links is None:
        return summary.assign(**{SATURATED: summary["queue_total"].isna()})
    keys = [key for key in coordinates(summary) if key in links]
    saturated = links.loc[links["queue_mean"].isna(), keys].drop_duplicates()
    return summary.assign(**{SATURATED: summary.merge(saturated, "left", keys, indicator=True)["_merge"] == "both"})


def has_values(rows: pd.DataFrame, column: str) -> bool:
    return column in rows and bool(rows[column].notna().any())


def totals(rows: pd.DataFrame) -> list[str]:
    """The summary's columns by which these points are judged."""
    return worth_showing(rows, ["queue_total", "regularity"])


def worth_showing(rows: pd.DataFrame, usual: list[str]) -> list[str]:
    """The usual columns that have values, and those that say something only of saturated links or of lost packets."""
    columns = [*usual, *measure_names(rows)]
    if rows[SATURATED].any():
        columns += ["throughput", "age_mean"]
    if "loss" in rows and (rows["loss"] > 0).any():
        has_worst = "loss_max" in rows and rows["loss_max"].notna().all() and hides_a_loss(rows).any()
        columns.append("loss_max" if has_worst else "loss")
    return [column for column in columns if has_values(rows, column)] or usual
