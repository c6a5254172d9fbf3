"""The multi-commodity capacity region. The solver generates its program's schedules, and Dijkstra the paths."""

from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rsgsim.activity import activity
from rsgsim.errors import RunError
from rsgsim.model.flows import FlowNetwork
from rsgsim.theory.column_generation import Columns, Solution, solve
from rsgsim.theory.service import TOLERANCE, oracle_of, rate_prices

HOP_COST = 1e-12  # of the highest price. It makes the shorter of two free paths the cheaper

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


@lru_cache(maxsize=16)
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
        self.paths: dict[tuple[int, Path], None] = {}  # each with its flow
        self.costs(np.ones(network.links))

    def costs(self, prices: np.ndarray) -> np.ndarray:
        """The price of each flow's cheapest path, which joins the program."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        flows, per_packet = self.network.flows, prices / self.network.chances
        link, a, b = np.transpose(self.network.arcs)
        lengths = per_packet[link] + HOP_COST * (per_packet.max() or 1)
        graph = csr_array((lengths, (a.astype(np.int32), b.astype(np.int32))), shape=(max(*a, *b) + 1,) * 2)
        _, previous = dijkstra(graph, indices=[flow.source for flow in flows], return_predecessors=True)
        costs = []
        for f, flow in enumerate(flows):
            nodes = list(flow.route or [flow.destination])
            while nodes[0] != flow.source:
                nodes.insert(0, previous[f, nodes[0]])
            path = tuple(self.link_of[pair] for pair in pairwise(nodes))
            self.paths[f, path] = None
            costs.append(per_packet[list(path)].sum())
        return np.array(costs)

    def dual(self, prices: np.ndarray, top: np.ndarray) -> np.ndarray:
        worth = np.array([self.costs(weights) @ self.rates for weights in prices[:, 1]])
        return np.where(worth > 0, -top / worth.clip(1e-300), -np.inf)

    def solve(self, corners: np.ndarray) -> Solution:
        """The unknowns are the corners' shares, the paths' traffic, and s."""
        count, links = len(corners), self.network.links
        rows = np.zeros((links + len(self.rates) + 1, count + len(self.paths) + 1))
        of_links, of_flows, of_shares = rows[:links], rows[links:-1], rows[-1]
        of_links[:, :count] = -corners[:, 1].T  # a link's traffic is within its service
        of_flows[:, -1] = self.rates  # a flow's paths carry s·λ
        of_shares[:count] = 1
        for column, (flow, path) in enumerate(self.paths, count):
            of_links[list(path), column] = 1 / self.network.chances[list(path)]
            of_flows[flow, column] = -1
        cost, sides = np.zeros(rows.shape[1]), np.zeros(len(rows))
        cost[-1], sides[-1] = -1, 1  # maximise s, with shares that sum to at most 1
        result = solve(cost, A_ub=rows, b_ub=sides)
        prices = (-result.ineqlin.marginals[:links]).clip(0)
        return Solution(result.fun, result.x[:count], rate_prices(prices), result.nit)
