"""What the sections of all processes, and of all topologies, have in common."""

from pathlib import Path
from typing import NamedTuple

from rsgsim.model.processes import Process
from rsgsim.model.topology import Topology
from rsgsim.scenario.schema import Section, Word


class Context(NamedTuple):
    folder: Path
    slot_ms: float


class ProcessSection(Section):
    type: Word

    def build(self, context: Context) -> Process:
        raise NotImplementedError


class TopologySection(Section):
    type: Word

    def build(self, folder: Path) -> Topology:
        raise NotImplementedError
