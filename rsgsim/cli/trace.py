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
    policy: Annotated[
        str | None, typer.Option(metavar="LIST", help="Such as mws,rsg. Default: the scenario's own.")
    ] = None,
    link: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The link to draw. Default: the most telling.")
    ] = None,
    flow: Annotated[str | None, typer.Option(metavar="NAME", help="With flows, the one to draw.")] = None,
    gamma: options.Single = None,
    load: options.Single = None,
    formats: options.Formats = "png",
    width: options.Width = None,
    out: options.Out = RESULTS,
    changes: options.Set = None,
    plugins: options.Plugins = None,
    seed: options.Seed = None,
    jobs: Annotated[int | None, typer.Option(hidden=True)] = None,  # one short run needs neither
    scheduler: Annotated[str | None, typer.Option(hidden=True)] = None,
    quiet: options.Quiet = False,
) -> None:
    """Write and draw a short run slot by slot, under one policy or several."""
    from rsgsim import figures
    from rsgsim.api.trace import save_sample_paths
    from rsgsim.present.presenter import Presenter
    from rsgsim.scenario.points import axis_values, point_at
    from rsgsim.tables.stored import Stored

    suffixes, inches = figures.formats_of(items(formats)), figures.width_in_inches(width)
    (scenario,) = scenarios([file], changes, slots, seed, plugins=plugins, case=case, gamma=gamma, load=load)
    policies = [name for text in items(policy or None) for name in axis_values(scenario, "policy", text, "--policy")]
    case = case or next(iter(scenario.cases))
    points = [point_at(scenario, case, name, {}, "--policy") for name in dict.fromkeys(policies or [None])]
    table = save_sample_paths(out, points, points[0].run.slots, link, flow)
    written = figures.plot([Presenter(Stored.read(table.parent, ["trace"]))], out / "figures", suffixes, inches)
    for line in [] if quiet else [*points, table, *written]:
        show(str(line), wrap=False)
