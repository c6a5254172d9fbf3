"""A topology with its traffic and channels."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from rsgsim.model.fingerprint import network_digest
from rsgsim.model.processes import Constant, Process, Saturated, Trace
from rsgsim.model.topology import Topology

SLOT_ORDERS = ("paper", "arrive-first", "serve-first")
DROP_RULES = ("newest", "oldest")


@dataclass(frozen=True)
class Network:
    topology: Topology
    arrivals: tuple[Process, ...]
    channels: tuple[Process, ...]
    slot_order: str = "paper"
    drop: str = "newest"
    # Each of these has a value for each link, or is None where it applies to no link.
    buffer: tuple[int | None, ...] | None = None
    deadline: tuple[int | None, ...] | None = None
    success: tuple[float, ...] | None = None
    initial: tuple[int, ...] | None = None  # the packets in the queue at slot 0

    has_flows: ClassVar[bool] = False

    @property
    def links(self) -> int:
        return self.topology.links

    @property
    def rows(self) -> int:
        """What is tallied: the flows, if any, and the links. Most arrays below have an entry for each row."""
        return self.links

    def by_row(self, values: Sequence, otherwise: Any = 0) -> np.ndarray:
        """From a value for each process of arrivals."""
        return np.array([*values, *[otherwise] * (self.rows - len(values))])

    @cached_property
    def sources(self) -> np.ndarray:
        """The rows that have arrivals of their own, and so add up to the network."""
        return np.arange(self.rows) < len(self.arrivals)

    def row_name(self, row: int) -> str:
        return f"link {row + 1}"

    @cached_property
    def rates(self) -> np.ndarray:
        """λ, the mean arrivals a slot on each link. It is 0 on a saturated one."""
        return self.by_row([float(process.mean) for process in self.arrivals])

    @cached_property
    def demands(self) -> np.ndarray:
        """λ as the regularity and formulas see it, with 1 on a saturated link."""
        return np.where(self.saturated, 1.0, self.rates)

    @cached_property
    def saturated(self) -> np.ndarray:
        return self.by_row([isinstance(process, Saturated) for process in self.arrivals], False)

    @cached_property
    def bounded(self) -> np.ndarray:
        """For each link, whether a buffer or a deadline limits its queue."""
        return self._has(self.buffer) | self._has(self.deadline)

    @cached_property
    def drops_waiting(self) -> np.ndarray:
        """For each link, whether a packet may be dropped after it has joined."""
        return self._has(self.deadline) | (self._has(self.buffer) & (self.drop == "oldest"))

    def _has(self, limits: tuple[int | None, ...] | None) -> np.ndarray:
        return self.by_row([limit is not None for limit in limits or ()], False) & ~self.saturated

    @cached_property
    def chances(self) -> np.ndarray:
        """For each link, the probability that a transmission succeeds."""
        return np.array(self.success or [1.0] * self.links)

    @cached_property
    def top_rates(self) -> np.ndarray:
        return np.array([channel.most for channel in self.channels])

    @cached_property
    def traces(self) -> list[Trace]:
        return [process for process in {*self.arrivals, *self.channels} if isinstance(process, Trace)]

    @cached_property
    def trace_loops(self) -> list[float]:
        """The slots after which each trace repeats."""
        return sorted({len(trace.counts) / trace.laps for trace in self.traces})

    @property
    def has_traces(self) -> bool:
        return bool(self.trace_loops)

    @property
    def as_in_the_paper(self) -> bool:
        """Whether every packet is delivered in the end, and every transmission gets through."""
        return self.success is None and not (self.bounded | self.saturated).any()

    def reliable(self, counted: np.ndarray | None = None) -> Network:
        """A network as in the paper that has the same load: a link needs λ / success of the service that it is given.

        Only the `counted` links keep their traffic. This is for the capacity region, which sees only the means.
        """
        if self.as_in_the_paper and (counted is None or counted.all()):
            return (
                replace(self, slot_order="paper", initial=None) if self.slot_order != "paper" or self.initial else self
            )
        needs = self.rates / self.chances * (1 if counted is None else counted)
        return Network(self.topology, tuple(Constant(float(need)) for need in needs), self.channels)

    @cached_property
    def digest(self) -> str:
        return network_digest(self)

    def __hash__(self) -> int:
        return hash(self.digest)

    def slots_to_see(self, replications: int) -> int:
        """The shortest run that covers the network's traces and visits its chains' states often enough."""
        return math.ceil(max(process.slots_to_see(replications) for process in {*self.arrivals, *self.channels}))

    def scaled(self, factor: float) -> Network:
        scaled = {process: process.scaled(factor) for process in set(self.arrivals)}
        return replace(self, arrivals=tuple(scaled[process] for process in self.arrivals))
