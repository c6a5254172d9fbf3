"""The commands `run` and `sweep`."""

import logging
import math
from bisect import bisect_right
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.text import Text

from rsgsim.cli import options
from rsgsim.cli.options import RESULTS, items, scenarios, session
from rsgsim.cli.output import OUT, say, show
from rsgsim.errors import InputError, command_line, quoted
from rsgsim.readers.reading import counted
from rsgsim.scenario import bundled

if TYPE_CHECKING:
    from rsgsim.cli.reports import Report

log = logging.getLogger("rsgsim")

MOST_READINGS = 8
MOST_LINES = 50
All = Annotated[bool, typer.Option("--all", help="Print every row, however many there are.")]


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
    every_row: All = False,
    quiet: options.Quiet = False,
) -> None:
    """Simulate scenarios, write their CSV files and print a table."""
    loaded = scenarios(files, changes, slots, seed, plugins=plugins)
    simulate(loaded, out, jobs, scheduler, cache, quiet, None if every_row else MOST_LINES)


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
    every_row: All = False,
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
    loaded = scenarios(files or bundled.PAPER_NETWORKS, changes, slots, seed, axes, plugins)
    simulate(loaded, out, jobs, scheduler, cache, quiet, None if every_row else MOST_LINES)


def simulate(
    loaded: list, out: Path, jobs: int | None, scheduler: str | None, cache: Path | None, quiet: bool, lines: int | None
) -> dict:
    """`lines` limits the length of the report. With 0, it has no tables."""
    from rsgsim.cli.reports import Report, troubles

    _say_what_was_read(loaded)
    with session(out, jobs, scheduler, cache, quiet) as opened:
        results = opened.run(loaded)
    warnings = [f"{name}: {line}" for name in results for line in troubles(opened.verdicts[name])]
    if quiet:
        for line in warnings:
            say(f"warning: {line}")
    elif results:
        reports = {one.name: Report(one, results[one.name]) for one in loaded if one.name in results}
        report = partial(_report, reports, warnings, out, opened.simulated)
        report(most := None if lines is None else _most_points(report, lines))
        if lines and not most:
            show("There is no room for the tables. --all prints them.")
    opened.raise_failures()
    return results


def _most_points(report: Callable[[int], None], lines: int) -> int:
    """The most points in a table with which the report still has no more lines than this."""

    def length(most: int) -> int:
        with OUT.capture() as captured:
            report(most)
        return sum(
            max(math.ceil(len(line) / OUT.width), 1) for line in Text.from_ansi(captured.get()).plain.splitlines()
        )

    if not lines or length(lines) <= lines:
        return lines
    return bisect_right(range(1, lines), lines, key=length)


def _report(reports: "dict[str, Report]", warnings: list[str], out: Path, slots: float, most: int | None) -> None:
    from rsgsim.tables.cells import footnotes

    is_whole = True
    for name, report in reports.items():
        count, total = report.show(most), len(report.rows)
        shown = f"{count} shown; " if 0 < count < total else ""
        show(f"{name}: {shown}{counted(total, 'row')} written to {out / name / 'summary.csv'}", wrap=False)
        is_whole &= count == total
        if count and len(reports) > 1:
            show("")
    if most != 0:
        for note in dict.fromkeys(note for report in reports.values() for note in footnotes(report.rows)):
            show(note)
        show("± is a 95% interval. Lower regularity is better." + ("" if is_whole else " --all prints every row."))
        if any(report.changes for report in reports.values()):
            show("Percentages are changes from MWS, with ? if they may be chance or are vague.")
            show(f"For their intervals: {command_line('compare', out)}", wrap=False)
        elif any(one.rows["gamma"].nunique() > 1 and one.rows["gamma"].min() > 0 for one in reports.values()):
            show("To compare these rows with MWS, add the policy mws, or γ = 0, to the sweep.")
    for line in warnings:
        show(line, "yellow")
    show(f"Simulated {slots:.3g} slots." if slots else "Simulated nothing: every point was in the cache.")


def _say_what_was_read(loaded: list) -> None:
    from rsgsim.scenario.readings import readings_of

    readings = readings_of(case for scenario in loaded for case in scenario.cases.values())
    for reading in readings[:MOST_READINGS]:
        log.info(f"Read {reading}")
    if len(readings) > MOST_READINGS:
        log.info(f"Read {len(readings) - MOST_READINGS} more, which `rsgsim check` lists")
