"""The command `reproduce`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rsgsim.cli import options
from rsgsim.cli.options import RESULTS, items, scenarios
from rsgsim.cli.output import say, show
from rsgsim.cli.run import conclude, simulate
from rsgsim.scenario import bundled

if TYPE_CHECKING:
    import pandas as pd


def reproduce(
    quick: Annotated[bool, typer.Option("--quick", help="Settle for 5% intervals.")] = False,
    formats: options.Formats = "png,pdf",
    width: options.Width = None,
    out: options.Out = RESULTS,
    changes: options.Set = None,
    slots: options.Slots = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    cache: options.Cache = None,
    quiet: options.Quiet = False,
) -> None:
    """Run the whole paper, draw it, and check its claims."""
    from rsgsim import figures
    from rsgsim.paper import publish
    from rsgsim.paper.claims import FAILS

    suffixes, inches = figures.formats_of(items(formats)), figures.width_in_inches(width)
    files = (*bundled.PAPER_NETWORKS, *bundled.PAPER_STUDIES, bundled.BEYOND)
    loaded = scenarios(files, [*(publish.QUICK if quick else []), *(changes or [])], slots, seed)
    tables, session = simulate(loaded, out, jobs, scheduler, cache, quiet)
    conclude(session, quiet)
    claims = publish.publish(loaded, tables, out, suffixes, inches, quick)
    failed = claims[claims["verdict"] == FAILS]
    for claim in failed["claim"]:
        say(f"failed: {claim}", "red")
    if not quiet:
        _show_verdict(claims, out)
    raise typer.Exit(1 if len(failed) else 0)


def _show_verdict(claims: "pd.DataFrame", out: Path) -> None:
    from rsgsim.paper.claims import FAILS, HOLDS, IN_PART

    for row in claims[claims["verdict"] == IN_PART].itertuples():
        show(f"{IN_PART}: {row.claim} ({row.where})", "yellow")
    holding, in_part, failing = ((claims["verdict"] == verdict).sum() for verdict in (HOLDS, IN_PART, FAILS))
    counts = f"{holding} held, {in_part} held in part, and {failing} failed"
    show(f"Of {len(claims)} claims, by our criteria: {counts}.", "bold red" if failing else "bold green")
    show(f"The full list, with the measurements and the figures, is in {out / 'README.md'}", wrap=False)
