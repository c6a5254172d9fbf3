"""The stored tables under a folder."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import pandas as pd

from rsgsim.errors import InputError
from rsgsim.figures.data.row_groups import RowGroups
from rsgsim.figures.data.series import SATURATED, with_saturation, with_status
from rsgsim.tables.mws import WEIGHTED, with_weighting
from rsgsim.tables.store import read_table

TABLES = ("summary", "links", "tails", "trace")


@dataclass(frozen=True)
class Stored:
    """One scenario's tables. The rows of `links` and `tails` have the status of their point."""

    name: str
    title: str  # what figures call it
    summary: pd.DataFrame | None
    links: pd.DataFrame | None
    tails: pd.DataFrame | None
    trace: pd.DataFrame | None

    @classmethod
    def read(cls, folder: Path, only: Collection[str] = TABLES) -> Self:
        found = (read_table(folder, name) if name in only else None for name in TABLES)
        summary, links, tails, trace = (None if table is None or table.empty else table for table in found)
        links, tails = (None if t is None or summary is None else with_status(t, summary) for t in (links, tails))
        if summary is not None:
            summary = with_saturation(summary, links)
        summary, links, tails = (None if t is None else with_weighting(t, links) for t in (summary, links, tails))
        named = trace if summary is None else summary
        name = folder.name if named is None else named["scenario"].iloc[0]
        return cls(name, name, summary, links, tails, trace)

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
    kinds = {name: [getattr(one, name) for one in stored] for name in ("summary", "links", "tails")}
    present = {name: [table for table in tables if table is not None] for name, tables in kinds.items()}
    joined = {name: pd.concat(tables, ignore_index=True) for name, tables in present.items() if tables}
    return {name: table.drop(columns=[SATURATED, WEIGHTED], errors="ignore") for name, table in joined.items()}


def together(family: list[Stored], parts: Callable[[RowGroups], list[pd.DataFrame]]) -> list[pd.DataFrame]:
    """These parts of each scenario, with its title as their `scenario`, and all with the same columns."""
    found = [rows.assign(scenario=one.title) for one in family for rows in parts(one.parts)]
    columns = list(dict.fromkeys(column for rows in found for column in rows))
    return [rows if rows.shape[1] == len(columns) else rows.reindex(columns=columns) for rows in found]
