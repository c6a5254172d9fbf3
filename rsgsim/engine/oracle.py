"""A solver on its own, for many weight vectors at once. The capacity region is found through it."""

from typing import Any

import numpy as np

from rsgsim.compiler.jit import compiled, inlined
from rsgsim.compiler.lanes import LANES, aligned
from rsgsim.engine.random import TIES, stream_keys
from rsgsim.engine.solvers.base import Ties
from rsgsim.errors import RunError

SEARCH_FAILED = "the exact search for a schedule takes too long on this graph; use solver: greedy"


def heaviest_schedules(
    solver: Any, weights: np.ndarray, tie_break: str = "random", channels: np.ndarray | None = None
) -> np.ndarray:
    """For each row of link weights, a heaviest maximal schedule as a row of 0 and 1.

    Only `on-first` needs `channels`, which has a row of rates for each row of weights.
    """
    count, links = weights.shape
    W = _in_packs(weights)
    C = W if channels is None else _in_packs(channels)
    S = aligned(len(W), links)
    keys = stream_keys(0, TIES, 0, links * LANES).reshape(links, LANES)
    arguments = (solver, W, C, Ties.of(tie_break, keys, min(count, LANES)), S)
    if not compiled(_select_all, arguments)(arguments):
        raise RunError(SEARCH_FAILED)
    return S.transpose(0, 2, 1).reshape(-1, links)[:count]


def _in_packs(table: np.ndarray) -> np.ndarray:
    """[row, link] as [pack, link, lane], padded with zeros."""
    count, links = table.shape
    padded = np.zeros((count + -count % LANES, links))
    padded[:count] = table
    return np.ascontiguousarray(padded.reshape(-1, LANES, links).transpose(0, 2, 1))


@inlined
def _select_all(arguments: tuple[Any, np.ndarray, np.ndarray, Ties, np.ndarray]) -> bool:
    solver, W, C, ties, S = arguments
    solved = True
    for pack in range(len(W)):
        solved = solved and solver.select(W[pack], C[pack], ties, pack, S[pack])
    return solved
