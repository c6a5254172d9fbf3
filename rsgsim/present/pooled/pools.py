"""Which rows of a summary are pooled into one."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rsgsim.present.facts import BY_HAND
from rsgsim.present.series import groups, of_a_point
from rsgsim.tables.layout import alike


def pool_numbers(points: pd.DataFrame, axis: str) -> np.ndarray:
    """For each row, the number of its pool, counted from 0 in the order of the rows.

    A row stays alone if a user added it, or if it has no value on the axis.
    """
    leaders = pd.Series(range(len(points)), points.index)
    pooled = points[points[axis].notna() & ~points[BY_HAND]]
    keys = [key for key in of_a_point(points) if key not in (axis, "load")]
    for rows in groups(pooled.assign(kind=alike([pooled], keys)[0]), ["kind"]) if len(pooled) else ():
        for pool in _split_by_load(rows, axis):
            leaders[pool.index] = leaders[pool.index[0]]
    return pd.factorize(leaders)[0]


def _split_by_load(rows: pd.DataFrame, axis: str) -> Iterator[pd.DataFrame]:
    """A load that follows from each member's network does not split a pool. One that was swept does.

    A member then has several rows, and a swept load is one that the first members all have.
    """
    members = sorted(rows[axis].unique())

    def how_surely_swept(alike_in_load: pd.DataFrame) -> tuple[bool, int]:
        return set(alike_in_load[axis]) == set(members[: len(alike_in_load)]), len(alike_in_load)

    while not rows[axis].is_unique:
        by_load = groups(rows.assign(kind=alike([rows], ["load"])[0]), ["kind"])
        pool = max(by_load, key=how_surely_swept).drop_duplicates(axis)
        yield pool
        rows = rows.drop(index=pool.index)
    yield rows
