"""When to end the pilot, when to stop, and what status the point gets. docs/statistics.md explains the rules."""

import math

from rsgsim.estimation import drift, growth, pilot
from rsgsim.estimation.controls import cells_wanted
from rsgsim.estimation.estimate import Estimate
from rsgsim.estimation.needs import caution, slots_for_input
from rsgsim.estimation.run_state import RunState, batches_for
from rsgsim.estimation.sums import Batches
from rsgsim.scenario.points import Point
from rsgsim.theory.relaxation import rounded_up, slots_for_start, slots_needed
from rsgsim.theory.stability import is_overloaded, is_stable

PILOT_LANES = 8  # at least
SHORTEST_PILOT = 1024
PILOT_SHARE = 8  # it begins with this part of `slots`,
LONGEST_SHARE = 2**17  # up to this length,
NEED_SHARE = 4  # or with this part of the slots that the input needs
SMALL_WORK = 2**16  # links times slots, which cost nothing worth saving
OVERRULE = 1.6  # its own need is noisy, and counts only if it is this many times the input's
STARVED_AFTER = 2**20  # slots

FALSE_ALARMS = 1e-4  # of drift in the measurement itself. More would select the rows by their own values
STOP_MARGIN = 1.1  # the steady interval must be this much within the precision, so that luck rarely decides the stop
PLAN_MARGIN = 1.2
MOST_GROWTH = 8  # of a measurement in one round
RUNGS = 4  # lengths between one doubling and the next. They are few, so that points stay in step and share packs

OVERLOADED = "the load is 1 or more"
GROWING = "the policy cannot keep up"
DRIFTING = "still drifting"
STARVED = "a link is never served"
TOO_SHORT = "too short to be typical"
IMPRECISE = "short of the precision"


