"""Which rows are of MWS. RSG at γ = 0 is, unless its α differs between links, which only the links' table tells."""

import pandas as pd

WEIGHTED = "has unequal alpha"  # a column of our own; no table has such a heading


def with_weighting(rows: pd.DataFrame, links: pd.DataFrame | None) -> pd.DataFrame:
    """`links` may be the table of the flows."""
    if links is None or "alpha" not in links:
        return rows
    values = links.groupby("model")["alpha"].nunique()
    return rows.assign(**{WEIGHTED: rows["model"].isin(values.index[values > 1])})


def is_weighted(rows: pd.DataFrame) -> pd.Series:
    return rows[WEIGHTED].isin([True]) if WEIGHTED in rows else pd.Series(False, rows.index)


def is_mws(rows: pd.DataFrame, variants: tuple[str, ...] = ("rsg",)) -> pd.Series:
    """`variants` are the policies that weigh by α·Q·c at γ = 0."""
    return (rows["policy"] == "mws") | (rows["policy"].isin(variants) & (rows["gamma"] == 0) & ~is_weighted(rows))
