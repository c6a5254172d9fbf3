"""The command `plot`."""

from pathlib import Path
from typing import Annotated

import typer

from rsgsim.cli.options import RESULTS, Formats, Quiet, Show, Where, Width, conditions, items
from rsgsim.cli.output import say, show
from rsgsim.errors import InputError


def plot(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")] = RESULTS,
    x: Annotated[str | None, typer.Option("--x", metavar="COLUMN", help="Draw one figure, against this.")] = None,
    y: Annotated[str | None, typer.Option("--y", metavar="COLUMN", help="The column to draw against --x.")] = None,
    by: Annotated[list[str] | None, typer.Option(metavar="COLUMN", help="A curve for each of its values.")] = None,
    where: Where = None,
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
    from rsgsim.figures import query
    from rsgsim.figures.drawing import files
    from rsgsim.present.presenter import joined, presenters_under
    from rsgsim.present.selection import OF_POINTS

    suffixes = figures.formats_of(items(formats))
    inches = figures.width_in_inches(width)
    if x and y:
        if metrics:
            raise InputError("--show: chooses for the default figures; with --x, name the metric with --y")
        columns = [column for text in by or [] for column in items(text)]
        tables = joined(presenters_under(folder, OF_POINTS), OF_POINTS)
        spec = query.spec(tables, x, y, columns, conditions(where), log).relabelled(title, xlabel, ylabel)
        if output:
            written = files.save_as(spec, files.named(output, suffixes, "--output"), inches)
        else:
            written = files.save_all([spec], folder / "figures", suffixes, inches)
    else:
        given = {"--x": x, "--y": y, "--by": by, "--where": where, "--log": log, "--output": output}
        given |= {"--xlabel": xlabel, "--ylabel": ylabel}
        for flag in (flag for flag, value in given.items() if value is not None):
            raise InputError(f"{flag}: needs both --x and --y, as in --x load --y delay_mean")
        presenters = presenters_under(folder, figures.DRAWN_TABLES, items(metrics))
        specs = [spec.relabelled(title, xlabel, ylabel) for spec in figures.specs_of(presenters)]
        written = files.save_all(specs, folder / "figures", suffixes, inches)
    for path in [] if quiet else written:
        show(str(path), wrap=False)
    if not written:
        say("warning: nothing to draw; the tables have no rows", "yellow")
