"""From stored tables to presenters. Instances are pooled, and so is any coordinate that the reader asks for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rsgsim.columns.registry import COORDINATES, INSTANCE
from rsgsim.errors import InputError, quoted, suggest
from rsgsim.present.facts import schema_of
from rsgsim.present.metrics import check_shown
from rsgsim.present.pooled.presenter import Pooled
from rsgsim.present.presenter import OF_ALL, Presenter, joined
from rsgsim.present.selection import OF_POINTS, Tables, matching
from rsgsim.present.series import of_a_point
from rsgsim.scenario.case import UNIT_KEYS
from rsgsim.tables.layout import swept_paths
from rsgsim.tables.stored import Stored, read_all


def presenter_of(stored: Stored, show: Sequence[str] = ()) -> Presenter:
    presenter = Presenter(stored, show)
    has_instances = INSTANCE in swept_paths(stored.tables.get("summary", pd.DataFrame()))
    return Pooled([presenter], INSTANCE) if has_instances and len(presenter["summary"]) else presenter


def pooled_table(stored: Stored) -> pd.DataFrame | None:
    """What pooled.csv holds. None without instances."""
    presenter = presenter_of(stored)
    return written(presenter["summary"]) if presenter.unpooled else None


def written(pooled: pd.DataFrame) -> pd.DataFrame:
    """Pooled rows without their facts, and without the columns that a user has added to the summary."""
    schema = replace(schema_of(pooled), table="pooled")
    first = [*COORDINATES, *swept_paths(pooled), "instances", "instances_ok", "status"]
    rest = [name for name in pooled if schema.is_ours(name) and name not in (*first, "model")]
    return pooled[[*first, *rest, "model"]]


def presenters_under(
    folder: Path,
    tables: Sequence[str],
    show: Sequence[str] = (),
    pool: str | None = None,
    where: Mapping[str, Any] | None = None,
) -> list[Presenter]:
    """Of every scenario that is stored under the folder. Raises InputError if none has a metric of `show`.

    `where` may choose among the values of the axis to `pool`.
    """
    presenters = [presenter_of(stored, show) for stored in read_all(folder, tables)]
    if pool is not None:
        presenters = _pooled(presenters, pool, {pool: where[pool]} if where and pool in where else {})
    for name in show:
        check_shown(name, [one["summary"] for one in presenters])
    return presenters


def _pooled(presenters: list[Presenter], axis: str, wanted: Mapping[str, Any]) -> list[Presenter]:
    if axis == INSTANCE:
        presenters = [apart for one in presenters for apart in one.apart]
    rows = joined(presenters, ["summary"]).get("summary")
    axes = [] if rows is None else [key for key in of_a_point(rows) if key not in UNIT_KEYS]
    if rows is None or axis not in axes:
        raise InputError(f"--pool: {quoted(axis)} is no coordinate that can be pooled; {suggest(axis, axes)}")
    kept = matching(rows, wanted, "where")
    pooled = [Pooled(presenters, axis, kept)] if axis == "scenario" else _each_pooled(presenters, axis, kept)
    if not any(isinstance(one, Pooled) and one.axis == axis and one.has_means for one in pooled):
        raise InputError(f"--pool: no two rows differ only in their {axis}, so there is nothing to pool")
    return list(pooled)


def _each_pooled(presenters: list[Presenter], axis: str, kept: np.ndarray) -> list[Presenter]:
    pooled: list[Presenter] = []
    for one in presenters:
        own, kept = kept[: len(one["summary"])], kept[len(one["summary"]) :]
        if own.any():
            pooled.append(Pooled([one], axis, own) if axis in one["summary"] else one)
    return pooled


def for_requests(presenters: Sequence[Presenter]) -> Tables:
    """A request takes the first of these tables that has its columns. So one that names `instance` is not pooled."""
    tables = joined(presenters, OF_POINTS)
    if any(one.unpooled for one in presenters):
        apart = for_requests([member for one in presenters for member in one.apart])
        tables |= joined(presenters, list(OF_ALL.values())) | {f"{name}, apart": apart[name] for name in apart}
    return tables
