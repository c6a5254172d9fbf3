"""The heaviest schedule of a conflict graph, from a search tree that is built once, with equal branches merged.

A node is a set of links that are still open. It takes its first link or skips it. Networks laid out in space
have few distinct nodes, and each slot is then one pass over them, in all lanes at once.
"""

from typing import NamedTuple, Self

import numpy as np

from rsgsim.compiler.lanes import aligned, rows, to_bits, where
from rsgsim.engine.solvers.base import Ties, clear, draw_priorities

MOST_NODES = 300_000
MOST_LINKS = 1_000


class Diagram(NamedTuple):
    nodes: np.ndarray  # rows of (link, node after taking it, node after skipping it); 0 is empty, the last is the root
    weight: np.ndarray  # of the best schedule within each node
    priority: np.ndarray  # of that schedule, which settles ties
    takes: np.ndarray  # for each node, a bit per lane
    priorities: np.ndarray

    @classmethod
    def of(cls, nodes: np.ndarray, links: int) -> Self:
        return cls(nodes, aligned(len(nodes)), aligned(len(nodes)), np.zeros(len(nodes), np.uint8), aligned(links))

    @property
    def effort(self) -> int:
        return len(self.nodes) // 4

    def select(self, W: np.ndarray, C: np.ndarray, ties: Ties, slot: int, S: np.ndarray) -> bool:
        draw_priorities(ties, slot, self.priorities)
        weight, priority = rows(self.weight), rows(self.priority)
        for node in range(1, len(self.nodes)):
            link, take, skip = self.nodes[node, 0], self.nodes[node, 1], self.nodes[node, 2]
            heavier = weight[take] + where(rows(W)[link] > 0, rows(W)[link], 0)
            luckier = priority[take] + rows(self.priorities)[link]
            takes = (heavier > weight[skip]) | ((heavier == weight[skip]) & (luckier >= priority[skip]))
            weight[node] = where(takes, heavier, weight[skip])
            priority[node] = where(takes, luckier, priority[skip])
            self.takes[node] = to_bits(takes)
        clear(S)
        for lane in range(ties.lanes):
            node = len(self.nodes) - 1
            while node > 0:
                taken = self.takes[node] >> lane & 1
                S[self.nodes[node, 0], lane] = taken
                node = self.nodes[node, 2 - taken]
        return True


def build_nodes(neighbours: list[set[int]], keep_order: bool) -> np.ndarray | None:
    """The graph's diagram, or None if it is too large. `first` ties need the links in their own order."""
    order = list(range(len(neighbours)))
    if len(order) > MOST_LINKS:
        return None
    if not keep_order:
        starts = sorted(order, key=lambda link: len(neighbours[link]))[:: len(order) // 8 + 1]
        _, order = min(_narrow_order(neighbours, first) for first in starts)
    return _expand(neighbours, order)


def _narrow_order(neighbours: list[set[int]], first: int) -> tuple[int, list[int]]:
    """A rough size, and an order that keeps few links on the border between the decided and the untouched."""
    size, order, border, untouched = 0, [], {first}, set(range(len(neighbours))) - {first}
    since = {first: 0}
    while border or untouched:
        link = min(border or untouched, key=lambda l: (len(neighbours[l] & untouched), since.get(l, 0), l))
        order.append(link)
        since.update(dict.fromkeys(neighbours[link] & untouched, len(order)))
        border = (border | neighbours[link] & untouched) - {link}
        untouched -= neighbours[link] | {link}
        size += 2 ** len(border)
    return size, order


def _expand(neighbours: list[set[int]], order: list[int]) -> np.ndarray | None:
    place = {link: i for i, link in enumerate(order)}
    levels: list[dict[int, None]] = [{} for _ in order]  # the sets of open links, as bits, by their first link
    levels[0][(1 << len(order)) - 1] = None
    branches = []
    for i, link in enumerate(order):
        blocked = sum(1 << place[other] for other in neighbours[link])
        for links in levels[i]:
            skip = links ^ 1 << i
            branches.append((links, link, skip & ~blocked, skip))
            for child in filter(None, (skip & ~blocked, skip)):
                levels[(child & -child).bit_length() - 1][child] = None
        if len(branches) > MOST_NODES:
            return None
    branches.reverse()
    index = {0: 0} | {branch[0]: i for i, branch in enumerate(branches, 1)}
    return np.array([(0, 0, 0)] + [(link, index[take], index[skip]) for _, link, take, skip in branches], np.int32)
