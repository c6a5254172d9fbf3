"""The unit of work that a thread or a cluster worker does: move some lanes on for a short time."""

import time
from dataclasses import dataclass

import numpy as np

from rsgsim.engine.job import Job, Lane, Pack
from rsgsim.engine.tallies import by_name
from rsgsim.estimation.course import batch_edges

SECONDS = 0.4  # what an interruption waits for, and what a lost worker costs


@dataclass(frozen=True)
class Work:
    """Lanes that stand at slot `clock` of the round from `start` to `stop`."""

    lanes: list[Lane]
    start: int
    clock: int
    stop: int


def advance(job: Job, work: Work) -> Work:
    """Where the time runs out does not matter: the kernel gives the same numbers however its slots are cut.

    Each snapshot gains `marks`: the running sums of Σ Q and Σ β·λ·T at each batch edge of the round so far.
    """
    pack, clock, chunk = Pack(job, work.lanes, work.stop), work.clock, 1
    tallies, weights = by_name(pack.tallies.sums, axis=1), (job.rates * job.policy.beta)[:, None]
    deadline = time.monotonic() + SECONDS

    def mark() -> np.ndarray:
        return np.array([tallies["queue"].sum(axis=0), (tallies["tsls"] * weights).sum(axis=0)])

    marks = [mark()] if clock == work.start else []
    edges = [edge for edge in batch_edges(work.start, work.stop) if edge > clock]
    while edges and ((began := time.monotonic()) < deadline or clock == work.clock):
        stop = min(clock + chunk, edges[0])
        pack.run(clock, stop)
        chunk = int(min(16 * chunk, 1 + (stop - clock) * SECONDS / 8 / (time.monotonic() - began + 1e-9)))
        clock = stop
        if clock == edges[0]:
            marks.append(mark())
            del edges[0]
    lanes = []
    for i, (lane, snapshot) in enumerate(zip(work.lanes, pack.snapshots(), strict=True)):
        earlier = lane.snapshot["marks"] if work.clock > work.start else np.zeros((0, 2))
        snapshot["marks"] = np.array([*earlier, *(sums[:, i] for sums in marks)])
        lanes.append(lane._replace(snapshot=snapshot))
    return Work(lanes, work.start, clock, work.stop)
