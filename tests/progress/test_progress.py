"""What a run says of itself while it goes on."""

import io
import sys
import threading
from contextlib import closing

import pytest
from helpers import SHORT, hop, point_of, write
from rich.console import Console

from rsgsim.activity import activity, slow_activity
from rsgsim.cli import output
from rsgsim.compiler import steps
from rsgsim.estimation.recording import Recording
from rsgsim.estimation.run_state import Phase, RunState
from rsgsim.progress import display
from rsgsim.progress.pace import PACE_SECONDS, Pace
from rsgsim.runner import driver
from rsgsim.runner.active import ActivePoint
from rsgsim.runner.cache import Cache
from rsgsim.runner.progress_report import report_on
from rsgsim.runner.threads import Threads
from rsgsim.scenario import source

FIXED = {"slots": 1000, "warmup": 200, "replications": 2}


def running(run, name="default", **state):
    """A point that has run for a minute."""
    point = point_of(hop([0.3], run=run, cases={name: {}}))
    active = ActivePoint(
        point, "key", RunState(clocks=[700, 500], snapshots=[{}, {}], recording=Recording([1200]), **state)
    )
    active.began -= 60
    return active


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"phase": Phase.SEPARATE_PILOT}, "pilot"),
        ({}, "warming up"),
        ({"phase": Phase.MEASURING}, "measuring, aiming at ±0.5%"),
        ({"phase": Phase.MEASURING, "precision": 0.0123}, "at ±1.23%, aiming at ±0.5%"),
    ],
)
def test_the_last_point_is_named_with_its_precision_and_no_time_left(monkeypatch, capsys, state, words):
    monkeypatch.setattr(display, "LOG_SECONDS", 0)
    last = running(FIXED | {"precision": 0.005}, **state)
    with display.progress(quiet=False) as report:
        report(report_on(274, [last], []))
    summary, detail = capsys.readouterr().err.split("; ")
    assert summary.startswith("273/274 points") and summary.endswith("gone")
    assert detail == f"{last.point}: {words}, slot 500 of 1,200\n"


@pytest.mark.parametrize("warmup", [300, "auto"])
def test_the_share_that_is_done_never_falls_from_a_pilot_to_the_end(monkeypatch, warmup):
    monkeypatch.setattr(driver, "REPORT_SECONDS", 0.0)
    shares, point = [], point_of(hop([0.45, 0.45], run={"slots": 5000, "warmup": warmup, "replications": 11}))
    with closing(Threads(1)) as pool:
        list(driver.Driver(pool, Cache(None), lambda seen: shares.append(seen.share)).run([point]))
    assert shares == sorted(shares) and shares[0] < 0.5 and shares[-1] == 1


def test_the_work_left_is_counted_only_where_it_is_fixed_and_alike():
    def slots_left(active, *waiting):
        return report_on(5, [active], [point_of(scenario) for scenario in waiting]).slots_left

    measuring = running(FIXED, phase=Phase.MEASURING)
    assert slots_left(measuring) == 500 + 700
    assert slots_left(measuring, hop([0.3], run=FIXED)) == 500 + 700 + 2 * 1200
    assert slots_left(running(FIXED | {"precision": 0.1}, phase=Phase.MEASURING)) is None
    assert slots_left(running(FIXED | {"warmup": "auto"})) is None
    assert slots_left(measuring, hop([0.3], run=FIXED | {"warmup": "auto"})) is None
    assert slots_left(measuring, hop([0.3], run=FIXED | {"precision": 0.1})) is None
    assert slots_left(measuring, hop([0.1] * 3, run=FIXED)) is None


def estimates(slots_left):
    """One for each second."""
    pace = Pace()
    return [pace.seconds_left(second, left) for second, left in enumerate(slots_left)]


def test_a_steady_pace_gives_the_true_time_left_although_compiling_came_first():
    found = estimates([3000] * 8 + list(range(3000, 0, -100)))
    first = 9 + PACE_SECONDS  # the first piece of work returns in second 9
    assert found[:first] == [None] * first
    assert found[first:] == pytest.approx(range(23, 0, -1))


