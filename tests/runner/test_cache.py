"""The cache of states, on the file systems where people keep it."""

import errno
import os
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from helpers import SHORT, hop, not_on_windows, tables, write

from rsgsim.estimation.run_state import RunState
from rsgsim.runner import cache

NET = hop([0.3, 0.3], run=SHORT)
NOTHING = "Simulated nothing"


def test_the_later_state_wins_although_its_clocks_were_reset():
    earlier = RunState(clocks=[90, 90], snapshots=[{}, {}])
    later = RunState(clocks=[0], snapshots=[{}], discarded_slots=200)
    kept = cache.Cache(Path())
    for key, order in {"forwards": (earlier, later), "backwards": (later, earlier)}.items():
        for state in order:
            kept.save({key: state})
        assert kept.load(key).clocks == [0]


@not_on_windows("lockf")
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_without_locks_the_run_goes_on_and_says_so(rsgsim_cli, monkeypatch, code):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    rsgsim_cli("run", write(NET), "--out", "usual")
    monkeypatch.setattr("fcntl.lockf", refuse)
    done = rsgsim_cli("run", "net.yaml")
    assert done.status == 0 and done.err.count("without the cache, since its file system has no locks") == 1
    assert "--cache" in done.err and tables("results") == tables("usual")


def test_a_lock_that_is_never_given_up_does_not_end_the_run(rsgsim_cli, monkeypatch):
    monkeypatch.setattr(cache, "LOCK_SECONDS", 0.01)
    rsgsim_cli("run", write(NET))
    with closing(sqlite3.connect("results/.cache/points.sqlite")) as other:
        other.execute("BEGIN EXCLUSIVE")
        done = rsgsim_cli("run", "net.yaml")
    assert done.status == 0 and "it cannot be locked" in done.err
    assert NOTHING in rsgsim_cli("run", "net.yaml").out


def test_a_cache_that_only_its_owner_may_write_is_read_and_does_not_end_the_run(rsgsim_cli, monkeypatch):
    rsgsim_cli("run", write(NET))
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda path, timeout: connect(f"file:{path}?mode=ro", uri=True))
    assert NOTHING in rsgsim_cli("run", "net.yaml").out
    done = rsgsim_cli("run", "net.yaml", "--seed", 2)
    assert done.status == 0 and "it cannot be written" in done.err


def test_a_cache_elsewhere_serves_any_folder_of_results(rsgsim_cli):
    rsgsim_cli("run", write(NET), "--cache", "local/disk")
    assert NOTHING in rsgsim_cli("run", "net.yaml", "--cache", "local/disk", "--out", "other").out
    assert list(Path().rglob("*.sqlite")) == [Path("local/disk/points.sqlite")]


@pytest.mark.parametrize(("bad", "good"), [("--cache", "--out"), ("--out", "--cache")])
def test_the_flag_whose_folder_cannot_be_made_is_named(rsgsim_cli, bad, good):
    done = rsgsim_cli("run", write(NET), bad, "net.yaml/below", good, "fine")
    assert done.status == 2 and f"{bad}: cannot write to {Path('net.yaml/below')}" in done.err


@not_on_windows("a umask")
@pytest.mark.parametrize(("umask", "mode"), [(0o002, 0o664), (0o077, 0o600)])
def test_the_cache_follows_the_umask_also_when_it_is_rebuilt(umask, mode):
    before = os.umask(umask)
    try:
        kept = cache.Cache(Path())
        for _ in range(2):
            kept.load("any")
            assert kept.path.stat().st_mode & 0o777 == mode
            kept.path.write_text("not a database" * 100)
    finally:
        os.umask(before)
