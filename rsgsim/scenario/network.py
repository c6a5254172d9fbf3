"""The network of a case: its topology, traffic, channels and queues."""

from collections.abc import Callable
from functools import cache, partial
from itertools import accumulate
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

from rsgsim.errors import NoTrafficError
from rsgsim.model.network import Network
from rsgsim.model.processes import InputShare, Process, Saturated, Trace
from rsgsim.model.topology import Switch, Topology
from rsgsim.scenario.document import List, Map, fail, faults_of, from_python
from rsgsim.scenario.draws import Instance
from rsgsim.scenario.flows import flow_network
from rsgsim.scenario.overrides import lookup
from rsgsim.scenario.parts import BY_LINK, Part
from rsgsim.scenario.per_link import Members
from rsgsim.scenario.processes import ARRIVALS, CHANNELS, JointSection
from rsgsim.scenario.schema import Section, keyword, mapping, subsection, typed, validate
from rsgsim.scenario.sections import Context, ProcessSection, TopologySection
from rsgsim.scenario.settings import ChannelKeys, QueueSection, SlotKeys
from rsgsim.scenario.topologies import TOPOLOGIES
from rsgsim.scenario.traces import TraceSection

TYPES = {"arrivals": ARRIVALS, "channel": CHANNELS}
COMMON_KEYS = {"arrivals": (), "channel": tuple(ChannelKeys.model_fields)}  # which every type takes beside its own
RATE_KEYS = ("p_on", "rate", "values", "states", "file", "counts", "snr_db")  # which may keep a channel off

Built = TypeVar("Built")
Entry = tuple[Map, str]  # the section of one link or flow, and its path


def topology_section(tree: Map, groups: list[Part]) -> TopologySection:
    section = mapping(tree.get("topology"), "topology", tree)
    if groups and "links" not in section and keyword(section.get("type")) == "single-hop":
        section |= {"links": from_python(1 + max(max(group.rows) for group in groups), tree["groups"].where)}
    return validate(typed(TOPOLOGIES, section, "topology"), section, "topology")


def build_topology(tree: Map, folder: Path, groups: list[Part], instance: Instance | None = None) -> Topology:
    section = topology_section(tree, groups)
    with faults_of(tree["topology"], "topology"):
        if section.generator:
            return section.draw(instance)
        return _once(instance, section, partial(section.build, folder))


def _once(instance: Instance | None, section: Section, build: Callable[[], Built]) -> Built:
    """What is the same in all instances is built for the first, so that a file is read and held only once."""
    if instance is None:
        return build()
    if section not in instance.shared:
        instance.shared[section] = build()
    return instance.shared[section]


def build_network(
    tree: Map, folder: Path, topology: Topology, links: Members, traffic: Members, flows: list[Part]
) -> Network:
    """`traffic` is the links or, if there are any, the flows."""
    slot = validate(SlotKeys, tree.only(*SlotKeys.model_fields), "")
    context = Context(folder, slot.slot_ms, slot.packet_bytes, links.instance)
    for name in (name for name in TYPES if tree.get(name) is None):
        fail(tree, name, "is missing")
    arrivals = _processes(_entries(tree["arrivals"], "arrivals", traffic), "arrivals", context)
    if flows and slot.blocks > 1:
        fail(tree["blocks"], "blocks", "cannot be combined with `flows`; leave one of them out")
    for flow in (flow for flow in flows if links.count_varies and flow.sections.get("route")):
        cause = "cannot go with topology.nodes, since each instance has other links; give `from` and `to`"
        fail(flow.sections["route"], f"{flow.path}.route", cause)
    channels = _channel_fields(tree["channel"], links, context, slot.blocks)
    fields = {
        "arrivals": _by_input(arrivals, tree["arrivals"], topology),
        "slot_order": slot.slot_order,
        "blocks": slot.blocks,
        **channels,
        **_queue_fields(subsection(tree, "queue"), traffic, slot.slot_order, arrivals),
    }
    network = flow_network(flows, topology, **fields) if flows else Network(topology, **fields)
    if not network.demands.any() and not network.initial:
        fail(tree["arrivals"], "arrivals", "bring no packets: every link's rate is 0", NoTrafficError)
    has_packets = network.demands + network.by_row(network.initial or ()) > 0
    for link in (network.never_on & has_packets)[network.link_rows].nonzero()[0].tolist():
        _refuse_channel(tree["channel"], links, link)
    return network


def _queue_fields(section: Map, traffic: Members, slot_order: str, arrivals: tuple[Process, ...]) -> dict[str, Any]:
    given = from_python(BY_LINK["queue"], section.where) | section.filled()
    lists = {key: traffic.values(given[key], f"queue.{key}") for key in BY_LINK["queue"]}
    queue = validate(QueueSection, section | lists, "queue")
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


