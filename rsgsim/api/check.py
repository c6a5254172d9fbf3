"""What can be said of a scenario without simulating it."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from rsgsim.activity import activity
from rsgsim.api.slow_search import warn_of_slow_search
from rsgsim.errors import log
from rsgsim.estimation.needs import slots_for_input
from rsgsim.scenario.points import Point, instances_at, points_of
from rsgsim.scenario.readings import readings_of
from rsgsim.scenario.source import Scenario, load
from rsgsim.theory import bounds
from rsgsim.theory.stability import is_overloaded

MAY_BE_EMPTY = {"schedules": "Int64", "load": float, "regularity_lower": float, "regularity_lower_refined": float}
OF_INSTANCES = dict.fromkeys(["instances", "instances_built", "links", "links_min", "links_max"], "Int64")


def check(scenario: str | os.PathLike | Mapping) -> pd.DataFrame:
    """Validate a scenario without simulating it. Returns a row for each case, with its size, load and bounds.

    A case of random networks also has `instances`, `instances_built`, `links_min`, `links_max`, `load_min` and
    `load_max`. Its `links` and `load` are empty where they differ between the instances.

    Args:
        scenario: As for `run`. Bad input raises InputError, and warnings go to the logger "rsgsim".

    >>> rsgsim.check("single_hop")["load"].tolist()
    [0.9, 0.9]
    """
    return checked([load(scenario)])


def checked(scenarios: list[Scenario]) -> pd.DataFrame:
    table = pd.DataFrame([row for scenario in scenarios for row in survey(scenario)])
    return table.astype(MAY_BE_EMPTY | (OF_INSTANCES if "instances" in table else {}))


def _needs(point: Point) -> int:
    if is_overloaded(point.network, point.load):
        return 0
    return slots_for_input(point)


def _warn(own: list[Point], points: list[Point]) -> None:
    """`own` has the case's own point, or that of each instance."""
    place = f"{own[0].scenario}, {own[0].case}"

    def among(some: list[Point]) -> str:
        return f"in {len(some)} of {len(own)} instances, " if own[0].instance else ""

    if overloaded := [point for point in own if is_overloaded(point.network, point.load)]:
        log.warning(f"{place}: {among(overloaded)}the load is 1 or more: it is unstable")
    if unknown := [point for point in own if point.load is None and point.network.rates.any()]:
        log.warning(f"{place}: {among(unknown)}the load cannot be computed for this network")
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
    for name, case in scenario.cases.items():
        points = [point for point in swept if point.case == name]
        runnable = [point for point in points if not point.failure]
        instances = list(instances_at(scenario, name, None, {}, "sweep"))
        own = [point for point in instances if not point.failure]
        _warn(own, runnable)
        row = {"scenario": scenario.name, "case": name} | _of_the_networks(own)
        row |= {"points": len(points), "slots": own[0].run.slots, "slots_needed": max(map(_needs, runnable or own))}
        row["files"] = [str(reading) for reading in readings_of([case])]
        rows.append(row | _ranges(own, len(instances)) if own[0].instance else row)
    return rows


def _of_the_networks(own: list[Point]) -> dict[str, Any]:
    """What all instances have in common. The bounds are those of a single network."""
    first = own[0]
    has_one_graph = all(point.network.topology == first.network.topology for point in own)
    schedules = first.network.topology.schedules if has_one_graph else None
    bases = [point.load.basis(point.network) for point in own if point.load]
    arguments = (first.network, None if first.instance else first.load, first.policy.beta)
    return {
        "links": _common([point.network.links for point in own]),
        "schedules": schedules and len(schedules),
        "load": _common([point.load and point.load.value for point in own]),
        "load_basis": "estimated" if "estimated" in bases else next(iter(bases), None),
        "regularity_lower": bounds.regularity_lower(*arguments),
        "regularity_lower_refined": bounds.regularity_lower_refined(*arguments),
    }


def _common(values: list) -> Any:
    return values[0] if len(set(values)) == 1 else None


def _ranges(built: list[Point], instances: int) -> dict[str, Any]:
    links, loads = [point.network.links for point in built], [point.load.value for point in built if point.load]
    return {
        "instances": instances,
        "instances_built": len(built),
        "links_min": min(links),
        "links_max": max(links),
        "load_min": min(loads, default=None),
        "load_max": max(loads, default=None),
    }
