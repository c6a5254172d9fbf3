"""The commands `run` and `sweep`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from rsgsim.cli.options import (
    RESULTS,
    Cache,
    Files,
    Jobs,
    Out,
    Quiet,
    Range,
    Scheduler,
    Seed,
    Set,
    Slots,
    items,
    scenarios,
    session,
)
from rsgsim.errors import InputError, quoted
from rsgsim.scenario import bundled

log = logging.getLogger("rsgsim")

MOST_READINGS = 8


def run(
    files: Files,
    out: Out = RESULTS,
    changes: Set = None,
    slots: Slots = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    cache: Cache = None,
    quiet: Quiet = False,
) -> None:
    """Simulate scenarios, write their CSV files and print a table."""
    simulate(scenarios(files, changes, slots, seed), out, jobs, scheduler, cache, quiet)


def sweep(
    files: Annotated[
        list[str] | None, typer.Argument(metavar="[FILE...]", help="Default: the paper's three networks.")
    ] = None,
    gamma: Range = None,
    load: Range = None,
    policy: Annotated[list[str] | None, typer.Option(metavar="LIST", help="Such as mws,rsg.")] = None,
    over: Annotated[list[str] | None, typer.Option(metavar="PATH=RANGE", help="Such as topology.ports=2,3,4.")] = None,
    out: Out = RESULTS,
    changes: Set = None,
    slots: Slots = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    cache: Cache = None,
    quiet: Quiet = False,
) -> None:
    """Run scenarios with their sweep replaced by the one given here."""
    named = {"gamma": gamma, "load": load, "policy": policy}
    axes = {axis: (f"--{axis}", items(",".join(texts))) for axis, texts in named.items() if texts}
    for item in over or []:
        path, equals, text = item.partition("=")
        if not equals or path.strip() in axes:
            raise InputError(f"--over: {quoted(item)} must be PATH=RANGE for a new axis, such as topology.ports=2,3,4")
        axes[path.strip()] = ("--over", items(text))
    if not axes:
        raise InputError("sweep needs something to sweep: --gamma, --load, --policy or --over")
    simulate(scenarios(files or bundled.PAPER_NETWORKS, changes, slots, seed, axes), out, jobs, scheduler, cache, quiet)


def simulate(
    loaded: list,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    cache: Path | None,
    quiet: bool,
    brief: bool = False,
) -> dict:
    from rsgsim.cli import reports

    _say_what_was_read(loaded)
    with session(out, jobs, scheduler, cache, quiet) as opened:
        results = opened.run(loaded)
    reports.results(results, out, opened.simulated, quiet, brief, loaded)
    opened.raise_failures()
    return results


def _say_what_was_read(loaded: list) -> None:
    from rsgsim.scenario.readings import readings_of

    readings = readings_of(case.network for scenario in loaded for case in scenario.cases.values())
    for reading in readings[:MOST_READINGS]:
        log.info(f"Read {reading}")
    if len(readings) > MOST_READINGS:
        log.info(f"Read {len(readings) - MOST_READINGS} more, which `rsgsim check` lists")
