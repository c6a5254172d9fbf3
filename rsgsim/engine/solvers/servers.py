"""A single hop with several servers: the heaviest links, in all lanes at once and without a sort."""

from typing import NamedTuple

import numpy as np

from rsgsim.compiler.arguments import structure
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import Lanes, every, rows, to_bits, where
from rsgsim.engine.random import uniform
from rsgsim.engine.solvers.base import Ties


@structure("servers")
class SeveralLinks(NamedTuple):
    servers: int

    def select(self, W: np.ndarray, C: np.ndarray, ties: Ties, slot: int, S: np.ndarray) -> bool:
        cut = _kth_largest(W, self.servers)
        for l in range(len(W)):
            rows(S)[l] = rows(W)[l]
        if ties.on_first:
            _rank_by_channel(S, C, cut)
            cut = _kth_largest(S, self.servers)
        _mark_down_to(cut, self.servers, ties, slot, S)
        return True


@inlined
def _kth_largest(weights: np.ndarray, k: int) -> Lanes:
    """By bisection. Both ends are always weights, so they meet after a few passes where many weights are equal."""
    W = rows(weights)
    low = high = W[0]
    for l in range(1, len(weights)):
        low = where(W[l] < low, W[l], low)
        high = where(W[l] > high, W[l], high)
    while to_bits(low < high):
        middle = low / 2 + high / 2
        middle = where((low <= middle) & (middle < high), middle, low)  # rounding must not stall the search
        heavier, next_up, next_down = every(0), high, low
        for l in range(len(weights)):
            heavier = where(W[l] > middle, heavier + 1, heavier)
            next_up = where((W[l] > middle) & (W[l] < next_up), W[l], next_up)
            next_down = where((W[l] <= middle) & (W[l] > next_down), W[l], next_down)
        low = where(heavier >= k, next_up, low)
        high = where(heavier >= k, high, next_down)
    return low


@inlined
def _rank_by_channel(weights: np.ndarray, C: np.ndarray, cut: Lanes) -> None:
    """Replace the weights by ranks: those above the cut, those at it that are on, those that are off, and the rest."""
    W = rows(weights)
    for l in range(len(weights)):
        at_cut = where(rows(C)[l] > 0, 2, 1)
        W[l] = where(W[l] > cut, 3, where(W[l] == cut, at_cut, 0))


@inlined
def _mark_down_to(cut: Lanes, count: int, ties: Ties, slot: int, weights: np.ndarray) -> None:
    """Replace the weights by 1 above the cut, and on enough of those at it to make `count`; by 0 elsewhere.

    Each tied link is taken with the chance wanted / tied, which makes all subsets equally likely (selection sampling).
    """
    W = rows(weights)
    wanted, tied = every(count), every(0)
    for l in range(len(weights)):
        wanted = where(W[l] > cut, wanted - 1, wanted)
        tied = where(W[l] == cut, tied + 1, tied)
    for l in range(len(weights)):
        draw = uniform(rows(ties.keys)[l], slot) * int(ties.random)
        lucky = (W[l] == cut) & (draw * tied < wanted)
        wanted = where(lucky, wanted - 1, wanted)
        tied = where(W[l] == cut, tied - 1, tied)
        W[l] = where((W[l] > cut) | lucky, 1, 0)
