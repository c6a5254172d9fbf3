"""Where the simulation of one point stands, as plain data that can be stored and resumed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from rsgsim.engine.checkpoints import checkpoint_of
from rsgsim.engine.job import Snapshot, first_snapshot, restarted
from rsgsim.estimation.recording import Recording
from rsgsim.estimation.verdict import Verdict
from rsgsim.model.network import Network


class Phase(StrEnum):
    """The states of the stopping rule. stopping.py makes the transitions.

    With an automatic warm-up:  PILOT → MEASURING → FINISHED, and back through WARM_UP if the measurement drifts.
    With a fixed warm-up:       SEPARATE_PILOT → WARM_UP → MEASURING → FINISHED.
    PROBE follows either pilot if the schedule has become periodic.
    """

    PILOT = "pilot"  # on the replications that will be measured, so it is also their warm-up
    SEPARATE_PILOT = "separate pilot"  # on other replications, which are then discarded
    PROBE = "probe"  # many short replications, which look for other cycles once the pilot has locked into one
    WARM_UP = "warm-up"
    MEASURING = "measuring"
    FINISHED = "finished"


class PilotFindings(NamedTuple):
    """What the pilot showed. The defaults are for a point that needed no pilot."""

    conclusive: bool = True  # False if a separate pilot ran out of slots. Its tests then apply to the measurement
    drifting: str = ""  # what had not settled when the pilot reached its longest length
    unsettled_series: Sequence[str] = ()  # the names of all series that had not settled
    growth: np.ndarray = np.zeros(0)  # the packets that each column of the queue's series still gains a slot
    starved_link: int | None = None  # a link with traffic that was never served
    links_with_slack_buffer: Sequence[int] = ()  # their buffers are far larger than their queues ever were
    slots_per_event: Mapping[str, np.ndarray] = {}  # for each series, as evidence.py defines it
    slots_needed: float = 0.0  # over all replications, for every series to have enough events
    slots_for_start: float = 0.0  # in each replication, for the bias of a fixed warm-up to be small
    start_bias: float = 0.0  # how much too low a fixed warm-up leaves the sum of the total queue, in packet-slots
    periodic_links: Sequence[int] = ()
    other_cycles: str = ""  # a description of the replications that locked into another cycle than most

    @property
    def is_growing(self) -> bool:
        return bool(self.growth.any())

    def as_inconclusive(self) -> "PilotFindings":
        """Only the growth is kept, since a short measurement may not show it."""
        return PilotFindings(conclusive=False, growth=self.growth, unsettled_series=self.unsettled_series)


@dataclass
class RunState:
    """A point runs in rounds. When all its lanes have reached `stop`, the stopping rule plans the next round."""

    phase: Phase = Phase.PILOT
    # The lanes: one for each replication that is running.
    clocks: list[int] = field(default_factory=list)  # the next slot of each lane
    snapshots: list[Snapshot] = field(default_factory=list)
    first_replication: int = 0  # the number of the replication in lane 0
    discarded_slots: int = 0  # simulated in lanes that no longer exist
    parked: tuple[int, list[Snapshot]] | None = None  # the pilot's slot and lanes, while a probe runs
    # What has been observed.
    recording: Recording = field(default_factory=Recording)  # of the current phase
    pilot: PilotFindings = field(default_factory=PilotFindings)
    unstable: bool = False  # remembered, since a long pilot may show it and a short measurement not
    precision: float | None = None  # the relative half-width after the latest round of measuring
    verdict: Verdict | None = None  # once the phase is FINISHED

    @property
    def stop(self) -> int:
        """The slot at which the current round ends."""
        return self.recording.end

    @property
    def progress(self) -> int:
        """All slots simulated so far. Of two saved states of one point, the later has more."""
        return self.discarded_slots + sum(self.clocks)

    def begin_lanes(self, count: int, network: Network, first_replication: int = 0) -> None:
        """Replace all lanes by new ones, at slot 0."""
        self.discarded_slots, self.first_replication, self.recording = self.progress, first_replication, Recording()
        self.clocks = [0] * count
        self.snapshots = [first_snapshot(network)] * count

    def unpark_lanes(self) -> None:
        """Replace the probe's lanes by those of the pilot."""
        assert self.parked
        slot, snapshots = self.parked
        self.discarded_slots = self.progress - slot * len(snapshots)
        self.clocks, self.snapshots, self.recording = [slot] * len(snapshots), snapshots, Recording([slot])
        self.first_replication, self.parked = 0, None

    def keep_lanes(self, count: int) -> None:
        self.discarded_slots += sum(self.clocks[count:])
        self.clocks, self.snapshots = self.clocks[:count], self.snapshots[:count]

    def begin_phase(self, phase: Phase, slots: int, batches: int) -> None:
        """Reset the tallies, and plan a first round of this many slots."""
        self.phase, self.snapshots = phase, [restarted(snapshot) for snapshot in self.snapshots]
        checkpoints = np.array([[checkpoint_of(snapshot) for snapshot in self.snapshots]])
        self.recording = Recording([self.stop], [], checkpoints, slots / batches, batches).extended_to(slots)

    def extend_phase(self, slots: int) -> None:
        """Plan a further round, after which the phase will have lasted this many slots."""
        self.recording = self.recording.extended_to(slots)

    def take_in(self, clock: int, snapshots: dict[int, Snapshot]) -> None:
        """Note that these lanes have reached `clock`."""
        self.clocks, self.snapshots = list(self.clocks), list(self.snapshots)
        for lane, snapshot in snapshots.items():
            self.clocks[lane], self.snapshots[lane] = clock, _without(snapshot, "histograms")
        counts = {lane: snapshot["histograms"] for lane, snapshot in snapshots.items() if "histograms" in snapshot}
        if counts and self.phase is Phase.MEASURING:
            self.recording = self.recording.with_counts(counts)

    def close_round(self) -> None:
        """Move the round's checkpoints from the lanes' snapshots into the recording."""
        checkpoints = np.stack([snapshot["checkpoints"] for snapshot in self.snapshots], axis=1)
        self.recording = self.recording.with_round(checkpoints)
        self.snapshots = [_without(snapshot, "checkpoints") for snapshot in self.snapshots]


def _without(snapshot: Snapshot, unwanted: str) -> Snapshot:
    return {name: array for name, array in snapshot.items() if name != unwanted}
