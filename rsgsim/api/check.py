"""What can be said of a scenario without simulating it."""

import logging
import os
from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from rsgsim.api.slow_search import warn_of_slow_search
from rsgsim.scenario.points import own_points, points_of
from rsgsim.scenario.readings import readings_of
from rsgsim.scenario.source import Scenario, load
from rsgsim.theory import bounds
from rsgsim.theory.notice import if_slow

log = logging.getLogger("rsgsim")

MAY_BE_EMPTY = {"schedules": "Int64", "load": float, "regularity_lower": float, "regularity_lower_refined": float}


def check(scenario: str | os.PathLike | Mapping) -> pd.DataFrame:
    """Validate a scenario, given as to `run`. A row for each case: its size, load, bounds and what its files held.

    Raises InputError for bad input. Warnings go to the logger "rsgsim".
    """
    return checked([load(scenario)])


def checked(scenarios: list[Scenario]) -> pd.DataFrame:
    rows = [row for scenario in scenarios for row in survey(scenario)]
    for row in rows:
        _warn(row)
    return pd.DataFrame(rows).astype(MAY_BE_EMPTY)


def _warn(row: dict[str, Any]) -> None:
    place = f"{row['scenario']}, {row['case']}"
    if row["load"] is None:
        log.warning(f"{place}: the load cannot be computed for this network")
    elif row["load"] >= 1:
        log.warning(f"{place}: the load is 1 or more: it is unstable")
    if row["slots"] < row["slots_needed"]:
        log.warning(f"{place}: its traces or chains need {row['slots_needed']:,} slots or more, or a `precision`")


@if_slow("finding loads and bounds")
def survey(scenario: Scenario) -> list[dict[str, Any]]:
    """A row for each case."""
    swept = points_of(scenario)
    warn_of_slow_search(swept)
    points, rows = Counter(point.case for point in swept), []
    for name, point in own_points(scenario).items():
        network, load, schedules = point.network, point.load, point.network.topology.schedules
        rows.append(
            {
                "scenario": scenario.name,
                "case": name,
                "links": network.links,
                "schedules": schedules and len(schedules),
                "load": load and load.value,
                "load_basis": load and load.basis,
                "regularity_lower": bounds.regularity_lower(network, load, point.policy.beta),
                "regularity_lower_refined": bounds.regularity_lower_refined(network, load, point.policy.beta),
                "points": points[name],
                "slots": point.run.slots,
                "slots_needed": network.slots_to_see(point.run.replications),
                "files": [str(reading) for reading in readings_of([network])],
            }
        )
    return rows
