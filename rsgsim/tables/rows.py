"""Measurements become the rows of the tables."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rsgsim.columns.registry import COLUMNS, RUN_COLUMNS
from rsgsim.estimation.measurement import Measurement
from rsgsim.theory import bounds

Memo = Callable[..., Any]  # memo(function, *arguments) is function(*arguments), perhaps from a cache
TEXTS = {name for name, column in COLUMNS["summary"].items() if column.dtype is str}


def tables_of(measurements: Sequence[Measurement], memo: Memo) -> dict[str, pd.DataFrame]:
    """The tables by name. One that would have no rows is left out."""
    tables = {"summary": pd.DataFrame([_with_nan(_summary_row(measurement, memo)) for measurement in measurements])}
    details = {
        "links": [_about(m, m.links) for m in measurements],
        "replications": [_about(m, _replication_columns(m)) for m in measurements],
        "tails": [_about(m, _tail_columns(m)) for m in measurements if m.tails],
        "groups": _part_tables(measurements, "group"),
        "flows": _part_tables(measurements, "flow"),
        "timeline": [_about(m, m.timeline) for m in measurements if m.timeline],
    }
    return tables | {name: pd.concat(parts, ignore_index=True) for name, parts in details.items() if parts}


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
        "load_basis": point.load and point.load.basis,
        "status_note": measurement.note or None,
        "solver": policy.solver if policy.uses_solver else None,
        **({"policy_label": point.label} if point.label else {}),
        "model": point.model,
    }


def _about(measurement: Measurement, columns: dict[str, Any]) -> pd.DataFrame:
    point = measurement.point
    return pd.DataFrame(_with_nan(point.coordinates) | columns | {"model": point.model})


def _replication_columns(measurement: Measurement) -> dict[str, Any]:
    """The run's settings come along, so that a summary row can be told from one of another run."""
    numbers = np.arange(measurement.point.run.replications) + 1
    settings = {name: measurement.row[name] for name in RUN_COLUMNS}
    return {"replication": numbers} | settings | measurement.replications


def _part_tables(measurements: Sequence[Measurement], noun: str) -> list[pd.DataFrame]:
    return [
        _about(m, pd.DataFrame([{noun: name} | _with_nan(row) for name, row in m.parts.items()]).to_dict("series"))
        for m in measurements
        if m.parts and m.point.network.part_noun == noun
    ]


def _tail_columns(measurement: Measurement) -> dict[str, Any]:
    columns = pd.DataFrame(measurement.tails).to_dict("series")
    if measurement.point.network.has_flows:
        columns["flow"] = np.array(["", *measurement.parts], object)[columns["link"]]
    return columns


def _with_nan(row: dict[str, Any]) -> dict[str, Any]:
    """Write missing numbers as NaN, so that a column without any is still numeric."""
    return {name: np.nan if value is None and name not in TEXTS else value for name, value in row.items()}
