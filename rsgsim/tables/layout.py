"""The columns that say which point a row is about, and the order of rows and columns."""

from collections.abc import Sequence

import pandas as pd

from rsgsim.engine.policies import POLICIES
from rsgsim.scenario.case import SECTIONS

COORDINATES = ["scenario", "case", "policy", "gamma", "load"]
TEXT_COLUMNS = (
    "scenario",
    "case",
    "policy",
    "status",
    "load_basis",
    "status_note",
    "label",
    "model",
    "solver",
    "quantity",
)
RUN_COLUMNS = ["slots", "warmup", "seed"]  # how a point was run, in both the summary and the replications
TABLES = ("summary", "links", "replications", "tails")
WITHIN_A_POINT = ["replication", "quantity", "link", "x"]  # what tells the rows of one point apart


def swept_paths(table: pd.DataFrame) -> list[str]:
    return [column for column in table if column.split(".")[0] in SECTIONS and column != "policy"]


def in_order(table: pd.DataFrame, cases: Sequence[str]) -> pd.DataFrame:
    """Rows and columns in an order that does not depend on the commands that made them."""
    paths = sorted(swept_paths(table))
    ranks = {"case": list(cases), "policy": list(POLICIES)}

    def rank(column: pd.Series) -> pd.Series:
        return column.map({name: i for i, name in enumerate(ranks[column.name])}) if column.name in ranks else column

    keys = ["case", *paths, "load", "policy", "gamma", *(name for name in WITHIN_A_POINT if name in table)]
    rest = [column for column in table if column not in (*COORDINATES, *paths, "model")]
    return table.sort_values(keys, key=rank, ignore_index=True)[[*COORDINATES, *paths, *rest, "model"]]
