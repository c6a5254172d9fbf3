"""The topologies that are drawn anew for each instance."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from rsgsim.errors import FieldError
from rsgsim.model import limits
from rsgsim.model.topology import ConflictGraph, Topology
from rsgsim.readers.graph import Graph
from rsgsim.readers.reading import Reading
from rsgsim.scenario.draws import Instance
from rsgsim.scenario.graphs import ConflictGraphSection, GeometricSection
from rsgsim.scenario.schema import Probability, Whole, Word
from rsgsim.scenario.sections import TopologySection

MOST_DRAWN = 5_000  # nodes or links, of which each pair is looked at


class RandomConflictGraphSection(ConflictGraphSection):
    conflict_probability: Probability | None = None

    @property
    def generator(self) -> tuple:
        return () if self.conflict_probability is None else ("conflict-graph", self.links, self.conflict_probability)

    def draw(self, instance: Instance | None) -> Topology:
        """Each pair has its own draw, so a further link or a higher probability only adds conflicts."""
        _refuse_beside(self, "conflict_probability", "conflicts", "file", "format", "columns", "where")
        links, chance = self.links, self.conflict_probability or 0
        if links is None:
            raise FieldError("links", "is missing")
        if links > MOST_DRAWN:
            raise FieldError("links", f"is {links:,}, above the limit of {MOST_DRAWN:,} for a random graph")
        if chance * links * (links - 1) / 2 > limits.CONFLICTS:
            raise FieldError("conflict_probability", f"gives more conflicts than the limit of {limits.CONFLICTS:,}")
        if instance is None:
            return ConflictGraph(links, ())
        conflicts = [
            (earlier, link)
            for link in range(links)
            for earlier in np.flatnonzero(instance.uniforms("topology.conflicts", (link,), link) < chance).tolist()
        ]
        return ConflictGraph(links, tuple(sorted(conflicts)))


class RandomGeometricSection(GeometricSection):
    file: Word | None = None  # type: ignore[assignment]
    nodes: Annotated[Whole, Field(ge=2, le=MOST_DRAWN)] | None = None

    @property
    def generator(self) -> tuple:
        return () if self.nodes is None else ("geometric", self.nodes, self.range, self.hops)

    def build(self, folder: Path) -> Topology:
        if self.file is None:
            raise FieldError("file", "or topology.nodes must be given")
        return super().build(folder)

    def draw(self, instance: Instance | None) -> Topology:
        import networkx as nx

        assert self.nodes
        _refuse_beside(self, "nodes", "file", "columns", "where")
        if self.conflicts is not None:
            raise FieldError("conflicts", "cannot go with topology.nodes, since each instance has other links")
        edges = list(pairwise(range(self.nodes)))
        places: tuple = ()
        if instance:
            places = tuple(map(tuple, instance.uniforms("topology.nodes", (), 2 * self.nodes).reshape(-1, 2).tolist()))
            edges = sorted(nx.random_geometric_graph(self.nodes, self.range, pos=dict(enumerate(places))).edges)
        if not edges:
            raise FieldError("range", "joins no two nodes, so the network has no links")
        try:
            topology = self.interfering(Graph(self.nodes, edges, Reading(Path(), ""), places=places))
        except FieldError as error:  # it is too large
            raise FieldError("range", error.cause.replace("has", "gives", 1)) from None
        return replace(topology, reading=None)


def _refuse_beside(section: TopologySection, key: str, *others: str) -> None:
    for other in (other for other in others if getattr(section, other) is not None):
        raise FieldError(other, f"cannot go with topology.{key}, which draws the graph at random")
