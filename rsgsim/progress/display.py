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
    from rsgsim.runner.active import ActivePoint
    from rsgsim.runner.progress_report import Progress, ProgressReport

PATIENCE_SECONDS = 2.0  # the longest silence before progress is shown
LOG_SECONDS = 10  # between the lines of a log
NAMED_AFTER_SECONDS = 0.5  # naming quicker points and activities would only flicker
TICK_SECONDS = 0.25
BAR_WIDTH = 30
PHASES = {"separate pilot": "pilot", "probe": "looking for other cycles"}

# Takes the share that is done if it is known, a summary, and a detail that may be empty.
Display = Callable[[float | None, str, str], None]

_monitors: list["ProgressMonitor"] = []  # the one that is open, if any: there is only one stderr


@contextmanager
def progress(quiet: bool) -> "Iterator[Progress | None]":
    """Show that the work inside goes on, whatever it is. Gives the callback for a Session, or None if `quiet`."""
    if quiet:
        yield None
        return
    with ExitStack() as stack:
        monitor = _monitors[0] if _monitors else stack.enter_context(_monitoring())
        stack.callback(monitor.forget_run)
        yield monitor.report


def out_of_the_way() -> AbstractContextManager[None]:
    """For printing to stdout, which may be the same terminal."""
    return _monitors[0].hidden() if _monitors else nullcontext()


@contextmanager
def _monitoring() -> Iterator["ProgressMonitor"]:
    """A thread keeps the display alive, since the work may have no moment in which to do so."""
    monitor, done = ProgressMonitor(), threading.Event()

    def keep_ticking() -> None:
        while not done.wait(TICK_SECONDS):
            monitor.tick()

    thread = threading.Thread(target=keep_ticking, daemon=True)
    thread.start()
    _monitors.append(monitor)
    try:
        yield monitor
    finally:
        _monitors.remove(monitor)
        done.set()
        thread.join()
        monitor.hide()


class ProgressMonitor:
    """The latest progress of the work, and the display that shows it."""

    def __init__(self) -> None:
        self._began = self._hidden_at = time.monotonic()
        self._latest: ProgressReport | None = None
        self._pace = Pace()
        self._display: Display | None = None
        self._opened = ExitStack()
        self._lock = threading.RLock()

    def report(self, report: "ProgressReport") -> None:
        with self._lock:
            self._latest = report
            self._draw()

    def forget_run(self) -> None:
        with self._lock:
            self._latest, self._pace = None, Pace()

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
        self._display(self._latest.share if self._latest else None, self._summary(), self._detail())

    def _summary(self) -> str:
        now, report = time.monotonic(), self._latest
        gone = f"{_duration(now - self._began)} gone"
        if report is None:
            return f"working, {gone}"
        summary = f"{report.ended}/{report.points} points, {gone}"
        left = self._pace.seconds_left(now, report.slots_left)
        return f"{summary}, about {_duration(left)} left" if left else summary

    def _detail(self) -> str:
        """What the command is waiting for: an activity such as compiling, or the point that has run longest."""
        if name := slow_activity(NAMED_AFTER_SECONDS):
            return name
        oldest = self._latest.oldest if self._latest else None
        return _point_text(oldest) if oldest and time.monotonic() - oldest.began >= NAMED_AFTER_SECONDS else ""


def _point_text(active: "ActivePoint") -> str:
    """Which point it is, and how near its end."""
    state, aim = active.state, active.point.run.precision
    slots = f"slot {min(state.clocks):,} of {state.stop:,}"
    if active.point.run.is_transient and state.stop in state.clocks:  # its replications end one after another
        slots = f"{state.clocks.count(state.stop):,} of {len(state.clocks):,} replications"
    if state.phase != "measuring":
        return f"{active.point}: {PHASES.get(state.phase, 'warming up')}, {slots}"
    if not aim:
        return f"{active.point}: {slots}"
    reached = "measuring" if state.precision is None else f"at ±{100 * state.precision:.3g}%"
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
