"""Measurements become the rows of the tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rsgsim.estimation.measurement import Measurement
from rsgsim.tables.layout import RUN_COLUMNS, TEXT_COLUMNS


def tables_of(measurements: Sequence[Measurement]) -> dict[str, pd.DataFrame]:
    """The tables by name. There is a table of tails only if some point has a curve."""
    tables = {"summary": pd.DataFrame([_with_nan(measurement.summary_row()) for measurement in measurements])}
    details = {
        "links": [_about(m, m.links) for m in measurements],
        "replications": [_about(m, _replication_columns(m)) for m in measurements],
        "tails": [_about(m, pd.DataFrame(m.tails).to_dict("series")) for m in measurements if m.tails],
    }
    return tables | {name: pd.concat(parts, ignore_index=True) for name, parts in details.items() if parts}


def _about(measurement: Measurement, columns: dict[str, Any]) -> pd.DataFrame:
    point = measurement.point
    return pd.DataFrame(_with_nan(point.coordinates) | columns | {"model": point.model})


def _replication_columns(measurement: Measurement) -> dict[str, Any]:
    """The run's settings come along, so that a summary row can be told from one of another run."""
    numbers = np.arange(measurement.point.run.replications) + 1
    settings = {name: measurement.row[name] for name in RUN_COLUMNS}
    return {"replication": numbers} | settings | measurement.replications


def _with_nan(row: dict[str, Any]) -> dict[str, Any]:
    """Write missing numbers as NaN, so that a column without any is still numeric."""
    return {name: np.nan if value is None and name not in TEXT_COLUMNS else value for name, value in row.items()}
