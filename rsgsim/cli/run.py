"""The commands `run` and `sweep`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rsgsim.cli import options
from rsgsim.cli.columns import show_table
from rsgsim.cli.options import RESULTS, items, scenarios
from rsgsim.cli.output import say, show
from rsgsim.errors import InputError, command_line, log, quoted
from rsgsim.readers.reading import counted
from rsgsim.scenario import bundled

if TYPE_CHECKING:
    from rsgsim.api.results import Results
    from rsgsim.api.session import Session
    from rsgsim.estimation.verdict import Verdict
    from rsgsim.scenario.source import Scenario


MOST_READINGS = 8
MOST_POINTS = 32  # of a scenario, unless all are asked for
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
    metrics: options.Show = None,
    every_row: All = False,
    quiet: options.Quiet = False,
) -> None:
    """Simulate scenarios, write their CSV files and print a table."""
    loaded = scenarios(files, changes, slots, seed, plugins=plugins, show=metrics)
    results, session = simulate(loaded, out, jobs, scheduler, cache, quiet)
    if results and not quiet:
        show_tables(results, out, every_row, items(metrics))
    conclude(session, quiet)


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
    metrics: options.Show = None,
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
    loaded = scenarios(files or bundled.PAPER_NETWORKS, changes, slots, seed, axes, plugins, metrics)
    results, session = simulate(loaded, out, jobs, scheduler, cache, quiet)
    if results and not quiet:
        show_tables(results, out, every_row, items(metrics))
    conclude(session, quiet)


def simulate(
    loaded: "list[Scenario]", out: Path, jobs: int | None, scheduler: str | None, cache: Path | None, quiet: bool
) -> "tuple[dict[str, Results], Session]":
    from rsgsim.api.session import opened

    _say_what_was_read(loaded)
    with opened(out, jobs, scheduler, quiet, cache) as session:
        return session.run(loaded), session


def show_tables(results: "dict[str, Results]", out: Path, every_row: bool, metrics: Sequence[str] = ()) -> None:
    from rsgsim.present.facts import POOL
    from rsgsim.present.overview import CHANGE_NOTE, Overview
    from rsgsim.present.views import presenter_of

    overviews = {
        name: Overview(presenter_of(one._stored, metrics), None if every_row else MOST_POINTS)
        for name, one in results.items()
    }
    for name, overview in overviews.items():
        for table in overview.tables:
            show_table(table.columns, table.keys, table.title)
        shown = "" if overview.is_whole else f"{len(overview.shown)} shown; "
        file = out / name / ("pooled.csv" if overview.points[POOL].any() else "summary.csv")
        show(f"{name}: {shown}{counted(len(overview.points), 'row')} in {file}", wrap=False)
        if len(overviews) > 1:
            show("")
    notes = dict.fromkeys(note for overview in overviews.values() for note in overview.notes)
    is_whole = all(overview.is_whole for overview in overviews.values())
    show(
        "; ".join(notes) + ". --show LIST chooses other metrics" + ("." if is_whole else ", and --all prints all rows.")
    )
    gammas = [overview.points["gamma"] for overview in overviews.values()]
    if CHANGE_NOTE in notes:
        show(f"For the intervals of the changes: {command_line('compare', out)}", wrap=False)
    elif any(own.nunique() > 1 and own.min() > 0 for own in gammas):
        show("To compare these rows with MWS, add the policy mws, or γ = 0, to the sweep.")


def troubles(verdicts: "Sequence[Verdict]") -> Iterator[str]:
    """A line for each cause. It quotes the point that needs the most slots, which is then enough for all."""
    for status, cause in sorted({(verdict.status, verdict.cause) for verdict in verdicts if verdict.status != "ok"}):
        alike = [verdict for verdict in verdicts if (verdict.status, verdict.cause) == (status, cause)]
        worst = max(alike, key=lambda verdict: verdict.slots_needed)
        yield f"{len(alike)} of {len(verdicts)} points {status} ({worst.note}). {worst.advice}"


def conclude(session: "Session", quiet: bool) -> None:
    """Say what is not `ok`, and how much was simulated. Raises RunError if a point has failed."""
    for name, verdicts in session.verdicts.items():
        for line in troubles(verdicts):
            say(f"warning: {name}: {line}") if quiet else show(f"{name}: {line}", "yellow")
    if session.verdicts and not quiet:
        slots = session.simulated
        show(f"Simulated {slots:.3g} slots." if slots else "Simulated nothing: every point was in the cache.")
    session.raise_failures()


def _say_what_was_read(loaded: "list[Scenario]") -> None:
    from rsgsim.scenario.readings import readings_of

    readings = readings_of(case for scenario in loaded for case in scenario.cases.values())
    for reading in readings[:MOST_READINGS]:
        log.info(f"Read {reading}")
    if len(readings) > MOST_READINGS:
        log.info(f"Read {len(readings) - MOST_READINGS} more, which `rsgsim check` lists")
