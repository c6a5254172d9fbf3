"""The command `init`."""

from pathlib import Path
from typing import Annotated

import typer

from rsgsim.cli.output import show
from rsgsim.scenario import bundled


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put them.")] = Path("configs")) -> None:
    """Copy the bundled scenarios to edit. Overwrites nothing."""
    for path, written in bundled.copy_to(folder).items():
        show(f"{'wrote' if written else 'kept '} {path}", wrap=False)
