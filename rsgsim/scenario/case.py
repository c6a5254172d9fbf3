"""One case of a scenario: its sections, checked and built into a network, a policy and run settings."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from rsgsim.columns.registry import settings_needed
from rsgsim.digests import digest
from rsgsim.engine.metrics import LINK_METRICS, NETWORK_METRICS
from rsgsim.engine.policies import policy_class
from rsgsim.errors import FieldError, quoted, suggest
from rsgsim.model import limits
from rsgsim.model.fingerprint import model_name
from rsgsim.model.flows import FlowNetwork
from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.model.processes import Periodic
from rsgsim.model.radio import Clarke
from rsgsim.model.topology import ConflictGraph, Topology
from rsgsim.readers.reading import Reading
from rsgsim.scenario.document import Map, Text, fail, refused_at
from rsgsim.scenario.doubts import Doubt, coarse_channels
from rsgsim.scenario.draws import Draw, Draws, Instance
from rsgsim.scenario.flows import flow_parts
from rsgsim.scenario.knowledge import KnowledgeSection, with_knowledge
from rsgsim.scenario.network import build_network, build_topology, topology_section
from rsgsim.scenario.overrides import lookup
from rsgsim.scenario.parts import Part, groups_of, places_of, written_out
from rsgsim.scenario.per_link import Members
from rsgsim.scenario.policies import Settings, policy_sections
from rsgsim.scenario.processes import ARRIVALS, CHANNELS
from rsgsim.scenario.requirements import applicable
from rsgsim.scenario.satisfied import Limits, limits_of
from rsgsim.scenario.schema import Section, mapping, validate
from rsgsim.scenario.settings import ChannelKeys, PolicySection, QueueSection, RunSettings
from rsgsim.scenario.topologies import TOPOLOGIES
from rsgsim.scenario.units import Units
from rsgsim.scenario.value_files import with_files_read

MAPPINGS = ("topology", "arrivals", "channel", "queue", "groups", "flows", "policy", "policies", "measure", "run")
SECTIONS = (*MAPPINGS, "slot_ms", "packet_bytes", "slot_order", "blocks", "knowledge", "service", "satisfied")
PILOT_LANES = 8  # the replications of a pilot, however few are asked for
INSTANCES = 20  # by default, of a case that draws anything
UNIT_KEYS = ("slot_ms", "packet_bytes")

Groups = tuple[tuple[str, tuple[int, ...]], ...]  # each name with its rows: a group's links, or a flow's own number


@dataclass(frozen=True)
class Case:
    """One that draws at random has each value's median and a fixed graph, unless it was built for an instance."""

    tree: Map  # as it was written
    network: Network
    own: Settings  # the `policy` section
    named: dict[str, Settings]  # each of `policies`, merged into it
    run: RunSettings
    groups: Groups
    units: Units
    readings: list[Reading]  # of the files that give a value for each link
    doubts: list[Doubt]
    generator: tuple  # of its graph, if that is random
    drawn: list[Draw]  # for the network. Each policy has its own
    limits: Limits  # of `satisfied`

    @property
    def is_random(self) -> bool:
        return self.run.instances is not None

    def drawn_for(self, policy: str | None) -> list[Draw]:
        return self.drawn + self.settings_of(policy)[0].drawn

    def model_for(self, policy: str | None) -> str:
        """The `model` column: a hash of all that a row's other columns do not say."""
        defaults = PolicySection().model_dump() | {"measure": {}, "groups": (), "horizon": False, "limits": ()}
        settings = self.named.get(policy or "", self.own)
        values = settings.values | {"groups": self.groups, "horizon": self.run.is_transient}
        values["limits"] = tuple(limit and tuple(limit) for limit in self.limits)
        hashed = {key: values[key] for key in defaults}
        network = self.network.digest
        if self.is_random:  # another seed gives other networks
            drawn = sorted((one.key, one.row, *one.distribution) for one in self.drawn_for(policy))
            network = digest(network, self.run.seed, self.generator, drawn)
        return model_name(network, hashed, defaults, named=policy in self.named)

    def value_at(self, path: str) -> float | None:
        """The case's own number at a dotted path. It is None under `run`, where a stored row may have had another."""
        if path in UNIT_KEYS:
            return getattr(self.units, path)
        if path in ("blocks", "knowledge.channel_delay", "knowledge.queue_delay"):
            return getattr(self.network, path.rpartition(".")[2])
        node = None if path.startswith("run.") else lookup(self.tree, path)
        with suppress(ValueError):
            return self.units.numbers(node, path)[0] if isinstance(node, Text) else None
        return None

    def settings_of(self, name: str | None) -> tuple[Settings, str]:
        """The settings of a named policy or of the `policy` section, and the policy's type."""
        if name in self.named:
            return self.named[name], self.named[name].values["type"]
        return self.own, name or self.own.values["type"]

    def label_of(self, name: str | None) -> str | None:
        """A type that the sweep names does not get the label of the `policy` section."""
        return self.settings_of(name)[0].values["label"] if name is None or name in self.named else None

    def policy(self, name: str | None = None, gamma: float | None = None) -> Policy:
        """The section's policy, a named one, or another type with the parameters that it uses."""
        (section, path, values, _), kind = self.settings_of(name)
        try:
            policy = policy_class(kind).of(name or kind, values if gamma is None else values | {"gamma": gamma})
            if isinstance(self.network, FlowNetwork):
                policy = policy.on_hops(self.network)
            policy.prepare(self.network)
        except FieldError as error:
            if error.field == "type" and kind != values["type"]:
                fail(self.tree["topology"], f"the policy {kind}", error.cause)
            fallback = self.tree["topology"] if error.field == "solver" else section
            cause = f"{kind} {error.cause}" if error.field == "type" and self.network.has_flows else error.cause
            fail(section.get(error.field) or fallback, f"{path}.{error.field}", cause)
        return policy


