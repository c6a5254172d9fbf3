"""Taking points to their end: from the cache into packs, through a pool, and back into the cache."""

import queue
import time
from collections import Counter, defaultdict, deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Any

from rsgsim.compiler.internals import CompilerError
from rsgsim.compiler.lanes import LANES
from rsgsim.engine.job import Snapshot
from rsgsim.engine.memory import LaneError
from rsgsim.errors import InputError, log
from rsgsim.estimation.run_state import RunState
from rsgsim.runner.active import ActivePoint
from rsgsim.runner.cache import Cache, key_of
from rsgsim.runner.packs import LaneQueue, PointLane, lanes_in_a_call
from rsgsim.runner.pool import Pool, WorkLost
from rsgsim.runner.progress_report import Progress, report_on
from rsgsim.runner.work import Work
from rsgsim.scenario.points import Point

SAVE_SECONDS = 2  # a kill loses at most this much work
SAVING_SHARE = 0.1  # saving takes at most this share of the time, so large networks are saved less often
REPORT_SECONDS = 0.2  # between progress reports
FORECAST = 4  # points that have run longer than planned are expected to overrun by this many times as much
MOST_LOSSES = 5  # a lane that is lost this often in a row fails, since it may be what kills the workers

Ending = tuple[Point, RunState | None]


class Driver:
    def __init__(self, pool: Pool, cache: Cache, progress: Progress | None = None) -> None:
        self.pool, self.cache, self.progress = pool, cache, progress
        self.simulated = 0  # slots, summed over points and lanes
        self.failures: list[str] = []

    def run(self, points: Sequence[Point]) -> Generator[Ending, None, None]:
        """Each point with its finished state, as they end. A point that fails is logged, and comes with None."""
        self._begin(points)
        try:
            while self._waiting or self._active:
                yield from self._admit()
                self._submit()
                yield from self._yield_ended()  # after the pool is fed, since the caller takes its time
                self._collect()
                self._save_and_report_if_due()
            yield from self._yield_ended()
            self._report()
        finally:
            self._save()

    def _begin(self, points: Sequence[Point]) -> None:
        # A point passes through these three.
        self._waiting = deque(points)
        self._active: list[ActivePoint] = []
        self._ended: deque[Ending] = deque()
        # A lane of an active point passes through these three, again and again.
        self._queue = LaneQueue()
        self._sent: dict[Any, list[PointLane]] = {}  # by future
        self._returned: queue.SimpleQueue = queue.SimpleQueue()  # of futures

        self._points = len(points)
        self._planned: Counter[tuple] = Counter()  # slots of full packs, for each kind of point
        for point in points:
            self._planned[_kind(point)] += point.run.slots * point.run.replications // LANES
        self._played: Counter[tuple] = Counter()  # slots of single lanes
        self._jobs: dict[str, Any] = {}  # the pool's handles
        self._unsaved: dict[str, RunState] = {}
        self._saved_at = self._reported_at = time.monotonic()
        self._saving_took = 0.0

    def _admit(self) -> Iterator[Ending]:
        """Start points until their lanes would fill the pool. Those that the cache has finished end at once."""
        lanes_wanted = LANES * (self.pool.capacity() - len(self._sent)) - len(self._queue)
        while self._waiting and (lanes_wanted > 0 or self._would_share_a_call(self._waiting[0])):
            point = self._waiting.popleft()
            key = key_of(point)
            saved = self.cache.load(key) if key else None
            if saved and saved.verdict:
                yield point, saved
                self._save_and_report_if_due()
                continue
            active = ActivePoint(point, key, saved)
            if active.job_key not in self._jobs:
                self._jobs[active.job_key] = self.pool.share(active.job())
            self._active.append(active)
            self._queue.join(PointLane(active, lane) for lane in active.indices)
            lanes_wanted -= len(active.indices)

    def _would_share_a_call(self, point: Point) -> bool:
        """A Python function is quickest when it is called for many lanes at once."""
        alike = [active for active in self._active if _kind(active.point) == _kind(point)]
        lanes = sum(len(active.indices) for active in alike)
        return (
            point.policy.is_python
            and 0 < lanes < lanes_in_a_call(point)
            and not any(active.state.progress for active in alike)
        )

    def _submit(self) -> None:
        while len(self._sent) < self.pool.capacity() and self._queue:
            key, members = self._queue.next_pack(idle_threads=self.pool.size() - len(self._sent))
            lanes = [member.active.lane(member.lane) for member in members]
            kind = _kind(members[0].active.point)
            overrun = self._played[kind] // LANES - self._planned[kind]
            forecast = max(key.edges[-1], self._planned[kind], FORECAST * overrun)
            future = self.pool.submit(self._jobs[key.job_key], Work(lanes, key.clock, key.edges, forecast))
            self._sent[future] = members
            future.add_done_callback(self._returned.put)

    def _yield_ended(self) -> Iterator[Ending]:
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

    def _receive(self, future: Any, members: list[PointLane]) -> None:
        try:
            work = self.pool.result(future)
        except (InputError, CompilerError):  # no point would fare better
            raise
        except WorkLost as error:
            members = [member._replace(losses=member.losses + 1) for member in members]
            given_up = [member for member in members if member.losses >= MOST_LOSSES]
            self._fail(given_up, f"its work was lost {MOST_LOSSES} times in a row: {error}")
            self._queue.join(members)
        except LaneError as error:
            self._fail([members[lane] for lane in error.lanes], str(error))
            self._queue.join(members)
        except Exception as error:  # whatever went wrong with these points, the others go on
            self.pool.size()  # raises if it is the pool that failed
            self._fail(members, str(error) or type(error).__name__)
        else:
            self._move_on(members, work)

    def _move_on(self, members: list[PointLane], work: Work) -> None:
        snapshots: dict[ActivePoint, dict[int, Snapshot]] = defaultdict(dict)
        for member, lane in zip(members, work.lanes, strict=True):
            if not member.active.failed:
                snapshots[member.active][member.lane] = lane.snapshot
                slots = work.clock - member.active.state.clocks[member.lane]
                self.simulated += slots
                self._played[_kind(member.active.point)] += slots
        for active, own in snapshots.items():
            free = active.move_on(work.clock, own)
            if active.cache_key:
                self._unsaved[active.cache_key] = active.state
            if active.state.verdict:
                self._end(active, active.state)
            else:
                self._queue.join(PointLane(active, lane) for lane in free)

    def _fail(self, members: Iterable[PointLane], cause: str) -> None:
        for member in members:
            if not member.active.failed:
                member.active.failed = True
                self.failures.append(f"{member.active.point}: {cause}")
                log.error(self.failures[-1])
                self._end(member.active, None)
                self._queue.drop_failed()

    def _end(self, active: ActivePoint, state: RunState | None) -> None:
        self._active.remove(active)
        self._ended.append((active.point, state))
        if all(other.job_key != active.job_key for other in self._active):
            del self._jobs[active.job_key]

    def _save_and_report_if_due(self) -> None:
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
    """Points of one kind usually share their compiled code. That of one topology serves no other."""
    return point.scenario, point.case, point.policy.name, point.network.topology
