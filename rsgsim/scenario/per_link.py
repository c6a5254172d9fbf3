"""Values that may be given once, or for each link."""

from typing import Any

from rsgsim.model.topology import Switch, Topology
from rsgsim.scenario.document import List, Map, Repeated, fail, located
from rsgsim.scenario.schema import mapping

OF_FLOWS = ("",)  # the labels of a stand-in topology, which has a link for each flow
RANKS = {"values": 1, "counts": 1, "probabilities": 1, "transitions": 2}  # how deeply one link's value is nested


def per_link(value: Any, rank: int, field: str, topology: Topology) -> list:
    """Each link's value, from one value for all, a list with one for each link, or a switch's matrix of them.

    `rank` is how deeply one link's own value is nested: 0 for a number, 1 for a list, and 2 for a matrix.
    """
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
        owner = (
            "the group has"
            if field.startswith("groups.")
            else "there are"
            if topology.labels == OF_FLOWS
            else "the topology has"
        )
        noun = "flows" if topology.labels == OF_FLOWS else "links"
        fail(value, field, f"has {len(value)} values, but {owner} {topology.links} {noun}")
    return value


def spread(value: Any, field: str, topology: Topology) -> List:
    """`per_link` for a number, as a node that remembers its line in the scenario, for messages."""
    kind = List if isinstance(value, List) else Repeated
    return located(kind(per_link(value, 0, field, topology)), value.where)


def split(section: Any, path: str, topology: Topology) -> list[Map]:
    """Each link's own section of arrivals or of a channel."""
    if isinstance(section, List):
        return [mapping(item, f"{path}.{l}", section) for l, item in enumerate(per_link(section, 0, path, topology), 1)]
    fields = {
        key: per_link(value, RANKS.get(key, 0), f"{path}.{key}", topology)
        for key, value in mapping(section, path).items()
    }
    return [
        located(Map({key: values[l] for key, values in fields.items()}), section.where) for l in range(topology.links)
    ]
