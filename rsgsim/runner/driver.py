"""Keeping a pool busy: replications that stand at the same slot of the same job are packed into one piece of work."""

import logging
import queue
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rsgsim.compiler.internals import CompilerError
from rsgsim.compiler.lanes import LANES
from rsgsim.digests import digest
from rsgsim.engine.job import Job, Lane, LaneError
from rsgsim.errors import InputError
from rsgsim.estimation.course import Course
from rsgsim.estimation.stopping import StoppingRule
from rsgsim.runner.cache import Cache, key_of
from rsgsim.runner.threads import Pool
from rsgsim.runner.work import Work
from rsgsim.scenario.points import Point

log = logging.getLogger("rsgsim")
SAVE_SECONDS = 2
MANY_LINKS = 36  # on more, a solver may take the lanes one by one, and half a pack half the time

Progress = Callable[[float, int, int], None]  # the share of the planned work that is done; points done; points


@dataclass(eq=False)
class Active:
    point: Point
    key: str
    job: str
    rule: StoppingRule
    course: Course
    failed: bool = False


Seat = tuple[Active, int]  # a point's replication


class Driver:
    def __init__(self, pool: Pool, cache: Cache, progress: Progress | None = None) -> None:
        self.pool, self.cache, self.progress = pool, cache, progress
        self.simulated = 0  # slots, summed over points and replications
        self.failures: list[str] = []

    def run(self, points: Sequence[Point]) -> Generator[tuple[Point, Course | None], None, None]:
        """Each point with its finished course, as they end. A point that fails is logged, and comes with None."""
        self._ready: dict[tuple, list[Seat]] = {}
        self._running: dict[Any, list[Seat]] = {}
        self._done: queue.SimpleQueue = queue.SimpleQueue()
        self._active: set[Active] = set()
        self._jobs: dict[str, Any] = {}
        self._unsaved: dict[str, Course] = {}
        self._ended: list[tuple[Point, Course | None]] = []
        waiting, saved = deque(points), time.monotonic()
        total = sum(map(_planned_work, points))
        ahead, behind, count = total, 0.0, 0
        try:
            while count < len(points):
                room = 2 * self.pool.size() - len(self._running)
                while waiting and not self._ended and sum(map(len, self._ready.values())) < room * LANES:
                    ahead -= _planned_work(waiting[0])
                    self._admit(waiting.popleft())
                if not self._ended:
                    for _ in range(room):
                        self._submit()
                    self._collect()
                while self._ended:
                    point, course = self._ended.pop()
                    behind, count = behind + (_work(point, course.stop) if course else 0), count + 1
                    yield point, course
                if time.monotonic() - saved > SAVE_SECONDS:
                    self._save()
                    saved = time.monotonic()
                if self.progress:
                    done = sum(_work(a.point, sum(a.course.clocks) / len(a.course.clocks)) for a in self._active)
                    planned = sum(max(_work(a.point, a.course.stop), _planned_work(a.point)) for a in self._active)
                    overrun = max(1, (behind + planned) / max(total - ahead, 1))  # those to come may need as much more
                    self.progress((behind + done) / max(behind + planned + ahead * overrun, 1), count, len(points))
        finally:
            self._save()

    def _save(self) -> None:
        unsaved, self._unsaved = self._unsaved, {}
        self.cache.save(unsaved)

    def _admit(self, point: Point) -> None:
        key, rule = key_of(point), StoppingRule(point)
        course = self.cache.load(key) or rule.begin()
        if course.status:
            self._ended.append((point, course))
            return
        job = digest(point.network.digest, replace(point.policy, gamma=None), point.run.tails)
        if job not in self._jobs:
            self._jobs[job] = self.pool.share(Job.of(point.network, point.policy, point.run.tails))
        active = Active(point, key, job, rule, course)
        self._active.add(active)
        self._enqueue([(active, r) for r in range(len(course.clocks))])

    def _enqueue(self, seats: list[Seat]) -> None:
        for active, r in seats:
            course = active.course
            if course.clocks[r] < course.stop and not active.failed:
                self._ready.setdefault((active.job, course.start, course.clocks[r], course.stop), []).append(
                    (active, r)
                )

    def _submit(self) -> None:
        if not self._ready:
            return
        place = next(iter(self._ready))
        group = [seat for seat in self._ready.pop(place) if not seat[0].failed]
        width = self._width(group) if group and group[0][0].point.network.links > MANY_LINKS else LANES
        seats = group[:width]
        if group[width:]:
            self._ready = {place: group[width:]} | self._ready
        if seats:
            lanes = [
                Lane(a.point.policy.gamma or 0.0, a.point.run.seed, a.course.first + r, a.course.snapshots[r])
                for a, r in seats
            ]
            future = self.pool.submit(self._jobs[place[0]], Work(lanes, *place[1:]))
            self._running[future] = seats
            future.add_done_callback(self._done.put)

    def _width(self, group: list[Seat]) -> int:
        """Narrower packs, where full ones would leave part of the pool idle."""
        idle = self.pool.size() - len(self._running) - len(self._ready)
        return min(LANES, -(-len(group) // max(idle, 1)))

    def _collect(self) -> None:
        try:
            future = self._done.get(timeout=0.2)
        except queue.Empty:
            return
        seats = self._running.pop(future)
        try:
            work = future.result()
        except (InputError, CompilerError):
            raise
        except Exception as error:  # whatever went wrong with these points, the others go on
            self.pool.size()  # raises if it is the pool that failed
            for lane in error.lanes if isinstance(error, LaneError) else range(len(seats)):
                self._fail(seats[lane][0], str(error) or type(error).__name__)
            self._enqueue(seats)
            return
        # Each course is replaced whole, so that an interruption never leaves half a step to be saved.
        for active in dict.fromkeys(active for active, _ in seats if not active.failed):
            course = replace(active.course, clocks=[*active.course.clocks], snapshots=[*active.course.snapshots])
            own = [r for other, r in seats if other is active]
            for (other, r), lane in zip(seats, work.lanes, strict=True):
                if other is active:
                    self.simulated += work.clock - course.clocks[r]
                    course.clocks[r], course.snapshots[r] = work.clock, lane.snapshot
            if min(course.clocks) == course.stop:
                active.rule.after_round(course)
                own = list(range(len(course.clocks)))
            active.course = self._unsaved[active.key] = course
            self._enqueue([(active, r) for r in own])
            if course.status:
                self._end(active, course)

    def _fail(self, active: Active, cause: str) -> None:
        if not active.failed:
            active.failed = True
            self.failures.append(f"{active.point}: {cause}")
            log.error(self.failures[-1])
            self._end(active, None)

    def _end(self, active: Active, course: Course | None) -> None:
        self._active.remove(active)
        self._ended.append((active.point, course))
        if all(other.job != active.job for other in self._active):
            del self._jobs[active.job]


def _work(point: Point, slots: float) -> float:
    return slots * point.run.replications * point.network.links


def _planned_work(point: Point) -> float:
    return _work(point, point.run.slots + (point.run.warmup or 0))