def test_a_stall_or_a_change_of_plan_takes_the_estimate_away():
    steady = list(range(3000, 2000, -100))
    assert estimates(steady)[-1] == pytest.approx(21)
    for ending in ([2100] * 2, [2100] * 60, [9000, 8900, 8800], [None, 1900, 1800]):
        assert estimates(steady + ending)[-1] is None


def test_a_terminal_gets_a_bar_and_the_users_text_as_it_is(monkeypatch):
    modern = {"force_terminal": True, "legacy_windows": False, "_environ": {"TERM": "xterm"}}
    screen = Console(file=io.StringIO(), width=200, **modern)
    monkeypatch.setattr(display, "ERR", screen)
    with display.progress(quiet=False) as report:
        report(report_on(2, [running(FIXED, name="[red]a", phase=Phase.MEASURING)], []))
    assert all(part in screen.file.getvalue() for part in ("━", "1/2 points", "[red]a"))


def test_a_notebook_gets_one_line_that_covers_the_one_before(monkeypatch):
    monkeypatch.setattr(sys, "stderr", type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})())
    with display.progress(quiet=False) as report:
        report(report_on(1, [running(FIXED)], []))
        report(report_on(1, [], []))
    _, first, last = sys.stderr.getvalue().removesuffix("\n").split("\r")
    assert first.startswith("0/1") and last.startswith("1/1") and len(last) == len(first)
    assert (first + last).isprintable()


@pytest.fixture
def impatient(rsgsim_cli, monkeypatch):
    """Everything counts as slow. Gives a function that waits until a line of the log holds some words."""
    for name in ("PATIENCE_SECONDS", "LOG_SECONDS", "NAMED_AFTER_SECONDS"):
        monkeypatch.setattr(display, name, 0)
    monkeypatch.setattr(display, "TICK_SECONDS", 0.01)
    lines, said = [], threading.Condition()

    def say(text):
        with said:
            lines.append(text)
            said.notify_all()

    def hears(words):
        with said:
            return said.wait_for(lambda: any(words in line for line in lines), timeout=30)

    monkeypatch.setattr(display, "say", say)
    return hears


@pytest.mark.parametrize("command", ["check", "run"])
def test_work_that_never_reports_is_shown_all_the_same(rsgsim_cli, impatient, monkeypatch, command):
    def slow_load(*arguments, load=source.load):
        assert impatient("gone; reading the scenario")
        return load(*arguments)

    monkeypatch.setattr(source, "load", slow_load)
    threads = threading.enumerate()
    assert rsgsim_cli(command, write(hop([0.3], run=SHORT))).status == 0
    assert not [thread for thread in threading.enumerate() if thread.daemon and thread not in threads]


def test_compiling_is_named(impatient, monkeypatch):
    monkeypatch.setattr(steps, "_code", {})
    monkeypatch.setattr(steps, "_compiled", lambda entry: (impatient("gone; compiling"), None))
    with display.progress(quiet=False):
        assert steps.Bound(steps.Step(len, ())).code is True


def test_the_innermost_activity_is_named_until_it_ends_or_fails():
    with activity("outer"):
        with pytest.raises(KeyError), activity("inner"):
            assert (slow_activity(0), slow_activity(3600)) == ("inner", None)
            raise KeyError
        assert slow_activity(0) == "outer"
    assert slow_activity(0) is None


def test_the_bar_is_erased_before_a_result_is_printed(monkeypatch):
    monkeypatch.setattr(display, "PATIENCE_SECONDS", float("inf"))
    shared = io.StringIO()
    monkeypatch.setattr(display, "ERR", Console(file=shared, force_terminal=True, _environ={"TERM": "xterm"}))
    monkeypatch.setattr(output, "OUT", output.Stdout(file=shared))
    with display.progress(quiet=False), display.progress(quiet=False) as report:
        report(report_on(1, [], []))
        output.show("the result")
    erase_line = "\x1b[2K"
    assert "1/1 points" in shared.getvalue() and shared.getvalue().endswith(f"{erase_line}the result\n")
