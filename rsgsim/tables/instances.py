"""What random networks add to the tables: the values that were drawn, and a row for each instance that failed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from rsgsim.scenario.points import Point
from rsgsim.tables.layout import DRAWN, FAILED


def with_drawn_values(tables: Mapping[str, pd.DataFrame], points: Sequence[Point]) -> dict[str, pd.DataFrame]:
    """The tables of these points, in their order, with a column for each key that was drawn for links or flows."""
    changed = {}
    for name, noun in (("links", "link"), ("flows", "flow")):
        if name in tables:
            columns = _drawn_columns(points, noun, len(tables[name]))
            changed[name] = tables[name].assign(
                **{key + DRAWN * (key in tables[name]): columns[key] for key in columns}
            )
    return {**tables, **changed}


def _drawn_columns(points: Sequence[Point], noun: str, rows: int) -> dict[str, np.ndarray]:
    columns: dict[str, np.ndarray] = defaultdict(lambda: np.full(rows, np.nan))
    first = 0
    for point in points:
        for draw in point.drawn:
            if draw.noun == noun:
                columns[draw.key][first + draw.row] = draw.value.number
        first += point.network.links if noun == "link" else point.network.link_rows.start
    return columns


def with_failures(summary: pd.DataFrame, failed: Sequence[Point]) -> pd.DataFrame:
    """With a row for each instance that could not be built or run. A pooled row can then say that it lacks one."""
    if not failed:
        return summary
    rows = [
        {name: np.nan if value is None else value for name, value in point.coordinates.items()}
        | {"seed": point.run.seed, "status": FAILED, "status_note": point.failure or "its run failed"}
        | {"model": point.model}
        | ({"policy_label": point.label} if point.label else {})
        for point in failed
    ]
    return pd.concat([summary, pd.DataFrame(rows)], ignore_index=True)
