"""The base classes of the sections that describe a process or a topology."""

from pathlib import Path
from typing import NamedTuple

from rsgsim.model.processes import Process
from rsgsim.model.topology import Topology
from rsgsim.scenario.draws import Instance
from rsgsim.scenario.schema import Section, Word


class Context(NamedTuple):
    """What a section needs from the rest of the scenario."""

    folder: Path  # what file names are relative to
    slot_ms: float
    packet_bytes: float
    instance: Instance | None = None


class ProcessSection(Section):
    type: Word

    def build(self, context: Context) -> Process:
        raise NotImplementedError


class TopologySection(Section):
    type: Word

    @property
    def generator(self) -> tuple:
        """If the graph is drawn at random, its kind and parameters, for the model's hash."""
        return ()

    def build(self, folder: Path) -> Topology:
        raise NotImplementedError

    def draw(self, instance: Instance | None) -> Topology:
        """In place of `build`, given a generator. Without an instance, a fixed graph to check and hash the case on."""
        raise NotImplementedError
