"""Progress on stderr: a bar on a terminal, one line that is rewritten in a notebook, and plain lines in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import TYPE_CHECKING

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from rsgsim.activity import slow_activity
from rsgsim.progress.pace import Pace
from rsgsim.progress.terminal import ERR, safe, say

if TYPE_CHECKING:
    from rsgsim.runner.active import Active
    from rsgsim.runner.progress_report import Progress, ProgressReport

PATIENCE_SECONDS = 2.0  # the longest silence before progress is shown
LOG_SECONDS = 10  # between the lines of a log
NAMED_AFTER_SECONDS = 0.5  # the names of quicker points and chores would only flicker
TICK_SECONDS = 0.25
BAR_WIDTH = 30

# Takes the share that is done if it is known, a summary, and a detail that may be empty.
Display = Callable[[float | None, str, str], None]

_watches: list["Watch"] = []  # the one that is open, if any: there is only one stderr


@contextmanager
def progress(quiet: bool) -> "Iterator[Progress | None]":
    """Show that the work inside goes on, whatever it is. Gives the callback for a Session, or None if `quiet`."""
    if quiet:
        yield None
        return
    with ExitStack() as stack:
        watch = _watches[0] if _watches else stack.enter_context(_watching())
        stack.callback(watch.forget_run)
        yield watch.report


def out_of_the_way() -> AbstractContextManager[None]:
    """For printing to stdout, which may be the same terminal."""
    return _watches[0].hidden() if _watches else nullcontext()


@contextmanager
def _watching() -> Iterator["Watch"]:
    """A thread keeps the display alive, since the work may have no moment in which to do so."""
    watch, done = Watch(), threading.Event()

    def keep_ticking() -> None:
        while not done.wait(TICK_SECONDS):
            watch.tick()

    thread = threading.Thread(target=keep_ticking, daemon=True)
    thread.start()
    _watches.append(watch)
    try:
        yield watch
    finally:
        _watches.remove(watch)
        done.set()
        thread.join()
        watch.hide()


class Watch:
    """What there is to say of the work, and the display that says it."""

    def __init__(self) -> None:
        self._began = self._hidden_at = time.monotonic()
        self._outlook: ProgressReport | None = None
        self._pace = Pace()
        self._display: Display | None = None
        self._opened = ExitStack()
        self._lock = threading.RLock()

    def report(self, outlook: "ProgressReport") -> None:
        with self._lock:
            self._outlook = outlook
            self._draw()

    def forget_run(self) -> None:
        with self._lock:
            self._outlook, self._pace = None, Pace()

    def tick(self) -> None:
        with self._lock:
            if time.monotonic() - self._hidden_at >= PATIENCE_SECONDS:
                self._draw()

    def hide(self) -> None:
        with self._lock:
            self._opened.close()
            self._display, self._hidden_at = None, time.monotonic()

    @contextmanager
    def hidden(self) -> Iterator[None]:
        with self._lock:
            self.hide()
            yield
            self._hidden_at = time.monotonic()  # a pager may have kept the printing waiting

    def _draw(self) -> None:
        if self._display is None:
            self._display = self._opened.enter_context(_display(silent_since=self._hidden_at))
        self._display(self._outlook.share if self._outlook else None, self._summary(), self._detail())

    def _summary(self) -> str:
        now, outlook = time.monotonic(), self._outlook
        gone = f"{_duration(now - self._began)} gone"
        if outlook is None:
            return f"working, {gone}"
        summary = f"{outlook.ended}/{outlook.points} points, {gone}"
        left = self._pace.seconds_left(now, outlook.slots_left)
        return f"{summary}, about {_duration(left)} left" if left else summary

    def _detail(self) -> str:
        """What it is waiting for: a chore such as compiling, or else the point that has run longest."""
        if name := slow_activity(NAMED_AFTER_SECONDS):
            return name
        oldest = self._outlook.oldest if self._outlook else None
        return _state(oldest) if oldest and time.monotonic() - oldest.began >= NAMED_AFTER_SECONDS else ""


def _state(active: "Active") -> str:
    """Which point it is, and how near its end."""
    course, aim = active.course, active.point.run.precision
    slots = f"slot {min(course.clocks):,} of {course.stop:,}"
    if course.scouting:
        return f"{active.point}: pilot, {slots}"
    if course.warmup is None:
        return f"{active.point}: warming up, {slots}"
    if not aim:
        return f"{active.point}: {slots}"
    reached = "measuring" if course.precision is None else f"at ±{100 * course.precision:.3g}%"
    return f"{active.point}: {reached}, aiming at ±{100 * aim:g}%, {slots}"


def _display(silent_since: float) -> AbstractContextManager[Display]:
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return _notebook_line()
    return _bar() if ERR.is_terminal and not ERR.is_dumb_terminal else _log_lines(silent_since)


@contextmanager
def _bar() -> Iterator[Display]:
    def display(share: float | None, summary: str, detail: str) -> None:
        row = Table.grid(padding=(0, 1))
        row.add_row(ProgressBar(total=1, completed=share or 0, pulse=share is None, width=BAR_WIDTH), Text(summary))
        live.update(Group(row, Text(safe(detail))) if detail else row, refresh=True)

    with Live(console=ERR, transient=True, auto_refresh=False, redirect_stdout=False) as live:
        yield display


@contextmanager
def _notebook_line() -> Iterator[Display]:
    """A notebook understands a carriage return, but not the cursor movements of Rich's bar."""
    shown = ""

    def display(share: float | None, summary: str, detail: str) -> None:
        nonlocal shown
        text = _one_line(summary, detail)
        if text != shown:
            print("\r" + safe(text).ljust(len(shown)), end="", file=sys.stderr, flush=True)
            shown = text

    try:
        yield display
    finally:
        if shown:
            print(file=sys.stderr)


@contextmanager
def _log_lines(silent_since: float) -> Iterator[Display]:
    due = silent_since + min(PATIENCE_SECONDS, LOG_SECONDS)

    def display(share: float | None, summary: str, detail: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            say(_one_line(summary, detail))
            due = time.monotonic() + LOG_SECONDS

    yield display


def _one_line(summary: str, detail: str) -> str:
    return f"{summary}; {detail}" if detail else summary


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
