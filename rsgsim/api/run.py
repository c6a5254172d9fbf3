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
    """Simulate a scenario: a file, the name of a bundled one, or a dict of the same shape as a file.

    Files are written only when `out` names a folder. Raises InputError for bad input, and RunError if a point
    fails, once the others are done and saved. Notices go to the logger "rsgsim".
    """
    loaded = load(scenario)
    with opened(out, jobs, scheduler, progress) as session:
        results = session.run([loaded])
    session.raise_failures()
    return results[loaded.name]
