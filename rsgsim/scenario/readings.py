"""What was read from a scenario's data files."""

import logging
from collections.abc import Collection, Iterable

from rsgsim.model.processes import Trace
from rsgsim.readers.reading import Reading
from rsgsim.scenario.case import Case

log = logging.getLogger("rsgsim")


def readings_of(cases: Iterable[Case]) -> list[Reading]:
    """The reading of each data file. One that several links or cases share is listed once."""
    found = []
    for case in cases:
        network = case.network
        found += [network.topology.reading, *case.readings]
        found += [process.reading for process in (*network.arrivals, *network.channels) if isinstance(process, Trace)]
    return [reading for reading in dict.fromkeys(found) if reading]


def warn_of_guesses(cases: Collection[Case]) -> None:
    of_files = [warning for reading in readings_of(cases) for warning in reading.warnings]
    for warning in dict.fromkeys([*of_files, *(warning for case in cases for warning in case.warnings)]):
        log.warning(warning)
