"""What was read from a scenario's data files."""

from collections.abc import Iterable

from rsgsim.model.processes import Trace
from rsgsim.readers.reading import Reading
from rsgsim.scenario.case import Case
from rsgsim.scenario.doubts import Doubt


def readings_of(cases: Iterable[Case]) -> list[Reading]:
    """The reading of each data file. One that several links or cases share is listed once."""
    found = []
    for case in cases:
        network = case.network
        found += [network.topology.reading, *case.readings]
        found += [process.reading for process in (*network.arrivals, *network.channels) if isinstance(process, Trace)]
    return [reading for reading in dict.fromkeys(found) if reading]


def doubts_of(case: Case) -> list[Doubt]:
    """Those of its data files, and its own."""
    of_files = [Doubt(warning, warning) for reading in readings_of([case]) for warning in reading.warnings]
    return of_files + case.doubts
