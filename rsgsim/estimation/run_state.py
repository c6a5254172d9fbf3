"""One point's course through pilot, warm-up and measurement, as plain data that can be stored and resumed."""

from dataclasses import dataclass, field

import numpy as np

from rsgsim.engine import tails
from rsgsim.engine.checkpoints import checkpoint_of
from rsgsim.engine.job import Snapshot, restarted

BATCHES = 32
SMALL = 1_000  # lanes times links, up to which a stretch gets as many more as are wanted
FEWER_BATCHES = ((100_000, 4), (10_000, 8))  # beyond so many lanes times links, to leave room for the readings


def batches_for(lanes: int, links: int, wanted: int = 0) -> int:
    """For each lane, where all together are `wanted` to have so many."""
    for size, batches in FEWER_BATCHES:
        if lanes * links > size:
            return batches
    batches = BATCHES
    while batches * lanes < wanted and lanes * links <= SMALL:
        batches *= 2
    return batches


@dataclass
class RunState:
    """The point runs in rounds. When all its lanes reach `stop`, the stopping rule plans the next or ends it.

    Rounds make up stretches. A stretch is cut into batches, and has a reading of every lane at each batch's edge.
    """

    clocks: list[int] = field(default_factory=list)  # of each lane
    snapshots: list[Snapshot] = field(default_factory=list)
    first: int = 0  # the replication that the first lane plays
    dismissed: int = 0  # the slots of the lanes that have left
    stop: int = 0
    ahead: list[int] = field(default_factory=list)  # the edges in this round

    step: float = 1.0  # the slots in a batch of this stretch
    batches: int = 1  # it has at least as many, and fewer than twice as many
    edges: list[int] = field(default_factory=list)  # before this round
    readings: np.ndarray = field(default_factory=lambda: np.zeros(0))  # [edge, lane, link, quantity]
    histograms: np.ndarray | None = None  # of all lanes together, as [bin, link, kind]

    piloting: bool = True
    settled: bool = True  # False if the pilot had to end while it drifted
    starved: int | None = None  # a link that the pilot never served
    roomy: list[int] = field(default_factory=list)  # the links whose buffer lay far beyond the pilot's queues
    needed: float = 0.0  # slots of all replications together, by the noise that the pilot saw
    missing: float = 0.0  # from the total queue's sum, by what the pilot saw after a fixed warm-up
    unstable: bool = False  # a long pilot may show what the measurement after it is too short to

    warmup: int | None = None  # the slot at which measuring began; None until it has
    precision: float | None = None  # the relative half-width after the latest round of measuring
    controlled: bool = False  # whether the control variates are to be used
    status: str = ""  # empty until the end
    note: str = ""

    @property
    def progress(self) -> int:
        """Grows with every step of the course, so that of two saved ones the later can be told."""
        return self.dismissed + sum(self.clocks)

    @property
    def scouting(self) -> bool:
        """Whether its lanes are a pilot on replications that will not be measured."""
        return self.first > 0

    @property
    def measured(self) -> int:
        return 0 if self.warmup is None else self.stop - self.warmup

    def begin_lanes(self, count: int, links: int, first: int = 0) -> None:
        """From the empty network, in place of any that it has."""
        self.dismissed, self.first, self.stop = self.progress, first, 0
        self.clocks = [0] * count
        self.snapshots = [{"Q": np.zeros(links), "T": np.zeros(links)} for _ in range(count)]

    def keep_lanes(self, count: int) -> None:
        self.dismissed += sum(self.clocks[count:])
        self.clocks, self.snapshots = self.clocks[:count], self.snapshots[:count]

    def begin_stretch(self, slots: int, batches: int) -> None:
        self.snapshots = [restarted(snapshot) for snapshot in self.snapshots]
        self.edges, self.readings = [self.stop], np.array([[checkpoint_of(snapshot) for snapshot in self.snapshots]])
        self.step, self.batches, self.histograms = slots / batches, batches, None
        self.extend_to(slots)

    def extend_to(self, slots: int) -> None:
        """Plan a round that makes the stretch this long. Where its batches would be too many, neighbours merge."""
        while slots >= 2 * self.batches * self.step:
            self.step *= 2
        since, count = self.edges[0], round(slots / self.step)
        edges = {since + int(i * self.step) for i in range(count)} | {since + slots}
        kept = [edge in edges for edge in self.edges]
        self.edges, self.readings = [edge for edge in self.edges if edge in edges], self.readings[kept]
        self.ahead, self.stop = sorted(edge for edge in edges if edge > self.stop), since + slots

    def take_in(self, clock: int, snapshots: dict[int, Snapshot]) -> None:
        """These lanes have reached `clock`. Their histograms are pooled, which keeps many replications small."""
        self.clocks, self.snapshots = list(self.clocks), list(self.snapshots)
        for lane, snapshot in snapshots.items():
            self.clocks[lane], self.snapshots[lane] = clock, _without(snapshot, "histograms")
        if counts := [snapshot["histograms"] for snapshot in snapshots.values() if "histograms" in snapshot]:
            self.histograms = tails.pooled(counts, len(self.snapshots[0]["Q"]), self.histograms)

    def close_round(self) -> None:
        taken = np.stack([snapshot["readings"] for snapshot in self.snapshots], axis=1)
        self.edges, self.readings = [*self.edges, *self.ahead], np.concatenate([self.readings, taken])
        self.snapshots = [_without(snapshot, "readings") for snapshot in self.snapshots]


def _without(snapshot: Snapshot, unwanted: str) -> Snapshot:
    return {name: array for name, array in snapshot.items() if name != unwanted}
