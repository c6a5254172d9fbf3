"""One scenario's tables, as Python sees them."""

import html
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from rsgsim.api.compare import findings
from rsgsim.columns.registry import RUN_TABLES
from rsgsim.errors import InputError
from rsgsim.present.overview import Overview
from rsgsim.present.paired.compare import Pairs
from rsgsim.present.views import for_requests, pooled_table, presenter_of
from rsgsim.tables.schema import Schema
from rsgsim.tables.stored import Stored, folders_under

if TYPE_CHECKING:
    from rsgsim.figures.query import Axes

MOST_SHOWN = 30  # rows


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
    _schema: Schema = field(default_factory=Schema, kw_only=True)

    @property
    def pooled(self) -> pd.DataFrame | None:
        """The means over the instances, with a row for each point. None if no network is drawn at random."""
        return pooled_table(self._stored)

    def compare(self, against: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """Each row's paired difference from its baseline, with a row for each metric.

        The baseline has the values of `against`, by default {"policy": "mws"}, and is otherwise alike.
        """
        if self.replications is None:
            raise InputError("these results have no replications.csv, which a comparison needs; run them again")
        return findings(Pairs([presenter_of(self._stored)]), against).reset_index(drop=True)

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

        return query.draw(query.spec(for_requests([presenter_of(self._stored)]), x, y, by, where), ax)

    @property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return {name: table for name in RUN_TABLES if (table := getattr(self, name)) is not None}

    @property
    def _stored(self) -> Stored:
        return Stored(self._tables, self._schema)

    def __repr__(self) -> str:
        return "\n".join(part if isinstance(part, str) else part.to_string(index=False) for part in self._overview())

    def _repr_html_(self) -> str:
        """For notebooks. The classes keep them from reading a $ in a name as mathematics."""
        parts = [
            f"<p>{html.escape(part)}</p>" if isinstance(part, str) else part.to_html(index=False, border=0)
            for part in self._overview()
        ]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _overview(self) -> Iterator[str | pd.DataFrame]:
        if len(self.summary):
            overview = Overview(presenter_of(self._stored), MOST_SHOWN)
            for table in overview.tables:
                headings, *rows = table.lines
                yield from (table.title, pd.DataFrame(rows, columns=headings))
            yield "; ".join(overview.notes) + ("" if overview.is_whole else ". This is an excerpt")
        yield "Rows: " + ", ".join(f"{len(table):,} in .{name}" for name, table in self._tables.items())


def load(folder: str | os.PathLike) -> Results:
    """Read the stored results of one scenario. Raises InputError if they cannot be read.

    Args:
        folder: The scenario's folder of CSV files.

    >>> rsgsim.load("results/fading").summary["case"].unique().tolist()
    ['symmetric', 'asymmetric']
    """
    home, *others = folders_under(Path(folder))
    if others and home != Path(folder):
        raise InputError(f"{folder}: holds several scenarios; load one of {', '.join(map(str, [home, *others]))}")
    stored = Stored.read(home, RUN_TABLES)
    if "links" not in stored.tables:
        raise InputError(f"{home}: has no links.csv; run the scenario again")
    tables = {name: _as_simulated(table, replace(stored.schema, table=name)) for name, table in stored.tables.items()}
    return Results(**tables, _schema=stored.schema)


def _as_simulated(table: pd.DataFrame, schema: Schema) -> pd.DataFrame:
    """With whole numbers and missing texts as `run` returns them, which a CSV file does not tell."""
    for name in table:
        column = schema.column(name)
        if column.dtype is int and pd.api.types.is_float_dtype(table[name]) and (table[name] % 1 == 0).all():
            table[name] = table[name].astype("int64")
        if column.may_be_none:
            table[name] = [text or None for text in table[name].fillna("")]
    return table
