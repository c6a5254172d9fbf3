"""What was read from a scenario's data files."""

import logging
from collections.abc import Iterable

from rsgsim.model.network import Network
from rsgsim.model.processes import Trace
from rsgsim.readers.reading import Reading

log = logging.getLogger("rsgsim")


def readings_of(networks: Iterable[Network]) -> list[Reading]:
    """The reading of each data file. One that several links or cases share is listed once."""
    found = []
    for network in networks:
        found.append(network.topology.reading)
        found += [process.reading for process in (*network.arrivals, *network.channels) if isinstance(process, Trace)]
    return [reading for reading in dict.fromkeys(found) if reading]


def warn_of_guesses(networks: Iterable[Network]) -> None:
    for warning in dict.fromkeys(warning for reading in readings_of(networks) for warning in reading.warnings):
        log.warning(warning)
