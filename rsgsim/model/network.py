"""A topology with its traffic and channels."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from rsgsim.model.fingerprint import network_digest
from rsgsim.model.formula import Expression, names_in
from rsgsim.model.processes import Constant, Discrete, Periodic, Process, Saturated, Trace
from rsgsim.model.topology import Topology

SLOT_ORDERS = ("paper", "arrive-first", "serve-first")
DROP_RULES = ("newest", "oldest")
IMPERFECTIONS = {"channel_delay", "queue_delay", "service"}  # the features that an ideal network lacks
DELAYS_TO_SEE = 20  # a run lasts this many times the age of the scheduler's reports


class Hops(NamedTuple):
    """An entry for each hop, in the order of the links. Each flow has a queue at each node that it can send from."""

    flow: np.ndarray
    link: np.ndarray
    sender: np.ndarray  # the number of a queue
    receiver: np.ndarray  # at the destination, the number of one last queue, which is always empty
    nearer: np.ndarray  # by how many hops it shortens the way
    queue_flow: np.ndarray  # for each queue but the last
    queue_node: np.ndarray
    entry: np.ndarray  # for each flow, its queue at the source


@dataclass(frozen=True)
class Service:
    """What a scheduled link can really send. It belongs to the network, and so is the same under every policy."""

    formula: Expression
    params: tuple[tuple[str, tuple[float, ...]], ...]  # those that it reads, with a value for each link

    @property
    def names(self) -> set[str]:
        """The variables that it uses, other than the parameters."""
        return names_in(self.formula) - dict(self.params).keys()


@dataclass(frozen=True)
class Network:
    """Each link is a flow of one hop, so its traffic row and its link row are the same row."""

    topology: Topology
    arrivals: tuple[Process, ...]
    channels: tuple[Process, ...]
    slot_order: str = "paper"
    drop: str | tuple[str, ...] = "newest"  # one rule for all buffers or, only where they differ, one for each link
    blocks: int = 1  # in a slot
    channel_delay: int = 0  # the age of the channel rates that a policy sees, in slots
    queue_delay: int = 0
    service: Service | None = None  # None stands for the true channel rate
    # Each of these has a value for each link, or is None where it applies to no link.
    buffer: tuple[int | None, ...] | None = None
    deadline: tuple[int | None, ...] | None = None
    success: tuple[float, ...] | None = None
    subbands: tuple[int, ...] | None = None  # the independent copies of its channel
    initial: tuple[int, ...] | None = None  # the packets in the queue at slot 0

    has_flows: ClassVar[bool] = False
    traffic_noun: ClassVar[str] = "link"  # what has a process of arrivals
    part_noun: ClassVar[str] = "group"  # what has a name, and totals of its own

    @cached_property
    def features(self) -> set[str]:
        """The fields that the paper's network lacks, where they are in use. theory/scopes.py judges by them."""
        used = {field.name for field in fields(self) if field.compare and getattr(self, field.name) != field.default}
        return used - {"topology", "arrivals", "channels"}

    @property
    def is_ideal(self) -> bool:
        """Whether the scheduler knows the present, and a scheduled link sends at its channel rate."""
        return self.features.isdisjoint(IMPERFECTIONS)

    @property
    def reports_on_the_way(self) -> int:
        """The numbers that a replication keeps for the delays. A queue reports its length, its wait and its head."""
        queues, subbands = len(self.hops.queue_flow), sum(self.subbands or [self.links])
        return self.channel_delay * subbands + self.queue_delay * 3 * queues

    @property
    def links(self) -> int:
        return self.topology.links

    @property
    def rows(self) -> int:
        """The number of rows that are tallied. Most arrays below have an entry for each."""
        return self.links

    @property
    def traffic_rows(self) -> slice:
        """The rows that have arrivals of their own, and so add up to the network."""
        return slice(0, len(self.arrivals))

    @property
    def link_rows(self) -> slice:
        return slice(self.rows - self.links, self.rows)

    @cached_property
    def sources(self) -> np.ndarray:
        """The traffic rows, as a mask."""
        return self.by_row([True] * len(self.arrivals), False)

    @cached_property
    def hops(self) -> Hops:
        own, destination = np.arange(self.links), np.full(self.links, self.links)
        return Hops(own, own, own, destination, np.ones_like(own), own, own, own)

    def by_row(self, values: Sequence, otherwise: Any = 0) -> np.ndarray:
        """An entry for each row, from a value for each traffic row."""
        return np.array([*values, *[otherwise] * (self.rows - len(values))])

    def traffic_name(self, row: int) -> int | str:
        """A link's number, or a flow's name."""
        return row + 1

    def row_name(self, row: int) -> str:
        if row < self.traffic_rows.stop:
            return f"{self.traffic_noun} {self.traffic_name(row)}"
        return f"link {row - self.link_rows.start + 1}"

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
    def drops_oldest(self) -> np.ndarray:
        """For each link, whether it has a buffer that drops its oldest packets when it is full."""
        rules = [self.drop] * len(self.arrivals) if isinstance(self.drop, str) else self.drop
        return self._has(self.buffer) & self.by_row([rule == "oldest" for rule in rules], False)

    @cached_property
    def drops_waiting(self) -> np.ndarray:
        """For each link, whether a packet may be dropped after it has joined."""
        return self._has(self.deadline) | self.drops_oldest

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
    def never_on(self) -> np.ndarray:
        """The rows of links whose channel rate is always 0. Such a link has no traffic, and no flow crosses it."""
        return np.append(np.zeros(self.link_rows.start, bool), self.top_rates == 0)

    @cached_property
    def traces(self) -> list[Trace]:
        return [process for process in {*self.arrivals, *self.channels} if isinstance(process, Trace)]

    @cached_property
    def trace_loops(self) -> list[float]:
        """The slots after which each trace repeats."""
        return sorted({len(trace.counts) / trace.laps for trace in self.traces})

    @cached_property
    def periods(self) -> np.ndarray:
        """For each row, the period of its bursts of arrivals, or 0 if it has none."""
        return self.by_row([one.period if isinstance(one, Periodic) and one.rate else 0.0 for one in self.arrivals])

    @property
    def has_traces(self) -> bool:
        return bool(self.trace_loops)

    def fluid(self, rates: np.ndarray) -> Network:
        """The fluid model with this λ for each row. It keeps only what the capacity region depends on.

        A link needs λ / success of the service that it is given. One that is never on needs none, so its channel does
        not matter. It gets one that is always on, and theory can divide by every link's rate.
        """
        channels = tuple(channel if channel.most else _always_on(channel) for channel in self.channels)
        return Network(self.topology, constant_arrivals(rates / self.chances), channels)

    @cached_property
    def digest(self) -> str:
        return network_digest(self)

    def __hash__(self) -> int:
        return hash(self.digest)

    def slots_to_see(self, replications: int) -> int:
        """The shortest run that covers the traces, visits the chains' states often enough, and outlasts the delays."""
        for_input = max(process.slots_to_see(replications) for process in {*self.arrivals, *self.channels})
        return max(math.ceil(for_input), DELAYS_TO_SEE * max(self.channel_delay, self.queue_delay))

    def scaled(self, factor: float) -> Network:
        scaled = {process: process.scaled(factor) for process in set(self.arrivals)}
        return replace(self, arrivals=tuple(scaled[process] for process in self.arrivals))


def _always_on(channel: Process) -> Process:
    if isinstance(channel, Discrete) and channel.joint:
        return replace(channel, values=(1,) * len(channel.values))
    return Constant(1.0)


def constant_arrivals(rates: np.ndarray) -> tuple[Process, ...]:
    shared = {rate: Constant(rate) for rate in rates.tolist()}
    return tuple(shared[rate] for rate in rates.tolist())
