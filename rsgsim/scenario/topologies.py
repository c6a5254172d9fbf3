"""The `topology` section."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from rsgsim.errors import FieldError
from rsgsim.model import limits
from rsgsim.model.topology import Explicit, SingleHop, Switch, Topology
from rsgsim.scenario.graphs import NetworkSection
from rsgsim.scenario.random_graphs import RandomConflictGraphSection, RandomGeometricSection
from rsgsim.scenario.schema import Link, Whole
from rsgsim.scenario.sections import TopologySection


class SingleHopSection(TopologySection):
    links: Link
    servers: Link = 1

    def build(self, folder: Path) -> Topology:
        return SingleHop(self.links, min(self.servers, self.links))  # further servers would stand idle


class SwitchSection(TopologySection):
    ports: Annotated[Whole, Field(ge=1, le=limits.PORTS)]

    def build(self, folder: Path) -> Topology:
        return Switch(self.ports**2, self.ports)


class SchedulesSection(TopologySection):
    schedules: Annotated[
        tuple[Annotated[tuple[Link, ...], Field(min_length=1)], ...], Field(min_length=1, max_length=limits.SCHEDULES)
    ]
    links: Link | None = None

    def build(self, folder: Path) -> Topology:
        covered = {link for schedule in self.schedules for link in schedule}
        links = self.links or max(covered)
        if max(covered) > links:
            raise FieldError("schedules", f"names link {max(covered)}, but there are {links} links")
        if missing := set(range(1, links + 1)) - covered:
            raise FieldError("schedules", f"leaves out link {min(missing)}, which could never be served")
        return Explicit(links, tuple(tuple(link - 1 for link in schedule) for schedule in self.schedules))


TOPOLOGIES: dict[str, type[TopologySection]] = {
    "single-hop": SingleHopSection,
    "switch": SwitchSection,
    "schedules": SchedulesSection,
    "conflict-graph": RandomConflictGraphSection,
    "geometric": RandomGeometricSection,
    "network": NetworkSection,
}
