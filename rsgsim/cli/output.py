"""The terminal: notices on stderr, tables and JSON on stdout. Users' text is never read as markup."""

import json
import logging
from collections.abc import Mapping
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from rsgsim.progress.display import out_of_the_way
from rsgsim.progress.terminal import safe, say


class Stdout(Console):
    def print(self, *objects: Any, **options: Any) -> None:
        with out_of_the_way():
            super().print(*objects, **options)


OUT = Stdout(markup=False, highlight=False, emoji=False)


def show(text: str, style: str | None = None, wrap: bool = True) -> None:
    OUT.print(safe(text), style=style, soft_wrap=not wrap)


def show_labelled(texts: Mapping[str, str]) -> None:
    """Each text beside its label, broken into lines that stay clear of the labels."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), show_header=False)
    grid.add_column(overflow="fold")
    grid.add_column(overflow="fold")
    for label, text in texts.items():
        grid.add_row(safe(label), safe(text))
    OUT.print(grid)


def print_json(rows: list[dict[str, Any]]) -> None:
    def plain(value: Any) -> Any:
        return None if value != value else value.item() if hasattr(value, "item") else value

    with out_of_the_way():
        print(json.dumps([{key: plain(value) for key, value in row.items()} for row in rows], indent=2))


class Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR:
            say(f"failed: {record.getMessage()}", "red")
        elif record.levelno >= logging.WARNING:
            say(f"warning: {record.getMessage()}", "yellow")
        else:
            say(record.getMessage())


def show_notices(quiet: bool = False) -> None:
    """Send the package's log to stderr: all of it, or if `quiet` only warnings and errors."""
    log = logging.getLogger("rsgsim")
    log.handlers = [Notices()]
    log.setLevel(logging.WARNING if quiet else logging.INFO)
