"""Real processes, killed midway, and the machines that they run on."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SHORT, eventful, hop, not_on_windows, start, tables, write

import rsgsim
from rsgsim.engine.oracle import heaviest_schedules
from rsgsim.engine.solvers.listed import OneLink
from rsgsim.runner.threads import usable_cpus

# The command line, which ends itself once it has saved a pilot, or a measurement, that is not finished.
DOOMED = """
import os, signal
from rsgsim.runner import cache, driver

def save_and_end(self, states, save=cache.Cache.save):
    save(self, states)
    if any(state.phase == {phase!r} for state in states.values()):
        cache.Cache.save = save
        {ending}

signal.signal(signal.SIGINT, signal.default_int_handler)  # which a job in the background would ignore
cache.Cache.save, driver.SAVE_SECONDS, driver.SAVING_SHARE = save_and_end, 0, float('inf')
import rsgsim.__main__
"""


def saved_slots(out):
    with closing(sqlite3.connect(f"{out}/.cache/points.sqlite")) as db:
        return db.execute("SELECT sum(progress) FROM states").fetchone()[0]


def test_points_go_on_after_ctrl_c_and_after_a_kill_to_the_same_bytes(rsgsim_cli):
    rsgsim.run(write(eventful()), out="unbroken")
    ctrl_c, kill = "signal.raise_signal(signal.SIGINT)", "os._exit(9)"  # like a kill, this cleans nothing up
    for ending, status, phase in ((ctrl_c, 130, "pilot"), (kill, 9, "measuring")):
        script = DOOMED.format(ending=ending, phase=phase)
        done = subprocess.run([sys.executable, "-c", script, "run", "net.yaml"], capture_output=True, encoding="utf-8")
        assert "Traceback" not in done.stderr and done.returncode == status
    left = saved_slots("unbroken") - saved_slots("results")
    assert left > 0 and f"Simulated {left:.3g} slots" in rsgsim_cli("run", "net.yaml").out
    assert tables("results") == tables("unbroken")


def test_commands_at_once_on_one_folder_lose_no_rows_and_find_the_compiled_code():
    rsgsim.run(write(hop([0.3, 0.3], run=SHORT)))
    logged = os.environ | {"NUMBA_DEBUG_CACHE": "1"}
    processes = [start("sweep", "net.yaml", "--gamma", f"0,{gamma}", "--quiet", env=logged) for gamma in (1, 2)]
    for log, errors in [process.communicate() for process in processes]:
        assert "data loaded" in log and "data saved" not in log and not errors
    assert pd.read_csv("results/net/summary.csv")["gamma"].tolist() == [0, 1, 2]
    assert len(pd.read_csv("results/net/links.csv")) == 6


SOLVE = """
import numpy as np
from rsgsim.engine import oracle, solvers
print(oracle.heaviest_schedules(solvers.OneLink(2), np.array([[1.0, 2.0]])).argmax())
"""


def test_an_edited_engine_runs_as_edited_also_where_nothing_can_be_cached():
    """The copy brings the compiled code of the original along, but a callee in another file now differs.

    A solver alone stands in for the kernel, which is cached in the same way and takes far longer to compile.
    """

    def chosen_link(**options):
        done = subprocess.run([sys.executable, "-c", SOLVE], capture_output=True, text=True, **options)
        assert not done.stderr
        return int(done.stdout)

    assert heaviest_schedules(OneLink(2), np.array([[1.0, 2.0]])).argmax() == 1
    shutil.copytree(ROOT / "rsgsim", "rsgsim")
    with Path("rsgsim/engine/solvers/listed.py").open("a", encoding="utf-8") as solver:
        solver.write("def first(self, W, C, ties, slot, S):\n    rows(S)[0] = 1\n    return True\n")
        solver.write("OneLink.select = first\n")
    assert chosen_link() == 0

    shutil.rmtree("rsgsim/compiler/__pycache__")
    Path("rsgsim/compiler/__pycache__").touch()  # a file in the folder's place stops even root from writing
    homeless = {key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "NUMBA_CACHE"))}
    assert chosen_link(env=homeless | {"HOME": os.devnull}) == 0


@not_on_windows("folders with a colon in their name")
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
