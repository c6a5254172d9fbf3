"""The metrics of groups and flows as further columns of the summary, named as in `video.loss`."""

import pandas as pd

from rsgsim.engine.metrics import LINK_METRICS, NETWORK_METRICS
from rsgsim.tables.layout import COORDINATES, alike, swept_paths


def with_parts(summary: pd.DataFrame, groups: pd.DataFrame | None, flows: pd.DataFrame | None) -> pd.DataFrame:
    added = [summary]
    for kind, table in (("group", groups), ("flow", flows)):
        if table is None or table.empty:
            continue
        keys = [*COORDINATES, *(path for path in swept_paths(summary) if path in table), "model"]
        points, owners = alike([summary, table], keys)
        for name, rows in table.set_axis(owners).groupby(kind, sort=False):
            cells = rows[~rows.index.duplicated()].drop(columns=[*keys, kind]).reindex(points)
            added.append(cells.add_prefix(f"{name}.").set_axis(summary.index))
    wide = pd.concat(added, axis=1)
    return wide.loc[:, ~wide.columns.duplicated()]


def part_names(rows: pd.DataFrame) -> list[str]:
    """The groups and flows that these rows of a widened summary have."""
    columns = (column for column in rows if str(column).endswith(".status") and column.count(".") == 1)
    return [column.removesuffix(".status") for column in columns if rows[column].notna().any()]


def measure_names(summary: pd.DataFrame) -> list[str]:
    """A measure is a column with an interval that no metric declares."""
    named = (column for column in summary if f"{column}_ci" in summary and "." not in column)
    own = (column for column in named if column not in NETWORK_METRICS | LINK_METRICS)
    return [column for column in own if pd.api.types.is_numeric_dtype(summary[column])]
