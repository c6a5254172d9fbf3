"""The rows of tuned.csv, as `table` and `plot` show them."""

import numpy as np
import pandas as pd

from rsgsim.present.facts import OF_A_POINT, POLICY_NAME, SCHEMA
from rsgsim.present.names import policy_names
from rsgsim.present.series import each_row
from rsgsim.present.units import DisplayUnits
from rsgsim.tables.schema import Schema

MET = "met"


def answer_rows(rows: pd.DataFrame, schema: Schema) -> pd.DataFrame:
    """The `value` is in the unit that the question names, and empty unless the requirements were met."""
    shown = pd.concat(_with_value(row, schema) for row in each_row(rows))
    statuses = {f"{part}.status": shown.get(f"{part}.status", shown["status"]) for part in schema.parts}
    known = dict.fromkeys(OF_A_POINT, False) | {SCHEMA: schema, POLICY_NAME: policy_names(shown)}
    return shown.assign(**statuses, **known)


def _with_value(row: pd.DataFrame, schema: Schema) -> pd.DataFrame:
    """The number that was varied, and the load that follows from it, no longer say what the row is about."""
    varied, units = row["varied"].iloc[0], DisplayUnits.of(row)
    kind = schema.column(varied).kind
    unit = units.unit(kind) or kind.unit
    cells = {"value": (row["value"] * units.factor(kind)).where(row["outcome"] == MET)}
    cells |= {"question": row["question"] + (f", in {unit}" if unit else "")}
    emptied = {name: np.nan for name in (varied, "load") if name in row}
    return row.assign(**cells, **emptied)
