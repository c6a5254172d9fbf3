"""One case of a scenario: its sections, checked and built into a network, a policy and run settings."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from rsgsim.engine.metrics import LINK_METRICS, NETWORK_METRICS
from rsgsim.engine.policies import policy_class
from rsgsim.errors import DataError, FieldError, quoted, suggest
from rsgsim.model import limits
from rsgsim.model.fingerprint import model_name
from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.model.processes import InputShare, Process
from rsgsim.model.topology import Switch, Topology
from rsgsim.readers.reading import Reading
from rsgsim.scenario.document import List, Map, Text, fail, from_python, located
from rsgsim.scenario.numbers import parse_number
from rsgsim.scenario.overrides import lookup
from rsgsim.scenario.per_link import per_link, spread
from rsgsim.scenario.policies import Settings, policy_sections
from rsgsim.scenario.processes import ARRIVALS, CHANNELS, JointSection
from rsgsim.scenario.schema import Section, known_keys, mapping, typed, validate
from rsgsim.scenario.sections import Context, ProcessSection
from rsgsim.scenario.settings import PolicySection, QueueSection, RunSettings, SlotKeys, Success
from rsgsim.scenario.topologies import TOPOLOGIES
from rsgsim.scenario.value_files import with_files_read

log = logging.getLogger("rsgsim")

SECTIONS = ("topology", "arrivals", "channel", "queue", "policy", "policies", "run", "slot_ms", "slot_order")
RANKS = {"values": 1, "counts": 1, "probabilities": 1, "transitions": 2}  # how deeply one link's value is nested


@dataclass(frozen=True)
class Case:
    tree: Map
    network: Network
    own: Settings  # the `policy` section
    named: dict[str, Settings]  # each of `policies`, merged into it
    run: RunSettings
    readings: list[Reading]  # of the files that give a value for each link

    def model_for(self, policy: str | None) -> str:
        """The `model` column: a hash of all that a row's other columns do not say."""
        defaults = PolicySection().model_dump()
        settings = self.named.get(policy or "", self.own)
        return model_name(self.network.digest, settings.values, defaults, named=policy in self.named)

    def value_at(self, path: str) -> float | None:
        """The case's own number at a dotted path. It is None under `run`, where a stored row may have had another."""
        node = None if path.startswith("run.") else lookup(self.tree, path)
        with suppress(ValueError):
            return parse_number(node) if isinstance(node, Text) else None
        return None

    def _settings_of(self, name: str | None) -> tuple[Settings, str]:
        """The settings of a named policy or of the `policy` section, and the policy's type."""
        settings = self.named.get(name or "", self.own)
        return settings, settings.values["type"] if name is None or name in self.named else name

    def is_about_age(self, policy: str) -> bool:
        """Whether this policy weighs the age, or a link keeps only its latest packet."""
        settings, kind = self._settings_of(policy)
        keeps_latest = self.network.drop == "oldest" and 1 in (self.network.buffer or ())
        return keeps_latest or "age" in policy_class(kind).of(policy, settings.values).names

    def policy(self, name: str | None = None, gamma: float | None = None) -> Policy:
        """The section's policy, a named one, or another type with the parameters that it uses."""
        (section, path, values), kind = self._settings_of(name)
        try:
            policy = policy_class(kind).of(name or kind, values if gamma is None else values | {"gamma": gamma})
            policy.prepare(self.network)
        except FieldError as error:
            if error.field == "type" and kind != values["type"]:
                fail(self.tree["topology"], f"the policy {kind}", error.cause)
            fallback = self.tree["topology"] if error.field == "solver" else section
            fail(section.get(error.field) or fallback, f"{path}.{error.field}", error.cause)
        return policy


@cache
def keys_of(section: str) -> frozenset[str]:
    """The keys that any type of this section has."""
    types: dict[str, list[type[Section]]] = {
        "topology": [*TOPOLOGIES.values()],
        "arrivals": [*ARRIVALS.values()],
        "channel": [*CHANNELS.values(), Success],
        "queue": [QueueSection],
        "policy": [PolicySection],
        "run": [RunSettings],
    }
    return frozenset(key for kind in types.get(section, []) for key in kind.model_fields)


