"""When to end the pilot, when to stop, and what status the point gets. docs/statistics.md explains the rules."""

from rsgsim.engine.job import STATE
from rsgsim.estimation import cycles, drift, growth, pilot
from rsgsim.estimation import verdict as causes
from rsgsim.estimation.controls import cells_wanted
from rsgsim.estimation.evidence import Evidence
from rsgsim.estimation.lengths import LONGEST_PROBE, PILOT_LANES, SHORTEST_PILOT, Lengths
from rsgsim.estimation.recording import batches_for
from rsgsim.estimation.run_state import Phase, PilotFindings, RunState
from rsgsim.estimation.sample import RARE_FALSE_ALARMS, Sample
from rsgsim.estimation.sums import Batches
from rsgsim.estimation.verdict import Verdict
from rsgsim.model import limits
from rsgsim.scenario.points import Point
from rsgsim.theory.scopes import CONTROL_VARIATES
from rsgsim.theory.stability import is_overloaded, is_stable

STARVED_AFTER = 2**20  # slots without service, after which the pilot stops waiting for a link
PROBE_BATCHES = 8
STOP_MARGIN = 1.1  # the interval from blocks must beat the precision by this factor, so that luck rarely stops a run
PLAN_MARGIN = 1.2  # a round aims this much beyond the precision, so that it is usually the last
MOST_LENGTHENING = 8  # the factor by which one round may lengthen a measurement


