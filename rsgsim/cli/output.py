"""The terminal: notices and progress on stderr, tables and JSON on stdout. Users' text is never read as markup."""

import json
import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.table import Table

OUT = Console(markup=False, highlight=False, emoji=False)
ERR = Console(markup=False, highlight=False, emoji=False, stderr=True)
LOG_SECONDS = 10  # between progress lines, where stderr is not a terminal
SPELT_OUT = {"γ": "gamma", "α": "alpha", "β": "beta", "λ": "lambda", "Σ": "sum ", "±": "+-", "−": "-", "·": "*"}
SPELT_OUT |= {"≥": ">=", "≤": "<=", "×": "x", "²": "^2"}


def safe(text: object) -> str:
    """Without control characters, and with Greek spelt out for a console that cannot encode it."""
    printable = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))
    return printable if OUT.encoding.startswith("utf") else printable.translate(str.maketrans(SPELT_OUT))


def say(text: str, style: str | None = None) -> None:
    ERR.print(safe(text), style=style, soft_wrap=True)


def show(text: str, style: str | None = None, wrap: bool = True) -> None:
    OUT.print(safe(text), style=style, soft_wrap=not wrap)


def table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[str] = (), headed: bool = True
) -> None:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), show_header=headed)
    for heading in headings:
        right = heading in numeric
        grid.add_column(safe(heading), justify="right" if right else "left", no_wrap=right, overflow="fold")
    for row in rows:
        grid.add_row(*map(safe, row))
    OUT.print(grid)


def print_json(rows: list[dict[str, Any]]) -> None:
    def plain(value: Any) -> Any:
        return None if value != value else value.item() if hasattr(value, "item") else value

    print(json.dumps([{key: plain(value) for key, value in row.items()} for row in rows], indent=2))


class Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        failed = record.levelno >= logging.ERROR
        say(f"{'failed' if failed else 'warning'}: {record.getMessage()}", "red" if failed else "yellow")


@contextmanager
def progress(quiet: bool) -> Iterator[Callable[[float, int, int], None] | None]:
    """A bar on a terminal, and plain lines in a log. The time left follows the work planned so far."""
    began = logged = time.monotonic()
    bar = Progress(
        BarColumn(30), TextColumn("{task.description}"), console=ERR, transient=True, disable=not ERR.is_terminal
    )
    task = bar.add_task("starting", total=1)

    def report(share: float, done: int, points: int) -> None:
        nonlocal logged
        now = time.monotonic()
        left = f"about {_duration((now - began) * (1 - share) / share)} left" if share > 1e-3 else "estimating"
        text = f"{done}/{points} points, {_duration(now - began)} gone, {left}"
        bar.update(task, completed=share, description=text)
        if bar.disable and now - logged > LOG_SECONDS:
            say(text)
            logged = now

    if quiet or bar.disable:
        yield None if quiet else report
    else:
        with bar:
            yield report


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
