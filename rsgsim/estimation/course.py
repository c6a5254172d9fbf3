"""One point's course through warm-up and measurement, as plain data that can be stored and resumed."""

from dataclasses import dataclass, field

import numpy as np

from rsgsim.engine.job import Snapshot, restarted

QUEUE_TOTAL, REGULARITY = range(2)
BATCHES = 32  # in each round


def batch_edges(start: int, stop: int) -> list[int]:
    return sorted({start + (stop - start) * i // BATCHES for i in range(BATCHES + 1)})


@dataclass
class Course:
    """The point runs in rounds. When all replications reach `stop`, the stopping rule plans the next or ends it."""

    clocks: list[int]  # of each replication
    snapshots: list[Snapshot]
    first: int = 0  # the number of the first replication
    start: int = 0
    stop: int = 0
    warmup: int | None = None  # the slot at which measuring began; None until it has
    tallied_from: int = 0  # the same, but it stays when a measurement turns out to be more warm-up
    unstable: bool = False  # a long warm-up may show what the measurement after it is too short to
    status: str = ""  # empty until the end
    note: str = ""
    precision: float | None = None  # the relative half-width after the latest round of measuring
    edges: np.ndarray = field(default_factory=lambda: np.zeros(1))  # of all batches so far
    sums: np.ndarray = field(default_factory=lambda: np.zeros(0))  # [batch, QUEUE_TOTAL or REGULARITY, replication]

    @property
    def progress(self) -> int:
        """Grows with every step of the course, so that of two saved ones the later can be told."""
        return sum(self.clocks)

    @property
    def measured(self) -> int:
        return 0 if self.warmup is None else self.stop - self.warmup

    @property
    def tallied(self) -> int:
        """The slots that the snapshots' tallies cover."""
        return self.stop - self.tallied_from

    def stacked(self, name: str) -> np.ndarray:
        """One of the snapshots' arrays, with a first axis of replications."""
        return np.array([snapshot[name] for snapshot in self.snapshots])

    def close_round(self) -> None:
        edges = np.array(batch_edges(self.start, self.stop))
        sums = np.diff(np.moveaxis(self.stacked("marks"), 0, -1), axis=0)
        sums[:, QUEUE_TOTAL] += np.outer(np.diff(edges), self.stacked("origin").sum(axis=1))
        self.edges = np.concatenate([self.edges, edges[1:]])
        self.sums = np.concatenate([self.sums.reshape(-1, *sums.shape[1:]), sums])

    def run_to(self, stop: int) -> None:
        self.start, self.stop = self.stop, stop

    def begin_measuring(self, slots: int) -> None:
        self.warmup = self.tallied_from = self.stop
        if self.stop:
            self.snapshots = [restarted(snapshot) for snapshot in self.snapshots]
        self.run_to(self.stop + slots)

    def means(self, metric: int, since: float, batches: int = BATCHES) -> np.ndarray:
        """The metric's means in equal batches from slot `since` to now, as [batch, replication]."""
        cuts = np.linspace(since, self.stop, batches + 1)
        shares = np.diff(self.edges.clip(cuts[:-1, None], cuts[1:, None]), axis=1) / np.diff(self.edges)
        return np.einsum("nb,br->nr", shares, self.sums[:, metric]) / np.diff(cuts)[:, None]
