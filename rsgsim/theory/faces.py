"""Capacity regions whose faces are known, so that they need no search and serve any number of links.

In both, a link has one rate when it is on, so the region is one of service frequencies f = λ / rate.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from rsgsim.model.network import Network
from rsgsim.model.topology import SingleHop
from rsgsim.theory.fading import independent
from rsgsim.theory.one_hop import mean_served

NEAR = 4  # how many of a hop's tightest faces are given at once


class Face(NamedTuple):
    links: tuple[int, ...]
    most: float  # the limit on the sum of their service frequencies

    def total(self, values: np.ndarray) -> float:
        return float(values[list(self.links)].sum())


class Faces(NamedTuple):
    speed: np.ndarray
    near: Callable[[np.ndarray], list[Face]]  # for a vector f, some faces, among them the tightest

    def load(self, frequency: np.ndarray) -> float:
        return max(face.total(frequency) / face.most for face in self.near(frequency))


def faces_of(network: Network) -> Faces | None:
    laws = {channel: channel.law.compact() for channel in set(network.channels)}
    if any(np.count_nonzero(law.values) > 1 for law in laws.values()):
        return None
    topology = network.topology
    speed = np.array([laws[channel].values[-1] for channel in network.channels], float)
    steady = all(len(law.values) == 1 for law in laws.values())
    if steady and (ports := topology.ports):
        return Faces(speed, lambda frequency: [Face(port, 1.0) for port in ports])
    if isinstance(topology, SingleHop) and (steady or independent(network.channels)):
        chance_on = {channel: law.chance_on for channel, law in laws.items()}
        on = np.array([chance_on[channel] for channel in network.channels])
        return Faces(speed, partial(_on_off_faces, on, topology.servers))
    return None


def _on_off_faces(on: np.ndarray, servers: int, frequency: np.ndarray) -> list[Face]:
    """The tightest faces of a hop with on-off channels. A set of links gets min(servers, links that are on).

    A link adds its chance of being on, times the chance that the rest of the set leaves it a server. A member has fewer
    rivals than an outsider would have, so the tightest set is a prefix of the links in order of f / on.
    """
    order = np.argsort(-frequency / on, kind="stable")
    most = mean_served(on[order], servers)
    ends = np.argsort(-frequency[order].cumsum() / most, kind="stable")[:NEAR]
    return [Face(tuple(sorted(order[: end + 1].tolist())), float(most[end])) for end in ends]
