"""The network of a case: its topology, traffic, channels and queues."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from rsgsim.errors import DataError, FieldError
from rsgsim.model.network import Network
from rsgsim.model.processes import InputShare, Process, Saturated
from rsgsim.model.topology import Switch, Topology
from rsgsim.scenario.document import List, Map, fail, from_python, located
from rsgsim.scenario.flows import flow_network
from rsgsim.scenario.parts import BY_LINK, Part
from rsgsim.scenario.per_link import per_link, split, spread
from rsgsim.scenario.processes import ARRIVALS, CHANNELS, JointSection
from rsgsim.scenario.schema import keyword, known_keys, mapping, typed, validate
from rsgsim.scenario.sections import Context, ProcessSection
from rsgsim.scenario.settings import QueueSection, SlotKeys, Success
from rsgsim.scenario.topologies import TOPOLOGIES


def build_topology(tree: Map, folder: Path, groups: list[Part]) -> Topology:
    section = mapping(tree.get("topology"), "topology", tree)
    if groups and "links" not in section and keyword(section.get("type")) == "single-hop":
        links = from_python(1 + max(max(group.members) for group in groups), tree["groups"].where)
        section = located(Map(section | {"links": links}), section.where)
    with _faults_of(section, "topology"):
        return validate(typed(TOPOLOGIES, section, "topology"), section, "topology").build(folder)


def build_network(tree: Map, folder: Path, topology: Topology, sources: Topology, flows: list[Part]) -> Network:
    """`sources` has a link for each process of arrivals. It is the topology itself, unless there are flows."""
    slot = validate(
        SlotKeys, located(Map({key: tree[key] for key in tree if key in SlotKeys.model_fields}), tree.where), ""
    )
    context = Context(folder, slot.slot_ms, slot.packet_bytes)
    arrivals = _processes(tree, "arrivals", ARRIVALS, sources, context)
    channel, success = _without_success(tree.get("channel"), topology)
    queue = mapping(tree.get("queue") or located(Map(), tree.where), "queue")
    fields = {
        "arrivals": _by_input(arrivals, tree["arrivals"], topology),
        "channels": _processes(
            located(Map(tree | {"channel": channel}), tree.where), "channel", CHANNELS, topology, context
        ),
        "slot_order": slot.slot_order,
        "success": success,
        **_queue_fields(queue, sources, slot.slot_order, arrivals),
    }
    network = flow_network(flows, topology, **fields) if flows else Network(topology, **fields)
    if not network.demands.any() and not network.initial:
        fail(tree["arrivals"], "arrivals", "bring no packets: every link's rate is 0")
    return network


@contextmanager
def _faults_of(section: Map, path: str) -> Iterator[None]:
    """Give a fault that is found while building a section its place in the scenario."""
    try:
        yield
    except FieldError as error:
        fail(section.get(error.field) or section, f"{path}.{error.field}", error.cause)
    except DataError as error:
        fail(section["file"], f"{path}.file", f"cannot be used. {error}")


def _queue_fields(section: Map, topology: Topology, slot_order: str, arrivals: tuple[Process, ...]) -> dict[str, Any]:
    lists = {}
    for name, default in from_python(BY_LINK["queue"], section.where).items():
        lists[name] = spread(default if section.get(name) is None else section[name], f"queue.{name}", topology)
    queue = validate(QueueSection, located(Map(section | lists), section.where), "queue")
    if slot_order == "serve-first" and 0 in queue.deadline:
        fail(section["deadline"], "queue.deadline", "is 0, but under serve-first every packet waits a slot")
    for held, most, wait in zip(queue.initial, queue.buffer, queue.deadline, strict=True):
        if held > (most or held) or (held and wait == 0):
            fail(section["initial"], "queue.initial", "has packets that the buffer or the deadline does not allow")
    buffer, deadline = (None if set(values) == {None} else values for values in (queue.buffer, queue.deadline))
    initial = queue.initial if any(queue.initial) else None
    return {"buffer": buffer, "deadline": deadline, "drop": _drop_rule(queue, arrivals), "initial": initial}


def _drop_rule(queue: QueueSection, arrivals: tuple[Process, ...]) -> str | tuple[str, ...]:
    """A single rule unless the buffers differ, so that a rule without effect does not change the model's hash."""
    buffered = [l for l, buffer in enumerate(queue.buffer) if buffer]
    deciding = [l for l in buffered if not isinstance(arrivals[l], Saturated)] or buffered
    rules = {queue.drop[l] for l in deciding} or {"newest"}
    return rules.pop() if len(rules) == 1 else queue.drop


