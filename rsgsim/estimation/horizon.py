"""The course and the status of a run with a horizon. Only more replications can give it more events."""

from rsgsim.engine.job import Snapshot
from rsgsim.estimation import verdict as causes
from rsgsim.estimation.evidence import Evidence
from rsgsim.estimation.lengths import ADVICE_MARGIN, PILOT_LANES, PILOT_TOLERANCE
from rsgsim.estimation.recording import batches_for
from rsgsim.estimation.run_state import Phase, PilotFindings, RunState
from rsgsim.estimation.sample import OWN_TOLERANCE
from rsgsim.estimation.sums import Batches
from rsgsim.estimation.verdict import Verdict
from rsgsim.scenario.points import Point
from rsgsim.theory.relaxation import replications_needed, rounded_up

TIMELINE = 100  # points on the curve of the total queue, or a few more
PILOT_SHARE = 4  # the pilot has the run's replications divided by this


def outcome_of(snapshot: Snapshot) -> Snapshot:
    """All that the results need of a lane that has reached the horizon. Its queues go, to save memory."""
    return {name: snapshot[name] for name in ("checkpoints", "histograms", "longest", "penalised") if name in snapshot}


class HorizonRule:
    """What StoppingRule is for a steady state: SEPARATE_PILOT → MEASURING → FINISHED."""

    def __init__(self, point: Point) -> None:
        self.point, self.network = point, point.network
        self.horizon, self.replications = point.run.slots, point.run.replications
        self.for_input = replications_needed(point.network, self.horizon)

    def begin(self) -> RunState:
        state = RunState()
        if self.replications == 1 or self.replications < self.for_input:  # no pilot could change the status
            self._begin_measuring(state)
        else:
            lanes = max(self.replications // PILOT_SHARE, PILOT_LANES)
            state.begin_lanes(lanes, self.network, first_replication=self.replications)
            state.begin_phase(Phase.SEPARATE_PILOT, self.horizon, batches=1)
        return state

    def after_round(self, state: RunState) -> None:
        state.close_round()
        evidence = Evidence(Batches(self.point, state))
        if state.phase is Phase.SEPARATE_PILOT:
            state.pilot = PilotFindings(slots_per_event=evidence.slots_per_event)
            self._begin_measuring(state)
        else:
            state.phase, state.verdict = Phase.FINISHED, self._verdict(state, evidence)

    def _begin_measuring(self, state: RunState) -> None:
        state.begin_lanes(self.replications, self.network)
        batches = batches_for(self.replications, self.network.rows, TIMELINE * self.replications)
        state.begin_phase(Phase.MEASURING, self.horizon, batches)

    def _verdict(self, state: RunState, evidence: Evidence) -> Verdict:
        """A single replication has no intervals, and stands only for itself."""
        by_pilot, own = map(evidence.greatest_need, (state.pilot.slots_per_event, evidence.slots_per_event))
        least = max(by_pilot.slots / PILOT_TOLERANCE, own.slots / OWN_TOLERANCE) / self.horizon
        if self.replications == 1 or self.replications >= max(least, self.for_input):
            return Verdict("ok", causes.TRANSIENT, f"up to slot {self.horizon:,}")
        need = max(by_pilot, own)
        advised = rounded_up(ADVICE_MARGIN * max(need.slots / self.horizon, self.for_input))
        subject = f", for {need.subject}" if need.slots / self.horizon > self.for_input else ""
        return Verdict("unsettled", causes.TOO_FEW, f"it needs {advised:,}{subject}", advised * self.horizon)
