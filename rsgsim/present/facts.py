"""What the presenter knows of a row besides its cells. Each fact is a further column, which follows the row about.

The headings have spaces, so no scenario can give a column one of them.
"""

import pandas as pd

from rsgsim.tables.schema import Schema

SCHEMA = "schema of the row"
POLICY_NAME = "name of the policy"
SATURATED = "has saturated links"
PRIORITIES = "has unequal alpha"
FROM_MWS = "decides as MWS does at gamma 0"
WEIGHTS = "weights of the regularity"  # a text, which rows share if β·λ agrees on all their links
HORIZON = "has a horizon"
GROWING = "has a queue that is still growing"
BY_HAND = "was added by a user"
OF_A_POINT = [POLICY_NAME, SATURATED, PRIORITIES, FROM_MWS, WEIGHTS, HORIZON, GROWING, BY_HAND]


def schema_of(rows: pd.DataFrame) -> Schema:
    return rows[SCHEMA].iloc[0] if len(rows) else Schema()


def is_mws(rows: pd.DataFrame) -> pd.Series:
    """The rows that go by the name of MWS. RSG at γ = 0 does, if it makes the same decisions."""
    return (rows["policy"] == "mws") | ((rows["policy"] == "rsg") & (rows["gamma"] == 0) & rows[FROM_MWS])


def statuses(rows: pd.DataFrame, column: str) -> pd.Series:
    """A metric of a group or flow has the status of that part."""
    part = schema_of(rows).column(column).part
    return rows[f"{part}.status" if part else "status"]


def steady(rows: pd.DataFrame, column: str = "status") -> pd.DataFrame:
    """The rows that have a mean to show in this column."""
    return rows[statuses(rows, column) != "unstable"]
