"""A solver on its own, for many weight vectors at once. The capacity region is found through it."""

from typing import Any

import numpy as np

from rsgsim.compiler.jit import compiled, inlined
from rsgsim.compiler.lanes import LANES, aligned
from rsgsim.engine.random import TIES, stream_keys
from rsgsim.engine.solvers.base import Ties
from rsgsim.errors import RunError

SEARCH_FAILED = "the exact search for a schedule takes too long on this graph; use solver: greedy"


def heaviest_schedules(solver: Any, weights: np.ndarray, random_ties: bool = True) -> np.ndarray:
    """For each row of link weights, a heaviest maximal schedule as a row of 0 and 1."""
    count, links = weights.shape
    packs = -(-count // LANES)
    padded = np.zeros((packs * LANES, links))
    padded[:count] = weights
    W, S = np.ascontiguousarray(padded.reshape(packs, LANES, links).transpose(0, 2, 1)), aligned(packs, links)
    keys = stream_keys(0, TIES, 0, links * LANES).reshape(links, LANES)
    arguments = (solver, W, Ties(random_ties, keys, min(count, LANES)), S)
    if not compiled(_select_all, arguments)(arguments):
        raise RunError(SEARCH_FAILED)
    return S.transpose(0, 2, 1).reshape(-1, links)[:count]


@inlined
def _select_all(arguments: tuple[Any, np.ndarray, Ties, np.ndarray]) -> bool:
    solver, W, ties, S = arguments
    solved = True
    for pack in range(len(W)):
        solved = solved and solver.select(W[pack], W[pack], ties, pack, S[pack])
    return solved
