"""The topologies that are conflict graphs."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Annotated

from pydantic import Field

from rsgsim.errors import FieldError, quoted
from rsgsim.model import limits
from rsgsim.model.topology import ConflictGraph, Topology
from rsgsim.readers.graph import Graph, named_graph
from rsgsim.readers.graphs import FORMATS, read_graph
from rsgsim.readers.positions import read_positions
from rsgsim.readers.reading import Reading, counted
from rsgsim.scenario.schema import Link, Positive, Rows, Whole, Word, one_of
from rsgsim.scenario.sections import TopologySection

Conflicts = tuple[tuple[Link, Link], ...]


class GraphFileSection(TopologySection):
    file: Word | None = None
    format: Annotated[str, one_of(*FORMATS)] | None = None
    columns: Annotated[tuple[Word, ...], Field(min_length=2, max_length=2)] | None = None
    where: Rows | None = None

    def read(self, folder: Path) -> Graph | None:
        """None if the graph is written in the scenario."""
        if self.file is not None:
            return read_graph(folder / self.file, self.format, self.columns or (), self.where or ())
        if unused := [key for key in ("format", "columns", "where") if getattr(self, key)]:
            raise FieldError(unused[0], "is only for a `file`")
        return None


class ConflictGraphSection(GraphFileSection):
    links: Link | None = None
    conflicts: Conflicts | None = None

    def build(self, folder: Path) -> Topology:
        if (self.file is None) == (self.conflicts is None):
            raise FieldError("conflicts", "or topology.file must be given, but not both")
        if graph := self.read(folder):
            if self.links is not None and graph.nodes > self.links:
                raise FieldError("file", f"names link {graph.nodes}, but there are {self.links} links")
            return _conflict_graph(self.links or graph.nodes, graph.edges, graph.names, graph.reading)
        if self.links is None:
            raise FieldError("links", "is missing")
        return _conflict_graph(self.links, _listed(self.conflicts or (), self.links))


class InterferenceSection(TopologySection):
    """A topology whose links are the edges between nodes."""

    hops: Annotated[Whole, Field(ge=0, le=100)] = 1
    conflicts: Conflicts | None = None

    def interfering(self, network: Graph, directed: bool = False) -> ConflictGraph:
        """A link for each edge. Links conflict if they are listed, or a path of fewer than `hops` links joins them."""
        import networkx as nx

        links = list(dict.fromkeys(edge if directed else (min(edge), max(edge)) for edge in network.edges))
        if not 1 <= len(links) <= limits.LINKS:
            raise FieldError("file", f"has {len(links):,} edges; it needs 1 to the limit of {limits.LINKS:,}")
        graph = nx.MultiGraph()
        graph.add_edges_from((a, b, {"link": link}) for link, (a, b) in enumerate(links))
        conflicts = _listed(self.conflicts or (), len(links))
        for link, ends in enumerate(links):
            near = [node for layer in islice(nx.bfs_layers(graph, ends), self.hops) for node in layer]
            conflicts += [(link, other) for _, _, other in graph.edges(near, data="link") if other > link]
            if len(conflicts) > limits.CONFLICTS:
                raise FieldError("file", f"gives more conflicts than the limit of {limits.CONFLICTS:,}")
        labels = tuple(
            f"{network.name(a)} to {network.name(b)}" if directed else f"nodes {network.name(a)} and {network.name(b)}"
            for a, b in links
        )
        reading = network.reading._replace(found=f"{counted(network.nodes, 'node')}, ")
        nodes = tuple(map(network.name, range(network.nodes))) if network.nodes <= 2 * limits.LINKS else ()
        topology = _conflict_graph(len(links), conflicts, labels, reading)
        return replace(topology, nodes=nodes, ends=tuple(links), directed=directed, places=network.places)


class NetworkSection(GraphFileSection, InterferenceSection):
    edges: Annotated[tuple[tuple[Word, Word], ...], Field(min_length=1, max_length=limits.LINKS)] | None = None
    directed: bool = False

    def build(self, folder: Path) -> Topology:
        if (self.file is None) == (self.edges is None):
            raise FieldError("file", "or topology.edges must be given, but not both")
        if graph := self.read(folder):
            if self.directed and graph.reading.format == "matrix":
                raise FieldError("directed", "needs a list of edges, since a matrix is read without directions")
            return self.interfering(graph, self.directed)
        if loops := [a for a, b in self.edges or () if a == b]:
            raise FieldError("edges", f"joins {quoted(loops[0])} to itself")
        graph = named_graph([name for edge in self.edges or () for name in edge], self.edges or (), Reading(Path(), ""))
        return replace(self.interfering(graph, self.directed), reading=None)


class GeometricSection(InterferenceSection):
    file: Word
    range: Positive
    columns: Annotated[tuple[Word, ...], Field(min_length=2, max_length=3)] | None = None
    where: Rows | None = None

    def build(self, folder: Path) -> Topology:
        network = read_positions(folder / self.file, self.range, self.columns or (), self.where or ())
        return self.interfering(network)


def _listed(conflicts: Conflicts, links: int) -> list[tuple[int, int]]:
    """The pairs of the key `conflicts`, with the links counted from 0."""
    if own := [a for a, b in conflicts if a == b]:
        raise FieldError("conflicts", f"makes link {own[0]} conflict with itself")
    if (highest := max(map(max, conflicts), default=0)) > links:
        raise FieldError("conflicts", f"names link {highest}, but there are {links} links")
    return [(a - 1, b - 1) for a, b in conflicts]


def _conflict_graph(
    links: int, pairs: Iterable[tuple[int, int]], labels: tuple[str, ...] = (), reading: Reading | None = None
) -> ConflictGraph:
    conflicts = {(min(pair), max(pair)) for pair in pairs}
    size = f"{counted(links, 'link')} and {counted(len(conflicts), 'conflict')}"
    if links > limits.LINKS or len(conflicts) > limits.CONFLICTS:
        most = f"{limits.LINKS:,} links and {limits.CONFLICTS:,} conflicts"
        raise FieldError("file" if reading else "conflicts", f"has {size}; the limit is {most}")
    if reading:
        reading = reading._replace(found=reading.found + size)
    return ConflictGraph(links, tuple(sorted(conflicts)), labels=labels, reading=reading)
