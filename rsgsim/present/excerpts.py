"""A few rows that stand for a long table."""

import numpy as np
import pandas as pd

from rsgsim.present.series import setting
from rsgsim.tables.layout import swept_paths


def excerpt(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    """At most so many rows: every case and policy if possible, at evenly spaced values of each sweep."""
    if len(rows) <= most:
        return rows
    # Of each case, the settings that have the most rows. Usually that is the one setting at which γ is swept.
    sizes = rows.groupby(setting(rows), dropna=False)["case"].transform("size")
    fullest = rows[sizes == sizes.groupby(rows["case"]).transform("max")]
    rows = shown = fullest if len(fullest) >= most / 2 else rows
    values = {axis: np.unique(rows[axis].dropna()) for axis in ("gamma", "load", *swept_paths(rows))}
    swept = [axis for axis in values if rows.groupby("case")[axis].nunique().max() > 1]
    load_follows_a_path = bool(set(swept) - {"gamma", "load"})
    counts = {axis: len(values[axis]) for axis in swept if axis != "load" or not load_follows_a_path}
    while len(shown) > most and max(counts.values(), default=0) > 2:
        counts[max(counts, key=counts.__getitem__)] -= 1
        kept = [_is_kept(rows[axis], values[axis], count) for axis, count in counts.items()]
        shown = rows[np.all(kept, axis=0)]
    return shown[:most]


def _is_kept(column: pd.Series, values: np.ndarray, count: int) -> pd.Series:
    spaced = values[np.linspace(0, len(values) - 1, count).round().astype(int)]
    return column.isin(spaced) | column.isna()
