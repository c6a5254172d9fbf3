"""One case of a scenario: its sections, checked and built into a network, a policy and run settings."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rsgsim.digests import digest
from rsgsim.engine.solvers import solver_for
from rsgsim.errors import DataError
from rsgsim.model import formula
from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.model.processes import Process
from rsgsim.model.topology import Switch, Topology
from rsgsim.scenario import limits
from rsgsim.scenario.document import List, Map, fail, from_python, located
from rsgsim.scenario.processes import ARRIVALS, CHANNELS, Context, JointSection, ProcessSection
from rsgsim.scenario.schema import FieldError, mapping, typed, validate
from rsgsim.scenario.settings import PolicySection, RunSettings, TimeBase
from rsgsim.scenario.topologies import TOPOLOGIES

SECTIONS = ("topology", "arrivals", "channel", "policy", "run", "slot_ms")
RANKS = {"values": 1, "probabilities": 1, "transitions": 2}  # how deeply one link's value is nested


@dataclass(frozen=True)
class Case:
    tree: Map
    network: Network
    settings: PolicySection
    run: RunSettings

    @property
    def model(self) -> str:
        """Names all that a row's own columns do not say. Stored rows carry it, so it must be stable over releases."""
        s = self.settings
        weight = s.weight and formula.parse(s.weight)
        return "m" + digest(self.network.digest, s.alpha, s.beta, s.tie_break, s.solver, weight, s.window)[:11]

    def policy(self, kind: str | None = None, gamma: float | None = None) -> Policy:
        """The section's policy, or another type with the parameters that it uses."""
        s, section = self.settings, self.tree["policy"]
        kind, weight = kind or s.type, None
        if kind == "formula":
            if s.weight is None:
                fail(section, "policy.weight", "is missing; a formula policy needs one, such as (Q + gamma * T) * C")
            weight = formula.parse(s.weight)
        has_gamma = kind.startswith("rsg") or (weight is not None and formula.uses(weight, "gamma"))
        policy = Policy(
            type=kind,
            gamma=(s.gamma if gamma is None else gamma) if has_gamma else 0.0 if kind == "mws" else None,
            alpha=s.alpha if has_gamma or weight is not None else (1.0,) * self.network.links,
            beta=s.beta,
            random_ties=s.tie_break == "random",
            greedy=s.solver == "greedy",
            weight=weight,
            window=s.window if kind == "proportional-fair" else 1.0,
        )
        try:
            solver_for(self.network.topology, policy)
        except ValueError as error:
            fail(section.get("solver") or self.tree["topology"], "policy.solver", str(error))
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


def _policy_section(section: Map, topology: Topology) -> PolicySection:
    lists = {}
    for name in ("alpha", "beta"):
        value = section.get(name, from_python(1, section.where))
        lists[name] = located(List(_per_link(value, 0, f"policy.{name}", topology)), section.where)
    return validate(PolicySection, located(Map(section | lists), section.where), "policy")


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

    built: dict[Any, Process] = {}  # links that share their nodes, or their values, share one process
    processes = []
    for l, (entry, path) in enumerate(entries, 1):
        nodes = tuple((key, id(value)) for key, value in entry.items())
        if nodes not in built:
            checked = validate(typed(types, entry, path), entry, path)
            if not isinstance(checked, ProcessSection):
                fail(entry, f"{path}.type", "cannot be joint for a single link; make it the whole section")
            with _faults_of(entry, path):
                built[nodes] = built[checked] = built.get(checked) or checked.build(context)
        processes.append(built[nodes] if name == "arrivals" else _ever_on(built[nodes], entry, path, l))
    return tuple(processes)


def _ever_on(channel: Process, section: Map, path: str, link: int) -> Process:
    if channel.mean == 0:
        keys = [key for key in ("p_on", "rate", "values", "states", "file") if key in section]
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