def _by_input(arrivals: tuple[Process, ...], section: Any, topology: Topology) -> tuple[Process, ...]:
    """Let the `per-input` links of each input share its one packet a slot."""
    if not any(isinstance(process, InputShare) for process in arrivals):
        return arrivals
    if not isinstance(topology, Switch):
        fail(section, "arrivals.type", "per-input needs topology: {type: switch}")
    together = list(arrivals)
    for port, of_input in enumerate(topology.ports[: topology.size], 1):
        links = [l for l in of_input if isinstance(arrivals[l], InputShare)]
        rates = [arrivals[l].mean for l in links]
        sums = accumulate(rates, initial=0.0)  # `sum` rounds differently from Python 3.12 on, and these are hashed
        try:
            for l, rate, earlier in zip(links, rates, sums, strict=False):
                together[l] = InputShare(rate, links[0], earlier)
        except ValueError:
            fail(section, "arrivals.rate", f"sums to {sum(rates):g} on input {port}, which gets one packet a slot")
    return tuple(together)


def _entries(section: Any, name: str, members: Members) -> list[Entry]:
    if isinstance(section, List):
        return [(one, one.path or f"{name}.{l}") for l, one in enumerate(members.sections(section, name), 1)]
    if not _has_only_common_keys(mapping(section, name), name):  # a wrong type or key is the first thing to mend
        typed(TYPES[name], section, name, COMMON_KEYS[name])
    return [(one, name) for one in members.sections(section, name)]


def _has_only_common_keys(section: Map, name: str) -> bool:
    return bool(section) and set(section) <= set(COMMON_KEYS[name])


def _channel_fields(section: Any, links: Members, context: Context, blocks: int) -> dict[str, Any]:
    """Each link's channel, and the keys that all types share. Those keys alone mean the default channel."""
    common = COMMON_KEYS["channel"]
    is_joint = keyword(lookup(section, "type")) == "joint"
    if is_joint and links.count_varies:
        fail(section, "channel.type", "joint cannot go with topology.nodes, since each instance has other links")
    if is_joint:
        entries = [(one, "channel") for one in links.sections(section.only(*common), "channel")]
        with faults_of(section, "channel"):
            channels = tuple(validate(JointSection, section.without(*common), "channel").build(links.count))
    else:
        entries = _entries(section, "channel", links)
        default = from_python({"type": "constant"}, section.where)
        with_types = [(default if _has_only_common_keys(one, "channel") else one, path) for one, path in entries]
        channels = _processes(with_types, "channel", context)
    given, defaults = [(one.only(*common).filled(), path) for one, path in entries], ChannelKeys()
    keys = [validate(ChannelKeys, one, path) if one else defaults for one, path in given]
    success, subbands = tuple(one.success for one in keys), tuple(one.subbands for one in keys)
    if is_joint and len(set(subbands)) > 1:
        fail(section["subbands"], "channel.subbands", "must be the same for all links of a joint channel")
    for (one, path), channel, count in zip(entries, channels, subbands, strict=True):
        if count > 1 and isinstance(channel, Trace):
            fail(one["subbands"], f"{path}.subbands", f"is {count}, but a trace has only one subband")
        if blocks % count:
            nearest = max(blocks - blocks % count, count)
            cause = f"is {count}, but must divide `blocks`, which is {blocks}; try blocks: {nearest}"
            fail(one["subbands"], f"{path}.subbands", cause)
    return {
        "channels": channels,
        "success": success if min(success) < 1 else None,
        "subbands": subbands if max(subbands) > 1 else None,
    }


def _processes(entries: list[Entry], name: str, context: Context) -> tuple[Process, ...]:
    @cache  # links with the same values share one process
    def build(checked: ProcessSection) -> Process:
        if isinstance(checked, TraceSection) and checked.phase is not None:
            return cast(Trace, build(checked.model_copy(update={"phase": None}))).with_phase(checked.phase)
        instance = context.instance if isinstance(checked, TraceSection) else None
        return _once(instance, checked, partial(checked.build, context))

    def process_of(entry: Map, path: str) -> Process:
        kind = typed(TYPES[name], entry, path, COMMON_KEYS[name])
        checked = validate(kind, entry.without(*COMMON_KEYS[name]), path)
        if not isinstance(checked, ProcessSection):
            fail(entry, f"{path}.type", "cannot be joint for a single link; make it the whole section")
        with faults_of(entry, path):
            return build(checked)

    by_nodes: dict[tuple, Process] = {}  # links that share their nodes are checked only once
    processes = []
    for entry, path in entries:
        nodes = tuple((key, id(value)) for key, value in entry.items())
        if nodes not in by_nodes:
            by_nodes[nodes] = process_of(entry, path)
        processes.append(by_nodes[nodes])
    return tuple(processes)


def _refuse_channel(section: Any, links: Members, link: int) -> NoReturn:
    section, path = _entries(section, "channel", links)[link] if isinstance(section, List) else (section, "channel")
    keys = [key for key in RATE_KEYS if key in section]
    fields = " and ".join(f"{path}.{key}" for key in keys)
    fail(section[keys[0]], fields, f"must let link {link + 1} be on, since it has traffic; it never is")
