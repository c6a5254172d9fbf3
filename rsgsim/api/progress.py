"""How far a run has come: a bar on a terminal, one changing line in a notebook, and plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from rich.progress import BarColumn, Progress, TextColumn

from rsgsim.api.terminal import ERR, safe, say

LOG_SECONDS = 10  # between the lines of a log

Display = Callable[[float, str], None]  # takes the share that is done, and a line of text


@contextmanager
def progress(quiet: bool) -> Iterator[Callable[[float, int, int], None] | None]:
    """The callback for a Session, or None if `quiet`."""
    if quiet:
        yield None
        return
    began = time.monotonic()

    def report(share: float, done: int, points: int) -> None:
        gone = time.monotonic() - began
        left = f"about {_duration(gone * (1 - share) / share)} left" if share > 1e-3 else "estimating"
        display(share, f"{done}/{points} points, {_duration(gone)} gone, {left}")

    with _display() as display:
        yield report


def _display() -> AbstractContextManager[Display]:
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return _notebook_line()
    return _bar() if ERR.is_terminal else _log_lines()


@contextmanager
def _bar() -> Iterator[Display]:
    with Progress(BarColumn(30), TextColumn("{task.description}", markup=False), console=ERR, transient=True) as bar:
        task = bar.add_task("starting", total=1)
        yield lambda share, text: bar.update(task, completed=share, description=safe(text))


@contextmanager
def _notebook_line() -> Iterator[Display]:
    """A notebook understands a carriage return, but not the cursor movements of Rich's bar."""
    shown = ""

    def display(share: float, text: str) -> None:
        nonlocal shown
        if text != shown:
            print("\r" + safe(text).ljust(len(shown)), end="", file=sys.stderr, flush=True)
            shown = text

    try:
        yield display
    finally:
        if shown:
            print(file=sys.stderr)


@contextmanager
def _log_lines() -> Iterator[Display]:
    logged = time.monotonic()

    def display(share: float, text: str) -> None:
        nonlocal logged
        if time.monotonic() - logged >= LOG_SECONDS:
            say(text)
            logged = time.monotonic()

    yield display


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
