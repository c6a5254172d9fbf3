"""The command `plot`."""

from pathlib import Path
from typing import Annotated

import typer

from rsgsim.cli.options import RESULTS, Formats, Pool, Quiet, Show, Where, Width, conditions, items
from rsgsim.cli.output import say, show
from rsgsim.errors import InputError


def plot(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")] = RESULTS,
    x: Annotated[str | None, typer.Option("--x", metavar="COLUMN", help="Draw one figure, against this.")] = None,
    y: Annotated[str | None, typer.Option("--y", metavar="COLUMN", help="The column to draw against --x.")] = None,
    cdf: Annotated[str | None, typer.Option(metavar="METRIC", help="Draw its distribution over the links.")] = None,
    by: Annotated[list[str] | None, typer.Option(metavar="COLUMN", help="A curve for each of its values.")] = None,
    where: Where = None,
    pool: Pool = None,
    log: Annotated[str | None, typer.Option(metavar="AXES", help="Logarithmic axes: x, y or x,y.")] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: DIR/figures/Y_vs_X.")] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="Above the figure.")] = None,
    xlabel: Annotated[str | None, typer.Option(metavar="TEXT", help="In place of the x axis's own label.")] = None,
    ylabel: Annotated[str | None, typer.Option(metavar="TEXT", help="In place of the y axis's own label.")] = None,
    metrics: Show = None,
    width: Width = None,
    formats: Formats = "png,pdf",
    jobs: Annotated[int | None, typer.Option(min=1, hidden=True)] = None,  # has no effect; older scripts pass it
    quiet: Quiet = False,
) -> None:
    """Draw the figures of stored results, or one column against another."""
    from rsgsim import figures
    from rsgsim.columns.registry import INSTANCE
    from rsgsim.figures import cdf as distributions
    from rsgsim.figures import query
    from rsgsim.figures.drawing import files
    from rsgsim.present.selection import OF_POINTS
    from rsgsim.present.views import for_requests, presenters_under

    suffixes, inches = figures.formats_of(items(formats)), figures.width_in_inches(width)
    columns, wanted = [column for text in by or [] for column in items(text)], conditions(where)
    if cdf and (x or y or log not in (None, "x")):
        raise InputError("--cdf: has the metric as x and the share of the links as y, and so takes only --log x")
    if cdf or (x and y):
        if metrics:
            raise InputError("--show: chooses for the default figures; here, name the metric with --y or --cdf")
        tables = for_requests(presenters_under(folder, OF_POINTS, pool=pool, where=wanted))
        wanted.pop(pool or "", None)
        if cdf:
            specs = [distributions.spec(tables, cdf, columns, wanted, bool(log))]
        else:
            specs = [query.spec(tables, str(x), str(y), columns, wanted, log)]
    else:
        is_apart = columns == [INSTANCE] and not pool
        given: dict[str, object] = {"--x": x, "--y": y, "--by": None if is_apart else by, "--where": where}
        given |= {"--log": log, "--output": output, "--xlabel": xlabel, "--ylabel": ylabel}
        for flag in (flag for flag, value in given.items() if value is not None):
            raise InputError(f"{flag}: needs both --x and --y, as in --x load --y delay_mean, or --cdf")
        presenters = presenters_under(folder, figures.DRAWN_TABLES, items(metrics), pool)
        if is_apart:
            presenters = [member for one in presenters for member in one.apart]
        specs = [spec.named_with("_by_instance" if is_apart else "") for spec in figures.specs_of(presenters)]
    specs = [spec.relabelled(title, xlabel, ylabel).named_with("_pooled" if pool else "") for spec in specs]
    if output:
        written = files.save_as(specs[0], files.named(output, suffixes, "--output"), inches)
    else:
        written = files.save_all(specs, folder / "figures", suffixes, inches)
    for path in [] if quiet else written:
        show(str(path), wrap=False)
    if not written:
        say("warning: nothing to draw; the tables have no rows", "yellow")
