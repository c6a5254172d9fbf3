"""How far a run has come, and how much of it is known to be left."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import chain
from statistics import fmean

from rsgsim.estimation.run_state import Phase, RunState
from rsgsim.runner.active import ActivePoint
from rsgsim.scenario.points import Point


@dataclass(frozen=True)
class ProgressReport:
    points: int
    ended: int
    share: float  # of the points, where one that is running counts in part
    oldest: ActivePoint | None  # the point that has been running longest
    slots_left: int | None  # summed over lanes; None unless it is a fair measure of the time left


Progress = Callable[[ProgressReport], None]


def report_on(points: int, running: Sequence[ActivePoint], waiting: Collection[Point]) -> ProgressReport:
    """`running` is in the order in which they began."""
    ended = points - len(running) - len(waiting)
    parts = sum(_part_done(active.point, active.state) for active in running)
    oldest = running[0] if running else None
    return ProgressReport(points, ended, (ended + parts) / max(points, 1), oldest, _slots_left(running, waiting))


def _part_done(point: Point, state: RunState) -> float:
    if state.phase in (Phase.SEPARATE_PILOT, Phase.PROBE):
        return 0
    clock = fmean(state.clocks)
    if state.phase is not Phase.MEASURING:  # an automatic warm-up may end at any moment
        return clock / (max(clock, point.run.warmup or 0) + point.run.slots)
    return clock / state.stop


def _least_slots(point: Point) -> int:
    return (point.run.warmup or 0) + point.run.slots


def _slots_left(running: Sequence[ActivePoint], waiting: Collection[Point]) -> int | None:
    """The slots still to simulate. None with a `precision`, an automatic warm-up, or networks of unequal cost."""
    measuring = [active.state.phase is Phase.MEASURING for active in running]
    if not running or not all(measuring) or any(point.run.warmup is None for point in waiting):
        return None
    first = running[0].point
    for point in chain((active.point for active in running), waiting):
        if point.run.precision or _kind(point) != _kind(first):
            return None
    begun = sum(active.state.stop - clock for active in running for clock in active.state.clocks)
    return begun + sum(point.run.replications * _least_slots(point) for point in waiting)


def _kind(point: Point) -> tuple:
    """Points of one kind take about the same time for a slot."""
    return point.model, point.network.links, point.policy.name, point.run.tails
