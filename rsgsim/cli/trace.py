"""The command `trace`."""

from typing import Annotated

import typer

from rsgsim.cli import options
from rsgsim.cli.options import RESULTS, items, scenarios
from rsgsim.cli.output import show


def trace(
    file: options.File,
    slots: Annotated[str, typer.Option(metavar="N", help="How many slots, from the empty network on.")] = "100",
    case: Annotated[str | None, typer.Option(metavar="NAME", help="Default: the first.")] = None,
    policy: options.Single = None,
    gamma: options.Single = None,
    load: options.Single = None,
    formats: options.Formats = "png",
    width: options.Width = None,
    out: options.Out = RESULTS,
    changes: options.Set = None,
    seed: options.Seed = None,
    jobs: Annotated[int | None, typer.Option(hidden=True)] = None,  # one short run needs neither
    scheduler: Annotated[str | None, typer.Option(hidden=True)] = None,
    quiet: options.Quiet = False,
) -> None:
    """Write and draw Q, T, C, S and A slot by slot, for one point."""
    from rsgsim import figures
    from rsgsim.api.trace import save_sample_paths
    from rsgsim.scenario.points import own_points

    suffixes, inches = figures.formats_of(items(formats)), figures.width_in_inches(width)
    (scenario,) = scenarios([file], changes, slots, seed, case=case, policy=policy, gamma=gamma, load=load)
    point = own_points(scenario)[case or next(iter(scenario.cases))]
    table = save_sample_paths(out, [point], point.run.slots)
    written = figures.plot([figures.Stored.read(table.parent, ["trace"])], out / "figures", suffixes, inches)
    for line in [] if quiet else [point, table, *written]:
        show(str(line), wrap=False)
