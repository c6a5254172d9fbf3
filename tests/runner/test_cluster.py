"""A real Dask scheduler and workers, on 127.0.0.1."""

import json
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest
from distributed import Client, KilledWorker, LocalCluster
from helpers import SHORT, eventful, hop, start, tables, write

import rsgsim
from rsgsim.runner import cluster, work

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask():
    """Starts `dask` commands in a folder of their own, so that they see none of the test's files."""
    Path("elsewhere").mkdir()
    with ExitStack() as stack:

        def launch(*words):
            command = [sys.executable, "-m", "dask", *words, *LOCAL]
            process = stack.enter_context(subprocess.Popen(command, cwd="elsewhere", stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        yield launch


# The first worker to reach its third piece of work is killed in the middle of it.
DOOM = """
import itertools, os, pathlib
from rsgsim.engine.pack import Pack

def snapshots_or_death(pack, pieces=itertools.count(1), snapshots=Pack.snapshots):
    if next(pieces) == 3:
        try:
            pathlib.Path("died").touch(exist_ok=False)
            os._exit(9)
        except FileExistsError:
            pass
    return snapshots(pack)

Pack.snapshots = snapshots_or_death
"""


def check_a_plugin_with_neighbours(rsgsim_cli, address, monkeypatch):
    """It needs workers in other processes, and shares them to save their start."""
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("near_a.py").write_text("import near_b\nK = 3\ndef weigh(view): return view.Q + near_b.k() * view.T\n")
    Path("near_b.py").write_text("import near_a\ndef k(): return near_a.K\ndef fail(view):\n    return 1 // 0\n")
    Path("mine.py").write_text("import near_a\nfrom near_b import fail\ndef good(view): return near_a.weigh(view)\n")
    policies = {name: {"function": name} for name in ("good", "fail")}
    write(hop([0.4, 0.2], policies=policies, run={"horizon": 100}), "own")
    words = ["sweep", "own.yaml", "--plugin", "mine.py", "--policy"]
    assert rsgsim_cli(*words, "good", "--out", "there", "--scheduler", address).status == 0
    assert rsgsim_cli(*words, "good", "--out", "here").status == 0
    assert tables("there", "own") == tables("here", "own") != []
    assert "near_b.py:4 raised ZeroDivisionError" in rsgsim_cli(*words, "fail", "--scheduler", address).err


def test_a_cluster_gives_the_local_bytes_although_a_worker_dies_and_names_what_it_cannot_survive(
    dask, rsgsim_cli, monkeypatch
):
    scheduler = dask("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
    options = ["--scheduler-file", "scheduler.json", "--nthreads", "1", "--no-nanny", "--preload", "doom.py"]
    Path("elsewhere/doom.py").write_text(DOOM)
    workers = [dask("worker", *options) for _ in range(2)]
    Path("t.csv").write_text("1\n0\n0\n0\n0\n")
    scenario = eventful()
    scenario["cases"]["trace"] = {"arrivals": {"type": "trace", "file": "t.csv"}}
    rsgsim.run(write(scenario), out="local")

    with Client(scheduler_file="elsewhere/scheduler.json") as client:
        client.wait_for_workers(2, timeout=300)
    address = json.loads(Path("elsewhere/scheduler.json").read_text())["address"]
    rsgsim.run("net.yaml", out="remote", scheduler=address)
    assert Path("elsewhere/died").exists() and tables("remote") == tables("local")

    check_a_plugin_with_neighbours(rsgsim_cli, address, monkeypatch)

    monkeypatch.setattr(cluster, "code_version", lambda: "0.1.0")
    done = rsgsim_cli("run", "net.yaml", "--scheduler", address)
    assert done.status == 2
    assert f"a worker has rsgsim {rsgsim.__version__}" in done.err and "this is rsgsim 0.1.0" in done.err
    assert "the worker at tcp://127.0.0.1:" in done.err

    for worker in workers:
        worker.kill()
    waiting = start("run", "net.yaml", "--scheduler", address)
    assert any("has no workers; waiting" in line for line in waiting.stderr)
    scheduler.kill()
    err = waiting.communicate(timeout=60)[1]
    assert waiting.returncode == 1 and "lost the scheduler" in err and "Traceback" not in err


@pytest.fixture
def nearby():
    """A cluster of one thread inside this process, where it is quick to start and can be tampered with."""
    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    options = {"processes": False, "protocol": "tcp", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=1, threads_per_worker=1, **addresses, **options) as local:
        yield local


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_worker_without_rsgsim_is_named(nearby, monkeypatch):
    run = rsgsim.run  # imported while it still can be
    monkeypatch.setitem(sys.modules, "rsgsim.runner.cluster", None)
    with pytest.raises(rsgsim.InputError, match=f"the worker at {nearby.workers[0].address} cannot import rsgsim"):
        run(hop([0.3], run=SHORT), scheduler=nearby.scheduler_address)


def test_work_is_sent_again_after_a_restart_and_after_it_outlived_its_workers(nearby, monkeypatch):
    deaths = [KilledWorker("advance", SimpleNamespace(address="tcp://127.0.0.1:1"), 3)]

    def advance(*arguments):
        if deaths:
            raise deaths.pop()
        return work.advance(*arguments)

    monkeypatch.setattr(cluster, "advance", advance)
    rsgsim.run(write(hop([0.3, 0.3], sweep={"gamma": [0, 1]}, run=SHORT)), out="local")
    nearby.scale(0)
    wait_until(lambda: not nearby.scheduler.workers and not nearby.workers)
    with Client(nearby, set_as_default=False) as client, ThreadPoolExecutor() as background:
        remote = background.submit(rsgsim.run, "net.yaml", out="remote", scheduler=nearby.scheduler_address)
        wait_until(lambda: len(nearby.scheduler.tasks) >= 3)
        client.restart()
        nearby.scale(1)
        remote.result(timeout=60)
    assert not deaths and tables("remote") == tables("local")


def test_an_adaptive_cluster_sees_enough_work_to_grow(nearby, monkeypatch):
    gate = threading.Event()
    monkeypatch.setattr(cluster, "advance", lambda *arguments: gate.wait() and work.advance(*arguments))
    scenario = hop([0.3, 0.3], sweep={"gamma": "1..24:1"}, run=SHORT)
    with ThreadPoolExecutor() as background:
        remote = background.submit(rsgsim.run, scenario, scheduler=nearby.scheduler_address)
        try:  # Dask wants at most one worker for each task, however soon the work should be done
            wait_until(lambda: nearby.sync(nearby.scheduler_comm.adaptive_target, target_duration="100ms") >= 3)
        finally:
            gate.set()
        assert len(remote.result(timeout=60).summary) == 24


def test_an_unreachable_scheduler_gets_a_clear_message(rsgsim_cli, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:  # holds a port on which nothing listens
        deaf.bind(("127.0.0.1", 0))
        done = rsgsim_cli("run", "fading", "--scheduler", f"127.0.0.1:{deaf.getsockname()[1]}")
    assert done.status == 2 and "no Dask scheduler answers" in done.err
    assert not any(Path().iterdir())


def test_a_missing_extra_is_named(rsgsim_cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = rsgsim_cli("run", "fading", "--scheduler", "unused")
    assert done.status == 2 and "rsgsim[cluster]" in done.err
