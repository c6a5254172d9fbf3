"""How far a run has come: a bar on a terminal, one changing line in a notebook, and plain lines in a log."""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from rsgsim.api.terminal import ERR, safe, say

if TYPE_CHECKING:
    from rsgsim.runner.active import Active
    from rsgsim.runner.outlook import Outlook, Progress

LOG_SECONDS = 10  # between the lines of a log
NAMED_AFTER_SECONDS = 2  # the names of quicker points would only flicker
PACE_SECONDS = 6  # the pace is taken over so long: many pieces of work, yet a compilation is soon forgotten
PACE_TOLERANCE = 1.25  # the most by which its two halves may differ, as a ratio
BAR_WIDTH = 30

Display = Callable[[float, str, str], None]  # takes the share that is done, a summary, and a detail that may be empty


@contextmanager
def progress(quiet: bool) -> "Iterator[Progress | None]":
    """The callback for a Session, or None if `quiet`."""
    if quiet:
        yield None
        return
    began, pace = time.monotonic(), Pace()

    def report(outlook: "Outlook") -> None:
        now = time.monotonic()
        summary = f"{outlook.ended}/{outlook.points} points, {_duration(now - began)} gone"
        if left := pace.seconds_left(now, outlook.slots_left):
            summary += f", about {_duration(left)} left"
        slow = outlook.oldest if outlook.oldest and now - outlook.oldest.began >= NAMED_AFTER_SECONDS else None
        display(outlook.share, summary, _state(slow) if slow else "")

    with _display() as display:
        yield report


class Pace:
    """An estimate of the time left, which is given only while the work is known and goes at a steady pace."""

    def __init__(self) -> None:
        self._steps: deque[tuple[float, int]] = deque()  # the time at which so many slots were first left

    def seconds_left(self, now: float, slots_left: int | None) -> float | None:
        steps = self._steps
        if slots_left is None or (steps and slots_left > steps[-1][1]):  # the plan has changed
            steps.clear()
            return None
        if not steps or slots_left < steps[-1][1]:
            steps.append((now, slots_left))
        while len(steps) > 3 and now - steps[1][0] >= PACE_SECONDS:
            steps.popleft()
        if len(steps) < 3 or now - steps[0][0] < PACE_SECONDS:
            return None
        first, middle, last = steps[0], steps[len(steps) // 2], (now, slots_left)
        slower, faster = sorted([_slots_per_second(first, middle), _slots_per_second(middle, last)])
        return slots_left / _slots_per_second(first, last) if faster <= PACE_TOLERANCE * slower else None


def _slots_per_second(earlier: tuple[float, int], later: tuple[float, int]) -> float:
    return (earlier[1] - later[1]) / max(later[0] - earlier[0], sys.float_info.epsilon)


def _state(active: "Active") -> str:
    """Which point it is, and how near its end."""
    course, aim = active.course, active.point.run.precision
    slots = f"slot {min(course.clocks):,} of {course.stop:,}"
    if course.warmup is None:
        return f"{active.point}: warming up, {slots}"
    if not aim:
        return f"{active.point}: {slots}"
    reached = "measuring" if course.precision is None else f"at ±{100 * course.precision:.3g}%"
    return f"{active.point}: {reached}, aiming at ±{100 * aim:g}%, {slots}"


def _display() -> AbstractContextManager[Display]:
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return _notebook_line()
    return _bar() if ERR.is_terminal and not ERR.is_dumb_terminal else _log_lines()


@contextmanager
def _bar() -> Iterator[Display]:
    def display(share: float, summary: str, detail: str) -> None:
        row = Table.grid(padding=(0, 1))
        row.add_row(ProgressBar(total=1, completed=share, width=BAR_WIDTH), Text(summary))
        live.update(Group(row, Text(safe(detail))) if detail else row)

    with Live(console=ERR, transient=True, redirect_stdout=False) as live:
        display(0, "starting", "")
        yield display


@contextmanager
def _notebook_line() -> Iterator[Display]:
    """A notebook understands a carriage return, but not the cursor movements of Rich's bar."""
    shown = ""

    def display(share: float, summary: str, detail: str) -> None:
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
def _log_lines() -> Iterator[Display]:
    logged = time.monotonic()

    def display(share: float, summary: str, detail: str) -> None:
        nonlocal logged
        if time.monotonic() - logged >= LOG_SECONDS:
            say(_one_line(summary, detail))
            logged = time.monotonic()

    yield display


def _one_line(summary: str, detail: str) -> str:
    return f"{summary}; {detail}" if detail else summary


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
