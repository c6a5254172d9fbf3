"""One phase of a run, cut into batches, with a checkpoint of every lane at the edges of the batches."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from rsgsim.engine import tails

GROUPS = 8  # of lanes, for the intervals of quantiles
BATCHES = 32
SMALL = 1_000  # lanes times rows. Up to this size, the number of batches doubles until it reaches `wanted`
FEWER_BATCHES = ((100_000, 4), (10_000, 8))  # (lanes times rows, batches), to keep the checkpoints in memory


def batches_for(lanes: int, rows: int, wanted: int = 0) -> int:
    """The number of batches in each lane. `wanted` is a number for all lanes together."""
    for size, batches in FEWER_BATCHES:
        if lanes * rows > size:
            return batches
    batches = BATCHES
    while batches * lanes < wanted and lanes * rows <= SMALL:
        batches *= 2
    return batches


class Recording(NamedTuple):
    edges: Sequence[int] = (0,)  # the slots at which checkpoints have been taken
    planned_edges: Sequence[int] = ()  # those of the round that is running
    checkpoints: np.ndarray = np.zeros(0)  # [edge, lane, link, quantity]
    batch_slots: float = 1.0
    least_batches: int = 1  # there are fewer than twice as many
    histograms: Sequence[np.ndarray] = ()  # rows of (cell, count) for each group of lanes

    @property
    def start(self) -> int:
        return self.edges[0]

    @property
    def end(self) -> int:
        return (self.planned_edges or self.edges)[-1]

    @property
    def slots(self) -> int:
        return self.end - self.start

    def extended_to(self, slots: int) -> Self:
        """Plan a round that makes the recording this long. Where the batches would be too many, neighbours merge."""
        batch_slots = self.batch_slots
        while slots >= 2 * self.least_batches * batch_slots:
            batch_slots *= 2
        edges = {self.start + int(i * batch_slots) for i in range(round(slots / batch_slots))} | {self.start + slots}
        return self._replace(
            edges=[edge for edge in self.edges if edge in edges],
            planned_edges=sorted(edge for edge in edges if edge > self.end),
            checkpoints=self.checkpoints[[edge in edges for edge in self.edges]],
            batch_slots=batch_slots,
        )

    def with_counts(self, counts: dict[int, np.ndarray]) -> Self:
        """Add some lanes' histograms. The lanes are pooled into a few independent groups, to save memory."""
        groups = list(self.histograms or [np.zeros((0, 2), np.int64)] * min(self.checkpoints.shape[1], GROUPS))
        for group in {lane % GROUPS for lane in counts}:
            groups[group] = tails.merged([groups[group], *(counts[lane] for lane in counts if lane % GROUPS == group)])
        return self._replace(histograms=groups)

    def with_round(self, checkpoints: np.ndarray) -> Self:
        """Add the checkpoints that were taken at the planned edges."""
        missing = checkpoints.shape[-1] - self.checkpoints.shape[-1]  # before the first slot, a policy has no state
        earlier = np.pad(self.checkpoints, [(0, 0)] * 3 + [(0, missing)])
        edges, every = [*self.edges, *self.planned_edges], np.concatenate([earlier, checkpoints])
        return self._replace(edges=edges, planned_edges=[], checkpoints=every)
