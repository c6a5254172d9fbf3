"""Measurements become the rows of the tables."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rsgsim.columns.registry import COLUMNS, RUN_COLUMNS, TABLES
from rsgsim.estimation.measurement import Measurement
from rsgsim.scenario.points import Point
from rsgsim.theory import bounds

Memo = Callable[..., Any]  # memo(function, *arguments) is function(*arguments), perhaps from a cache
TEXTS = {name for name, column in COLUMNS["summary"].items() if column.dtype is str}


def tables_of(measurements: Sequence[Measurement], memo: Memo) -> dict[str, pd.DataFrame]:
    """The tables by name. One that would have no rows is left out."""
    rows = {
        "summary": [_summary_row(measurement, memo) for measurement in measurements],
        "groups": _part_rows(measurements, "group"),
        "flows": _part_rows(measurements, "flow"),
    }
    columns = {
        "links": [(m.point, m.links) for m in measurements],
        "replications": [(m.point, _replication_columns(m)) for m in measurements],
        "tails": [(m.point, _tail_columns(m)) for m in measurements if m.tails],
        "timeline": [(m.point, m.timeline) for m in measurements if m.timeline],
    }
    tables = {name: _of_rows(found) for name, found in rows.items() if found}
    tables |= {name: _of_columns(found) for name, found in columns.items() if found}
    return {name: tables[name] for name in TABLES if name in tables}


def _summary_row(measurement: Measurement, memo: Memo) -> dict[str, Any]:
    point, network, policy = measurement.point, measurement.point.network, measurement.point.policy
    has_bounds = point.run.bounds and measurement.row["status"] != "unstable"  # none speaks of an unstable point
    load = point.load if has_bounds else None
    return {
        **point.coordinates,
        **measurement.row,
        "regularity_lower": load and memo(bounds.regularity_lower, network, load, policy.beta),
        "regularity_lower_refined": load and memo(bounds.regularity_lower_refined, network, load, policy.beta),
        "regularity_upper": bounds.regularity_upper(network, load, policy, measurement.links["service_frequency"]),
        "queue_upper": bounds.queue_upper(network, load, policy, partial(memo, bounds.margin_of)),
        "links": network.links,
        "load_basis": point.load and point.load.basis(network),
        "status_note": measurement.note or None,
        "solver": policy.solver if policy.uses_solver else None,
        **({"policy_label": point.label} if point.label else {}),
        "model": point.model,
    }


def _replication_columns(measurement: Measurement) -> dict[str, Any]:
    """The run's settings come along, so that a summary row can be told from one of another run."""
    count = measurement.point.run.replications
    settings = {name: np.full(count, measurement.row[name]) for name in RUN_COLUMNS}
    return {"replication": np.arange(count) + 1} | settings | measurement.replications


def _part_rows(measurements: Sequence[Measurement], noun: str) -> list[dict[str, Any]]:
    return [
        m.point.coordinates | {noun: name} | row | {"model": m.point.model}
        for m in measurements
        if m.point.network.part_noun == noun
        for name, row in m.parts.items()
    ]


def _tail_columns(measurement: Measurement) -> dict[str, Any]:
    columns = dict(measurement.tails)
    if measurement.point.network.has_flows:
        columns["flow"] = np.array(["", *measurement.parts], object)[columns["link"]]
    return columns


def _of_rows(rows: Sequence[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame([_with_nan(row) for row in rows])


def _of_columns(found: Sequence[tuple[Point, dict[str, np.ndarray]]]) -> pd.DataFrame:
    """One table of the points' own columns, beside their coordinates. A DataFrame for each would take far longer."""
    points, tables = zip(*found, strict=True)
    lengths = [len(next(iter(table.values()))) for table in tables]
    gaps = [np.full(length, np.nan) for length in lengths]
    own = {
        name: np.concatenate([table.get(name, gap) for table, gap in zip(tables, gaps, strict=True)])
        for name in dict.fromkeys(name for table in tables for name in table)
    }
    about = _of_rows([point.coordinates | {"model": point.model} for point in points])
    about = about.loc[about.index.repeat(lengths)].reset_index(drop=True)
    return pd.concat([about.drop(columns="model"), pd.DataFrame(own), about["model"]], axis=1)


def _with_nan(row: dict[str, Any]) -> dict[str, Any]:
    """Write missing numbers as NaN, so that a column without any is still numeric."""
    return {name: np.nan if value is None and name not in TEXTS else value for name, value in row.items()}
