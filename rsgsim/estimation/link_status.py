"""The status of each link and flow. It may be better than that of its point."""

import numpy as np

from rsgsim.estimation import verdict as causes
from rsgsim.estimation.needs import slots_for_input
from rsgsim.estimation.run_state import RunState
from rsgsim.estimation.sample import OWN_TOLERANCE, Sample

# These causes may leave other links ok.
OF_SOME_LINKS = (causes.OVERLOADED, causes.OUTPACED, causes.GROWING, causes.STARVED, causes.TOO_SHORT)


def link_statuses(sample: Sample, state: RunState) -> tuple[np.ndarray, np.ndarray]:
    """Each row's status and note. It is `ok` in a point that is not, only if it passes the strict tests itself."""
    assert state.verdict
    point, verdict, rows = sample.point, state.verdict, sample.point.network.rows
    status, notes = np.full(rows, verdict.status, object), np.full(rows, verdict.note, object)
    growing = sample.unstable
    if verdict.status == "unstable":
        status[~growing], notes[~growing], notes[growing] = "unsettled", causes.TOO_SHORT, verdict.cause
    if verdict.cause == causes.GROWING:
        paces = state.pilot.growth[:rows]
        growing = paces > 0
        notes[~growing] = causes.TOO_SHORT
        notes[growing] = [verdict.with_pace(pace).note for pace in paces[growing]]

    if verdict.cause in OF_SOME_LINKS and state.recording.slots >= slots_for_input(point):
        judged = ~growing
    else:
        judged = ~sample.evidence.counted[:rows] & (verdict.status == "ok") & (not point.run.is_transient)
    if judged.any():
        notes[judged] = _own_causes(sample, state)[:rows][judged]
        status[judged] = np.where(notes[judged] == "", "ok", "unsettled")
    return status, notes


def _own_causes(sample: Sample, state: RunState) -> np.ndarray:
    """For each column of the series, why it fails the strict tests, or "" if it passes."""
    evidence = sample.evidence
    own, by_pilot = (evidence.slots_needed(one) for one in (evidence.slots_per_event, state.pilot.slots_per_event))
    tolerance = OWN_TOLERANCE if by_pilot else 1
    needed = np.max([*(slots / tolerance for slots in own.values()), *by_pilot.values()], axis=0)
    drifting = np.any(list(evidence.unsettled.values()), axis=0)
    return np.where(needed > sample.batches.slots.sum(), causes.TOO_SHORT, np.where(drifting, causes.DRIFTING, ""))
