"""How long each phase of a point runs, and how long a run the user is advised to make."""

import math

from rsgsim.estimation.evidence import Evidence
from rsgsim.estimation.loops import whole_loops
from rsgsim.estimation.needs import slots_for_input
from rsgsim.estimation.periods import formula_periods, longest_period
from rsgsim.estimation.run_state import PilotFindings
from rsgsim.estimation.sample import OWN_TOLERANCE
from rsgsim.model import limits
from rsgsim.scenario.points import Point
from rsgsim.theory.relaxation import rounded_up, slots_needed

PILOT_LANES = 8  # at least
SHORTEST_PILOT = 1024
PILOT_SHARE = 8  # the pilot's first round is `slots` divided by this,
LONGEST_SHARE = 2**17  # but no longer than this,
NEED_SHARE = 4  # unless the slots that the input needs, divided by this, are more
PILOT_PERIODS = 128  # of periodic arrivals and formulas, at least. In fewer, a shift could pass for the cut of a period
SMALL_WORK = 2**17  # links times slots. A pilot may always be this large, since it takes no noticeable time
PATIENCE = 100  # by default, what may grow for ever is waited for this many times `slots`

PROBE_LANES = 256  # enough to find a cycle that one replication in a hundred locks into
PROBE_WORK = 2**14  # lanes times links, at most
LONGEST_PROBE = 2**16

OVERRULE = 1.6  # the pilot's run length is noisy, so it is used only if it exceeds the input's by this factor
PILOT_TOLERANCE = 1.25  # and it condemns a run of a fixed length only if it exceeds that by this factor
ADVICE_MARGIN = 4  # on an estimated run length, since the next run will estimate it anew
LENGTHS_PER_DOUBLING = 4  # few, so that points reach the same slots and can share packs


class Lengths:
    """All are in slots of one replication."""

    def __init__(self, point: Point) -> None:
        self.network, self.run = point.network, point.run
        self.for_input = slots_for_input(point)
        self.most = self.run.most_slots(point.network.links, point.policy.is_python, point.network.blocks)
        self.pilot_is_rationed = self.run.warmup is not None and not self.run.precision
        cycles = math.ceil(PILOT_PERIODS * max(formula_periods(point), default=0))
        self.to_see_growth = max(2 * self.network.slots_to_see(PILOT_LANES), cycles)  # a shorter rise may be one outage
        self._trace_loop = self.network.slots_to_see(PILOT_LANES) if self.network.has_traces else 0
        self._periods = math.ceil(PILOT_PERIODS * longest_period(point))

    def first_pilot(self) -> int:
        planned, loop = self.measurement(self.for_input), self._trace_loop
        length = max(min(self.run.slots // PILOT_SHARE, LONGEST_SHARE), SHORTEST_PILOT)
        if 0 < loop <= planned:  # each half of the pilot should cover whole loops of the traces
            length = 2 * loop * math.ceil(length / (2 * loop))
        length = max(length, self._periods)
        while length < min(slots_needed(self.network, PILOT_LANES) // NEED_SHARE, planned // 2):
            length *= 2
        return min(length, self.longest_pilot())

    def longest_pilot(self, may_never_settle: bool = False) -> int:
        """With a fixed warm-up and a fixed length, the pilot may cost half as much as the run itself.

        It may cost more where it needs that to see the loops of a trace, or enough periods.
        """
        run = self.run
        if self.pilot_is_rationed:
            half_the_run = ((run.warmup or 0) + run.slots) * run.replications // PILOT_LANES // 2
            periods = self._periods if run.slots >= self.for_input else 0  # a shorter run is unsettled anyway
            return max(half_the_run, 2 * min(self._trace_loop, run.slots), periods, SMALL_WORK // self.network.links, 2)
        return max(self.longest_warm_up(may_never_settle), run.warmup or 0)

    def longest_warm_up(self, may_never_settle: bool) -> int:
        if self.run.max_slots or not may_never_settle:
            return self.most
        return min(max(PATIENCE * self.run.slots, self.measurement(self.for_input), self.to_see_growth), self.most)

    def probe_lanes(self) -> int:
        """0 on a network that is too large for a probe to add much to the pilot."""
        reports = self.network.reports_on_the_way * limits.REPORT_BYTES // limits.ROW_BYTES  # as rows of their size
        lanes = min(PROBE_LANES, PROBE_WORK // (self.network.rows + reports))
        return lanes if lanes >= 4 * PILOT_LANES else 0

    def measurement(self, wanted: float) -> int:
        """The length to measure. Only a `precision` lets it follow what is `wanted`.

        Then it is run.slots · 2^k · (1, 1.25, 1.5 or 1.75), within max_slots. With traces it is whole loops,
        unless one replication with a fixed warm-up replays a chosen part of them.
        """
        slots = self.run.slots
        if self.run.precision:
            ratio = max(wanted / slots, 1)
            step = 2 ** math.floor(math.log2(ratio)) / LENGTHS_PER_DOUBLING
            slots = min(math.ceil(math.ceil(ratio / step) * step * slots), self.most)
        is_replay = self.pilot_is_rationed and self.run.replications == 1
        return slots if is_replay else whole_loops(self.network, slots, self.most)

    def needed(self, found: PilotFindings) -> int:
        """By the input and the pilot, which are independent of the measurement."""
        by_pilot = max(found.slots_needed / self.run.replications, found.slots_for_start)
        is_near_enough = not self.run.precision and by_pilot <= PILOT_TOLERANCE * self.run.slots
        return rounded_up(by_pilot) if by_pilot > OVERRULE * self.for_input and not is_near_enough else self.for_input

    def needed_by_itself(self, evidence: Evidence) -> int:
        """By a measurement's own noise, which may show rare events that the pilot missed."""
        return int(evidence.greatest_need(evidence.slots_per_event).slots / self.run.replications / OWN_TOLERANCE)

    def advice(self, found: PilotFindings, evidence: Evidence) -> tuple[int, str]:
        """A length that should be enough when the point is run again, and what needs it if not the input."""
        need = max(map(evidence.greatest_need, (found.slots_per_event, evidence.slots_per_event)))
        slots = max(need.slots / self.run.replications, found.slots_for_start)
        if slots <= self.for_input:
            return self.for_input, ""
        return rounded_up(ADVICE_MARGIN * slots), need.subject if slots > found.slots_for_start else "the start"
