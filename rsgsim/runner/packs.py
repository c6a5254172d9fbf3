"""Lanes that wait for their turn, and how they are gathered into packs."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from rsgsim.compiler.lanes import LANES
from rsgsim.runner.active import ActivePoint
from rsgsim.scenario.points import Point

MOST_IN_A_CALL, MOST_CELLS_IN_A_CALL = 1024, 2**17  # lanes, and lanes times links
MANY_LINKS = 36  # on more links a solver may work lane by lane, so half a pack takes half the time


def lanes_in_a_call(point: Point) -> int:
    """Of a Python function."""
    return max(min(MOST_IN_A_CALL, MOST_CELLS_IN_A_CALL // point.network.rows), LANES)


class PointLane(NamedTuple):
    """One lane of a point."""

    active: ActivePoint
    lane: int
    losses: int = 0  # how often the pool has lost it since it last moved on


class PackKey(NamedTuple):
    """What the lanes of a pack have in common."""

    job_key: str
    clock: int
    edges: tuple[int, ...]


class LaneQueue:
    """First come, first served, except that full packs go first: the others may yet fill up."""

    def __init__(self) -> None:
        self._groups: dict[PackKey, list[PointLane]] = {}

    def __bool__(self) -> bool:
        return bool(self._groups)

    def __len__(self) -> int:
        return sum(map(len, self._groups.values()))

    def join(self, members: Iterable[PointLane]) -> None:
        """Add these lanes, except those that have reached the end of their round."""
        for member in members:
            state = member.active.state
            key = PackKey(member.active.job_key, state.clocks[member.lane], tuple(state.recording.planned_edges))
            if key.clock < state.stop and not member.active.failed:
                self._groups.setdefault(key, []).append(member)

    def drop_failed(self) -> None:
        groups, self._groups = self._groups, {}
        for members in groups.values():
            self.join(members)

    def next_pack(self, idle_threads: int) -> tuple[PackKey, list[PointLane]]:
        full = (key for key, members in self._groups.items() if len(members) >= LANES)
        key = next(full, None) or next(iter(self._groups))
        group = self._groups[key]
        width = self._width(group, idle_threads)
        if len(group) > width:
            self._groups[key] = group[width:]
        else:
            del self._groups[key]
        return key, group[:width]

    def _width(self, group: list[PointLane], idle_threads: int) -> int:
        """The lanes to put in the pack: fewer than LANES where that is quicker and would keep idle threads busy."""
        if group[0].active.point.policy.is_python:
            return lanes_in_a_call(group[0].active.point)
        if group[0].active.point.network.links <= MANY_LINKS:
            return LANES
        other_groups = len(self._groups) - 1
        threads = max(idle_threads - other_groups, 1)
        return min(LANES, math.ceil(len(group) / threads))
