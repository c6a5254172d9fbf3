"""A real Dask scheduler and workers, on 127.0.0.1."""

import json
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from distributed import Client
from helpers import SHORT, hop, start, tables, write

import rsgsim
from rsgsim.runner import cluster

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


def test_a_cluster_gives_the_local_bytes_although_a_worker_dies_and_names_what_it_cannot_survive(
    dask, rsgsim_cli, monkeypatch
):
    scheduler = dask("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
    options = ["--scheduler-file", "scheduler.json", "--nthreads", "1", "--no-nanny"]
    workers = {name: dask("worker", *options, "--name", name) for name in ("doomed", "spared")}
    Path("t.csv").write_text("1\n0\n0\n0\n")
    cases = {"default": {}, "trace": {"arrivals": {"type": "trace", "file": "t.csv"}, "run": SHORT}}
    write(hop([0.225] * 4, cases=cases, sweep={"gamma": [0, 1, 8, 64]}, run={"slots": 2e6, "precision": 0.01}))
    rsgsim.run("net.yaml", out="local")

    with Client(scheduler_file="elsewhere/scheduler.json") as client, ThreadPoolExecutor() as background:
        client.wait_for_workers(2, timeout=60)
        address = json.loads(Path("elsewhere/scheduler.json").read_text())["address"]
        doomed = next(at for at, worker in client.scheduler_info()["workers"].items() if worker["name"] == "doomed")
        remote = background.submit(rsgsim.run, "net.yaml", out="remote", scheduler=address)
        while not any("advance" in key for key in client.processing()[doomed]):
            assert not remote.done(), remote.result()
            time.sleep(0.005)
        workers["doomed"].kill()
        remote.result(timeout=120)
    assert tables("remote") == tables("local")

    monkeypatch.setattr(cluster, "code_version", lambda: "0.1.0")
    done = rsgsim_cli("run", "net.yaml", "--scheduler", address)
    assert done.status == 2
    assert f"a worker has rsgsim {rsgsim.__version__}" in done.err and "this is rsgsim 0.1.0" in done.err

    workers["spared"].kill()
    waiting = start("run", "net.yaml", "--scheduler", address)
    assert "has no workers; waiting" in waiting.stderr.readline()
    scheduler.kill()
    err = waiting.communicate(timeout=60)[1]
    assert waiting.returncode == 1 and "lost the scheduler" in err and "Traceback" not in err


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
