"""A few rows that stand for a long table."""

import numpy as np
import pandas as pd

from rsgsim.tables.layout import swept_paths


def settings(rows: pd.DataFrame) -> pd.Series:
    """A number for each row. Rows share it if they differ only in their policy and γ."""
    return rows.groupby(["case", *swept_paths(rows), "load"], dropna=False, sort=False).ngroup()


def fullest(rows: pd.DataFrame) -> pd.DataFrame:
    """Of each case, the settings with the most rows: as a rule, that of its sweep of γ."""
    sizes = settings(rows).map(settings(rows).value_counts())
    return rows[sizes == sizes.groupby(rows["case"]).transform("max")]


def excerpt(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    """At most so many rows: every case and policy if possible, at evenly spaced values of the longest axes."""
    if len(rows) <= most:
        return rows
    rows = shown = fullest(rows)
    values = {axis: np.unique(rows[axis].dropna()) for axis in ("gamma", "load", *swept_paths(rows))}
    swept = [axis for axis in values if rows.groupby("case")[axis].nunique().max() > 1]
    counts = {axis: len(values[axis]) for axis in swept if axis != "load" or swept[-1] == "load"}
    while len(shown) > most and max(counts.values(), default=0) > 2:
        counts[max(counts, key=counts.__getitem__)] -= 1
        kept = [_is_kept(rows, axis, values[axis], count) for axis, count in counts.items()]
        shown = rows[np.all(kept, axis=0)]
    return shown[:most]


def _is_kept(rows: pd.DataFrame, axis: str, values: np.ndarray, count: int) -> pd.Series:
    spaced = values[np.linspace(0, len(values) - 1, count).round().astype(int)]
    return rows[axis].isin(spaced) | rows[axis].isna()
