"""Input that is valid, but may well not mean what the user thinks. It gets a warning."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from rsgsim.errors import first_few, log, quoted
from rsgsim.model.flows import FlowNetwork
from rsgsim.model.formula import SLOT, Expression, names_in
from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.model.processes import Constant, Discrete, Markov, Periodic, Poisson, Process, Trace
from rsgsim.model.topology import ConflictGraph
from rsgsim.scenario.document import List, Text
from rsgsim.scenario.numbers import parse_range

FEW_PACKETS = 2  # a slot. On a channel with a lower mean, rounding at random adds much noise
IMPLAUSIBLE_LOAD = 5  # from here on, a percentage is more likely meant
MOST_ALIKE = 3  # warnings on one subject. A sweep could otherwise give one for each point
_OWN_PHASE = "give each its own `phase`, a share of the {} from 0 to 1"
_SAME_PERIOD = "have the same period, so their packets come in the same slots"
IN_STEP: dict[type, str] = {
    Trace: f"follow the same trace, so their peaks and gaps come in the same slots; {_OWN_PHASE.format('loop')}",
    Periodic: f"{_SAME_PERIOD}; {_OWN_PHASE.format('period')}",
    Constant: f"{_SAME_PERIOD}; use `type: periodic`, and {_OWN_PHASE.format('period')}",
}


class Doubt(NamedTuple):
    subject: str
    message: str


class Warner:
    """Logs each doubt of a scenario once."""

    def __init__(self, most_alike: int = MOST_ALIKE) -> None:
        self._most_alike = most_alike
        self._said: dict[str, set[str]] = defaultdict(set)

    def warn(self, doubts: Iterable[Doubt]) -> None:
        for subject, message in doubts:
            if message not in self._said[subject] and len(self._said[subject]) < self._most_alike:
                self._said[subject].add(message)
                log.warning(message)


def coarse_channels(network: Network, place: str) -> Iterator[Doubt]:
    coarse = [l for l, channel in enumerate(network.channels) if 0 < channel.mean < FEW_PACKETS and _rounds(channel)]
    if coarse:
        yield Doubt(
            "coarse channels",
            f"{place}: link {coarse[0] + 1} sends {network.channels[coarse[0]].mean:.2g} packets a slot, "
            "so rounding to whole packets changes the result; choose a smaller `packet_bytes`",
        )


def _rounds(channel: Process) -> bool:
    """Whether its rates are rounded to whole packets. A mean that is not whole may also come from whole rates."""
    if isinstance(channel, Discrete):
        return channel.is_rounded
    if isinstance(channel, Markov):
        return channel.scale != 1
    is_counted = isinstance(channel, Trace) and (not channel.reading or channel.reading.format == "counts")
    return bool(channel.mean % 1) and not is_counted and not isinstance(channel, Poisson)


def loads_in_per_cent(node: Text | List | None) -> Iterator[Doubt]:
    """Of the axis `load`. Its faults are reported when the sweep is expanded."""
    with suppress(ValueError):
        items = [item for item in (node if isinstance(node, List) else [node]) if isinstance(item, Text)]
        if (highest := max(load for item in items for load in parse_range(item))) >= IMPLAUSIBLE_LOAD:
            meaning = f"a load of {highest:g} is {highest:g} times what the network can carry"
            yield Doubt("load", f"{items[0].where}: {meaning}; for {highest:g}%, write {highest / 100:g}")


def in_step(network: Network, place: str) -> Iterator[Doubt]:
    """Traces, periods and fractional constant rates all follow one clock, so links with the same one move together."""
    sides = (("arrivals", network.arrivals, 0), ("channels", network.channels, network.link_rows.start))
    for side, processes, first_row in sides:
        rows_of = defaultdict(list)
        for row, process in enumerate(processes, first_row):
            if pattern := _pattern(process):
                rows_of[pattern].append(row)
        for (kind, _), rows in rows_of.items():
            if len(rows) > 1:
                subject = f"{place}: {first_few(map(network.row_name, rows))} are in step"
                yield Doubt(f"{side} in step", f"{subject}: their {side} {IN_STEP[kind]}")


def _pattern(process: Process) -> tuple[type, str | float] | None:
    """Its kind, and what decides in which slots it is high. None if nothing does, or if the user has given a phase."""
    if isinstance(process, Trace) and not process.has_phase and len(process.law.values) > 1:
        return Trace, process.digest
    if isinstance(process, Periodic) and not process.has_phase and process.rate and process.period > 1:
        return Periodic, round(process.period, 9)
    if isinstance(process, Constant) and (fraction := round(process.rate % 1, 12)):
        return Constant, fraction
    return None


def ambiguous_nodes(network: Network, place: str) -> Iterator[Doubt]:
    """The names in the flows may fit both the ids and the labels of a graph, or the rows and the ids of positions."""
    if not isinstance(network, FlowNetwork) or not isinstance(network.topology, ConflictGraph):
        return
    stops = {
        network.nodes[node]: node for flow in network.flows for node in (flow.source, flow.destination, *flow.route)
    }
    for others in (names for names in network.topology.node_namings if stops.keys() <= set(names)):
        if name := next((name for name, node in stops.items() if others[node] != name), None):
            yield Doubt(
                "ambiguous nodes",
                f"{place}: the flows' {quoted(name)} was taken for the node that {network.topology.reading.file} "
                f"also calls {quoted(others[stops[name]])}, although it calls another node {quoted(name)} too; "
                "number the nodes there in one way only",
            )


def blind_to_backlog(network: Network, policy: Policy, place: str) -> Iterator[Doubt]:
    if network.saturated.any() and _weighs_backlog(policy):
        yield Doubt(
            f"saturated under {policy.name}",
            f"{place}: {policy.name} weighs the queue or the delay, but both are always 1 on a saturated link, "
            "so there it acts as another policy; for a real backlog, give a high rate and a queue.buffer",
        )


def _weighs_backlog(policy: Policy) -> bool:
    if policy.ignores_length() or policy.is_python or not policy.uses_solver:
        return False
    if policy.weight is None:  # the compiled rule of RSG and MWS
        return True
    return not names_in(policy.weight).isdisjoint({"Q", "D"})


def changes_with_time(network: Network, policy: Policy, place: str) -> Iterator[Doubt]:
    """For a run that looks for a steady state. It cannot see what a formula will do after the run's end."""
    formulas = {policy.name: policy.formulas} if SLOT in policy.names else {}
    if network.service and SLOT in network.service.names:
        formulas["service"] = [network.service.formula]
    for owner in (owner for owner in formulas if any(map(_reads_slot_outside_mod, formulas[owner]))):
        yield Doubt(
            f"slot in {owner}",
            f"{place}: {owner} reads `slot` outside mod(slot, n), so there may be no steady state, "
            "and the status holds only for the slots that were run; to study a change over time, give a run.horizon",
        )


def _reads_slot_outside_mod(node: Expression) -> bool:
    if not isinstance(node, tuple):
        return node == SLOT
    return any(map(_reads_slot_outside_mod, node[2:] if node[0] == "mod" else node[1:]))