@cache
def keys_of(section: str) -> frozenset[str]:
    """The keys that any type of this section has."""
    types: dict[str, list[type[Section]]] = {
        "topology": [*TOPOLOGIES.values()],
        "arrivals": [*ARRIVALS.values()],
        "channel": [*CHANNELS.values(), ChannelKeys],
        "queue": [QueueSection],
        "knowledge": [KnowledgeSection],
        "policy": [PolicySection],
        "run": [RunSettings],
    }
    return frozenset(key for kind in types.get(section, []) for key in kind.model_fields)


def build_case(written: Map, folder: Path, instance: Instance | None = None, draws_values: bool = True) -> Case:
    readings: list[Reading] = []
    units = Units.of(written)
    tree = units.converted(with_files_read(written, folder, readings))
    groups = groups_of(tree)
    topology, generator = build_topology(tree, folder, groups, instance), topology_section(tree, groups).generator
    flows = flow_parts(tree, topology)
    links = _links(tree, topology, groups, is_random=bool(generator))
    traffic = Members("the scenario", len(flows), "flow", places=places_of(flows, len(flows))) if flows else links
    tree = written_out(tree, flows or groups, traffic)
    draws = Draws(instance if draws_values else None)
    links, traffic = links.drawing(draws), traffic.drawing(draws)
    network = build_network(tree, folder, topology, links, traffic, flows)
    own, named = policy_sections(tree, links, traffic)
    network = with_knowledge(network, tree, own, named)
    parts = tuple((part.name, part.rows) for part in flows or groups)
    run = _run_settings(mapping(tree["run"], "run"), network, [*dict(parts)], [*own.values["measure"]])
    satisfied = limits_of(tree, flows or groups, network, units, own.values["measure"])
    for metric in {limit.metric for limit in satisfied if limit} - {*own.values["measure"]}:
        run = run.model_copy(update=settings_for(metric, network))
    is_random = bool(generator or draws.made or any(one.drawn for one in (own, *named.values())))
    run = run.model_copy(update={"instances": (run.instances or INSTANCES) if is_random else None})
    formulas = max(len(one.values["measure"]) + len(one.values["state"]) for one in (own, *named.values()))
    _check_memory(tree["run"], run.replications, network, len(parts), formulas)
    doubts = [*units.doubts]
    if units.are_used and (instance or not is_random):
        doubts += coarse_channels(network, tree["channel"].where)
    if run.precision_of != RunSettings().precision_of and not run.precision:
        place = tree["run"]["precision_of"].where
        doubts.append(Doubt("precision_of", f"{place}: run.precision_of has no effect without run.precision"))
    return Case(written, network, own, named, run, parts, units, readings, doubts, generator, draws.made, satisfied)


