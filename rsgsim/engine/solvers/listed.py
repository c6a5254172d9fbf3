"""Solvers that look at every maximal schedule, in all lanes at once and without a branch."""

from typing import NamedTuple, Self

import numpy as np

from rsgsim.compiler.arguments import scratch, structure
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import Lanes, aligned, every, rows, share_of, where
from rsgsim.engine.random import random_bits
from rsgsim.engine.solvers.base import Lists, Ties, members, pack_lists
from rsgsim.model.topology import Schedule

OUTWEIGHED = -1  # ranks below any count of links that are on


@inlined
def _largest(weights: np.ndarray) -> Lanes:
    W = rows(weights)
    best = W[0]
    for i in range(1, len(weights)):
        best = where(W[i] > best, W[i], best)
    return best


@inlined
def _mark_heaviest(weights: np.ndarray, ties: Ties, slot: int, out: np.ndarray) -> None:
    """Set `out` to 1 at the k-th of the n largest weights, where k = ⌊u·n⌋, and to 0 elsewhere.

    The two arrays may be the same.
    """
    W, chosen = rows(weights), rows(out)
    best, zero = _largest(weights), every(out.dtype.type(0))  # to count in another width would be slow
    tied = zero
    for i in range(len(weights)):
        chosen[i] = tied = tied + (W[i] == best)  # for now, how many of the largest lie up to here
    draw = random_bits(rows(ties.keys)[0], slot) * np.int32(ties.random)
    target, passed = share_of(tied, draw), zero
    for i in range(len(weights)):
        reached = zero + (target < chosen[i])
        chosen[i], passed = reached - passed, reached


class OneLink(NamedTuple):
    """A single hop, where the schedules are the links."""

    links: int

    def narrowed(self) -> Self:
        return self

    def select(self, W: np.ndarray, C: np.ndarray, ties: Ties, slot: int, S: np.ndarray) -> bool:
        if ties.on_first:
            best = _largest(W)
            for l in range(len(W)):
                rows(S)[l] = where(rows(W)[l] == best, _is_on(C, l), OUTWEIGHED)
            _mark_heaviest(S, ties, slot, S)
        else:
            _mark_heaviest(W, ties, slot, S)
        return True


@structure("schedules", "holders")
@scratch("totals", "chosen")
class Listed(NamedTuple):
    schedules: Lists
    holders: Lists  # the schedules that hold each link
    totals: np.ndarray
    chosen: np.ndarray

    @classmethod
    def of(cls, schedules: list[Schedule], links: int) -> Self:
        holders: list[list[int]] = [[] for _ in range(links)]
        for index, schedule in enumerate(schedules):
            for link in schedule:
                holders[link].append(index)
        return cls(pack_lists(schedules), pack_lists(holders), aligned(len(schedules)), aligned(len(schedules)))

    def narrowed(self) -> Self:
        count = len(self.totals)
        return self._replace(totals=aligned(count, dtype=np.int32), chosen=aligned(count, dtype=np.int32))

    def select(self, W: np.ndarray, C: np.ndarray, ties: Ties, slot: int, S: np.ndarray) -> bool:
        _sum_over(self.schedules, W, self.totals)
        if ties.on_first:
            _rank_by_links_on(self.schedules, C, self.totals)
        _mark_heaviest(self.totals, ties, slot, self.chosen)
        _sum_over(self.holders, self.chosen, S)
        return True


@inlined
def _is_on(C: np.ndarray, link: int) -> Lanes:
    return where(rows(C)[link] > 0, 1, 0)


@inlined
def _rank_by_links_on(schedules: Lists, C: np.ndarray, totals: np.ndarray) -> None:
    """Replace the total of each heaviest schedule by the number of its links that are on."""
    best = _largest(totals)
    for i in range(len(totals)):
        links_on = every(0)
        for at in members(schedules, i):
            links_on += _is_on(C, schedules.items[at])
        rows(totals)[i] = where(rows(totals)[i] == best, links_on, OUTWEIGHED)


@inlined
def _sum_over(lists: Lists, terms: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        total = every(0)
        for at in members(lists, i):
            total += rows(terms)[lists.items[at]]
        rows(out)[i] = total
