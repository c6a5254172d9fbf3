"""One scenario's tables, as Python sees them."""

import html
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from rsgsim.api.compare import findings
from rsgsim.errors import InputError
from rsgsim.tables import cells, store
from rsgsim.tables.compare import Source
from rsgsim.tables.display_units import DisplayUnits, converted
from rsgsim.tables.layout import TABLES

if TYPE_CHECKING:
    from rsgsim.figures.query import Axes

MOST_SHOWN = 30  # rows
WHOLE_NUMBERS = ("slots", "warmup", "replications", "replication", "seed", "links", "link", "x", "slot")
OPTIONAL_TEXTS = ("status_note", "load_basis", "solver", "loss_max_flow")


@dataclass(frozen=True, repr=False)
class Results:
    """The tables of one scenario, as DataFrames with the columns of its CSV files. `run` and `load` return it.

    >>> results = rsgsim.load("results/fading")
    >>> sorted(results.compare({"gamma": 0})["against"].unique())
    ['gamma=0']
    """

    summary: pd.DataFrame  # a row for each point
    links: pd.DataFrame  # for each point and link
    replications: pd.DataFrame | None = None  # for each point and replication; release 1.0 stored none
    tails: pd.DataFrame | None = None  # P(X > x), from a run with `tails`
    groups: pd.DataFrame | None = None  # for each point and group
    flows: pd.DataFrame | None = None  # for each point and flow
    timeline: pd.DataFrame | None = None  # the total queue over time, from a run with a `horizon`

    def compare(self, against: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """Each row's paired difference from its baseline, with a row for each metric.

        The baseline has the values of `against`, by default {"policy": "mws"}, and is otherwise alike.
        """
        if self.replications is None:
            raise InputError("these results have no replications.csv, which a comparison needs; run them again")
        return findings(
            [Source(self.summary, self.links, self.replications, self.groups, self.flows)], against
        ).reset_index(drop=True)

    def plot(
        self,
        x: str,
        y: str,
        *,
        by: str | Sequence[str] | None = None,
        where: Mapping[str, Any] | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw one column against another, with error bars, and return the Matplotlib axes.

        `by` gives a curve for each value of a column, and `where` keeps the rows with the given values.
        """
        from rsgsim.figures import query

        return query.draw({name: getattr(self, name) for name in TABLES}, x, y, by=by, where=where, ax=ax)

    def __repr__(self) -> str:
        title, table, footer = self._overview()
        return "\n".join([title, table.to_string(index=False, max_rows=MOST_SHOWN), footer])

    def _repr_html_(self) -> str:
        """For notebooks. The classes keep them from reading a $ in a name as mathematics."""
        title, table, footer = self._overview()
        parts = [
            f"<p><b>{html.escape(title)}</b></p>",
            table.to_html(index=False, max_rows=MOST_SHOWN, border=0),
            f"<p>{html.escape(footer)}</p>",
        ]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _overview(self) -> tuple[str, pd.DataFrame, str]:
        sizes = {name: len(table) for name in TABLES if (table := getattr(self, name)) is not None}
        footer = "Rows: " + ", ".join(f"{size:,} in .{name}" for name, size in sizes.items())
        if self.summary.empty:
            return "Results", pd.DataFrame(), footer
        shown, units = converted(self.summary), DisplayUnits.of(self.summary)
        title, columns = cells.identifying(shown)
        rows = shown.to_dict("records")
        for metric in cells.main_metrics(shown):
            columns[cells.heading_of(metric, units)] = [cells.metric_text(row, metric) for row in rows]
        return title, pd.DataFrame(columns | {"status": self.summary["status"].tolist()}), footer


def load(folder: str | os.PathLike) -> Results:
    """Read the stored results of one scenario. Raises InputError if they cannot be read.

    Args:
        folder: The scenario's folder of CSV files.

    >>> rsgsim.load("results/fading").summary["case"].unique().tolist()
    ['symmetric', 'asymmetric']
    """
    home, *others = store.folders_under(Path(folder))
    if others and home != Path(folder):
        raise InputError(f"{folder}: holds several scenarios; load one of {', '.join(map(str, [home, *others]))}")
    tables = {name: _as_simulated(table) for name in TABLES if (table := store.read_table(home, name)) is not None}
    if "links" not in tables:
        raise InputError(f"{home}: has no links.csv; run the scenario again")
    return Results(**tables)


def _as_simulated(table: pd.DataFrame) -> pd.DataFrame:
    """With whole numbers and missing texts as `run` returns them, which a CSV file does not tell."""
    for name in table.columns.intersection(WHOLE_NUMBERS):
        if pd.api.types.is_float_dtype(table[name]) and (table[name] % 1 == 0).all():
            table[name] = table[name].astype("int64")
    for name in table.columns.intersection(OPTIONAL_TEXTS):
        table[name] = [text or None for text in table[name].fillna("")]
    return table
