"""Flows over several hops. A hop is a flow, a link and a direction."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from rsgsim.model.network import Hops, Network, constant_arrivals

Arc = tuple[int, int, int]  # a link, the node that sends on it, and the one that receives


@dataclass(frozen=True)
class Flow:
    name: str
    source: int
    destination: int
    route: tuple[int, ...] = ()  # its nodes, if they are fixed


@dataclass(frozen=True, kw_only=True)
class FlowNetwork(Network):
    """The flows are the traffic rows, and the link rows follow them.

    `arrivals`, `buffer`, `deadline` and `initial` are by flow. A buffer limits the flow's queue at each node.
    """

    flows: tuple[Flow, ...]
    ends: tuple[tuple[int, int], ...]  # the nodes of each link
    directed: bool = False
    nodes: tuple[str, ...] = field(default=(), compare=False)

    has_flows: ClassVar[bool] = True
    traffic_noun: ClassVar[str] = "flow"
    part_noun: ClassVar[str] = "flow"
    __hash__ = Network.__hash__

    @cached_property
    def features(self) -> set[str]:
        return super().features - {"ends", "directed"}  # they belong to the feature `flows`

    @property
    def rows(self) -> int:
        return len(self.flows) + self.links

    def traffic_name(self, row: int) -> str:
        return self.flows[row].name

    @cached_property
    def drops_waiting(self) -> np.ndarray:
        return self.bounded  # a full buffer on the way drops packets that have waited

    def fluid(self, rates: np.ndarray) -> "FlowNetwork":
        """Failures stay, since they differ from path to path."""
        arrivals = constant_arrivals(rates[self.traffic_rows])
        graph = {name: getattr(self, name) for name in ("flows", "ends", "directed")}
        return FlowNetwork(self.topology, arrivals, self.channels, success=self.success, **graph)

    @cached_property
    def arcs(self) -> list[Arc]:
        ways = [(0, 1)] if self.directed else [(0, 1), (1, 0)]
        usable = [(link, ends) for link, ends in enumerate(self.ends) if self.top_rates[link] > 0]
        return [(link, ends[a], ends[b]) for link, ends in usable for a, b in ways]

    @property
    def may_share_a_queue(self) -> bool:
        """Whether some node can send on two links at once."""
        links_of, conflicts = defaultdict(set), self.topology.neighbours or []
        for link, sender, _ in self.arcs:
            links_of[sender].add(link)
        return any(links - conflicts[link] != {link} for links in links_of.values() for link in links)

    def arcs_of(self, flow: Flow) -> list[tuple[Arc, int]]:
        """Each arc that the flow may take, and by how many hops it shortens the way. Empty if there is no way."""
        import networkx as nx

        if flow.route:
            pairs = set(zip(flow.route, flow.route[1:], strict=False))
            return [(arc, 1) for arc in self.arcs if arc[1:] in pairs]
        backwards = nx.DiGraph([(b, a) for _, a, b in self.arcs])
        backwards.add_node(flow.destination)
        away = nx.single_source_shortest_path_length(backwards, flow.destination)
        usable = [arc for arc in self.arcs if arc[1] != flow.destination and arc[2] in away]
        return [(arc, away[arc[1]] - away[arc[2]]) for arc in usable] if flow.source in away else []

    @cached_property
    def hops(self) -> Hops:
        found = sorted(
            (link, f, sender, receiver, nearer)
            for f, flow in enumerate(self.flows)
            for (link, sender, receiver), nearer in self.arcs_of(flow)
        )
        link, flow, senders, receivers, nearer = zip(*found, strict=True)
        queues = sorted(set(zip(flow, senders, strict=True)))  # each is a flow and a node
        number_of = {queue: number for number, queue in enumerate(queues)}
        sender = [number_of[queue] for queue in zip(flow, senders, strict=True)]
        receiver = [number_of.get(queue, len(queues)) for queue in zip(flow, receivers, strict=True)]
        queue_flow, queue_node = zip(*queues, strict=True)
        entry = [number_of[f, flow.source] for f, flow in enumerate(self.flows)]
        return Hops._make(map(np.array, (flow, link, sender, receiver, nearer, queue_flow, queue_node, entry)))
