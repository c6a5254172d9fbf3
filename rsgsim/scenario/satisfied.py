"""The key `satisfied`: a limit on a metric of each link, in the scenario or in a group."""

from collections.abc import Collection

from rsgsim.engine.metrics import LINK_METRICS, of_a_measure
from rsgsim.errors import quoted, suggest
from rsgsim.model.network import Network
from rsgsim.scenario.document import Map, Text, fail, refused_at
from rsgsim.scenario.parts import Part
from rsgsim.scenario.requirements import Requirement, applicable
from rsgsim.scenario.units import Units

EXAMPLE = "frame_loss <= 1%"

Limits = tuple[Requirement | None, ...]  # for each row. It is empty if none has a limit


def limits_of(tree: Map, parts: list[Part], network: Network, units: Units, measures: Collection[str]) -> Limits:
    """The scenario's limit is for every link or flow with traffic. A part's own takes its place."""
    written = [(tuple(range(network.rows)), tree.get("satisfied"), "satisfied")]
    written += [(part.rows, part.sections.get("satisfied"), f"{part.path}.satisfied") for part in parts]
    limits: dict[int, Requirement] = {}
    for rows, node, path in written:
        if node is not None:
            limits |= dict.fromkeys(rows, _limit(node, path, network, units, measures))
    has_traffic = network.sources & (network.demands > 0)
    return tuple(limits.get(row) if has_traffic[row] else None for row in range(network.rows)) if limits else ()


def _limit(node: object, path: str, network: Network, units: Units, measures: Collection[str]) -> Requirement:
    if not isinstance(node, Text):
        fail(node, path, f"needs one limit on a link's metric, as in {EXAMPLE}")
    if "satisfied" in measures:
        fail(node, path, "cannot stand beside the measure `satisfied`; rename the measure")
    metrics = applicable(LINK_METRICS, network)
    metrics |= {name: of_a_measure(name, name, is_total=False) for name in measures}
    with refused_at(node, path):
        limit = Requirement.parse(node, units, metrics, EXAMPLE)
    if limit.metric not in metrics:
        fail(node, path, f"names {quoted(limit.metric)}, which links do not have; {suggest(limit.metric, metrics)}")
    if metrics[limit.metric].only_with_frames and network.has_flows:
        fail(node, path, f"names {quoted(limit.metric)}, but frames cannot go with `flows`")
    return limit
