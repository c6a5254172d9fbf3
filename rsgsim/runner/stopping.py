"""When to end the warm-up, when to stop, and what status the point gets. docs/statistics.md explains the rules."""

from collections.abc import Callable

import numpy as np

from rsgsim.engine.tallies import TSLS
from rsgsim.model.processes import Trace
from rsgsim.runner import statistics
from rsgsim.runner.course import QUEUE_TOTAL, REGULARITY, Course
from rsgsim.scenario.points import Point
from rsgsim.theory.stability import is_stable

SHORTEST_PILOT = 1024
GROWTH = (1.5, 2, 3, 4, 6, 8)  # few factors, so that points tend to stay in step and share packs

OVERLOADED = "the load is 1 or more"
GROWING = "the policy cannot keep up"
DRIFTING = "still drifting"
IMPRECISE = "short of the precision"


class StoppingRule:
    def __init__(self, point: Point) -> None:
        self.point, self.run = point, point.run
        self.stable = is_stable(point.network, point.load, point.policy)
        self.most = self.run.most_slots(point.network.links)

    def begin(self) -> Course:
        course = Course([0] * self.run.replications, [{} for _ in range(self.run.replications)])
        if self.run.warmup is None and self.stable is not False:
            course.run_to(min(max(self.run.slots // 8, SHORTEST_PILOT), self.most))
        elif self.run.warmup:
            course.run_to(self.run.warmup)
        else:
            course.begin_measuring(self.run.slots)
        return course

    def after_round(self, course: Course) -> None:
        course.close_round()
        if course.warmup is not None:
            self._judge(course, course.warmup)
        elif self._may_warm_longer(course) and not self._warm(course) and not self._unstable(course):
            course.run_to(min(2 * course.stop, self.most))
        else:
            course.begin_measuring(self.run.slots)

    def _judge(self, course: Course, warmup: int) -> None:
        if self._unstable(course):
            overloaded = self.point.load and self.point.load.value >= 1
            course.status, course.note = "unstable", OVERLOADED if overloaded else GROWING
            return
        drifting, shortfall = _drifting(course, warmup), self._shortfall(course, warmup)
        if drifting and self._may_warm_longer(course):
            course.warmup = None
            course.run_to(min(2 * course.stop, self.most))
        elif self.run.precision and (drifting or shortfall > 1) and course.measured < self.most:
            factor = next((f for f in GROWTH if f >= 1.1 * shortfall**2), GROWTH[-1])
            course.run_to(warmup + min(int(np.ceil(factor * course.measured)), self.most))
        elif drifting:
            course.status, course.note = "unsettled", DRIFTING
        elif self._shortfall(course, warmup, statistics.interval) > 1:
            course.status, course.note = "unsettled", IMPRECISE
        else:
            course.status = "ok"

    def _may_warm_longer(self, course: Course) -> bool:
        return self.run.warmup is None and course.stop < self.most

    def _warm(self, course: Course) -> bool:
        early = all(statistics.mser(course.means(metric, 0)) < 0.5 for metric in (QUEUE_TOTAL, REGULARITY))
        return early and not _drifting(course, course.stop / 2)

    def _shortfall(self, course: Course, warmup: int, interval: Callable = statistics.cautious_interval) -> float:
        """The widest interval, as a multiple of the one asked for."""
        if not self.run.precision:
            return 0
        series = [course.means(metric, warmup) for metric in (QUEUE_TOTAL, REGULARITY)]
        return max((interval(m) / (self.run.precision * m.mean()) for m in series if m.mean() > 0), default=0)

    def _unstable(self, course: Course) -> bool:
        """Where theory is silent: steady growth, of a queue too long to be only filling up to its level."""
        if self.stable is not None:
            return not self.stable
        network, policy = self.point.network, self.point.policy
        periods = [len(p.counts) for p in network.arrivals + network.channels if isinstance(p, Trace)]
        if course.stop < max(self.run.slots, 2 * max(periods, default=0)):
            return False
        first = course.snapshots[0]
        typical_tsls = np.median(first["tallies"][:, TSLS]) / (course.measured or course.stop)
        level = 1 + (policy.gamma or 0) * max(policy.beta) / min(policy.alpha) * typical_tsls
        growing = statistics.grows_linearly(course.means(QUEUE_TOTAL, course.stop / 2, 16))
        return bool(growing and first["Q"].max() > 100 * level)


def _drifting(course: Course, since: float) -> bool:
    return statistics.remembers(course.means(QUEUE_TOTAL, course.stop / 2, 16)) or any(
        statistics.drifts(course.means(metric, since)) for metric in (QUEUE_TOTAL, REGULARITY)
    )