def _links(tree: Map, topology: Topology, groups: list[Part], is_random: bool) -> Members:
    """Between nodes at random places, a link is known by its two nodes, and not by its number."""
    if not (is_random and isinstance(topology, ConflictGraph) and topology.ends):
        return replace(Members.of(topology), places=places_of(groups, topology.links))
    if groups:
        fail(tree["groups"], "groups", "cannot go with topology.nodes, since each instance has other links")
    return replace(Members.of(topology), places=topology.ends, count_varies=True)


def _run_settings(section: Map, network: Network, parts: list[str], measures: list[str]) -> RunSettings:
    run = validate(RunSettings, section, "run")
    is_periodic = any(isinstance(arrivals, Periodic) for arrivals in network.arrivals)
    if is_periodic and not network.has_flows and "frames" not in section:
        run = run.model_copy(update={"frames": True})
    if run.frames and network.has_flows:
        fail(section["frames"], "run.frames", "cannot go with `flows`, whose hops split a frame")
    for name in run.precision_of:
        with refused_at(section.get("precision_of"), "run.precision_of"):
            run = with_metric(run, name, network, parts, measures)
    if run.horizon:
        if run.precision:
            fail(section["precision"], "run.precision", "cannot lengthen a run with a horizon; raise `replications`")
        run = run.model_copy(update={"slots": run.horizon, "warmup": 0, "bounds": False})
    elif run.replications > limits.REPLICATIONS:
        fail(section["replications"], "run.replications", f"has a limit of {limits.REPLICATIONS:,} without a `horizon`")
    if run.tails and network.rows > limits.TAIL_LINKS:
        fail(section, "run.tails", f"has a limit of {limits.TAIL_LINKS:,} links and flows")
    return run


def _check_memory(section: Map, replications: int, network: Network, parts: int, formulas: int) -> None:
    further_hops = max(len(network.hops.link) - network.links, 0)
    rows = network.rows + (replications > limits.REPLICATIONS)  # with so many, the network's own row matters too
    plain = rows * limits.ROW_BYTES + parts * limits.PART_BYTES + further_hops * limits.HOP_BYTES
    has_doppler = any(isinstance(channel, Clarke) for channel in network.channels)
    subbands = sum(network.subbands or [network.links])
    channels = (subbands - network.links) * limits.SUBBAND_BYTES + subbands * limits.DOPPLER_BYTES * has_doppler
    reports = network.reports_on_the_way * limits.REPORT_BYTES
    most = int(limits.RUN_BYTES / (plain * (1 + formulas * limits.FORMULA_SHARE) + channels + reports))
    if most < PILOT_LANES:
        burden = "Doppler fading" if has_doppler else "so many measures and `state` variables"
        burden = "so many subbands" if network.subbands else burden
        burden = "such long delays in `knowledge`" if reports > plain + channels else burden
        fail(section, "the network", f"is too large for {burden}: it would pass 1.5 GB")
    if replications > most:
        cause = f"is {replications:,}, but on this network more than {most:,} would pass the limit of 1.5 GB"
        fail(section.get("replications", section), "run.replications", f"{cause}; sweep `run.seed` for more")


def with_metric(run: RunSettings, name: str, network: Network, parts: list[str], measures: list[str]) -> RunSettings:
    """Settings that measure a metric such as `video.delay_p99`. Raises ValueError if there is none."""
    part, _, metric = name.rpartition(".")
    metrics = applicable(LINK_METRICS | NETWORK_METRICS, network)
    if part and part not in parts:
        advice = f"; {suggest(part, parts)}" if parts else ""
        raise ValueError(f"names {quoted(part)}, which is no group or flow{advice}")
    if metric in measures:
        return run
    if metric in LINK_METRICS and LINK_METRICS[metric].only_with_frames and network.has_flows:
        raise ValueError(f"names {quoted(metric)}, but frames cannot go with `flows`")
    if metric not in metrics:
        raise ValueError(f"names {quoted(metric)}; {suggest(metric, [*metrics, *measures])}")
    return run.model_copy(update=settings_for(metric, network))


def settings_for(metric: str, network: Network) -> dict[str, bool]:
    """The keys of `run` without which a metric is not measured. A quantile needs `tails`, as does the packets' age."""
    is_of_packets = metric == "age_mean" and network.rates.any()
    return dict.fromkeys(["tails"] if is_of_packets else settings_needed(metric), True)