class StoppingRule:
    """The transitions between the phases of one point. It keeps nothing itself: all that changes is in RunState."""

    def __init__(self, point: Point) -> None:
        self.point, self.network, self.run = point, point.network, point.run
        self.stable = is_stable(point.network, point.load, point.policy)
        self.lengths = Lengths(point)

    def begin(self) -> RunState:
        run = self.run
        state = RunState(unstable=self.stable is False)
        too_short = not run.precision and self.lengths.measurement(0) < self.lengths.for_input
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
            case Phase.PROBE:
                self._after_probe_round(state, batches)
            case Phase.WARM_UP:
                self._begin_measuring(state)
            case Phase.MEASURING:
                if verdict := self._after_measuring_round(state, batches):
                    state.phase, state.verdict = Phase.FINISHED, verdict

    def _shows_unstable(self, state: RunState, batches: Batches) -> bool:
        long_enough = state.stop >= max(self.run.slots, self.lengths.to_see_growth, SHORTEST_PILOT)
        return self.stable is None and long_enough and batches.lanes >= PILOT_LANES and growth.unbounded(batches)

    def _findings(self, state: RunState, batches: Batches, evidence: Evidence) -> PilotFindings:
        """The pilot's tests, and the growth of the queues unless theory has decided whether they are stable."""
        found, earlier = pilot.findings(batches, evidence), state.pilot
        if self.stable is not None or state.stop < self.lengths.to_see_growth:
            return found
        unsettled = sorted({*found.unsettled_series, *earlier.unsettled_series})
        return found._replace(growth=growth.paces(batches, evidence, earlier.growth), unsettled_series=unsettled)

    # The pilot

    def _begin_pilot(self, state: RunState, phase: Phase, lanes: int, first_replication: int) -> None:
        state.begin_lanes(lanes, self.network, first_replication)
        slots = self.lengths.first_pilot()
        state.begin_phase(phase, slots, batches_for(lanes, self.network.rows))

    def _after_pilot_round(self, state: RunState, batches: Batches) -> None:
        evidence = Evidence(batches, first_batch=len(batches.slots) // 2)
        found = self._findings(state, batches, evidence)
        longest = self.lengths.longest_pilot(may_never_settle=found.is_growing or found.drifting.startswith(STATE))
        is_last = state.stop >= longest or self._is_too_costly(state, batches, found)
        may_be_locked = found.drifting and not found.is_growing and (is_last or state.stop >= LONGEST_PROBE)
        if may_be_locked and not evidence.first_of(evidence.shifting()):
            found = found._replace(other_cycles=cycles.other_cycles(batches, found.periodic_links))
        is_starved = found.starved_link is not None and not found.is_growing and state.stop >= STARVED_AFTER
        will_not_settle = is_starved or found.other_cycles
        if found.drifting and not will_not_settle:
            if not (is_last or state.unstable):
                state.extend_phase(min(2 * state.stop, longest))
                return
            if self.lengths.pilot_is_rationed:
                state.pilot = found.as_inconclusive()
                self._begin_warm_up(state)
                return
        self._end_pilot(state, found)

    def _end_pilot(self, state: RunState, found: PilotFindings) -> None:
        state.pilot = found
        if state.phase is Phase.PILOT:
            state.keep_lanes(self.run.replications)
        lanes = self.lengths.probe_lanes()
        may_have_others = found.periodic_links and not found.drifting and not cycles.can_only_take_turns(self.point)
        if may_have_others and lanes and state.stop <= 2 * LONGEST_PROBE:
            state.parked = (state.stop, state.snapshots) if state.phase is Phase.PILOT else None
            state.begin_lanes(lanes, self.network, first_replication=self.run.replications + PILOT_LANES)
            state.begin_phase(Phase.PROBE, 2 * SHORTEST_PILOT, PROBE_BATCHES)
        elif state.phase is Phase.PILOT:
            self._begin_measuring(state)
        else:
            self._begin_warm_up(state)

    def _is_too_costly(self, state: RunState, batches: Batches, found: PilotFindings) -> bool:
        """Whether waiting longer could take too much memory, or keep a slow Python function running for a clock."""
        if found.is_growing:  # after one more doubling and the measurement, the packets' times must still fit
            return any(3 * len(snapshot.get("bursts", ())) > limits.BURSTS for snapshot in state.snapshots)
        if self.point.policy.is_python and found.drifting.startswith(STATE) and not self.run.max_slots:
            return growth.rises_like_a_clock(batches, found.drifting.removeprefix(STATE))
        return False

    def _after_probe_round(self, state: RunState, batches: Batches) -> None:
        """Lanes that differ may only be slow to lock, so they count once the probe is long and nothing shifts."""
        others = cycles.other_cycles(batches, state.pilot.periodic_links)
        if others and state.stop < LONGEST_PROBE:
            state.extend_phase(2 * state.stop)
            return
        if others:
            evidence = Evidence(batches, first_batch=len(batches.slots) // 2)
            state.pilot = state.pilot._replace(other_cycles="" if evidence.first_of(evidence.shifting()) else others)
        if state.parked:
            state.unpark_lanes()
            self._begin_measuring(state)
        else:
            self._begin_warm_up(state)

    def _begin_warm_up(self, state: RunState) -> None:
        state.begin_lanes(self.run.replications, self.network)
        if self.run.warmup:
            state.begin_phase(Phase.WARM_UP, self.run.warmup, batches=2)
        else:
            self._begin_measuring(state)

    # The measurement

    def _begin_measuring(self, state: RunState) -> None:
        rows = self.network.rows
        slots = self.lengths.measurement(0 if self._without_a_mean(state) else self.lengths.needed(state.pilot))
        state.begin_phase(Phase.MEASURING, slots, batches_for(self.run.replications, rows, cells_wanted(rows)))

    def _after_measuring_round(self, state: RunState, batches: Batches) -> Verdict | None:
        """The verdict, or None if a further round has been planned."""
        evidence, measured = Evidence(batches), state.recording.slots
        if not state.pilot.conclusive:  # this measurement is not extended, so it is judged only once
            state.pilot = self._findings(state, batches, evidence)._replace(start_bias=0.0)
        if verdict := self._without_a_mean(state):
            return verdict

        shifting = evidence.first_of(evidence.shifting(RARE_FALSE_ALARMS))
        shifting = shifting or ("queue" if drift.is_biased(batches, state.pilot.start_bias) else None)
        may_go_on = not state.pilot.drifting.startswith(STATE)
        if shifting and may_go_on and self.run.warmup is None:
            found = self._findings(state, batches, evidence)
            longest = self.lengths.longest_warm_up(may_never_settle=found.is_growing)
            if state.stop < longest:  # all so far counts as warm-up
                state.begin_phase(Phase.WARM_UP, min(state.stop, longest - state.stop), batches=2)
                return None
            if found.is_growing:
                state.pilot = found
                return self._without_a_mean(state)

        drifting = shifting if shifting and may_go_on else state.pilot.drifting
        is_steady = self.stable is True and not drifting
        controls = self.run.variance_reduction and is_steady and CONTROL_VARIATES.allows(self.network)
        needed = max(self.lengths.needed(state.pilot), self.lengths.needed_by_itself(evidence))

        imprecise = False
        if target := self.run.precision:
            sample = Sample(batches, evidence, state, controls)
            precisions = [sample.precision(*aim) for aim in self.point.aims]
            reported, by_blocks, shortage = (max(values) for values in zip(*precisions, strict=True))
            state.precision, imprecise = reported, reported > target
            if may_go_on and (shifting or imprecise or STOP_MARGIN * by_blocks > target or measured < needed):
                half_width = max(PLAN_MARGIN * by_blocks, STOP_MARGIN * reported if shortage <= 1 else 0)
                for_precision = (half_width / target) ** 2  # a half-width shrinks as the root of the length
                for_events = PLAN_MARGIN * shortage
                for_drift = 2 if shifting else 1
                factor = min(max(for_precision, for_events, for_drift, needed / measured), MOST_LENGTHENING)
                if (length := self.lengths.measurement(max(measured * factor, measured + 1))) > measured:
                    state.extend_phase(length)
                    return None
        return self._verdict(state, evidence, drifting, measured < needed, imprecise)._replace(uses_controls=controls)

    def _without_a_mean(self, state: RunState) -> Verdict | None:
        pace = state.pilot.growth.max(initial=0)
        if state.unstable:
            overloaded = is_overloaded(self.network, self.point.load)
            return Verdict("unstable", causes.OVERLOADED if overloaded else causes.OUTPACED).with_pace(pace)
        if pace:
            return Verdict("unsettled", causes.GROWING).with_pace(pace)
        if state.pilot.starved_link is not None:
            return Verdict("unsettled", causes.STARVED, self.network.row_name(state.pilot.starved_link))
        if state.pilot.other_cycles:
            cause = causes.PHASE_DEPENDENT if cycles.has_random_phases(self.network) else causes.START_DEPENDENT
            return Verdict("unsettled", cause, state.pilot.other_cycles)
        return None

    def _verdict(self, state: RunState, evidence: Evidence, drifting: str, is_short: bool, imprecise: bool) -> Verdict:
        least, loop = self.lengths.for_input, max(self.network.trace_loops, default=0)
        cut_short = f"; the run is shorter than a trace, of {loop:,.0f} slots" if state.recording.slots < loop else ""
        if drifting.startswith(STATE):
            return Verdict("unsettled", causes.STATE_DRIFTING, drifting.removeprefix(STATE) + causes.IF_A_CLOCK)
        if drifting and state.recording.slots < least:
            return Verdict("unsettled", causes.DRIFTING, f"it needs at least {least:,} slots{cut_short}", least)
        if drifting:
            return Verdict("unsettled", causes.DRIFTING)
        if (flow := growth.stranded_flow(self.network, state)) is not None:
            return Verdict("unsettled", causes.STRANDED, self.network.row_name(flow))
        if is_short:
            slots, subject = self.lengths.advice(state.pilot, evidence)
            detail = f"it needs {slots:,} slots" + (subject and f", for {subject}") + cut_short
            return Verdict("unsettled", causes.TOO_SHORT, detail, slots)
        return Verdict("unsettled", causes.IMPRECISE) if imprecise else Verdict("ok")