def _without_success(section: Any, topology: Topology) -> tuple[Any, tuple[float, ...] | None]:
    """Every type of channel takes `success`. Returns the rest of the section, and that key's value on each link.

    A section with no other key is the default channel.
    """

    def rest(item: Any) -> Any:
        if not isinstance(item, Map):
            return item
        if list(item) == ["success"]:
            return from_python({"type": "constant"}, item.where)
        others = located(Map({key: item[key] for key in item if key != "success"}), item.where)
        others.path = item.path
        return others

    if isinstance(section, List):
        given = [item.get("success") if isinstance(item, Map) else None for item in section]
        remainder = located(List(map(rest, section)), section.where)
    else:
        given = [section.get("success") if isinstance(section, Map) else None]
        given = per_link(given[0], 0, "channel.success", topology) if given[0] is not None else []
        remainder = rest(section)
    chances = tuple(
        1.0 if node is None else validate(Success, located(Map(success=node), node.where), "channel").success
        for node in given
    )
    return remainder, chances if min(chances, default=1) < 1 else None


def _by_input(arrivals: tuple[Process, ...], section: Any, topology: Topology) -> tuple[Process, ...]:
    """Let the `per-input` links of each input share its one packet a slot."""
    if not any(isinstance(process, InputShare) for process in arrivals):
        return arrivals
    if not isinstance(topology, Switch):
        fail(section, "arrivals.type", "per-input needs topology: {type: switch}")
    together = list(arrivals)
    for port in range(topology.size):
        of_input = range(port * topology.size, (port + 1) * topology.size)
        links = [l for l in of_input if isinstance(arrivals[l], InputShare)]
        rates = [arrivals[l].mean for l in links]
        try:
            for i, l in enumerate(links):
                together[l] = InputShare(rates[i], links[0], sum(rates[:i], 0.0))
        except ValueError:
            fail(section, "arrivals.rate", f"sums to {sum(rates):g} on input {port + 1}, which gets one packet a slot")
    return tuple(together)


def _processes(tree: Map, name: str, types: dict, topology: Topology, context: Context) -> tuple[Process, ...]:
    section = tree.get(name)
    if isinstance(section, List):
        entries = [(item, item.path or f"{name}.{l}") for l, item in enumerate(split(section, name, topology), 1)]
    elif typed(types, section := mapping(section, name, tree), name) is JointSection:
        with _faults_of(section, name):
            joint = validate(JointSection, section, name).build(topology.links)
        return tuple(_ever_on(channel, section, name, l) for l, channel in enumerate(joint, 1))
    else:
        entries = [(item, name) for item in split(section, name, topology)]

    @cache  # links with the same values share one process
    def process_of(checked: ProcessSection) -> Process:
        return checked.build(context)

    by_nodes: dict[tuple, Process] = {}  # links that share their nodes are checked only once
    processes = []
    for l, (entry, path) in enumerate(entries, 1):
        nodes = tuple((key, id(value)) for key, value in entry.items())
        if nodes not in by_nodes:
            kind = typed(types, entry, path)
            if name == "channel":
                known_keys(entry, path, [*kind.model_fields, *Success.model_fields])
            checked = validate(kind, entry, path)
            if not isinstance(checked, ProcessSection):
                fail(entry, f"{path}.type", "cannot be joint for a single link; make it the whole section")
            with _faults_of(entry, path):
                by_nodes[nodes] = process_of(checked)
        process = by_nodes[nodes]
        processes.append(process if name == "arrivals" else _ever_on(process, entry, path, l))
    return tuple(processes)


def _ever_on(channel: Process, section: Map, path: str, link: int) -> Process:
    if channel.mean == 0:
        keys = [key for key in ("p_on", "rate", "values", "states", "file", "counts", "snr_db") if key in section]
        fail(
            section[keys[0]], " and ".join(f"{path}.{key}" for key in keys), f"must let link {link} be on; it never is"
        )
    return channel
