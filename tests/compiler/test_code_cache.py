"""The machine code on disk, and a Numba that has changed."""

import importlib
import subprocess
import sys
import tomllib
from pathlib import Path

import numba
import numpy as np
import pytest
from helpers import ROOT, SHORT, hop, on_off, write
from numba.core.compiler import Compiler

import rsgsim
from rsgsim import RunError
from rsgsim.compiler import internals, jit, steps


@jit.inlined
def doubled(arguments, slot, other):
    return 2 * len(arguments[0]) + slot


def zeroed_middle(content):
    middle = len(content) // 2
    return content[:middle] + bytes(64) + content[middle + 64 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [("nbi", lambda content: b""), ("nbc", lambda content: content[:100]), ("nbc", zeroed_middle)],
)
def test_damaged_code_is_compiled_once_more_and_then_found(monkeypatch, suffix, damage):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(Path.cwd()))

    def comes_from_disk():
        monkeypatch.setattr(steps, "_code", {})
        assert steps.Bound(steps.Step(doubled, (np.zeros(20),))).play(2) == 42
        ((_, owner),) = steps._code.values()
        return bool(owner.cache_hits)

    assert [comes_from_disk(), comes_from_disk()] == [False, True]
    (file,) = Path().rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [comes_from_disk(), comes_from_disk()] == [False, True]


def test_a_new_process_runs_stored_code_and_a_formula_without_numbas_library():
    scenario = hop([0.2] * 2, run=SHORT, policy={"weight": "Q / rate^2"})
    expected = rsgsim.run(scenario).summary["queue_total"][0]
    run = f"rsgsim.run({scenario}).summary['queue_total'][0]"
    script = f"import sys, rsgsim; print({run}, 'numba.np.arraymath' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == [str(expected), "False"]


def test_processors_that_differ_share_no_file(monkeypatch):
    here = jit.named(doubled, "doubled").__qualname__
    system, name, features = jit._processor()
    for other in [(system, "another", features), (system, name, f"{features},+more")]:
        monkeypatch.setattr(jit, "_processor", lambda other=other: other)
        assert jit.named(doubled, "doubled").__qualname__ != here


def test_the_advice_is_the_requirement_which_ends_at_a_minor_release():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert internals.REQUIREMENT in project["dependencies"] and ",<0." in internals.REQUIREMENT


def test_a_missing_internal_is_blamed_on_numba(monkeypatch):
    monkeypatch.delattr(numba.core.compiler, "Compiler")
    for module in ("rsgsim.compiler", "rsgsim.compiler.jit"):
        monkeypatch.delitem(sys.modules, module)
    with pytest.raises(RunError, match=rf"Numba {numba.__version__} cannot .* pip install .* 'Compiler'"):
        importlib.import_module("rsgsim.compiler")


def test_a_changed_internal_ends_the_run_with_one_message(monkeypatch, rsgsim_cli):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(Path.cwd()))
    monkeypatch.setattr(steps, "_code", {})
    monkeypatch.setattr(Compiler, "define_pipelines", lambda self, new_argument: [])
    done = rsgsim_cli("sweep", write(hop([0.3], run=SHORT)), "--load", "0.1,0.2,0.3", "--quiet")
    assert done.status == 1 and done.err.startswith(f"error: Numba {numba.__version__} cannot compile")
    assert done.err.count("\n") == 1 and "new_argument" in done.err


def test_a_run_that_keeps_no_times_compiles_nothing_for_packets(monkeypatch):
    asked, entry_point = [], jit.entry_point
    monkeypatch.setattr(steps, "_code", {})
    monkeypatch.setattr(jit, "entry_point", lambda entry: asked.append(entry.__qualname__) or entry_point(entry))
    rsgsim.run(hop([0.2] * 2, run=SHORT))
    names = {name.rpartition("_")[0] for name in asked}
    assert "end_slot" in names and names.isdisjoint({"begin_slot", "tally_waits", "move_packets"})


def test_an_edit_of_the_network_or_the_formula_compiles_nothing(monkeypatch):
    rsgsim.run(hop([0.2] * 2, run=SHORT | {"tails": True}))
    monkeypatch.setattr(jit, "entry_point", None)
    channel = on_off(0.9) | {"success": 0.9}
    sections = {"queue": {"deadline": 5}, "slot_order": "arrive-first", "policy": {"idle": True}, "measure": {"x": "S"}}
    policies = ["mws", "rsg", "rsg-backlogged", "rsg-quadratic", "proportional-fair", "m-lwdf"]
    edited = hop([0.1] * 5, channel=channel, run=SHORT | {"tails": True}, sweep={"policy": policies}, **sections)
    assert rsgsim.run(edited).summary["policy"].tolist() == policies
