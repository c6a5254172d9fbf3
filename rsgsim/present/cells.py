"""A number as a reader sees it: rounded to what its interval supports, and marked where it is in doubt."""

import math
from collections.abc import Iterable, Mapping
from decimal import ROUND_CEILING, Context
from typing import Any, NamedTuple

import pandas as pd

from rsgsim.columns.registry import Column
from rsgsim.estimation.statistics import with_interval
from rsgsim.estimation.verdict import GROWING, TRANSIENT
from rsgsim.model.kinds import Kind
from rsgsim.present.facts import schema_of, statuses

Row = Mapping[str, Any]

UNSETTLED = "* unsettled"
ROUGH = "~ too few events for an interval"
UPPER_LIMIT = "< a 95% upper limit"
OVER_A_HORIZON = "over a horizon, and no steady state"


class Cell(NamedTuple):
    text: str
    notes: tuple[str, ...] = ()  # what its marks mean


def number_text(value: float, digits: int = 6) -> str:
    """Written out, as 0.0001 or 10,000, as far as a reader can count the zeros."""
    if pd.isna(value):
        return ""
    if value != 0 and not 1e-6 <= abs(value) < 1e9:
        return f"{value:.{digits}g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
    decimals = digits - 1 - math.floor(math.log10(abs(value) or 1))
    text = f"{value:,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def cell(row: Row, column: Column, is_brief: bool = False) -> Cell:
    """A brief cell, as beside a bar, leaves out the interval."""
    prefix = f"{column.part}." if column.part else ""
    value, status = row[column.name], row[f"{prefix}status"]
    if not column.is_measured:
        return Cell(number_text(value, 5))
    if status == "unstable":
        return Cell("unstable")
    if pd.isna(value):
        is_growing = str(row.get(f"{prefix}status_note")).startswith(GROWING) and column.kind in (Kind.SIZE, Kind.TIME)
        return Cell("growing" if is_growing else "")
    half_width = row.get(f"{column.name}_ci", 0)
    if pd.isna(half_width):
        text, notes = _without_an_interval(value, row.get(column.upper, math.nan), column.kind)
    else:
        text, notes = number_text(value, 3) if is_brief else with_interval(value, half_width), ()
    if status == "unsettled":
        text, notes = f"{text}*", (*notes, UNSETTLED)
    if is_transient(row):
        notes = (*notes, OVER_A_HORIZON)
    worst = "" if is_brief else worst_link(row, column)
    return Cell(f"{text} ({worst})" if worst else text, notes)


def is_transient(row: Row) -> bool:
    return str(row.get("status_note")).startswith(TRANSIENT)


def _without_an_interval(value: float, upper_limit: float, kind: Kind) -> Cell:
    if value == 0 and upper_limit > 0:
        rounded_up = Context(1, ROUND_CEILING).create_decimal(f"{upper_limit:.9g}")
        return Cell(f"< {number_text(float(rounded_up))}", (UPPER_LIMIT,))
    digits = 1 if kind == Kind.LOSS else 2
    return Cell(f"~{number_text(float(f'{value:.{digits}g}'))}", (ROUGH,))


def worst_link(row: Row, column: Column) -> str:
    """The link or flow whose value this is, if the column is that of the worst."""
    flow, link = (row.get(f"{column.name}_{noun}") if column.worst_of else None for noun in ("flow", "link"))
    if isinstance(flow, str) and flow:
        return flow
    return "" if pd.isna(link) else f"link {link:.0f}"


def cells_of(rows: pd.DataFrame, name: str, is_brief: bool = False) -> list[Cell]:
    column = schema_of(rows).column(name)
    return [cell(row, column, is_brief) for row in rows.to_dict("records")]


def notes_on(cells: Iterable[Cell]) -> list[str]:
    return sorted({note for one in cells for note in one.notes})


def is_rough(rows: pd.DataFrame, name: str) -> pd.Series:
    """Where a mean rests on too few events for an interval."""
    if f"{name}_ci" not in rows:
        return pd.Series(False, rows.index)
    return rows[name].notna() & rows[f"{name}_ci"].isna() & (statuses(rows, name) != "unstable")


def signed(value: float, half_width: float) -> str:
    return "" if pd.isna(value) else with_interval(value, half_width, "+")
