"""The terminal: notices on stderr, tables and JSON on stdout. Users' text is never read as markup."""

import json
import logging
from typing import Any

from rich.console import Console

from rsgsim.errors import log
from rsgsim.progress.display import out_of_the_way
from rsgsim.progress.terminal import safe, say


class Stdout(Console):
    def print(self, *objects: Any, **options: Any) -> None:
        with out_of_the_way():
            super().print(*objects, **options)


OUT = Stdout(markup=False, highlight=False, emoji=False)


def show(text: str, style: str | None = None, wrap: bool = True) -> None:
    OUT.print(safe(text), style=style, soft_wrap=not wrap)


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
    log.handlers = [Notices()]
    log.setLevel(logging.WARNING if quiet else logging.INFO)
