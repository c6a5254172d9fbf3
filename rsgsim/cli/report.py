"""The command `report`."""

from pathlib import Path
from typing import Annotated

import typer

from rsgsim.cli.options import RESULTS, Show, items
from rsgsim.cli.output import show


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")] = RESULTS,
    metrics: Show = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: DIR/report.html.")] = None,
) -> None:
    """Write stored results as one HTML page, to send or to print."""
    from rsgsim.report.page import write_report

    show(str(write_report(folder, items(metrics), output)), wrap=False)
