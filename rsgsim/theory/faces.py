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

Face = tuple[tuple[int, ...], float]  # links, and the most that their frequencies may sum to


class Faces(NamedTuple):
    speed: np.ndarray
    near: Callable[[np.ndarray], list[Face]]  # for a vector f, some faces, among them the tightest

    def load(self, frequency: np.ndarray) -> float:
        return max(float(frequency[list(links)].sum()) / most for links, most in self.near(frequency))


def faces_of(network: Network) -> Faces | None:
    laws = {channel: channel.law.compact() for channel in set(network.channels)}
    if any(np.count_nonzero(law.values) > 1 for law in laws.values()):
        return None
    speed = np.array([laws[channel].values[-1] for channel in network.channels], float)
    off = np.array([1 - laws[channel].chance_on for channel in network.channels])
    ports = network.topology.ports
    if ports and all(len(law.values) == 1 for law in laws.values()):
        return Faces(speed, lambda frequency: [(port, 1.0) for port in ports])
    if isinstance(network.topology, SingleHop) and independent(network.channels):
        return Faces(speed, partial(_on_off_faces, off))
    return None


def _on_off_faces(off: np.ndarray, frequency: np.ndarray) -> list[Face]:
    """A set of links can have the slots in which one of them is on.

    That share is concave in Σ −log(off), so the tightest set is a prefix of the links in order of f / −log(off).
    """
    with np.errstate(divide="ignore"):
        order = np.argsort(frequency / np.log(off.clip(max=1 - 1e-16)), kind="stable")
    share = 1 - off[order].cumprod()
    ends = np.argsort(-frequency[order].cumsum() / share, kind="stable")[:4]
    return [(tuple(sorted(order[: end + 1].tolist())), float(share[end])) for end in ends]
