"""When to end the pilot, when to stop, and what status the point gets. docs/statistics.md explains the rules."""

import math

from rsgsim.estimation import drift, growth, pilot
from rsgsim.estimation.controls import cells_wanted
from rsgsim.estimation.estimate import Estimate
from rsgsim.estimation.needs import caution, slots_for_input
from rsgsim.estimation.recording import batches_for
from rsgsim.estimation.run_state import Phase, RunState
from rsgsim.estimation.sums import Batches
from rsgsim.estimation.verdict import DRIFTING, GROWING, IMPRECISE, OVERLOADED, STARVED, TOO_SHORT, Verdict
from rsgsim.scenario.points import Point
from rsgsim.theory.relaxation import rounded_up, slots_needed
from rsgsim.theory.stability import is_overloaded, is_stable

PILOT_LANES = 8  # at least
SHORTEST_PILOT = 1024
PILOT_SHARE = 8  # the pilot's first round is `slots` divided by this,
LONGEST_SHARE = 2**17  # but no longer than this,
NEED_SHARE = 4  # unless the slots that the input needs, divided by this, are more
SMALL_WORK = 2**16  # links times slots. A pilot may always be this large, since it takes no noticeable time
OVERRULE = 1.6  # the pilot's run length is noisy, so it is used only if it exceeds the input's by this factor
STARVED_AFTER = 2**20  # slots

FALSE_ALARMS = 1e-4  # of the drift test on the measurement. A higher rate would select rows by their own values
STOP_MARGIN = 1.1  # the interval from blocks must beat the precision by this factor, so that luck rarely stops a run
PLAN_MARGIN = 1.2
MOST_GROWTH = 8  # the factor by which one round may lengthen a measurement
LENGTHS_PER_DOUBLING = 4  # few, so that points reach the same slots and can share packs


