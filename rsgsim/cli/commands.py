"""The commands."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from rsgsim import __version__
from rsgsim.cli.options import (
    RESULTS,
    File,
    Files,
    Formats,
    Jobs,
    Json,
    Out,
    Quiet,
    Scheduler,
    Seed,
    Set,
    Slots,
    items,
    scenarios,
    session,
)
from rsgsim.cli.output import Notices, print_json, say, show
from rsgsim.errors import InputError, quoted
from rsgsim.scenario import bundled

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
Range = Annotated[list[str] | None, typer.Option(metavar="RANGE", help="Such as 0,2^-7..2^7 or 0.1..0.9:0.1.")]
Single = Annotated[str | None, typer.Option(metavar="VALUE", help="Default: the scenario's own.")]


@app.callback(invoke_without_command=True)
def start(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """Simulate link scheduling that trades queue length for regular service."""
    logging.getLogger("rsgsim").handlers = [Notices()]
    logging.basicConfig(handlers=[logging.NullHandler()])  # or Dask's logged tracebacks would bury our message
    if version:
        print(f"rsgsim {__version__}")
        raise typer.Exit


@app.command()
def run(
    files: Files,
    out: Out = RESULTS,
    changes: Set = None,
    slots: Slots = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Simulate scenarios, write their CSV files and print a table."""
    _simulate(scenarios(files, changes, slots, seed), out, jobs, scheduler, quiet)


@app.command()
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
    _simulate(scenarios(files or bundled.PAPER_NETWORKS, changes, slots, seed, axes), out, jobs, scheduler, quiet)


def _simulate(
    loaded: list, out: Path, jobs: int | None, scheduler: str | None, quiet: bool, brief: bool = False
) -> dict:
    from rsgsim.cli import reports

    with session(out, jobs, scheduler, quiet) as opened:
        results = opened.run(loaded)
    reports.results(results, out, opened.simulated, quiet, brief)
    opened.raise_failures()
    return results


@app.command()
def plot(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")] = RESULTS,
    formats: Formats = "png,pdf",
    quiet: Quiet = False,
) -> None:
    """Draw every figure that the CSV files support into DIR/figures."""
    from rsgsim import figures

    suffixes = figures.formats_of(items(formats))
    written = figures.plot(figures.read_all(folder), folder / "figures", suffixes)
    for path in [] if quiet else written:
        show(str(path), wrap=False)
    if not written:
        say("warning: nothing to draw; a figure needs a sweep over gamma, load, policy or a path", "yellow")


@app.command()
def check(files: Files, changes: Set = None, as_json: Json = False) -> None:
    """Validate scenarios, and print their size, load and bounds."""
    from rsgsim.cli import reports
    from rsgsim.scenario.survey import survey

    rows = [row for scenario in scenarios(files, changes) for row in survey(scenario)]
    print_json(rows) if as_json else reports.checked(rows)


@app.command()
def reproduce(
    quick: Annotated[bool, typer.Option("--quick", help="Settle for 5% intervals.")] = False,
    formats: Formats = "png,pdf",
    out: Out = RESULTS,
    changes: Set = None,
    slots: Slots = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Run the whole paper, draw it, and check its claims."""
    from rsgsim import figures
    from rsgsim.cli import reports
    from rsgsim.paper import publish
    from rsgsim.paper.claims import FAILS

    suffixes = figures.formats_of(items(formats))
    files = bundled.PAPER_NETWORKS + bundled.PAPER_STUDIES
    loaded = scenarios(files, [*(publish.QUICK if quick else []), *(changes or [])], slots, seed)
    claims = publish.publish(loaded, _simulate(loaded, out, jobs, scheduler, quiet, brief=True), out, suffixes)
    failed = claims[claims["verdict"] == FAILS]
    if not quiet:
        reports.claims(claims)
        show(f"The figures and claims are in {out / 'README.md'}", wrap=False)
    for claim in failed["claim"]:
        say(f"failed: {claim}", "red")
    raise typer.Exit(1 if len(failed) else 0)


@app.command()
def trace(
    file: File,
    slots: Annotated[str, typer.Option(metavar="N", help="How many slots, from the empty network on.")] = "100",
    case: Annotated[str | None, typer.Option(metavar="NAME", help="Default: the first.")] = None,
    policy: Single = None,
    gamma: Single = None,
    load: Single = None,
    formats: Formats = "png",
    out: Out = RESULTS,
    changes: Set = None,
    seed: Seed = None,
    jobs: Annotated[int | None, typer.Option(hidden=True)] = None,  # one short run needs neither
    scheduler: Annotated[str | None, typer.Option(hidden=True)] = None,
    quiet: Quiet = False,
) -> None:
    """Write and draw Q, T, C, S and A slot by slot, for one point."""
    from rsgsim import figures
    from rsgsim.runner.sample_path import save_sample_path
    from rsgsim.scenario.points import own_points

    suffixes = figures.formats_of(items(formats))
    (scenario,) = scenarios([file], changes, slots, seed, case=case, policy=policy, gamma=gamma, load=load)
    point = own_points(scenario)[case or next(iter(scenario.cases))]
    table = save_sample_path(out, point, point.run.slots)
    written = figures.plot([figures.Stored.read(table.parent, ["trace"])], out / "figures", suffixes)
    for line in [] if quiet else [point, table, *written]:
        show(str(line), wrap=False)


@app.command()
def tune(
    file: File,
    max_queue: Annotated[str | None, typer.Option(metavar="X", help="A budget on the total mean queue.")] = None,
    max_regularity: Annotated[str | None, typer.Option(metavar="X", help="A target for the regularity.")] = None,
    load: Single = None,
    as_json: Json = False,
    out: Out = RESULTS,
    changes: Set = None,
    slots: Slots = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Find each case's best gamma within a budget."""
    from rsgsim.cli import reports
    from rsgsim.runner import tune as tuning

    budget = tuning.Budget.parse(max_queue, max_regularity)
    (scenario,) = scenarios([file], changes, slots, seed, load=load)
    with session(out, jobs, scheduler, quiet) as opened:
        rows = tuning.tune(opened, scenario, budget)
    print_json(rows) if as_json else reports.tuned(rows, budget)
    raise typer.Exit(0 if all(row["outcome"] == tuning.MET for row in rows) else 1)


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put them.")] = Path("configs")) -> None:
    """Copy the bundled scenarios to edit. Overwrites nothing."""
    for path, written in bundled.copy_to(folder).items():
        show(f"{'wrote' if written else 'kept '} {path}", wrap=False)
