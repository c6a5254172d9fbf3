"""The heaviest schedule of a conflict graph by branch and bound, for graphs too tangled for a diagram.

A set of links is a row of 64-bit words. The bound covers the open links with cliques, each of which adds one link.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from rsgsim.compiler.jit import inlined, outlined
from rsgsim.compiler.lanes import aligned, lowest_bit
from rsgsim.engine.solvers.base import Lists, Ties, draw_priorities, members, pack_lists

MOST_LINKS = 150


class BranchAndBound(NamedTuple):
    neighbours: Lists
    priorities: np.ndarray
    place: np.ndarray
    order: np.ndarray  # the links that it decides, by place, as the arrays below are
    path: np.ndarray
    weight: np.ndarray
    total: np.ndarray  # the weight taken above each depth
    conflicts: np.ndarray
    open: np.ndarray  # the links that are still open at each depth
    spare: np.ndarray
    branches: np.ndarray  # how many it has tried so far
    most_branches: int = 5_000_000  # in one slot, after which it gives up

    @classmethod
    def of(cls, neighbours: list[set[int]], links: Iterable[int]) -> Self:
        """`links` are whole components of the graph."""
        order = np.array(sorted(links))
        size, words = len(order), math.ceil(len(order) / 64)
        return cls(
            neighbours=pack_lists(neighbours),
            priorities=aligned(len(neighbours)),
            place=np.arange(len(neighbours)),
            order=order,
            path=np.arange(size),
            weight=np.zeros(size),
            total=np.zeros(size + 1),
            conflicts=np.zeros((size, words), np.int64),
            open=np.zeros((size + 1, words), np.int64),
            spare=np.zeros((2, words), np.int64),
            branches=np.zeros(1, np.int64),
        )

    @property
    def cost(self) -> int:
        return self.most_branches

    def select(self, W: np.ndarray, C: np.ndarray, ties: Ties, slot: int, S: np.ndarray) -> bool:
        draw_priorities(ties, slot, self.priorities)
        for lane in range(ties.lanes):
            if ties.random:
                _sort_descending(self.order, self.priorities, lane)
                _sort_descending(self.order, W, lane)
            _relabel(self, W, lane)
            if not _search(self, S, lane):
                return False
        return True


@inlined
def _sort_descending(order: np.ndarray, key: np.ndarray, lane: int) -> None:
    """Links with equal keys keep their order."""
    for i in range(1, len(order)):
        link, j = order[i], i
        while j > 0 and key[order[j - 1], lane] < key[link, lane]:
            order[j] = order[j - 1]
            j -= 1
        order[j] = link


@inlined
def _relabel(b: BranchAndBound, W: np.ndarray, lane: int) -> None:
    for i in range(len(b.order)):
        b.place[b.order[i]] = i
        b.weight[i] = max(W[b.order[i], lane], 0.0)
        b.open[0, i >> 6] |= 1 << (i & 63)
    for i in range(len(b.order)):
        for word in range(b.open.shape[1]):
            b.conflicts[i, word] = 0
        for at in members(b.neighbours, b.order[i]):
            j = b.place[b.neighbours.items[at]]
            b.conflicts[i, j >> 6] |= 1 << (j & 63)


@outlined
def _search(b: BranchAndBound, S: np.ndarray, lane: int) -> bool:
    """Depth first, taking a link before skipping it, so the first heaviest schedule found is maximal."""
    best, depth = -1.0, 0
    for tried in range(b.most_branches):
        if depth < 0:
            b.branches[0] += tried
            return True
        if b.total[depth] + _bound(b, depth) <= best:
            depth -= 1
            continue
        i = _pop(b.open[depth])
        if i < 0:
            best = b.total[depth]
            for place in range(len(b.order)):
                S[b.order[place], lane] = 0
            for above in range(depth):
                S[b.order[b.path[above]], lane] = 1
            continue
        for word in range(b.open.shape[1]):
            b.open[depth + 1, word] = b.open[depth, word] & ~b.conflicts[i, word]
        b.path[depth], b.total[depth + 1] = i, b.total[depth] + b.weight[i]
        depth += 1
    return False


@inlined
def _bound(b: BranchAndBound, depth: int) -> float:
    uncovered, candidates, words = b.spare[0], b.spare[1], b.open.shape[1]
    for word in range(words):
        uncovered[word] = b.open[depth, word]
    bound = 0.0
    while True:
        for word in range(words):
            candidates[word] = uncovered[word]
        i, heaviest = _pop(candidates), 0.0
        if i < 0:
            return bound
        while i >= 0:
            heaviest = max(heaviest, b.weight[i])
            uncovered[i >> 6] &= ~(1 << (i & 63))
            for word in range(words):
                candidates[word] &= b.conflicts[i, word]
            i = _pop(candidates)
        bound += heaviest


@inlined
def _pop(links: np.ndarray) -> int:
    """Remove and return the first link of a set, or −1 if it is empty."""
    for word in range(len(links)):
        if links[word]:
            bit = lowest_bit(links[word])
            links[word] &= links[word] - 1
            return word * 64 + bit
    return -1
