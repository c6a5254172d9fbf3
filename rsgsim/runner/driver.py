"""Taking points to their end: from the cache into packs, through a pool, and back into the cache."""

import logging
import queue
import time
from collections import Counter, defaultdict, deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Any

from rsgsim.compiler.internals import CompilerError
from rsgsim.compiler.lanes import LANES
from rsgsim.engine.job import Snapshot
from rsgsim.engine.pack import LaneError
from rsgsim.errors import InputError
from rsgsim.estimation.run_state import RunState
from rsgsim.runner.active import Active
from rsgsim.runner.cache import Cache, key_of
from rsgsim.runner.packs import Line, Seat
from rsgsim.runner.pool import Pool, WorkLost
from rsgsim.runner.progress_report import Progress, report_on
from rsgsim.runner.work import Work
from rsgsim.scenario.points import Point

log = logging.getLogger("rsgsim")
SAVE_SECONDS = 2  # what a kill can cost
SAVING_SHARE = 0.1  # of the time, at most. A very large network is saved less often
REPORT_SECONDS = 0.2  # between reports of progress, and between looks at a pool that is silent
MOST_LOSSES = 5  # in a row, of one lane; work that kills its workers must not be sent for ever

Ending = tuple[Point, RunState | None]


class Driver:
    def __init__(self, pool: Pool, cache: Cache, progress: Progress | None = None) -> None:
        self.pool, self.cache, self.progress = pool, cache, progress
        self.simulated = 0  # slots, summed over points and lanes
        self.failures: list[str] = []

    def run(self, points: Sequence[Point]) -> Generator[Ending, None, None]:
        """Each point with its finished course, as they end. A point that fails is logged, and comes with None."""
        self._begin(points)
        try:
            while self._waiting or self._active:
                yield from self._admit()
                self._submit()
                yield from self._hand_over()  # after the pool is fed, since the caller takes its time
                self._collect()
                self._keep_up()
            yield from self._hand_over()
            self._report()
        finally:
            self._save()

    def _begin(self, points: Sequence[Point]) -> None:
        # A point passes through these three.
        self._waiting = deque(points)
        self._active: list[Active] = []
        self._ended: deque[Ending] = deque()
        # A lane of an active point passes through these three, again and again.
        self._line = Line()
        self._sent: dict[Any, list[Seat]] = {}  # by future
        self._returned: queue.SimpleQueue = queue.SimpleQueue()  # of futures

        self._points = len(points)
        self._planned: Counter[tuple] = Counter()  # slots of full packs, for each kind of point
        for point in points:
            self._planned[_kind(point)] += point.run.slots * point.run.replications // LANES
        self._jobs: dict[str, Any] = {}  # the pool's handles
        self._unsaved: dict[str, RunState] = {}
        self._saved_at = self._reported_at = time.monotonic()
        self._saving_took = 0.0

    def _admit(self) -> Iterator[Ending]:
        """Start points until their lanes would fill the pool. Those that the cache has finished end at once."""
        lanes_wanted = LANES * (self.pool.capacity() - len(self._sent)) - len(self._line)
        while self._waiting and lanes_wanted > 0:
            point = self._waiting.popleft()
            key = key_of(point)
            saved = self.cache.load(key)
            if saved and saved.status:
                yield point, saved
                self._keep_up()
                continue
            active = Active(point, key, saved)
            if active.job_key not in self._jobs:
                self._jobs[active.job_key] = self.pool.share(active.job())
            self._active.append(active)
            self._line.join(Seat(active, lane) for lane in active.indices)
            lanes_wanted -= len(active.indices)

    def _submit(self) -> None:
        while len(self._sent) < self.pool.capacity() and self._line:
            place, seats = self._line.next_pack(idle_threads=self.pool.size() - len(self._sent))
            lanes = [seat.active.lane(seat.lane) for seat in seats]
            horizon = max(place.edges[-1], *(self._planned[_kind(seat.active.point)] for seat in seats))
            future = self.pool.submit(self._jobs[place.job_key], Work(lanes, place.clock, place.edges, horizon))
            self._sent[future] = seats
            future.add_done_callback(self._returned.put)

    def _hand_over(self) -> Iterator[Ending]:
        while self._ended:
            yield self._ended.popleft()

    def _collect(self) -> None:
        """Wait a moment for work to return. All that has is taken in, so that its lanes can share packs."""
        if not self._sent:
            return
        try:
            futures = [self._returned.get(timeout=REPORT_SECONDS)]
        except queue.Empty:
            return
        while not self._returned.empty():
            futures.append(self._returned.get())
        for future in futures:
            self._receive(future, self._sent.pop(future))

    def _receive(self, future: Any, seats: list[Seat]) -> None:
        try:
            work = self.pool.result(future)
        except (InputError, CompilerError):  # no point would fare better
            raise
        except WorkLost as error:
            seats = [seat._replace(losses=seat.losses + 1) for seat in seats]
            hopeless = [seat for seat in seats if seat.losses >= MOST_LOSSES]
            self._fail(hopeless, f"its work was lost {MOST_LOSSES} times in a row: {error}")
            self._line.join(seats)
        except LaneError as error:
            self._fail([seats[lane] for lane in error.lanes], str(error))
            self._line.join(seats)
        except Exception as error:  # whatever went wrong with these points, the others go on
            self.pool.size()  # raises if it is the pool that failed
            self._fail(seats, str(error) or type(error).__name__)
        else:
            self._move_on(seats, work)

    def _move_on(self, seats: list[Seat], work: Work) -> None:
        snapshots: dict[Active, dict[int, Snapshot]] = defaultdict(dict)
        for seat, lane in zip(seats, work.lanes, strict=True):
            if not seat.active.failed:
                snapshots[seat.active][seat.lane] = lane.snapshot
                self.simulated += work.clock - seat.active.course.clocks[seat.lane]
        for active, own in snapshots.items():
            free = active.move_on(work.clock, own)
            self._unsaved[active.cache_key] = active.course
            if active.course.status:
                self._end(active, active.course)
            else:
                self._line.join(Seat(active, lane) for lane in free)

    def _fail(self, seats: Iterable[Seat], cause: str) -> None:
        for seat in seats:
            if not seat.active.failed:
                seat.active.failed = True
                self.failures.append(f"{seat.active.point}: {cause}")
                log.error(self.failures[-1])
                self._end(seat.active, None)
                self._line.drop_failed()

    def _end(self, active: Active, course: RunState | None) -> None:
        self._active.remove(active)
        self._ended.append((active.point, course))
        if all(other.job_key != active.job_key for other in self._active):
            del self._jobs[active.job_key]

    def _keep_up(self) -> None:
        now = time.monotonic()
        if now - self._saved_at >= max(SAVE_SECONDS, self._saving_took / SAVING_SHARE):
            self._save()
        if now - self._reported_at >= REPORT_SECONDS:
            self._report()

    def _save(self) -> None:
        began = time.monotonic()
        self.cache.save(self._unsaved)
        self._unsaved = {}  # only now, so that Ctrl-C during a save loses nothing
        self._saved_at = time.monotonic()
        self._saving_took = self._saved_at - began

    def _report(self) -> None:
        if self.progress:
            self.progress(report_on(self._points, self._active, self._waiting))
        self._reported_at = time.monotonic()


def _kind(point: Point) -> tuple:
    """Points of one kind usually share their compiled code."""
    return point.scenario, point.case, point.policy.name
