"""The multi-commodity capacity region. The solver generates its program's schedules, and Dijkstra the paths."""

import math
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rsgsim.activity import activity
from rsgsim.errors import RunError
from rsgsim.model.flows import FlowNetwork
from rsgsim.theory.column_generation import Columns, Solution, solve
from rsgsim.theory.service import TOLERANCE, oracle_of, rate_prices

HOP_COST = 1e-12  # of the highest price. It makes the shorter of two free paths the cheaper
IDLE_ROUNDS = 8  # a path that has carried nothing for so long is dropped

Path = tuple[int, ...]  # of links


class FlowFace(NamedTuple):
    """The face at which the ray through the flows' rates leaves the region."""

    least: float  # bounds on the factor by which all rates could grow
    most: float
    exact: bool
    prices: np.ndarray  # of a packet on each link
    costs: np.ndarray  # of a packet of each flow, on its cheapest path


def face_of(network: FlowNetwork) -> FlowFace | None:
    """None where the network is out of reach. All the loads of a sweep share one search."""
    top = network.rates.max()
    shares = [float(f"{share:.9g}") for share in network.rates / top]
    face = _search(network.fluid(np.array(shares)))
    return face and face._replace(least=face.least / top, most=face.most / top)


@lru_cache(maxsize=4096)
def _search(network: FlowNetwork) -> FlowFace | None:
    with activity("finding the load"), suppress(RunError):
        if not (oracle := oracle_of(network.topology, network.channels)):
            return None
        program = _PathProgram(network)
        bracket, _ = Columns.start(oracle, network.channels).minimise(program.solve, program.dual, oracle.tolerance)
        least, most, prices = -bracket.inner.value, -bracket.lower, bracket.centre[1]
        return FlowFace(least, most, oracle.exact and most - least <= TOLERANCE * least, prices, program.costs(prices))
    return None


class _PathProgram:
    """The largest s at which the paths so far carry s·λ, within a mixture of the corners so far."""

    def __init__(self, network: FlowNetwork) -> None:
        self.network, self.rates = network, network.rates[network.traffic_rows]
        self.link_of = {(a, b): link for link, a, b in network.arcs}
        self.paths: dict[tuple[int, Path], int] = {}  # each with its flow, and the rounds for which it has been idle
        self.best = 0.0  # the largest s so far
        self.costs(np.ones(network.links))

    def costs(self, prices: np.ndarray) -> np.ndarray:
        """The price of each flow's cheapest path, which joins the program."""
        from scipy.sparse.csgraph import dijkstra

        flows, per_packet = self.network.flows, prices / self.network.chances
        link, a, b = np.transpose(self.network.arcs)
        lengths = per_packet[link] + HOP_COST * (per_packet.max() or 1)
        graph = sparse.csr_array((lengths, (a.astype(np.int32), b.astype(np.int32))), shape=(max(*a, *b) + 1,) * 2)
        sources = list({flow.source for flow in flows})
        _, trees = dijkstra(graph, indices=sources, return_predecessors=True)
        previous, price_of = dict(zip(sources, trees.tolist(), strict=True)), per_packet.tolist()
        costs = []
        for f, flow in enumerate(flows):
            nodes = list(flow.route or [flow.destination])
            while nodes[0] != flow.source:
                nodes.insert(0, previous[flow.source][nodes[0]])
            path = tuple(self.link_of[pair] for pair in pairwise(nodes))
            self.paths[f, path] = 0
            costs.append(math.fsum(price_of[link] for link in path))
        return np.array(costs)

    def dual(self, prices: np.ndarray, top: np.ndarray) -> np.ndarray:
        worth = np.array([self.costs(weights) @ self.rates for weights in prices[:, 1]])
        return np.where(worth > 0, -top / worth.clip(1e-300), -np.inf)

    def solve(self, corners: np.ndarray) -> Solution:
        """The unknowns are the corners' shares, the paths' traffic, and s."""
        count, links = len(corners), self.network.links
        flows, paths = zip(*self.paths, strict=True)
        hops, ends = np.concatenate(paths), np.cumsum([0, *map(len, paths)])
        on_links = sparse.csc_array((1 / self.network.chances[hops], hops, ends), shape=(links, len(paths)))
        of_flows = sparse.eye_array(len(self.rates), format="csc")[:, list(flows)]
        rows = sparse.block_array(
            [
                [-corners[:, 1].T, on_links, None],  # a link's traffic is within its service
                [None, -of_flows, self.rates[:, None]],  # a flow's paths carry s·λ
                [np.ones((1, count)), None, None],
            ]
        )
        cost, sides = np.zeros(rows.shape[1]), np.zeros(rows.shape[0])
        cost[-1], sides[-1] = -1, 1  # maximise s, with shares that sum to at most 1
        result = solve(cost, A_ub=rows, b_ub=sides)
        self._drop_idle_paths(result.x[count:-1], -result.fun)
        prices = (-result.ineqlin.marginals[:links]).clip(0)
        return Solution(result.fun, result.x[:count], rate_prices(prices), result.nit)

    def _drop_idle_paths(self, traffic: np.ndarray, scale: float) -> None:
        """That keeps the program small. It is done only after a gain, or the same paths could come and go for ever."""
        idle = np.where(traffic > 0, 0, np.add(list(self.paths.values()), 1))
        self.paths = dict(zip(self.paths, idle.tolist(), strict=True))
        if scale > (1 + TOLERANCE) * self.best:
            self.best = scale
            self.paths = {path: rounds for path, rounds in self.paths.items() if rounds < IDLE_ROUNDS}
