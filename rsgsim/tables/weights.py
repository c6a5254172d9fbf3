"""The regularity weighs each link by β·λ, so rows can be compared by it only where those agree."""

import pandas as pd

from rsgsim.tables.layout import COORDINATES, alike, swept_paths

WEIGHTS = "weights of the regularity"  # a column of our own; no table has such a heading


def with_weights(summary: pd.DataFrame, sources: pd.DataFrame | None) -> pd.DataFrame:
    """With a text that rows share if their weights agree. `sources` is the table of the links, or of the flows."""
    if sources is None or "beta" not in sources:
        return summary.assign(**{WEIGHTS: ""})
    keys = [key for key in (*COORDINATES, *swept_paths(summary)) if key in sources]
    points, owners = alike([summary, sources], keys)
    weights = sources["beta"] * sources["arrival_rate"].fillna(1)  # a saturated link counts as 1
    texts = weights.groupby(owners).agg(lambda own: " ".join(map("{:.6g}".format, own.sort_values())))
    return summary.assign(**{WEIGHTS: texts.reindex(points).fillna("").to_numpy()})
