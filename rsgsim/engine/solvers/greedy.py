"""The greedy maximal schedule: take the heaviest link, drop its neighbours, repeat.

Taking every link that outweighs its undecided neighbours, round after round, gives the same schedule without a
sort, and works in all lanes at once. Links of equal weight come in a random order; under `on-first`, those that are on
come before the others.
"""

from typing import NamedTuple, Self

import numpy as np

from rsgsim.compiler.lanes import ALL_LANES, aligned, rows, to_bits, to_mask, where
from rsgsim.engine.solvers.base import Lists, Ties, draw_priorities, members, pack_lists


class Greedy(NamedTuple):
    """`beaten`, `undecided` and `taken` hold a bit per lane."""

    neighbours: Lists
    priorities: np.ndarray
    beaten: np.ndarray  # for each entry of `neighbours`: that neighbour comes before the link
    undecided: np.ndarray
    taken: np.ndarray
    waiting: np.ndarray  # the links that are undecided in some lane

    @classmethod
    def of(cls, neighbours: list[set[int]]) -> Self:
        lists, links = pack_lists(neighbours), len(neighbours)
        beaten, undecided, taken = (np.zeros(size, np.uint8) for size in (len(lists.items), links, links))
        return cls(lists, aligned(links), beaten, undecided, taken, np.zeros(links, np.uint32))

    def select(self, W: np.ndarray, C: np.ndarray, ties: Ties, slot: int, S: np.ndarray) -> bool:
        draw_priorities(ties, slot, self.priorities)
        weight, priority, others = rows(W), rows(self.priorities), self.neighbours.items
        if ties.on_first:
            for l in range(len(W)):
                priority[l] += where(rows(C)[l] > 0, 1, 0)
        for l in range(len(W)):
            for at in members(self.neighbours, l):
                other = others[at]
                earlier = to_bits(priority[other] == priority[l]) * (other < l)
                luckier = to_bits(priority[other] > priority[l]) | earlier
                heavier = to_bits(weight[other] > weight[l])
                as_heavy = to_bits(weight[other] == weight[l])
                self.beaten[at] = heavier | (as_heavy & luckier)
            self.undecided[l], self.taken[l], self.waiting[l] = ALL_LANES, 0, l
        count = len(W)
        while count:
            left = 0
            for i in range(count):
                link, blocked, dropped = self.waiting[i], 0, 0
                for at in members(self.neighbours, link):
                    blocked |= self.beaten[at] & self.undecided[others[at]]
                    dropped |= self.taken[others[at]]
                self.taken[link] |= self.undecided[link] & ~dropped & ~blocked
                self.undecided[link] &= ~dropped & blocked
                self.waiting[left] = link
                left += self.undecided[link] != 0
            count = left
        for l in range(len(W)):
            rows(S)[l] = where(to_mask(self.taken[l]), 1, 0)
        return True