class StoppingRule:
    """The transitions between the phases of one point. It keeps nothing itself: all that changes is in RunState."""

    def __init__(self, point: Point) -> None:
        self.point, self.network, self.run = point, point.network, point.run
        self.stable = is_stable(point.network, point.load, point.policy)
        self.slots_for_input = slots_for_input(point)
        self.most_slots = self.run.most_slots(point.network.links)

    def begin(self) -> RunState:
        state, run = RunState(unstable=self.stable is False), self.run
        too_short = not run.precision and run.slots < self.slots_for_input
        if state.unstable or (too_short and run.warmup is not None and self.stable):  # no pilot could change that
            self._begin_warm_up(state)
        elif run.warmup is None:
            self._begin_pilot(state, Phase.PILOT, max(run.replications, PILOT_LANES), first_replication=0)
        else:
            self._begin_pilot(state, Phase.SEPARATE_PILOT, PILOT_LANES, first_replication=run.replications)
        return state

    def after_round(self, state: RunState) -> None:
        state.close_round()
        batches = Batches(self.point, state)
        state.unstable = state.unstable or self._shows_unstable(state, batches)
        match state.phase:
            case Phase.PILOT | Phase.SEPARATE_PILOT:
                self._after_pilot_round(state, batches)
            case Phase.WARM_UP:
                self._begin_measuring(state)
            case Phase.MEASURING:
                if verdict := self._after_measuring_round(state, batches):
                    state.phase, state.verdict = Phase.FINISHED, verdict

    def _shows_unstable(self, state: RunState, batches: Batches) -> bool:
        long_enough = state.stop >= max(self.run.slots, 2 * self.network.slots_to_see(PILOT_LANES), SHORTEST_PILOT)
        return self.stable is None and long_enough and batches.lanes >= PILOT_LANES and growth.unbounded(batches)

    # The pilot

    def _begin_pilot(self, state: RunState, phase: Phase, lanes: int, first_replication: int) -> None:
        state.begin_lanes(lanes, self.network.links, first_replication)
        slots = min(self._first_pilot(), self._longest_pilot())
        state.begin_phase(phase, slots, batches_for(lanes, self.network.links))

    def _first_pilot(self) -> int:
        planned, loop = self._first_length(self.slots_for_input), self._trace_loop()
        length = max(min(self.run.slots // PILOT_SHARE, LONGEST_SHARE), SHORTEST_PILOT)
        if 0 < loop <= planned:  # each half of the pilot should cover whole loops of the traces
            length = 2 * loop * math.ceil(length / (2 * loop))
        while length < min(slots_needed(self.network, PILOT_LANES) // NEED_SHARE, planned // 2):
            length *= 2
        return length

    def _longest_pilot(self) -> int:
        """With a fixed warm-up and a fixed length, the pilot may cost about twice as much as the run itself."""
        run = self.run
        if run.warmup is None or run.precision:
            return max(self.most_slots, run.warmup or 0)
        as_costly = (run.warmup + run.slots) * run.replications // PILOT_LANES
        return 2 * max(as_costly, run.warmup, min(self._trace_loop(), run.slots), SMALL_WORK // self.network.links)

    def _trace_loop(self) -> int:
        return self.network.slots_to_see(PILOT_LANES) if self.network.has_traces else 0

    def _after_pilot_round(self, state: RunState, batches: Batches) -> None:
        settled, is_last = pilot.has_settled(batches), state.stop >= self._longest_pilot()
        starved = pilot.starved_link(batches) if not settled and (is_last or state.stop >= STARVED_AFTER) else None
        if not (settled or state.unstable or is_last or starved is not None):
            state.extend_phase(min(2 * state.stop, self._longest_pilot()))
            return
        state.pilot = pilot.findings(batches, settled, starved)
        if state.phase is Phase.SEPARATE_PILOT:
            self._begin_warm_up(state)
        else:
            state.keep_lanes(self.run.replications)
            self._begin_measuring(state)

    def _begin_warm_up(self, state: RunState) -> None:
        state.begin_lanes(self.run.replications, self.network.links)
        if self.run.warmup:
            state.begin_phase(Phase.WARM_UP, self.run.warmup, batches=2)
        else:
            self._begin_measuring(state)

    # The measurement

    def _slots_needed(self, state: RunState) -> int:
        by_pilot = caution(self.point) * state.pilot.slots_needed / self.run.replications
        return rounded_up(by_pilot) if by_pilot > OVERRULE * self.slots_for_input else self.slots_for_input

    def _first_length(self, needed: int) -> int:
        return self._allowed_length(needed) if self.run.precision else self.run.slots

    def _allowed_length(self, slots: float) -> int:
        """Round up to a length of the form run.slots · 2^k · (1, 1.25, 1.5 or 1.75), within max_slots."""
        ratio = max(slots / self.run.slots, 1)
        step = 2 ** math.floor(math.log2(ratio)) / LENGTHS_PER_DOUBLING
        return min(math.ceil(math.ceil(ratio / step) * step * self.run.slots), self.most_slots)

    def _begin_measuring(self, state: RunState) -> None:
        has_no_mean = state.unstable or state.pilot.starved_link is not None
        slots = self.run.slots if has_no_mean else self._first_length(self._slots_needed(state))
        links = self.network.links
        state.begin_phase(Phase.MEASURING, slots, batches_for(self.run.replications, links, cells_wanted(links)))

    def _after_measuring_round(self, state: RunState, batches: Batches) -> Verdict | None:
        """The verdict, or None if a further round has been planned."""
        if state.unstable:
            return Verdict("unstable", OVERLOADED if is_overloaded(self.network, self.point.load) else GROWING)
        if state.pilot.starved_link is not None:
            return Verdict("unsettled", STARVED, f"link {state.pilot.starved_link + 1}")

        rising = drift.rises(drift.watched(batches), FALSE_ALARMS) or drift.is_biased(batches, state.pilot.start_bias)
        if rising and self.run.warmup is None and state.stop < self.most_slots:  # all so far counts as warm-up
            state.begin_phase(Phase.WARM_UP, min(state.stop, self.most_slots - state.stop), batches=2)
            return None
        drifting, measured = rising or not state.pilot.settled, state.recording.slots
        controls = self.run.variance_reduction and self.stable is True and not drifting and not self.network.has_traces

        imprecise = False
        if target := self.run.precision:
            state.precision, by_blocks = Estimate(batches, controls).precision()
            imprecise = state.precision > target
            if (rising or imprecise or STOP_MARGIN * by_blocks > target) and measured < self.most_slots:
                factor = (max(PLAN_MARGIN * by_blocks, STOP_MARGIN * state.precision) / target) ** 2
                state.extend_phase(self._allowed_length(measured * min(max(factor, 2 * rising), MOST_GROWTH)))
                return None
        return self._verdict(state, drifting, imprecise)._replace(uses_controls=controls)

    def _verdict(self, state: RunState, drifting: bool, imprecise: bool) -> Verdict:
        measured, needed, least = state.recording.slots, self._slots_needed(state), self.slots_for_input
        if drifting and measured < least:
            return Verdict("unsettled", DRIFTING, f"it needs at least {least:,} slots", least)
        if drifting:
            return Verdict("unsettled", DRIFTING)
        if measured < needed:
            return Verdict("unsettled", TOO_SHORT, f"it needs {needed:,} slots", needed)
        return Verdict("unsettled", IMPRECISE) if imprecise else Verdict("ok")
