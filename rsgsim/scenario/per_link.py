"""Values that may be given once, or for each link."""

from typing import Any

from rsgsim.model.topology import Switch, Topology
from rsgsim.scenario.document import List, Repeated, fail, located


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
        fail(value, field, f"has {len(value)} values, but the topology has {topology.links} links")
    return value


def spread(value: Any, field: str, topology: Topology) -> List:
    """`per_link` for a number, as a node that remembers its line in the scenario, for messages."""
    kind = List if isinstance(value, List) else Repeated
    return located(kind(per_link(value, 0, field, topology)), value.where)
