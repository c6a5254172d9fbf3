"""The topologies that are conflict graphs."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from rsgsim.errors import FieldError
from rsgsim.model import limits
from rsgsim.model.topology import ConflictGraph, Topology
from rsgsim.readers.graphs import Graph, read_geometric, read_graph
from rsgsim.scenario.schema import Link, Positive, Whole, Word
from rsgsim.scenario.sections import TopologySection


class ConflictGraphSection(TopologySection):
    links: Link | None = None
    conflicts: tuple[tuple[Link, Link], ...] | None = None
    file: Word | None = None

    def build(self, folder: Path) -> Topology:
        if (self.file is None) == (self.conflicts is None):
            raise FieldError("conflicts", "or topology.file must be given, but not both")
        if self.file is not None:
            field, graph = "file", read_graph(folder / self.file)
        elif self.links is None:
            raise FieldError("links", "is missing")
        else:
            field, conflicts = "conflicts", [(a - 1, b - 1) for a, b in self.conflicts or ()]
            graph = Graph(max(map(max, conflicts), default=0) + 1, conflicts)
            if own := [a + 1 for a, b in conflicts if a == b]:
                raise FieldError(field, f"makes link {own[0]} conflict with itself")
        if self.links is not None and graph.links > self.links:
            raise FieldError(field, f"names link {graph.links}, but there are {self.links} links")
        return _graph(graph._replace(links=self.links or graph.links), field)


class GeometricSection(TopologySection):
    file: Word
    range: Positive
    hops: Annotated[Whole, Field(ge=1, le=100)] = 1

    def build(self, folder: Path) -> Topology:
        return _graph(read_geometric(folder / self.file, self.range, self.hops), "file")


def _graph(graph: Graph, field: str) -> ConflictGraph:
    links, conflicts = graph.links, {(min(pair), max(pair)) for pair in graph.conflicts}
    if links > limits.LINKS or len(conflicts) > limits.CONFLICTS:
        most = f"{limits.LINKS:,} links and {limits.CONFLICTS:,} conflicts"
        raise FieldError(field, f"has {links:,} links and {len(conflicts):,} conflicts; the limit is {most}")
    return ConflictGraph(links, tuple(sorted(conflicts)), labels=graph.labels)


GRAPHS: dict[str, type[TopologySection]] = {"conflict-graph": ConflictGraphSection, "geometric": GeometricSection}
