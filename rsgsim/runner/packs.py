"""Lanes that wait for their turn, and how they are gathered into packs."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from rsgsim.compiler.lanes import LANES
from rsgsim.runner.active import Active

MANY_LINKS = 36  # on more, a solver may take the lanes one by one, and half a pack half the time


class Seat(NamedTuple):
    """One lane of a point."""

    active: Active
    lane: int
    losses: int = 0  # how often the pool has lost it since it last moved on


class Place(NamedTuple):
    """What the lanes of a pack have in common."""

    job_key: str
    clock: int
    edges: tuple[int, ...]


class Line:
    """First come, first served, except that full packs go first: the others may yet fill up."""

    def __init__(self) -> None:
        self._groups: dict[Place, list[Seat]] = {}

    def __bool__(self) -> bool:
        return bool(self._groups)

    def __len__(self) -> int:
        return sum(map(len, self._groups.values()))

    def join(self, seats: Iterable[Seat]) -> None:
        """Lanes that have nothing to do in their round are passed over."""
        for seat in seats:
            course = seat.active.course
            place = Place(seat.active.job_key, course.clocks[seat.lane], tuple(course.ahead))
            if place.clock < course.stop and not seat.active.failed:
                self._groups.setdefault(place, []).append(seat)

    def drop_failed(self) -> None:
        groups, self._groups = self._groups, {}
        for seats in groups.values():
            self.join(seats)

    def next_pack(self, idle_threads: int) -> tuple[Place, list[Seat]]:
        full = (place for place, seats in self._groups.items() if len(seats) >= LANES)
        place = next(full, None) or next(iter(self._groups))
        group = self._groups[place]
        width = self._width(group, idle_threads)
        if len(group) > width:
            self._groups[place] = group[width:]
        else:
            del self._groups[place]
        return place, group[:width]

    def _width(self, group: list[Seat], idle_threads: int) -> int:
        """Narrower packs, where they are quicker and full ones would leave threads idle."""
        if group[0].active.point.network.links <= MANY_LINKS:
            return LANES
        other_groups = len(self._groups) - 1
        threads = max(idle_threads - other_groups, 1)
        return min(LANES, math.ceil(len(group) / threads))