def build_case(written: Map, folder: Path) -> Case:
    readings: list[Reading] = []
    tree = with_files_read(written, folder, readings)
    section = mapping(tree.get("topology"), "topology", tree)
    with _faults_of(section, "topology"):
        topology = validate(typed(TOPOLOGIES, section, "topology"), section, "topology").build(folder)
    single = located(Map({key: tree[key] for key in tree if key in SlotKeys.model_fields}), tree.where)
    slot = validate(SlotKeys, single, "")
    context = Context(folder, slot.slot_ms)
    arrivals = _processes(tree, "arrivals", ARRIVALS, topology, context)
    channel, success = _without_success(tree.get("channel"), topology)
    network = Network(
        topology,
        _by_input(arrivals, tree["arrivals"], topology),
        _processes(located(Map(tree | {"channel": channel}), tree.where), "channel", CHANNELS, topology, context),
        slot_order=slot.slot_order,
        success=success,
        **_queue_fields(mapping(tree.get("queue") or located(Map(), tree.where), "queue"), topology, slot.slot_order),
    )
    if not network.demands.any():
        fail(tree["arrivals"], "arrivals", "bring no packets: every link's rate is 0")
    run = validate(RunSettings, mapping(tree["run"], "run"), "run")
    run = _with_aims_checked(run, tree["run"], network)
    if run.replications * topology.links > limits.LINK_REPLICATIONS:
        fail(tree["run"], "run.replications", f"times the links passes the limit of {limits.LINK_REPLICATIONS:,}")
    if run.tails and topology.links > limits.TAIL_LINKS:
        fail(tree["run"], "run.tails", f"has a limit of {limits.TAIL_LINKS:,} links")
    return Case(written, network, *policy_sections(tree, topology), run, readings)


def _with_aims_checked(run: RunSettings, section: Map, network: Network) -> RunSettings:
    """A precise quantile or age turns `tails` on, since it is not measured otherwise."""
    metrics = LINK_METRICS | NETWORK_METRICS
    if run.precision_of != RunSettings().precision_of and not run.precision:
        log.warning(f"{section['precision_of'].where}: run.precision_of has no effect without run.precision")
    for name in run.precision_of:
        if name not in metrics:
            fail(section["precision_of"], "run.precision_of", f"names {quoted(name)}; {suggest(name, metrics)}")
        if metrics[name].only_with_tails or (name == "age_mean" and network.rates.any()):
            run = run.model_copy(update={"tails": True})
    return run


@contextmanager
def _faults_of(section: Map, path: str) -> Iterator[None]:
    """Give a fault that is found while building a section its place in the scenario."""
    try:
        yield
    except FieldError as error:
        fail(section.get(error.field) or section, f"{path}.{error.field}", error.cause)
    except DataError as error:
        fail(section["file"], f"{path}.file", f"cannot be used. {error}")


def _queue_fields(section: Map, topology: Topology, slot_order: str) -> dict[str, Any]:
    no_limit = from_python("none", section.where)
    lists = {}
    for name in ("buffer", "deadline"):
        lists[name] = spread(no_limit if section.get(name) is None else section[name], f"queue.{name}", topology)
    queue = validate(QueueSection, located(Map(section | lists), section.where), "queue")
    if slot_order == "serve-first" and 0 in queue.deadline:
        fail(section["deadline"], "queue.deadline", "is 0, but under serve-first every packet waits a slot")
    buffer, deadline = (None if set(values) == {None} else values for values in (queue.buffer, queue.deadline))
    return {"buffer": buffer, "deadline": deadline, "drop": queue.drop if buffer else "newest"}


def _without_success(section: Any, topology: Topology) -> tuple[Any, tuple[float, ...] | None]:
    """Every type of channel takes `success`. Returns the rest of the section, and that key's value on each link.

    A section with no other key is the default channel.
    """

    def rest(item: Any) -> Any:
        if not isinstance(item, Map):
            return item
        if list(item) == ["success"]:
            return from_python({"type": "constant"}, item.where)
        return located(Map({key: item[key] for key in item if key != "success"}), item.where)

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
        items = per_link(section, 0, name, topology)
        entries = [(mapping(item, f"{name}.{l}", section), f"{name}.{l}") for l, item in enumerate(items, 1)]
    elif typed(types, section := mapping(section, name, tree), name) is JointSection:
        with _faults_of(section, name):
            joint = validate(JointSection, section, name).build(topology.links)
        return tuple(_ever_on(channel, section, name, l) for l, channel in enumerate(joint, 1))
    else:
        fields = {key: per_link(section[key], RANKS.get(key, 0), f"{name}.{key}", topology) for key in section}
        links = zip(*fields.values(), strict=True)
        entries = [(located(Map(zip(fields, values, strict=True)), section.where), name) for values in links]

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
        keys = [key for key in ("p_on", "rate", "values", "states", "file", "counts") if key in section]
        fail(
            section[keys[0]], " and ".join(f"{path}.{key}" for key in keys), f"must let link {link} be on; it never is"
        )
    return channel
