"""The `flows` section."""

from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field

from rsgsim.errors import quoted, suggest
from rsgsim.model import limits
from rsgsim.model.flows import Flow, FlowNetwork
from rsgsim.model.topology import ConflictGraph, Topology
from rsgsim.scenario.document import Map, fail, located
from rsgsim.scenario.parts import Part, named_sections
from rsgsim.scenario.schema import Section, Word, known_keys, validate

OF_A_FLOW = ("route", "from", "to", "arrivals", "queue", "alpha", "beta")


class Way(Section):
    route: Annotated[tuple[Word, ...], Field(min_length=2)] | None = None
    source: Word | None = None
    destination: Word | None = None


def flow_parts(tree: Map, topology: Topology) -> list[Part]:
    named = named_sections(tree, "flows")
    if not named:
        return []
    for key in ("arrivals", "groups"):
        if tree.get(key):
            fail(tree[key], key, "cannot stand beside `flows`; give each flow its own `arrivals`")
    if not isinstance(topology, ConflictGraph) or not topology.ends:
        fail(tree["flows"], "flows", "need a topology with nodes: type `network` or `geometric`")
    if len(named) * topology.links > limits.FLOW_LINKS:
        fail(
            tree["flows"],
            "flows",
            f"times links is {len(named) * topology.links:,}, above the limit of {limits.FLOW_LINKS:,}",
        )
    parts = []
    for number, (name, section) in enumerate(named.items()):
        known_keys(section, f"flows.{name}", OF_A_FLOW)
        if section.get("arrivals") is None:
            fail(section, f"flows.{name}.arrivals", "is missing")
        policy = located(Map({key: section[key] for key in ("alpha", "beta") if key in section}), section.where)
        parts.append(
            Part(
                str(name), (number,), located(Map(section | {"policy": policy or None}), section.where), f"flows.{name}"
            )
        )
    return parts


def flow_network(parts: list[Part], topology: Any, **fields: Any) -> FlowNetwork:
    flows = tuple(_flow(part, topology.nodes) for part in parts)
    network = FlowNetwork(
        topology, flows=flows, ends=topology.ends, directed=topology.directed, nodes=topology.nodes, **fields
    )
    arcs, direction = {arc[1:] for arc in network.arcs}, " in that direction" * topology.directed
    for number, (part, flow) in enumerate(zip(parts, flows, strict=True)):
        for a, b in (pair for pair in pairwise(flow.route) if pair not in arcs):
            ends = f"from {quoted(topology.nodes[a])} to {quoted(topology.nodes[b])}"
            fail(part.sections["route"], f"{part.path}.route", f"goes {ends}, but no edge joins them{direction}")
        if not network.arcs_of(flow):
            ends = f"{quoted(topology.nodes[flow.destination])} from {quoted(topology.nodes[flow.source])}"
            fail(part.sections["to"], f"{part.path}.to", f"is unreachable: no path leads to {ends}")
        if network.saturated[number]:
            fail(
                part.sections["arrivals"],
                f"{part.path}.arrivals",
                "cannot be saturated; give a high rate and a queue.buffer",
            )
    return network


def _flow(part: Part, nodes: tuple[str, ...]) -> Flow:
    section, keys = part.sections, {"route": "route", "from": "source", "to": "destination"}
    given = [key for key in keys if section.get(key) is not None]
    if given not in (["route"], ["from", "to"]):
        fail(section, part.path, "needs either a `route`, or both `from` and `to`")
    way = validate(Way, located(Map({keys[key]: section[key] for key in given}), section.where), part.path)
    names = way.route or (way.source or "", way.destination or "")
    for name, key in zip(names, given * len(names), strict=False):
        if name not in nodes:
            fail(
                section[key],
                f"{part.path}.{key}",
                f"names the unknown node {quoted(name)}; {suggest(name, nodes[:40])}",
            )
    if len(set(names)) < len(names):
        cause = "comes to the same node twice" if way.route else "is the same node as `from`"
        fail(section[given[-1]], f"{part.path}.{given[-1]}", cause)
    numbers = tuple(map(nodes.index, names))
    return Flow(part.name, numbers[0], numbers[-1], numbers if way.route else ())
