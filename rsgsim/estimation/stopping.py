"""When to end the warm-up, when to stop, and what status the point gets. docs/statistics.md explains the rules."""

from collections.abc import Callable

import numpy as np

from rsgsim.estimation import growth, statistics
from rsgsim.estimation.course import QUEUE_TOTAL, REGULARITY, Course
from rsgsim.scenario.points import Point
from rsgsim.theory.stability import is_overloaded, is_stable

SHORTEST_PILOT = 1024
GROWTH = (1.5, 2, 3, 4, 6, 8)  # few factors, so that points tend to stay in step and share packs

OVERLOADED = "the load is 1 or more"
GROWING = "the policy cannot keep up"
DRIFTING = "still drifting"
TOO_SHORT = "too short to be typical"
IMPRECISE = "short of the precision"


class StoppingRule:
    def __init__(self, point: Point) -> None:
        self.point, self.run = point, point.run
        self.stable = is_stable(point.network, point.load, point.policy)
        self.least = point.network.slots_to_see(self.run.replications)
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
        course.unstable = course.unstable or self._unstable(course)
        if course.warmup is not None:
            self._judge(course, course.warmup)
        elif self._may_warm_longer(course) and not course.unstable and not self._warm(course):
            course.run_to(min(2 * course.stop, self.most))
        else:
            course.begin_measuring(self.run.slots)

    def _judge(self, course: Course, warmup: int) -> None:
        if course.unstable:
            network = self.point.network
            overloaded = self.point.policy.throughput_optimal(network) or is_overloaded(network, self.point.load)
            course.status, course.note = "unstable", OVERLOADED if overloaded else GROWING
            return
        cut_short = self.run.warmup is None and warmup >= self.most and self._drifting(course, course.stop / 2)
        drifting, too_short = cut_short or self._drifting(course, warmup), self._too_short(course, warmup)
        course.precision = self._shortfall(course, warmup) * self.run.precision if self.run.precision else None
        shortfall = max(self._shortfall(course, warmup), 2 * too_short)
        if drifting and self._may_warm_longer(course):
            course.warmup = None
            course.run_to(min(2 * course.stop, self.most))
        elif self.run.precision and (drifting or shortfall > 1) and course.measured < self.most:
            factor = next((f for f in GROWTH if f >= 1.1 * shortfall**2), GROWTH[-1])
            course.run_to(warmup + min(int(np.ceil(factor * course.measured)), self.most))
        elif drifting:
            course.status, course.note = "unsettled", DRIFTING
        elif too_short:
            course.status, course.note = "unsettled", TOO_SHORT
        elif self._shortfall(course, warmup, statistics.interval) > 1:
            course.status, course.note = "unsettled", IMPRECISE
        else:
            course.status = "ok"

    def _may_warm_longer(self, course: Course) -> bool:
        return self.run.warmup is None and course.stop < self.most

    def _warm(self, course: Course) -> bool:
        early = all(statistics.mser(course.means(metric, 0)) < 0.5 for metric in (QUEUE_TOTAL, REGULARITY))
        return early and not self._drifting(course, course.stop / 2)

    def _shortfall(self, course: Course, warmup: int, interval: Callable = statistics.cautious_interval) -> float:
        """The widest interval, as a multiple of the one asked for."""
        if not self.run.precision:
            return 0
        series = [course.means(metric, warmup) for metric in (QUEUE_TOTAL, REGULARITY)]
        return max((interval(m) / (self.run.precision * m.mean()) for m in series if m.mean() > 0), default=0)

    def _too_short(self, course: Course, warmup: int) -> bool:
        """For the traces and chains; or, with one replication, for its batches to be independent."""
        alone = self.run.replications == 1 and statistics.remembers(course.means(QUEUE_TOTAL, warmup), 0.5)
        return alone or course.measured < self.least

    def _drifting(self, course: Course, since: float) -> bool:
        return (
            statistics.remembers(course.means(QUEUE_TOTAL, course.stop / 2, 16))
            or any(statistics.drifts(course.means(metric, since)) for metric in (QUEUE_TOTAL, REGULARITY))
            or bool(growth.underserved(self.point, course).any())
        )

    def _unstable(self, course: Course) -> bool:
        if self.stable is not None:
            return not self.stable
        long_enough = course.stop >= max(self.run.slots, 2 * self.point.network.slots_to_see(1))
        return long_enough and growth.unbounded(self.point, course)
