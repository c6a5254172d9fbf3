"""The rows that are not `ok`, and why. Those of one point that have the same cause share a line."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rsgsim.columns.registry import INSTANCE, TABLES
from rsgsim.estimation.verdict import ADVICE
from rsgsim.present.facts import BY_HAND, NOT_OK
from rsgsim.present.markup import TextTable
from rsgsim.present.overview import identifying
from rsgsim.present.pooled.pools import pool_numbers
from rsgsim.present.presenter import Presenter
from rsgsim.present.series import groups, owners
from rsgsim.present.units import converted
from rsgsim.report.description import listed

POINT, CAUSE = "place of the point", "cause of the status"  # further columns, whose headings no table can have
MOST_LINES = {"summary": 500, "groups": 40, "flows": 40, "links": 40}


def trouble_tables(presenter: Presenter) -> Iterator[TextTable]:
    """For the points, the groups, the flows and the links."""
    (apart,) = presenter.apart
    points = apart["summary"]
    pools = pool_numbers(points, INSTANCE) if presenter.unpooled else np.arange(len(points))
    _, point_names = identifying(converted(presenter["summary"]), always="policy")
    for table, most in MOST_LINES.items():
        if "status_note" not in apart[table]:  # older releases gave a status only to the points
            continue
        every = apart[table][~apart[table][BY_HAND]]
        rows = every[every["status"].isin(NOT_OK)]
        if rows.empty:
            continue
        notes = rows["status_note"].fillna("").astype(str)
        rows = rows.assign(status_note=notes, **{POINT: pools[owners(rows, points)], CAUSE: notes.map(_cause)})
        rows = rows.sort_values("status", key=lambda statuses: statuses.map(NOT_OK.index), kind="stable")
        lines = groups(rows, [POINT, "status", CAUSE])
        shown = lines[:most]
        members = [*[INSTANCE] * bool(presenter.unpooled), *TABLES[table].within_a_point]
        columns = [(heading, [texts[line[POINT].iloc[0]] for line in shown]) for heading, texts in point_names]
        columns += [(f"{key}s", [_members(line[key]) for line in shown]) for key in members]
        columns += [("status", [line["status"].iloc[0] for line in shown]), ("why", list(map(_why, shown)))]
        left_out = sum(map(len, lines[most:]))
        remarks = [f"{left_out:,} more rows are not listed here; {table}.csv has them all"] * bool(left_out)
        if table == "summary":
            remarks += [f"{cause}: {ADVICE[cause]}" for cause in rows[CAUSE].unique() if cause in ADVICE]
        yield TextTable(columns, len(columns), f"{len(rows):,} of the {len(every):,} rows of {table}.csv", remarks)


def _cause(note: str) -> str:
    return next((cause for cause in ADVICE if note.startswith(cause)), note)


def _why(rows: pd.DataFrame) -> str:
    """With its detail, if all the rows have the same."""
    return rows["status_note" if rows["status_note"].nunique() == 1 else CAUSE].iloc[0]


def _members(column: pd.Series) -> str:
    return listed([name if isinstance(name, str) else f"{name:.0f}" for name in column.dropna().unique()])
