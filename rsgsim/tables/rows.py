"""Measurements become the rows of the tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rsgsim.estimation.measurement import Measurement
from rsgsim.tables.layout import TEXT_COLUMNS


def tables_of(measurements: Sequence[Measurement]) -> tuple[pd.DataFrame, pd.DataFrame]:
    summary = pd.DataFrame([_with_nan(measurement.summary_row()) for measurement in measurements])
    links = [pd.DataFrame(_with_nan(m.point.coordinates) | m.links | {"model": m.point.model}) for m in measurements]
    return summary, pd.concat(links, ignore_index=True)


def _with_nan(row: dict[str, Any]) -> dict[str, Any]:
    """A column of numbers stays one where they are all missing."""
    return {name: np.nan if value is None and name not in TEXT_COLUMNS else value for name, value in row.items()}
