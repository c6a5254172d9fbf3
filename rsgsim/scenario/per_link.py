"""Values that may be given once, or for each link."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from rsgsim.model.topology import Switch, Topology
from rsgsim.readers.reading import counted
from rsgsim.scenario.document import List, Map, Repeated, fail
from rsgsim.scenario.draws import Draws, Instance, Place
from rsgsim.scenario.schema import mapping, sweep_advice

RANKS = {"values": 1, "counts": 1, "probabilities": 1, "transitions": 2}  # how deeply one link's value is nested


@dataclass(frozen=True)
class Members:
    """The links or flows that each need a value. `owner` and `noun` describe them in messages."""

    owner: str
    count: int
    noun: str = "link"
    ports: int | None = None  # of a switch, whose values may be a matrix
    count_varies: bool = False  # from instance to instance
    draws: Draws | None = None  # without them, a distribution stays as it is written
    places: Sequence[Place] = ()  # of each member, for its draws

    @classmethod
    def of(cls, topology: Topology) -> Self:
        return cls("the topology", topology.links, ports=topology.size if isinstance(topology, Switch) else None)

    @property
    def instance(self) -> Instance | None:
        return self.draws.instance if self.draws else None

    def drawing(self, draws: Draws | None) -> Self:
        return replace(self, draws=draws)

    def values(self, node: Any, field: str, rank: int = 0) -> List:
        """Each member's value, from one value for all, a list with one for each, or a switch's matrix of them.

        `rank` is how deeply one member's own value is nested: 0 for a number, 1 for a list, and 2 for a matrix.
        """
        values = self._written(node, field, rank)
        return self.draws.for_each(values, field, self.noun, self.places) if self.draws else values

    def _written(self, node: Any, field: str, rank: int) -> List:
        depth, first = 0, node
        while isinstance(first, List):
            depth, first = depth + 1, first[0] if first else None
        if depth <= rank:
            return Repeated([node] * self.count, getattr(node, "where", ""))
        if depth == rank + 2 and self.ports:
            if any(not isinstance(row, List) or len(row) != self.ports for row in (node, *node)):
                fail(node, field, f"must have {self.ports} rows of {self.ports} values, a row for each input")
            return List((item for row in node for item in row), node.where)
        if self.count_varies:
            advice = "give one value for all, or a distribution such as {uniform: [low, high]}"
            fail(node, field, f"has a value for each link, but each instance has other links; {advice}")
        if len(node) != self.count:
            cause = f"has {len(node)} values, but {self.owner} has {counted(self.count, self.noun)}"
            fail(node, field, cause + ("" if rank else sweep_advice(node, field)))
        return node

    def sections(self, node: Any, path: str) -> list[Map]:
        """Each member's own section of arrivals or of a channel."""
        if isinstance(node, List):
            return [mapping(item, f"{path}.{l}", node) for l, item in enumerate(self.values(node, path), 1)]
        lists = mapping(node, path).mapped(lambda key, value: self.values(value, f"{path}.{key}", RANKS.get(key, 0)))
        return [Map({key: values[l] for key, values in lists.items()}, node.where) for l in range(self.count)]
