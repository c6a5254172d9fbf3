"""What can be said of a scenario without simulating it."""

import logging
import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from rsgsim.activity import activity
from rsgsim.api.slow_search import warn_of_slow_search
from rsgsim.estimation.needs import slots_for_input
from rsgsim.scenario.points import Point, own_points, points_of
from rsgsim.scenario.readings import readings_of
from rsgsim.scenario.source import Scenario, load
from rsgsim.theory import bounds
from rsgsim.theory.stability import is_overloaded

log = logging.getLogger("rsgsim")

MAY_BE_EMPTY = {"schedules": "Int64", "load": float, "regularity_lower": float, "regularity_lower_refined": float}


def check(scenario: str | os.PathLike | Mapping) -> pd.DataFrame:
    """Validate a scenario without simulating it. Returns a row for each case, with its size, load and bounds.

    Args:
        scenario: As for `run`. Bad input raises InputError, and warnings go to the logger "rsgsim".

    >>> rsgsim.check("single_hop")["load"].tolist()
    [0.9, 0.9]
    """
    return checked([load(scenario)])


def checked(scenarios: list[Scenario]) -> pd.DataFrame:
    return pd.DataFrame([row for scenario in scenarios for row in survey(scenario)]).astype(MAY_BE_EMPTY)


def _needs(point: Point) -> int:
    if is_overloaded(point.network, point.load):
        return 0
    return slots_for_input(point)


def _warn(own: Point, points: list[Point]) -> None:
    place = f"{own.scenario}, {own.case}"
    if is_overloaded(own.network, own.load):
        log.warning(f"{place}: the load is 1 or more: it is unstable")
    elif own.load is None and own.network.rates.any():
        log.warning(f"{place}: the load cannot be computed for this network")
    too_short = [point for point in points if not point.run.precision and _needs(point) > point.run.slots]
    if too_short:
        needed = max(map(_needs, too_short))
        log.warning(f"{place}: to be typical, it will need {needed:,} slots or more, or a `precision`")


@activity("finding loads and bounds")
def survey(scenario: Scenario) -> list[dict[str, Any]]:
    """A row for each case."""
    swept = points_of(scenario)
    warn_of_slow_search(swept)
    rows = []
    for name, point in own_points(scenario).items():
        points = [one for one in swept if one.case == name]
        _warn(point, points)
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
                "points": len(points),
                "slots": point.run.slots,
                "slots_needed": max(map(_needs, points or [point])),
                "files": [str(reading) for reading in readings_of([scenario.cases[name]])],
            }
        )
    return rows
