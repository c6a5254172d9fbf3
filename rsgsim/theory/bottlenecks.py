"""The constraints of the capacity region that λ comes closest to. They set how slowly the queues forget their start."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rsgsim.errors import RunError
from rsgsim.model.network import Network
from rsgsim.model.processes import Law
from rsgsim.model.topology import ConflictGraph, SingleHop
from rsgsim.theory.capacity import Search, scale_within, search_along
from rsgsim.theory.column_generation import BUDGET, DAMPING
from rsgsim.theory.faces import faces_of
from rsgsim.theory.one_hop import links_served
from rsgsim.theory.service import best_service

MOST_CLIQUES = 8
MOST_SEEDS = 200  # links from which a clique is grown
MOST_ROUNDS = 20  # spent on turning a mixture of tight faces into one of them
SAME = 1e-6  # relative differences below this are the linear program's noise


class Bottleneck(NamedTuple):
    """The constraint weights·λ ≤ capacity. Where the channels' states are sampled, its numbers are estimates."""

    weights: np.ndarray
    capacity: float  # the mean of the greatest Σ weights·C·S that a schedule S gives in a slot
    service_variance: float  # the variance of that

    @classmethod
    def of(cls, weights: np.ndarray, service: Law) -> "Bottleneck":
        mean = service.moment(1)
        return cls(weights, mean, float(service.probabilities @ (service.values - mean) ** 2))

    def load(self, rates: np.ndarray) -> float:
        return float(self.weights @ rates) / self.capacity


@lru_cache(maxsize=256)
def bottlenecks(network: Network) -> list[Bottleneck]:
    """The face that gives the load, where that is known, and the ports or some heavy cliques. The tightest is first."""
    top_rate = network.top_rates
    frequency = network.rates / top_rate
    groups = list(network.topology.ports or [])
    if isinstance(network.topology, ConflictGraph):
        groups += _heavy_cliques(network.topology.neighbours, frequency)
    if faces := faces_of(network):
        groups += [face.links for face in faces.near(frequency)]
    found = [_as_one_hop(network, links, top_rate) for links in dict.fromkeys(groups)]

    if not faces and (search := search_along(network)):
        tightest = max((bottleneck.load(search.direction) for bottleneck in found), default=0.0)
        if tightest * search.most < 1 - SAME:
            with suppress(RunError):
                found += _searched(network, search)
    if not found and isinstance(network.topology, SingleHop):  # several servers, and a load that is out of reach
        found = [Bottleneck.of(1 / top_rate, best_service(network.topology, network.channels, 1 / top_rate))]
    return sorted(found, key=lambda bottleneck: -bottleneck.load(network.rates))


def _as_one_hop(network: Network, links: Sequence[int], top_rate: np.ndarray) -> Bottleneck:
    """The bottleneck of links that all conflict with each other, or that share the servers of a hop."""
    members, weights = list(links), np.zeros(network.links)
    weights[members] = 1 / top_rate[members]
    channels = tuple(network.channels[link] for link in members)
    servers = network.topology.servers if isinstance(network.topology, SingleHop) else 1
    if servers == 1:
        return Bottleneck.of(weights, best_service(SingleHop(len(members)), channels, weights[members]))
    on = np.array([channel.law.chance_on for channel in channels])  # such a hop has faces only if they are on or off
    return Bottleneck.of(weights, links_served(on, servers))


def _heavy_cliques(neighbours: list[set[int]], frequency: np.ndarray) -> list[tuple[int, ...]]:
    """Cliques with much traffic, grown greedily from the links with the busiest neighbourhoods."""

    def total(links: Iterable[int]) -> float:
        return float(frequency[list(links)].sum())

    seeds = sorted(range(len(frequency)), key=lambda link: -total(neighbours[link] | {link}))
    cliques = set()
    for seed in seeds[:MOST_SEEDS]:
        clique, candidates = [seed], set(neighbours[seed])
        for link in sorted(candidates, key=lambda link: (-frequency[link], link)):
            if link in candidates:
                clique.append(link)
                candidates &= neighbours[link]
        cliques.add(tuple(sorted(clique)))
    return sorted(sorted(cliques), key=total, reverse=True)[:MOST_CLIQUES]


def _searched(network: Network, search: Search) -> list[Bottleneck]:
    weights = _extreme_weights(search)
    weights = np.where(weights > SAME * weights.max(), weights / weights.max(), 0)
    parts = [weights]
    if isinstance(network.topology, ConflictGraph):  # parts that never meet are constraints of their own
        among_them = tuple((a, b) for a, b in network.topology.conflicts if weights[a] and weights[b])
        labels = ConflictGraph(network.links, among_them).components
        parts = [weights * (labels == label) for label in np.unique(labels[weights > 0])]
    return [Bottleneck.of(part, best_service(network.topology, network.channels, part)) for part in parts]


def _extreme_weights(search: Search) -> np.ndarray:
    """The weights of one tight face. A mixture of faces would understate the noise, which would average out.

    The simplex method's prices are extreme for the corners that it knows, so they are a single face once no other
    corner beats them. Until then, the best prices move towards them as far as they stay tight.
    """
    columns, direction = search.columns, search.direction
    _, centre, inner = search.bracket
    corners, prices = columns.corners, inner.prices
    for _ in range(min(MOST_ROUNDS, BUDGET // 4 // columns.cost(inner))):
        queries = DAMPING * centre + (1 - DAMPING) * prices
        found = columns.oracle.corners(queries)
        reach = (queries * found).sum(axis=(1, 2)) / (queries[:, 1] @ direction)
        tight = reach <= search.most * (1 + SAME)
        if tight.any():
            centre = queries[tight.argmax()]
        if tight[0]:
            break
        corners = np.concatenate([corners, np.unique(found, axis=0)])
        prices = scale_within(np.zeros(len(direction)), direction, corners).prices
    return centre[1]
