"""The heaviest schedule of a conflict graph, in one pass over a diagram (see nodes.py), in all lanes at once.

The pass also counts the heaviest paths below each node, and a tie between taking and skipping is settled in
proportion to those counts. That makes every heaviest path equally likely.
"""

from typing import NamedTuple, Self

import numpy as np

from rsgsim.compiler.lanes import aligned, rows, to_bits, where
from rsgsim.engine.random import uniform
from rsgsim.engine.solvers.base import Ties
from rsgsim.engine.solvers.nodes import DEAD, END

MOST_LINKS = 1_000  # so that a double can hold any count of schedules


class Diagram(NamedTuple):
    links: np.ndarray  # those that it decides
    nodes: np.ndarray
    maximal: bool  # every path is a maximal schedule. If not, the draw is among maximal ones but is not uniform
    weight: np.ndarray  # of the heaviest paths below each node
    counts: np.ndarray  # of those paths
    takes: np.ndarray  # for each node, a bit per lane
    draws: np.ndarray

    @classmethod
    def of(cls, links: list[int], nodes: np.ndarray, maximal: bool) -> Self:
        weight, count = aligned(len(nodes)), aligned(len(nodes))
        weight[DEAD], count[END] = -np.inf, 1
        takes, draws = np.zeros(len(nodes), np.uint8), aligned(max(links, default=0) + 1)
        return cls(np.array(links, np.int64), nodes, maximal, weight, count, takes, draws)

    @property
    def cost(self) -> int:
        return len(self.nodes) // 4 + 1

    def select(self, W: np.ndarray, C: np.ndarray, ties: Ties, slot: int, S: np.ndarray) -> bool:
        weight, count, draws = rows(self.weight), rows(self.counts), rows(self.draws)
        for i in range(len(self.links)):
            link = self.links[i]
            draws[link] = uniform(rows(ties.keys)[link], slot) * int(ties.random)
            rows(S)[link] = 0
        for node in range(END + 1, len(self.nodes)):
            link, take, skip = self.nodes[node, 0], self.nodes[node, 1], self.nodes[node, 2]
            gain, skipped = rows(W)[link], weight[skip]
            if not self.maximal:  # a link that costs the others nothing is taken, which keeps the schedule maximal
                gain = where(gain > 0, gain, 0)
                skipped = where(weight[take] == skipped, -np.inf, skipped)
            taken = weight[take] + gain
            by_taking = where(taken >= skipped, count[take], 0)
            paths = by_taking + where(taken <= skipped, count[skip], 0)
            weight[node], count[node] = where(taken > skipped, taken, skipped), paths
            self.takes[node] = to_bits(draws[link] * paths < by_taking)
        for lane in range(ties.lanes):
            node = len(self.nodes) - 1
            while node > END:
                is_taken = self.takes[node] >> lane & 1
                S[self.nodes[node, 0], lane] = is_taken
                node = self.nodes[node, 2 - is_taken]
        return True
