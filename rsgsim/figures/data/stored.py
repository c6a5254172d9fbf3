"""The stored tables under a folder."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import pandas as pd

from rsgsim.errors import InputError
from rsgsim.figures.data.row_groups import RowGroups
from rsgsim.figures.data.series import SATURATED, with_saturation, with_status
from rsgsim.tables.display_units import converted
from rsgsim.tables.mws import WEIGHTED, with_weighting
from rsgsim.tables.names import with_labels
from rsgsim.tables.store import read_table

TABLES = ("summary", "links", "tails", "trace", "groups", "flows", "timeline", "optimum")
OF_POINTS = ("summary", "groups", "flows", "links", "tails", "timeline")  # a request takes the first that can answer it


@dataclass(frozen=True)
class Stored:
    """One scenario's tables. Each row of those that are about points has a status."""

    name: str
    title: str  # what figures call it
    summary: pd.DataFrame | None = None
    links: pd.DataFrame | None = None
    tails: pd.DataFrame | None = None
    trace: pd.DataFrame | None = None
    groups: pd.DataFrame | None = None
    flows: pd.DataFrame | None = None
    timeline: pd.DataFrame | None = None
    optimum: pd.DataFrame | None = None

    @classmethod
    def read(cls, folder: Path, only: Collection[str] = TABLES) -> Self:
        tables = {name: table for name in only if (table := read_table(folder, name)) is not None and len(table)}
        if (summary := tables.get("summary")) is None:
            tables = {name: table for name, table in tables.items() if name not in OF_POINTS}
        else:
            sources = tables.get("flows", tables.get("links"))
            tables["summary"] = with_saturation(summary, sources)
            for name in tables.keys() & OF_POINTS:
                tables[name] = with_weighting(with_status(tables[name], summary), sources)
        named = tables.get("summary", tables.get("trace"))
        name = folder.name if named is None else named["scenario"].iloc[0]
        return cls(name, name, **tables)

    def as_shown(self) -> Self:
        """With the policies' labels, and in the scenario's units."""
        tables = {name: table for name in TABLES if (table := getattr(self, name)) is not None}
        return replace(self, **{name: converted(with_labels(table, self.summary)) for name, table in tables.items()})

    @cached_property
    def parts(self) -> RowGroups:
        assert self.summary is not None
        return RowGroups.of(self.summary)

    @property
    def always_named(self) -> list[str]:
        """What a title or legend must say even if all its rows agree in it."""
        return ["case"] if self.summary is not None and self.summary["case"].nunique() > 1 else []


def read_all(folder: Path) -> list[Stored]:
    """Every scenario's tables under the folder."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    tables = (file for name in ("summary", "trace") for file in folder.rglob(f"{name}.csv"))
    stored = [Stored.read(home) for home in sorted({file.parent for file in tables}, key=lambda p: (len(p.parts), p))]
    if not stored:
        raise InputError(f"{folder}: holds no summary.csv or trace.csv; simulate first, with rsgsim run")
    return stored


def tables_under(folder: Path) -> dict[str, pd.DataFrame]:
    """Each kind of table, with the rows of every scenario under the folder."""
    stored = read_all(folder)
    kinds = {name: [getattr(one, name) for one in stored] for name in OF_POINTS}
    present = {name: [table for table in tables if table is not None] for name, tables in kinds.items()}
    joined = {name: pd.concat(tables, ignore_index=True) for name, tables in present.items() if tables}
    return {name: table.drop(columns=[SATURATED, WEIGHTED], errors="ignore") for name, table in joined.items()}


def together(family: list[Stored], parts: Callable[[RowGroups], list[pd.DataFrame]]) -> list[pd.DataFrame]:
    """These parts of each scenario, with its title as their `scenario`, and all with the same columns."""
    found = [rows.assign(scenario=one.title) for one in family for rows in parts(one.parts)]
    columns = list(dict.fromkeys(column for rows in found for column in rows))
    return [rows if rows.shape[1] == len(columns) else rows.reindex(columns=columns) for rows in found]
