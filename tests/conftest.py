import gc
import os
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

import rsgsim
from rsgsim import cli
from rsgsim.engine import pack
from rsgsim.progress import display

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests' own workers fill the cores, and idle threads spin
gc.set_threshold(100_000)  # Numba and Matplotlib make so many objects that collecting would take a tenth of the time
pack.LEAST_WORK_TO_COMPILE = 10**9  # few tests run long enough to earn back the time that specialising takes


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile the general steps, for links and for flows, before the workers start. Each would do it for itself."""
    if session.config.pluginmanager.has_plugin("dsession"):
        arrivals = {"type": "bernoulli", "rate": 0.1}
        line = {"type": "network", "edges": [["a", "b"], ["b", "c"]]}
        rsgsim.run({"topology": {"type": "single-hop", "links": 2}, "arrivals": arrivals, "run": {"tails": True}})
        rsgsim.run({"topology": line, "flows": {"f": {"from": "a", "to": "c", "arrivals": arrivals}}})


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    """Every test starts in a folder of its own."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def rsgsim_cli(monkeypatch, capsys):
    """The command line in this process, which spares the start-up."""
    monkeypatch.setattr(display, "PATIENCE_SECONDS", float("inf"))  # a slow machine must not change what is printed

    def call(*words):
        monkeypatch.setattr(sys, "argv", ["rsgsim", *map(str, words)])
        capsys.readouterr()
        status = cli._status()
        return Outcome(status or 0, *capsys.readouterr())

    return call


@pytest.fixture
def public_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public traces and graphs are not part of the project")
    return folder
