"""The command `plot`."""

from pathlib import Path
from typing import Annotated

import typer

from rsgsim.cli.options import RESULTS, Formats, Quiet, Width, items
from rsgsim.cli.output import say, show
from rsgsim.errors import InputError, quoted


def plot(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")] = RESULTS,
    x: Annotated[str | None, typer.Option("--x", metavar="COLUMN", help="Draw one figure, against this.")] = None,
    y: Annotated[str | None, typer.Option("--y", metavar="COLUMN", help="The column to draw against --x.")] = None,
    by: Annotated[list[str] | None, typer.Option(metavar="COLUMN", help="A curve for each of its values.")] = None,
    where: Annotated[list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Keep only these rows.")] = None,
    log: Annotated[str | None, typer.Option(metavar="AXES", help="Logarithmic axes: x, y or x,y.")] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: DIR/figures/Y_vs_X.")] = None,
    width: Width = None,
    formats: Formats = "png,pdf",
    jobs: Annotated[int | None, typer.Option(min=1, hidden=True)] = None,  # has no effect; older scripts pass it
    quiet: Quiet = False,
) -> None:
    """Draw every figure that the CSV files support into DIR/figures, or one column against another."""
    from rsgsim import figures
    from rsgsim.figures import query
    from rsgsim.figures.drawing import files

    suffixes = figures.formats_of(items(formats))
    inches = figures.width_in_inches(width)
    if x and y:
        columns = [column for text in by or [] for column in items(text)]
        tables = figures.tables_under(folder)
        spec = query.Query.of(tables, x, y, columns, _conditions(where or []), log).spec()
        if output:
            written = files.save_as(spec, _files(output, suffixes), inches)
        else:
            written = files.save_all([spec], folder / "figures", suffixes, inches)
    else:
        given = {"--x": x, "--y": y, "--by": by, "--where": where, "--log": log, "--output": output}
        for flag in (flag for flag, value in given.items() if value is not None):
            raise InputError(f"{flag}: needs both --x and --y, as in --x load --y delay_mean")
        written = figures.plot(figures.read_all(folder), folder / "figures", suffixes, inches)
    for path in [] if quiet else written:
        show(str(path), wrap=False)
    if not written:
        say("warning: nothing to draw; the tables have no rows", "yellow")


def _conditions(texts: list[str]) -> dict[str, list[str]]:
    """A column that is named twice may have either value."""
    conditions: dict[str, list[str]] = {}
    for text in texts:
        column, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--where: {quoted(text)} is not COLUMN=VALUE, as in policy=rsg")
        conditions.setdefault(column.strip(), []).append(value)
    return conditions


def _files(output: Path, suffixes: list[str]) -> list[Path]:
    """The file itself, or one for each format if it has no extension."""
    from rsgsim.figures.drawing import files

    if output.is_dir():
        raise InputError(f"--output: {output} is a folder; name a file, as in {output / 'delay.pdf'}")
    if not output.suffix:
        return [output.with_suffix(f".{suffix}") for suffix in suffixes]
    files.formats_of([output.suffix], "--output")
    return [output]
