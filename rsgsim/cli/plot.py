"""The command `plot`."""

from pathlib import Path
from typing import Annotated

import typer

from rsgsim.cli.options import (
    RESULTS,
    Formats,
    Quiet,
    items,
)
from rsgsim.cli.output import say, show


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
