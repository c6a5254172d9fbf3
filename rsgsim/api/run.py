"""Simulating a scenario from Python."""

import os
from collections.abc import Mapping

from rsgsim.api.results import Results
from rsgsim.api.session import opened
from rsgsim.scenario.source import load


def run(
    scenario: str | os.PathLike | Mapping,
    *,
    out: str | os.PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Results:
    """Simulate every point of a scenario, and return its tables.

    Args:
        scenario: A file, the name of a bundled scenario, or a dict of the same shape as a file.
        out: A folder for the CSV files and the cache. Without it, nothing is written.
        jobs: The number of threads. By default, the usable CPUs.
        scheduler: The address of a Dask scheduler to run on.
        progress: Whether to show progress on stderr. Notices always go to the logger "rsgsim".

    Raises InputError for bad input, and RunError if a point fails, once the others are done and saved.

    >>> hop = {"topology": {"type": "single-hop", "links": 2}, "arrivals": {"type": "bernoulli", "rate": 0.3}}
    >>> rsgsim.run(hop | {"sweep": {"gamma": [0, 1]}}).summary["status"].tolist()
    ['ok', 'ok']
    """
    loaded = load(scenario)
    with opened(out, jobs, scheduler, quiet=not progress) as session:
        results = session.run([loaded])
    session.raise_failures()
    return results[loaded.name]
