"""A number as a reader sees it: rounded to what its interval supports, and marked where it is in doubt."""

import math
from collections.abc import Iterable, Mapping
from decimal import ROUND_CEILING, Context
from typing import Any, NamedTuple

import pandas as pd

from rsgsim.columns.registry import Column
from rsgsim.estimation import verdict
from rsgsim.estimation.statistics import with_interval
from rsgsim.model.kinds import Kind
from rsgsim.present.facts import BY_HAND, GROWING, HORIZON, POOL, schema_of, statuses

Row = Mapping[str, Any]

UNSETTLED = "* unsettled"
ROUGH = "~ too few events for an interval"
UPPER_LIMIT = "< a 95% upper limit"
RARE_NETWORKS = "rare networks may decide the mean, so the interval may be too narrow"
SKEWED = f"† {RARE_NETWORKS}"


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
    pool = row.get(POOL)
    if column.is_measured and pool and status != "ok" and pd.isna(value):
        return Cell(pool.worst(prefix))
    if status in ("unstable", "failed") and (column.is_measured or column.name.endswith("_ci")):
        return Cell(status)
    if column.name == "value" and "question" in row and pd.isna(value):
        return Cell(row["outcome"])
    if not column.is_measured or row.get(BY_HAND):
        return Cell(number_text(value, 5))
    if pd.isna(value):
        is_withheld = row.get(GROWING) and status == "unsettled"
        is_the_cause = str(row.get(f"{prefix}status_note")).startswith(verdict.GROWING)
        return Cell("" if not is_withheld else "growing" if is_the_cause else "no mean")
    half_width = row.get(f"{column.name}_ci")  # which release 1.0 did not give for every metric
    if half_width is not None and math.isnan(half_width):
        text, notes = _without_an_interval(value, row.get(column.upper, math.nan), column.kind)
    else:
        text, notes = number_text(value, 3) if is_brief or half_width is None else with_interval(value, half_width), ()
    if pool and column.name in pool.skewed and pd.notna(half_width):
        text, notes = f"{text}†", (*notes, SKEWED)
    if status == "unsettled":
        text, notes = f"{text}*", (*notes, UNSETTLED)
    worst = "" if is_brief else worst_link(row, column)
    return Cell(f"{text} ({worst})" if worst else text, notes)


def with_horizon(title: str, rows: pd.DataFrame) -> str:
    """A title that says which of these rows are means over a horizon."""
    if not rows[HORIZON].any():
        return title
    cases = "" if rows[HORIZON].all() else " and ".join(rows["case"][rows[HORIZON]].unique()) + " "
    return ", ".join(filter(None, [title, f"{cases}over a horizon, and no steady state"]))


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
    return rows[name].notna() & rows[f"{name}_ci"].isna() & (statuses(rows, name) != "unstable") & ~rows[BY_HAND]


def signed(value: float, half_width: float) -> str:
    if pd.isna(value) or pd.notna(half_width):
        return "" if pd.isna(value) else with_interval(value, half_width, "+")
    return f"~{float(f'{value:.2g}'):+g}"
