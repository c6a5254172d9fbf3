"""The Python interface."""

import os
from collections.abc import Mapping
from pathlib import Path

from rsgsim.api.results import Results
from rsgsim.api.session import Session
from rsgsim.errors import InputError
from rsgsim.scenario.source import load


def run(
    scenario: str | os.PathLike | Mapping,
    *,
    out: str | os.PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Results:
    """Simulate a scenario: a file, the name of a bundled one, or a dict of the same shape as a file.

    Files are written only when `out` names a folder. Raises InputError for bad input, and RunError if a point
    fails, once the others are done and saved. Notices go to the logger "rsgsim".
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}")
    loaded = load(scenario)
    with Session(None if out is None else Path(out), jobs, scheduler, None) as session:
        results = session.run([loaded])
    session.raise_failures()
    return results[loaded.name]