class StoppingRule:
    def __init__(self, point: Point) -> None:
        self.point, self.network, self.run = point, point.network, point.run
        self.stable = is_stable(point.network, point.load, point.policy)
        self.for_input = slots_for_input(point)
        self.most = self.run.most_slots(point.network.links)

    def begin(self) -> RunState:
        course, run = RunState(unstable=self.stable is False), self.run
        too_short = not run.precision and run.slots < self.for_input
        if course.unstable or (too_short and run.warmup is not None and self.stable):  # no pilot could change that
            self._begin_warm_up(course)
            return course
        if run.warmup is None:  # then the pilot is the warm-up
            course.begin_lanes(max(run.replications, PILOT_LANES), self.network.links)
        else:
            course.begin_lanes(PILOT_LANES, self.network.links, first=run.replications)
        course.begin_stretch(
            min(self._first_pilot(), self._longest_pilot()), batches_for(len(course.clocks), self.network.links)
        )
        return course

    def after_round(self, course: RunState) -> None:
        course.close_round()
        batches = Batches(self.point, course)
        course.unstable = course.unstable or self._shows_unstable(course, batches)
        if course.piloting:
            self._judge_pilot(course, batches)
        elif course.warmup is None:
            self._begin_measuring(course)
        else:
            self._judge(course, batches)

    def _shows_unstable(self, course: RunState, batches: Batches) -> bool:
        long_enough = course.stop >= max(self.run.slots, 2 * self.network.slots_to_see(PILOT_LANES), SHORTEST_PILOT)
        return self.stable is None and long_enough and batches.lanes >= PILOT_LANES and growth.unbounded(batches)

    # The pilot

    def _first_pilot(self) -> int:
        planned = self._first_length(self.for_input)
        for_input = slots_needed(self.network, PILOT_LANES) // NEED_SHARE
        loop = self._loop()
        length = max(min(self.run.slots // PILOT_SHARE, LONGEST_SHARE), SHORTEST_PILOT)
        if 0 < loop <= planned:  # each half is to see the traces whole
            length = 2 * loop * math.ceil(length / (2 * loop))
        while length < min(for_input, planned // 2):
            length *= 2
        return length

    def _longest_pilot(self) -> int:
        """Beside a fixed warm-up and length, it costs at most about twice what they do."""
        run = self.run
        if run.warmup is None or run.precision:
            return max(self.most, run.warmup or 0)
        as_costly = (run.warmup + run.slots) * run.replications // PILOT_LANES
        affordable = SMALL_WORK // self.network.links
        return 2 * max(as_costly, run.warmup, min(self._loop(), run.slots), affordable)

    def _loop(self) -> int:
        return self.network.slots_to_see(PILOT_LANES) if self.network.has_traces else 0

    def _judge_pilot(self, course: RunState, batches: Batches) -> None:
        course.settled = pilot.has_settled(batches)
        is_last = course.stop >= self._longest_pilot()
        if not course.settled and (is_last or course.stop >= STARVED_AFTER):
            course.starved = pilot.starved_link(batches)
        if not (course.settled or course.unstable or is_last or course.starved is not None):
            course.extend_to(min(2 * course.stop, self._longest_pilot()))
            return
        course.piloting, course.needed = False, pilot.slots_for_links(batches)
        course.roomy = pilot.roomy_links(batches)
        if course.scouting:
            run, memory = self.run, pilot.memory_within(course.stop, course.needed)
            course.needed = max(course.needed, run.replications * slots_for_start(memory, run.replications, run.warmup))
            course.missing = pilot.missing_after(batches, self.run.warmup or 0)
            self._begin_warm_up(course)
        else:
            course.keep_lanes(self.run.replications)
            self._begin_measuring(course)

    def _begin_warm_up(self, course: RunState) -> None:
        course.piloting = False
        course.begin_lanes(self.run.replications, self.network.links)
        if self.run.warmup:
            course.begin_stretch(self.run.warmup, batches=2)
        else:
            self._begin_measuring(course)

    # The measurement

    def _needed(self, course: RunState) -> int:
        by_pilot = caution(self.point) * course.needed / self.run.replications
        return rounded_up(by_pilot) if by_pilot > OVERRULE * self.for_input else self.for_input

    def _first_length(self, needed: int) -> int:
        return self._rung(needed) if self.run.precision else self.run.slots

    def _rung(self, slots: float) -> int:
        """The next length of the form run.slots · 2^k · (1, 1.25, 1.5 or 1.75), within max_slots."""
        ratio = max(slots / self.run.slots, 1)
        step = 2 ** math.floor(math.log2(ratio)) / RUNGS
        return min(math.ceil(math.ceil(ratio / step) * step * self.run.slots), self.most)

    def _begin_measuring(self, course: RunState) -> None:
        course.warmup = course.stop
        hopeless = course.unstable or course.starved is not None
        slots = self.run.slots if hopeless else self._first_length(self._needed(course))
        links = self.network.links
        course.begin_stretch(slots, batches_for(self.run.replications, links, cells_wanted(links)))

    def _judge(self, course: RunState, batches: Batches) -> None:
        if course.unstable:
            overloaded = is_overloaded(self.network, self.point.load)
            course.status, course.note = "unstable", OVERLOADED if overloaded else GROWING
            return
        if course.starved is not None:
            course.status, course.note = "unsettled", f"{STARVED}: link {course.starved + 1}"
            return

        rising = drift.rises(drift.watched(batches), FALSE_ALARMS) or drift.is_biased(batches, course.missing)
        if rising and self.run.warmup is None and course.stop < self.most:
            course.warmup = None  # all so far was warm-up
            course.begin_stretch(min(course.stop, self.most - course.stop), batches=2)
            return

        drifting = rising or not course.settled
        steady = self.stable is True and not drifting and not self.network.has_traces
        course.controlled = self.run.variance_reduction and steady
        imprecise = False
        if self.run.precision:
            reported, by_blocks = Estimate(batches, course.controlled).precision()
            course.precision, imprecise = reported, reported > self.run.precision
            if (rising or imprecise or STOP_MARGIN * by_blocks > self.run.precision) and course.measured < self.most:
                wanted = (max(PLAN_MARGIN * by_blocks, STOP_MARGIN * reported) / self.run.precision) ** 2
                course.extend_to(self._rung(course.measured * min(max(wanted, 2 * rising), MOST_GROWTH)))
                return
        course.note = self._trouble(course, drifting, imprecise)
        course.status = "unsettled" if course.note else "ok"

    def _trouble(self, course: RunState, drifting: bool, imprecise: bool) -> str:
        needed = self._needed(course)
        if drifting:
            is_short = course.measured < self.for_input
            return f"{DRIFTING}: it needs at least {self.for_input:,} slots" if is_short else DRIFTING
        if course.measured < needed:
            return f"{TOO_SHORT}: it needs {needed:,} slots"
        return IMPRECISE if imprecise else ""
