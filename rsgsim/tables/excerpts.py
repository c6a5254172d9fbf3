"""A few rows that stand for a long table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rsgsim.tables.layout import swept_paths


def settings(rows: pd.DataFrame) -> pd.Series:
    """A number for each row. Rows share it if they differ only in their policy and γ."""
    return rows.groupby(["case", *swept_paths(rows), "load"], dropna=False, sort=False).ngroup()


def fullest(rows: pd.DataFrame) -> pd.DataFrame:
    """Of each case, the settings that have the most rows. Usually that is the one setting at which γ is swept."""
    sizes = settings(rows).map(settings(rows).value_counts())
    return rows[sizes == sizes.groupby(rows["case"]).transform("max")]


def excerpt(rows: pd.DataFrame, most: int, named: Sequence = ()) -> pd.DataFrame:
    """The `named` rows, and at most so many more: every case and policy if possible, at evenly spaced values."""
    return rows if len(rows) <= most else rows[rows.index.isin([*_spaced(rows, most).index, *named])]


def _spaced(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    rows = shown = fullest(rows)
    values = {axis: np.unique(rows[axis].dropna()) for axis in ("gamma", "load", *swept_paths(rows))}
    swept = [axis for axis in values if rows.groupby("case")[axis].nunique().max() > 1]
    load_follows_a_path = bool(set(swept) - {"gamma", "load"})
    counts = {axis: len(values[axis]) for axis in swept if axis != "load" or not load_follows_a_path}
    while len(shown) > most and max(counts.values(), default=0) > 2:
        counts[max(counts, key=counts.__getitem__)] -= 1
        kept = [_is_kept(rows, axis, values[axis], count) for axis, count in counts.items()]
        shown = rows[np.all(kept, axis=0)]
    return shown[:most]


def _is_kept(rows: pd.DataFrame, axis: str, values: np.ndarray, count: int) -> pd.Series:
    spaced = values[np.linspace(0, len(values) - 1, count).round().astype(int)]
    return rows[axis].isin(spaced) | rows[axis].isna()
