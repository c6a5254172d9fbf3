"""The `flows` section."""

from itertools import pairwise
from typing import Annotated, Any, NoReturn

from pydantic import Field

from rsgsim.errors import quoted, suggest
from rsgsim.model import limits
from rsgsim.model.flows import Flow, FlowNetwork
from rsgsim.model.topology import ConflictGraph, Topology
from rsgsim.scenario.document import List, Map, fail
from rsgsim.scenario.parts import Part, named_sections
from rsgsim.scenario.per_link import Members
from rsgsim.scenario.schema import Section, Word, known_keys, subsection, validate

OF_A_FLOW = ("route", "from", "to", "arrivals", "queue", "alpha", "beta", "params")


class Way(Section):
    route: Annotated[tuple[Word, ...], Field(min_length=2)] = ()
    source: Word = Field("", alias="from")
    to: Word = ""

    @property
    def stops(self) -> list[tuple[str, str]]:
        """Each node that it names, after the key that names it."""
        return [("route", name) for name in self.route] or [("from", self.source), ("to", self.to)]


def flow_parts(tree: Map, topology: Topology) -> list[Part]:
    named = named_sections(tree, "flows")
    if not named:
        return []
    for key in ("arrivals", "groups"):
        if tree.get(key):
            fail(tree[key], key, "cannot stand beside `flows`; give each flow its own `arrivals`")
    if not isinstance(topology, ConflictGraph) or not topology.ends:
        fail(tree["flows"], "flows", "need a topology with nodes: type `network` or `geometric`")
    if (size := len(named) * topology.links) > limits.FLOW_LINKS:
        fail(tree["flows"], "flows", f"times links is {size:,}, above the limit of {limits.FLOW_LINKS:,}")
    parts = []
    for number, (name, section) in enumerate(named.items()):
        known_keys(section, f"flows.{name}", OF_A_FLOW)
        if section.get("arrivals") is None:
            fail(section, f"flows.{name}.arrivals", "is missing")
        sections = section | {"policy": section.only("alpha", "beta") or None}
        parts.append(Part(str(name), (number,), Members("a flow", 1, "source"), sections, f"flows.{name}"))
    return parts


def flow_params(tree: Map, defaults: Map) -> dict[str, List]:
    """For each parameter that some flow sets, each flow's value, or None. `defaults` is policy.params."""
    own = {name: subsection(flow, "params", f"flows.{name}") for name, flow in named_sections(tree, "flows").items()}
    for name, params in own.items():
        for key in (key for key in params if params[key] is None or key not in defaults):
            cause = "needs a value here, and one in policy.params for the other flows"
            fail(params, f"flows.{name}.params.{key}", cause)
    keys = dict.fromkeys(key for params in own.values() for key in params)
    return {key: List((params.get(key) for params in own.values()), tree["flows"].where) for key in keys}


def flow_network(parts: list[Part], topology: Any, **fields: Any) -> FlowNetwork:
    ways = list(map(_way, parts))
    named = {name for way in ways for _, name in way.stops}
    nodes = max(topology.node_namings, key=lambda names: len(named.intersection(names)))  # one for all flows
    flows = tuple(_flow(part, way, nodes) for part, way in zip(parts, ways, strict=True))
    network = FlowNetwork(topology, flows=flows, ends=topology.ends, directed=topology.directed, nodes=nodes, **fields)
    arcs = {arc[1:] for arc in network.arcs}
    usable = " in that direction" * topology.directed + " over channels that are ever on" * any(network.never_on)
    for number, (part, flow) in enumerate(zip(parts, flows, strict=True)):
        for a, b in (pair for pair in pairwise(flow.route) if pair not in arcs):
            _refuse(
                part, "route", f"goes from {quoted(nodes[a])} to {quoted(nodes[b])}, but no edge joins them{usable}"
            )
        if not network.arcs_of(flow):
            ends = f"{quoted(nodes[flow.destination])} from {quoted(nodes[flow.source])}"
            _refuse(part, "to", f"is unreachable: no path leads to {ends}{usable}")
        if network.saturated[number]:
            _refuse(part, "arrivals", "cannot be saturated; give a high rate and a queue.buffer")
    return network


def _way(part: Part) -> Way:
    given = part.sections.only("route", "from", "to").filled()
    if set(given) not in ({"route"}, {"from", "to"}):
        fail(given, part.path, "needs either a `route`, or both `from` and `to`")
    return validate(Way, given, part.path)


def _flow(part: Part, way: Way, nodes: tuple[str, ...]) -> Flow:
    stops = way.stops
    for key, name in stops:
        if name not in nodes:
            _refuse(part, key, f"names the unknown node {quoted(name)}; {suggest(name, nodes[:40])}")
        if nodes.count(name) > 1:
            _refuse(part, key, f"names {quoted(name)}, the label of several nodes; use the ids, or change a label")
    numbers = tuple(nodes.index(name) for _, name in stops)
    if len(set(numbers)) < len(numbers):
        _refuse(part, stops[-1][0], "comes to the same node twice" if way.route else "is the same node as `from`")
    return Flow(part.name, numbers[0], numbers[-1], numbers if way.route else ())


def _refuse(part: Part, key: str, cause: str) -> NoReturn:
    fail(part.sections[key], f"{part.path}.{key}", cause)
