"""What can be said of a scenario without simulating it."""

from collections import Counter
from typing import Any

from rsgsim.scenario.points import points_of
from rsgsim.scenario.source import Scenario
from rsgsim.theory import bounds
from rsgsim.theory.capacity import load_of


def survey(scenario: Scenario) -> list[dict[str, Any]]:
    """A row for each case."""
    points, rows = Counter(point.case for point in points_of(scenario)), []
    for name, case in scenario.cases.items():
        network, load, schedules = case.network, load_of(case.network), case.network.topology.schedules
        rows.append(
            {
                "scenario": scenario.name,
                "case": name,
                "links": network.links,
                "schedules": schedules and len(schedules),
                "load": load and load.value,
                "load_basis": load and load.basis,
                "regularity_lower": bounds.regularity_lower(network, load, case.settings.beta),
                "regularity_lower_refined": bounds.regularity_lower_refined(network, load, case.settings.beta),
                "points": points[name],
            }
        )
    return rows
