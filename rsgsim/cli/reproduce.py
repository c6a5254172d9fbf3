"""The command `reproduce`."""

from typing import TYPE_CHECKING, Annotated

import typer

from rsgsim.cli import options
from rsgsim.cli.options import RESULTS, items, scenarios
from rsgsim.cli.output import say, show, show_labelled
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
    tables, opened = simulate(loaded, out, jobs, scheduler, cache, quiet)
    conclude(opened, quiet)
    claims = publish.publish(loaded, tables, out, suffixes, inches, quick)
    failed = claims[claims["verdict"] == FAILS]
    if not quiet:
        _report(claims)
        show(f"The figures and claims are in {out / 'README.md'}", wrap=False)
    for claim in failed["claim"]:
        say(f"failed: {claim}", "red")
    raise typer.Exit(1 if len(failed) else 0)


def _report(rows: "pd.DataFrame") -> None:
    from rsgsim.paper.claims import FAILS, HOLDS

    for _, row in rows.iterrows():
        colour = {HOLDS: "green", FAILS: "bold red"}.get(row["verdict"], "yellow")
        show(f"[{row['verdict']}] {row['claim']} ({row['where']})", colour)
        show_labelled({"  measured": row["measured"], "  criterion": row["criterion"]})
    show(", ".join(f"{count} {verdict}" for verdict, count in rows["verdict"].value_counts().items()), "bold")
