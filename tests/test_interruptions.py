"""Real processes, killed midway, and the machines that they run on."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, SHORT, hop, start, tables, write

import rsgsim
from rsgsim.runner.threads import usable_cpus

LONG = hop([0.225] * 4, run={"slots": 1e8, "warmup": 1000})
# Saves after every slice of work, so that the test need not run for many seconds.
EAGER = "from rsgsim.runner import driver, work; driver.SAVE_SECONDS, work.SECONDS = 0, 0.05; import rsgsim.__main__"


def saved_slots():
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect("file:results/.cache/courses.sqlite?mode=rw", uri=True)) as db,
    ):
        return db.execute("SELECT max(progress) FROM courses").fetchone()[0] or 0
    return 0


def test_a_point_goes_on_after_ctrl_c_and_after_a_kill_to_the_same_bytes(rsgsim_cli):
    rsgsim.run(write(LONG), out="unbroken")
    progress = 10**6
    for sign, status in ((signal.SIGINT, 130), (signal.SIGKILL, -9)):
        process = subprocess.Popen([sys.executable, "-c", EAGER, "run", "net.yaml"], stderr=subprocess.PIPE, text=True)
        while saved_slots() <= progress and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(sign)
        assert "Traceback" not in process.communicate()[1] and process.returncode == status
        progress = saved_slots()
    assert f"Simulated {8 * (1e8 + 1000) - progress:.3g} slots" in rsgsim_cli("run", "net.yaml").out
    assert tables("results") == tables("unbroken")


def test_commands_at_once_on_one_folder_lose_no_rows():
    write(hop([0.3, 0.3], run=SHORT))
    processes = [start("sweep", "net.yaml", "--gamma", f"0,{gamma}", "--quiet") for gamma in (1, 2, 3)]
    assert [process.communicate()[1] for process in processes] == [""] * 3
    assert pd.read_csv("results/net/summary.csv")["gamma"].tolist() == [0, 1, 2, 3]
    assert len(pd.read_csv("results/net/links.csv")) == 8


def test_compiled_code_is_found_by_the_next_process():
    rsgsim.run(write(hop([0.3, 0.3], run=SHORT)))
    log = start("run", "net.yaml", env=os.environ | {"NUMBA_DEBUG_CACHE": "1"}).communicate()[0]
    assert "data loaded" in log and "data saved" not in log


def test_an_edited_kernel_runs_as_edited_where_nothing_can_be_cached():
    """The copy brings the compiled code of the original along, but its callee in another file now differs."""
    rsgsim.run(write(hop([0.3, 0.3], run=SHORT)), out="results")
    shutil.copytree(ROOT / "rsgsim", "rsgsim")
    weights = Path("rsgsim/engine/policies/rsg.py")
    weights.write_text(weights.read_text(encoding="utf-8").replace("gamma * beta * T[l]", "0 * T[l]"), encoding="utf-8")
    assert start("sweep", "net.yaml", "--gamma", "0,1").wait() == 0
    edited = tables("results")
    assert pd.read_csv("results/net/summary.csv")["regularity"].nunique() == 1

    shutil.rmtree("rsgsim/compiler/__pycache__")
    Path("rsgsim/compiler/__pycache__").touch()  # a file in the folder's place stops even root from writing
    homeless = {key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "NUMBA_CACHE"))}
    process = start(
        "sweep", "net.yaml", "--gamma", "0,1", "--out", "again", "--quiet", env=homeless | {"HOME": os.devnull}
    )
    assert process.communicate()[1] == "" and tables("again") == edited


@pytest.mark.parametrize(
    ("files", "cpus"),
    [
        ({}, 6),
        ({"cpu.max": "max 100000"}, 6),
        ({"cpu.max": "150000 100000"}, 2),
        ({"job/cpu.max": "300000 100000", "job/pod:a:1/cpu.max": "max 100000"}, 3),
        ({"job/pod:a:1/cpu.max": "400000 100000"}, 4),
        ({"cpu/cpu.cfs_quota_us": "100000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 6),
    ],
)
def test_the_default_jobs_follow_the_affinity_mask_and_the_quota(monkeypatch, files, cpus):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(6)), raising=False)
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": "0::/job/pod:a:1"}
    for name, text in named.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text + "\n")
    assert usable_cpus(Path()) == cpus
