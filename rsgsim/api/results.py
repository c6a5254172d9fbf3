"""One scenario's tables, as Python sees them."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Results:
    """A row for each point, and a row for each point and link."""

    summary: pd.DataFrame
    links: pd.DataFrame
    replications: pd.DataFrame | None = None
    tails: pd.DataFrame | None = None
