"""Building a diagram: a search tree over a conflict graph, with equal branches merged.

A node takes its link or skips it, and each path from the root to END is one schedule. Networks laid out in space
have few distinct nodes. Sets of links are integers here, with a bit for each place in the order.
"""

from collections.abc import Sequence

import numpy as np

MOST_NODES = 300_000
MOST_STARTS = 8  # links from which an order is tried
DEAD, END = 0, 1  # the nodes below which there is no schedule, and only the empty one

# The links that are still open, and the skipped links that a maximal schedule has yet to block with a neighbour.
Branch = tuple[int, int]


def components(neighbours: list[set[int]]) -> list[list[int]]:
    """The groups of links that have no conflict with one another, smallest first."""
    import networkx as nx

    groups = nx.connected_components(nx.from_dict_of_lists(dict(enumerate(neighbours))))
    return sorted(map(sorted, groups), key=len)


def narrow_order(neighbours: list[set[int]], component: list[int]) -> list[int]:
    """An order that keeps few links on the border between the decided and the untouched."""
    by_conflicts = sorted(component, key=lambda link: len(neighbours[link]))
    starts = by_conflicts[:: len(component) // MOST_STARTS + 1]
    return min(_order_from(neighbours, component, first) for first in starts)[1]


def _order_from(neighbours: list[set[int]], component: list[int], first: int) -> tuple[int, list[int]]:
    """A rough size of the diagram, and the order."""
    size, order, border, untouched = 0, [], {first}, set(component) - {first}
    since = {first: 0}
    while border:
        link = min(border, key=lambda l: (len(neighbours[l] & untouched), since[l], l))
        order.append(link)
        since.update(dict.fromkeys(neighbours[link] & untouched, len(order)))
        border = (border | neighbours[link] & untouched) - {link}
        untouched -= neighbours[link]
        size += 2 ** len(border)
    return size, order


class Nodes:
    """A diagram that grows by one component at a time. Children come before their parents, and the root is last."""

    def __init__(self, neighbours: list[set[int]], maximal: bool) -> None:
        """With `maximal` the paths are the maximal schedules. Without, they are all schedules, in fewer nodes."""
        self.neighbours, self.maximal = neighbours, maximal
        self.links: list[int] = []
        self._index = {(-1, DEAD, DEAD): DEAD, (-1, END, END): END}
        self._root = END

    def table(self) -> np.ndarray:
        """Rows of (link, node after taking it, node after skipping it)."""
        return np.array(list(self._index), np.int32)

    def add(self, order: Sequence[int]) -> bool:
        """Add a component, whose links are decided in this order. False, with nothing added, if it is too large."""
        steps = self._expand(order)
        if steps is None:
            return False
        node_of: dict[Branch | None, int] = {None: DEAD, (0, 0): self._root}
        for branch, link, take, skip in reversed(steps):
            if node_of[take] == DEAD:
                node_of[branch] = node_of[skip]
            else:
                node_of[branch] = self._index.setdefault((link, node_of[take], node_of[skip]), len(self._index))
        self._root = node_of[steps[0][0]]
        self.links += order
        return True

    def _expand(self, order: Sequence[int]) -> list[tuple[Branch, int, Branch | None, Branch | None]] | None:
        """Each branch, with its link and its two children, parents first."""
        place = {link: i for i, link in enumerate(order)}
        conflicts = [sum(1 << place[other] for other in self.neighbours[link]) for link in order]
        levels: list[dict[Branch, None]] = [{} for _ in order]  # the branches, by their first open link
        levels[0][(1 << len(order)) - 1, 0] = None
        steps = []
        for i, link in enumerate(order):
            for branch in levels[i]:
                open_, waiting = branch[0] ^ 1 << i, branch[1]
                take = _branch(open_ & ~conflicts[i], waiting & ~conflicts[i], conflicts)
                skip = _branch(open_, waiting | self.maximal << i, conflicts)
                steps.append((branch, link, take, skip))
                for child in (take, skip):
                    if child and child[0]:
                        levels[_first(child[0])][child] = None
            if len(self._index) + len(steps) > MOST_NODES:
                return None
        return steps


def _branch(open_: int, waiting: int, conflicts: list[int]) -> Branch | None:
    """None if a waiting link has no open neighbour left. One that is blocked whenever another is need not wait."""
    needs: list[int] = []
    unchecked = waiting
    while unchecked:
        i = unchecked.bit_length() - 1
        unchecked ^= 1 << i
        blockers = conflicts[i] & open_
        if not blockers:
            return None
        for need in needs:
            if need & blockers == need:
                waiting ^= 1 << i
                break
        else:
            needs.append(blockers)
    return open_, waiting


def _first(links: int) -> int:
    return (links & -links).bit_length() - 1
