"""What can be said of a scenario without simulating it."""

from collections import Counter
from typing import Any

from rsgsim.api.slow_search import warn_of_slow_search
from rsgsim.scenario.points import own_points, points_of
from rsgsim.scenario.source import Scenario
from rsgsim.theory import bounds
from rsgsim.theory.notice import if_slow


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
            }
        )
    return rows
