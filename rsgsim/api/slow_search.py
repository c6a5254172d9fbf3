"""Saying, before any slot is simulated, that exact schedules will take long."""

from collections import defaultdict
from collections.abc import Iterable

from rsgsim.activity import activity
from rsgsim.engine.policies.base import WeightPolicy
from rsgsim.engine.solver_cost import STEPS_PER_SECOND, steps_per_slot
from rsgsim.engine.solvers import solver_for
from rsgsim.errors import log
from rsgsim.model.topology import ConflictGraph
from rsgsim.scenario.points import Point

LEAST_STEPS = 10_000  # per slot. Below this, the greedy solver would gain little
LEAST_SECONDS = 60


@activity("trying the exact solver")
def warn_of_slow_search(points: Iterable[Point]) -> None:
    """Warn once for each case, judging by its point with the largest γ. The first instance stands for the others."""
    groups = defaultdict(list)
    for point in (point for point in points if not point.failure):
        topology, policy = point.network.topology, point.policy
        if isinstance(topology, ConflictGraph) and isinstance(policy, WeightPolicy) and policy.solver == "exact":
            graph = point.paths[:-1] if point.instance else topology
            groups[point.scenario, point.case, graph].append(point)
    for (scenario, case, _), group in groups.items():
        hardest = max(group, key=_gamma)
        solver = solver_for(hardest.network.topology, "exact", hardest.policy.tie_break)()
        steps = steps_per_slot(solver, hardest.network.rates, _gamma(hardest)) * hardest.network.blocks
        slots = sum((point.run.slots + (point.run.warmup or 0)) * point.run.replications for point in group)
        seconds = steps * slots / STEPS_PER_SECOND
        if steps >= LEAST_STEPS and seconds >= LEAST_SECONDS:
            log.warning(
                f"{scenario}, {case}: exact schedules are slow to find on this graph. {slots:,} slots in all may take "
                f"{_roughly(seconds)} of one core; policy.solver: greedy is far quicker, but not throughput-optimal"
            )


def _gamma(point: Point) -> float:
    """A policy without γ is assumed to weigh every waiting link, which is the costly case."""
    return 1.0 if point.policy.gamma is None else point.policy.gamma


def _roughly(seconds: float) -> str:
    hours = seconds / 3600
    return "minutes" if hours < 1 else "hours" if hours < 48 else "days"
