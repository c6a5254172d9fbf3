"""A topology with its traffic and channels."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rsgsim.model.fingerprint import network_digest
from rsgsim.model.processes import Process
from rsgsim.model.topology import Topology


@dataclass(frozen=True)
class Network:
    topology: Topology
    arrivals: tuple[Process, ...]
    channels: tuple[Process, ...]

    @property
    def links(self) -> int:
        return self.topology.links

    @cached_property
    def rates(self) -> np.ndarray:
        """λ, the mean arrivals a slot on each link."""
        return np.array([process.mean for process in self.arrivals], float)

    @cached_property
    def digest(self) -> str:
        return network_digest(self)

    def __hash__(self) -> int:
        return hash(self.digest)

    def slots_to_see(self, replications: int) -> int:
        """The least length of a run that does justice to its traces and chains."""
        return math.ceil(max(process.slots_to_see(replications) for process in {*self.arrivals, *self.channels}))

    def scaled(self, factor: float) -> Network:
        scaled = {process: process.scaled(factor) for process in set(self.arrivals)}
        return replace(self, arrivals=tuple(scaled[process] for process in self.arrivals))
