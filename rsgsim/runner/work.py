"""The unit of work that a thread or a cluster worker does: move some lanes on for a short time."""

import time
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from rsgsim.engine.job import Job, Lane
from rsgsim.engine.policies.function import one_at_a_time, packs_of

SECONDS = 0.4  # the length of a piece of work, and so the longest wait after Ctrl-C
CHUNKS = 8  # calls of the kernel in that time
CHUNK_GROWTH = 16  # at most, from one call to the next


@dataclass(frozen=True)
class Work:
    """Lanes that stand at slot `clock` of a round, which ends at its last edge."""

    lanes: list[Lane]
    clock: int
    edges: tuple[int, ...]  # the slots at which the round's batches end
    forecast: int  # how long all packs like this one are expected to run


def advance(job: Job, work: Work) -> Work:
    """Simulate for about SECONDS. The results do not depend on where the time runs out.

    Each snapshot gains `checkpoints`, with one for each edge that the round has passed.
    """
    with one_at_a_time if job.policy.is_python else nullcontext():
        return _advance(job, work)


def _advance(job: Job, work: Work) -> Work:
    pack, clock, chunk = packs_of(job, work.lanes, work.forecast), work.clock, 1
    ahead, checkpoints = [edge for edge in work.edges if edge > clock], []
    deadline = time.monotonic() + SECONDS
    while ahead and ((began := time.monotonic()) < deadline or clock == work.clock):
        stop = min(clock + chunk, ahead[0])
        pack.run(clock, stop)
        slots_a_second = (stop - clock) / (time.monotonic() - began + 1e-9)
        chunk = int(min(CHUNK_GROWTH * chunk, 1 + slots_a_second * SECONDS / CHUNKS))
        clock = stop
        if clock == ahead[0]:
            checkpoints.append(pack.checkpoint())
            del ahead[0]
    lanes = []
    for i, (lane, snapshot) in enumerate(zip(work.lanes, pack.snapshots(), strict=True)):
        new = [checkpoint[..., i] for checkpoint in checkpoints]
        snapshot["checkpoints"] = np.array([*lane.snapshot.get("checkpoints", []), *new])
        lanes.append(lane._replace(snapshot=snapshot))
    return replace(work, lanes=lanes, clock=clock)
