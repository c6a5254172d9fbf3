"""A solver on its own, for many weight vectors at once. The capacity region is found through it."""

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import LANES, aligned, rows
from rsgsim.compiler.steps import Bound, Step
from rsgsim.engine.random import TIES, stream_keys
from rsgsim.engine.solvers.base import Solver, Ties, solve
from rsgsim.errors import RunError

SEARCH_FAILED = "the exact search for a schedule takes too long on this graph; use solver: greedy"


def heaviest_schedules(
    solver: Solver, weights: np.ndarray, tie_break: str = "random", channels: np.ndarray | None = None
) -> np.ndarray:
    """For each row of link weights, a heaviest maximal schedule as a row of 0 and 1.

    Only `on-first` needs `channels`, which has a row of rates for each row of weights.
    """
    count, links = weights.shape
    W = _in_packs(weights)
    C = W if channels is None else _in_packs(channels)
    S = np.zeros_like(W)
    one_W, one_C, one_S = one_pack = aligned(links), aligned(links), aligned(links)
    keys = stream_keys(0, TIES, 0, links * LANES).reshape(links, LANES)
    step = Step(solve, (solver, one_W, one_C, Ties.of(tie_break, keys, min(count, LANES)), one_S))
    if not Bound(Step(_select_all, (step, (W, C, S), one_pack))).play():
        raise RunError(SEARCH_FAILED)
    return S.transpose(0, 2, 1).reshape(-1, links)[:count]


def _in_packs(table: np.ndarray) -> np.ndarray:
    """[row, link] as [pack, link, lane], padded with zeros."""
    count, links = table.shape
    padded = np.zeros((count + -count % LANES, links))
    padded[:count] = table
    return np.ascontiguousarray(padded.reshape(-1, LANES, links).transpose(0, 2, 1))


@inlined
def _select_all(arguments: tuple, _: int, __: int) -> int:
    """The solver's step is the one that a simulation plays, so it is compiled only once."""
    step, (all_W, all_C, all_S), (W, C, S) = arguments
    for pack in range(len(all_W)):
        for l in range(len(W)):
            rows(W)[l], rows(C)[l] = rows(all_W)[pack * len(W) + l], rows(all_C)[pack * len(W) + l]
        if not step.play(pack, 0):
            return 0
        for l in range(len(W)):
            rows(all_S)[pack * len(W) + l] = rows(S)[l]
    return 1
