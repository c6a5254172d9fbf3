"""The commands `run` and `sweep`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from rsgsim.cli import options
from rsgsim.cli.options import RESULTS, items, scenarios, session
from rsgsim.cli.output import say, show
from rsgsim.errors import InputError, quoted
from rsgsim.readers.reading import counted
from rsgsim.scenario import bundled

log = logging.getLogger("rsgsim")

MOST_READINGS = 8


def run(
    files: options.Files,
    out: options.Out = RESULTS,
    changes: options.Set = None,
    plugins: options.Plugins = None,
    slots: options.Slots = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    cache: options.Cache = None,
    quiet: options.Quiet = False,
) -> None:
    """Simulate scenarios, write their CSV files and print a table."""
    simulate(scenarios(files, changes, slots, seed, plugins=plugins), out, jobs, scheduler, cache, quiet)


def sweep(
    files: Annotated[
        list[str] | None, typer.Argument(metavar="[FILE...]", help="Default: the paper's three networks.")
    ] = None,
    gamma: options.Range = None,
    load: options.Range = None,
    policy: Annotated[list[str] | None, typer.Option(metavar="LIST", help="Such as mws,rsg.")] = None,
    over: Annotated[list[str] | None, typer.Option(metavar="PATH=RANGE", help="Such as topology.ports=2,3,4.")] = None,
    out: options.Out = RESULTS,
    changes: options.Set = None,
    plugins: options.Plugins = None,
    slots: options.Slots = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    cache: options.Cache = None,
    quiet: options.Quiet = False,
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
    simulate(
        scenarios(files or bundled.PAPER_NETWORKS, changes, slots, seed, axes, plugins),
        out,
        jobs,
        scheduler,
        cache,
        quiet,
    )


def simulate(
    loaded: list,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    cache: Path | None,
    quiet: bool,
    brief: bool = False,
) -> dict:
    from rsgsim.api.compare import changes_from_mws
    from rsgsim.cli import reports
    from rsgsim.tables.compare import Source

    _say_what_was_read(loaded)
    with session(out, jobs, scheduler, cache, quiet) as opened:
        results = opened.run(loaded)
    for scenario in (scenario for scenario in loaded if scenario.name in results):
        name, tables = scenario.name, results[scenario.name]
        if not quiet and not brief:
            changes = changes_from_mws(
                Source(tables.summary, tables.links, tables.replications, tables.groups, tables.flows)
            )
            reports.show_points(scenario, tables.summary, changes, out / name)
        if not quiet:
            show(f"{name}: {counted(len(tables.summary), 'row')} written to {out / name / 'summary.csv'}", wrap=False)
        for line in reports.troubles(opened.verdicts[name]):
            say(f"warning: {name}: {line}") if quiet else show(f"{name}: {line}", "yellow")
    if results and not quiet:
        slots = opened.simulated
        show(f"Simulated {slots:.3g} slots." if slots else "Simulated nothing: every point was in the cache.")
    opened.raise_failures()
    return results


def _say_what_was_read(loaded: list) -> None:
    from rsgsim.scenario.readings import readings_of

    readings = readings_of(case for scenario in loaded for case in scenario.cases.values())
    for reading in readings[:MOST_READINGS]:
        log.info(f"Read {reading}")
    if len(readings) > MOST_READINGS:
        log.info(f"Read {len(readings) - MOST_READINGS} more, which `rsgsim check` lists")
