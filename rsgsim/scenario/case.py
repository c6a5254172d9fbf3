"""One case of a scenario: its sections, checked and built into a network, a policy and run settings."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from rsgsim.engine.policies import POLICIES
from rsgsim.errors import DataError, FieldError
from rsgsim.model import limits
from rsgsim.model.fingerprint import model_name
from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.model.processes import Process
from rsgsim.model.topology import Switch, Topology
from rsgsim.scenario.document import List, Map, fail, from_python, located
from rsgsim.scenario.processes import ARRIVALS, CHANNELS, JointSection
from rsgsim.scenario.schema import mapping, typed, validate
from rsgsim.scenario.sections import Context, ProcessSection
from rsgsim.scenario.settings import PolicySection, RunSettings, TimeBase
from rsgsim.scenario.topologies import TOPOLOGIES

SECTIONS = ("topology", "arrivals", "channel", "policy", "run", "slot_ms")
RANKS = {"values": 1, "counts": 1, "probabilities": 1, "transitions": 2}  # how deeply one link's value is nested


@dataclass(frozen=True)
class Case:
    tree: Map
    network: Network
    settings: dict[str, Any]  # the checked `policy` section
    run: RunSettings

    @property
    def model(self) -> str:
        """Names all that a row's own columns do not say."""
        defaults = PolicySection().model_dump()
        return model_name(self.network.digest, self.settings, defaults)

    def policy(self, kind: str | None = None, gamma: float | None = None) -> Policy:
        """The section's policy, or another type with the parameters that it uses."""
        kind, section = kind or self.settings["type"], self.tree["policy"]
        settings = self.settings if gamma is None else self.settings | {"gamma": gamma}
        try:
            policy = POLICIES[kind].of(kind, settings)
            policy.prepare(self.network)
        except FieldError as error:
            fallback = self.tree["topology"] if error.field == "solver" else section
            fail(section.get(error.field) or fallback, f"policy.{error.field}", error.cause)
        return policy


def build_case(tree: Map, folder: Path) -> Case:
    section = mapping(tree.get("topology"), "topology", tree)
    with _faults_of(section, "topology"):
        topology = validate(typed(TOPOLOGIES, section, "topology"), section, "topology").build(folder)
    time_base = located(Map({key: tree[key] for key in tree if key == "slot_ms"}), tree.where)
    context = Context(folder, validate(TimeBase, time_base, "").slot_ms)
    network = Network(
        topology,
        _processes(tree, "arrivals", ARRIVALS, topology, context),
        _processes(tree, "channel", CHANNELS, topology, context),
    )
    if not network.rates.any():
        fail(tree["arrivals"], "arrivals", "bring no packets: every link's rate is 0")
    run = validate(RunSettings, mapping(tree["run"], "run"), "run")
    if run.replications * topology.links > limits.LINK_REPLICATIONS:
        fail(tree["run"], "run.replications", f"times the links passes the limit of {limits.LINK_REPLICATIONS:,}")
    if run.tails and topology.links > limits.TAIL_LINKS:
        fail(tree["run"], "run.tails", f"has a limit of {limits.TAIL_LINKS:,} links")
    return Case(tree, network, _policy_section(mapping(tree["policy"], "policy"), topology), run)


@contextmanager
def _faults_of(section: Map, path: str) -> Iterator[None]:
    """Give a fault that is found while building a section its place in the scenario."""
    try:
        yield
    except FieldError as error:
        fail(section.get(error.field) or section, f"{path}.{error.field}", error.cause)
    except DataError as error:
        fail(section["file"], f"{path}.file", f"cannot be used. {error}")


def _policy_section(section: Map, topology: Topology) -> dict[str, Any]:
    lists = {}
    for name in ("alpha", "beta"):
        value = section.get(name, from_python(1, section.where))
        lists[name] = located(List(_per_link(value, 0, f"policy.{name}", topology)), section.where)
    return validate(PolicySection, located(Map(section | lists), section.where), "policy").model_dump()


def _processes(tree: Map, name: str, types: dict, topology: Topology, context: Context) -> tuple[Process, ...]:
    section = tree.get(name)
    if isinstance(section, List):
        items = _per_link(section, 0, name, topology)
        entries = [(mapping(item, f"{name}.{l}", section), f"{name}.{l}") for l, item in enumerate(items, 1)]
    elif typed(types, section := mapping(section, name, tree), name) is JointSection:
        with _faults_of(section, name):
            joint = validate(JointSection, section, name).build(topology.links)
        return tuple(_ever_on(channel, section, name, l) for l, channel in enumerate(joint, 1))
    else:
        fields = {key: _per_link(section[key], RANKS.get(key, 0), f"{name}.{key}", topology) for key in section}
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
            checked = validate(typed(types, entry, path), entry, path)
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


def _per_link(value: Any, rank: int, field: str, topology: Topology) -> list:
    """One value for all links, a list of one per link, or for a switch a matrix with a row per input."""
    depth, first = 0, value
    while isinstance(first, List):
        depth, first = depth + 1, first[0] if first else None
    if depth <= rank:
        return [value] * topology.links
    if depth == rank + 2 and isinstance(topology, Switch):
        if len(value) != topology.size or any(not isinstance(row, List) or len(row) != topology.size for row in value):
            fail(value, field, f"must have {topology.size} rows of {topology.size} values, a row for each input")
        return [item for row in value for item in row]
    if len(value) != topology.links:
        fail(value, field, f"has {len(value)} values, but the topology has {topology.links} links")
    return value
