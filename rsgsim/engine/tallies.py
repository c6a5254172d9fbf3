"""The sums that the metrics come from. They are whole numbers held in doubles, which is exact below 2^53.

A specialised kernel would run out of registers for them. So it only writes a block of slots to a log, and then adds
up one link at a time.
"""

from typing import TYPE_CHECKING

import numpy as np

from rsgsim.engine.jit import inlined
from rsgsim.engine.lanes import Lanes, aligned, plus_square, rows, where

if TYPE_CHECKING:
    from rsgsim.engine.kernel import State

TALLIES = QUEUE, QUEUE_SQUARES, TSLS, SERVICES, GAPS, GAP_SQUARES, DEPARTED, OFFERED = range(8)
LOG_ENTRIES = 96  # links times slots, few enough for the fastest cache


def new_log(links: int) -> np.ndarray:
    return aligned(links, LOG_ENTRIES // max(links, 8), 4)


@inlined
def block_length(log: np.ndarray | None) -> int:
    return 1 << 60 if log is None else log.shape[1]


@inlined
def tally(log: np.ndarray | None, state: "State", l: int, step: int, seen: tuple[Lanes, ...]) -> None:
    """Count link l's Q, T, service and departures in this step of a block."""
    if log is None:  # settled at compile time
        _add(state, l, seen)
    else:
        entry = rows(log[np.uint64(l), np.uint64(step)])
        entry[0], entry[1], entry[2], entry[3] = seen


@inlined
def close_block(log: np.ndarray | None, state: "State", steps: int) -> None:
    if log is None:
        return
    for l in range(len(log)):
        for step in range(steps):
            entry = rows(log[np.uint64(l), np.uint64(step)])
            _add(state, l, (entry[0], entry[1], entry[2], entry[3]))


@inlined
def _add(state: "State", l: int, seen: tuple[Lanes, ...]) -> None:
    q, t, service, departed = seen
    sums, served = rows(state.tallies[np.uint64(l)]), service > 0
    excess, gap = q - rows(state.origin)[l], where(served, t + 1, 0)
    sums[QUEUE] += excess
    sums[QUEUE_SQUARES] = plus_square(sums[QUEUE_SQUARES], excess)
    sums[TSLS] += t
    sums[SERVICES] += where(served, 1, 0)
    sums[GAPS] += gap
    sums[GAP_SQUARES] = plus_square(sums[GAP_SQUARES], gap)
    sums[DEPARTED] += departed
    sums[OFFERED] += service
