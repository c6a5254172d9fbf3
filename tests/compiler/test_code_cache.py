"""The machine code on disk, and a Numba that has changed."""

import importlib
import sys
import tomllib
from pathlib import Path

import numba
import pytest
from helpers import ROOT, SHORT, hop, write
from numba.core.compiler import Compiler
from numba.core.dispatcher import Dispatcher

from rsgsim import RunError
from rsgsim.compiler import internals, jit, specialise


@jit.inlined
def doubled(arguments):
    return 2 * arguments[0]


def zeroed_middle(content):
    middle = len(content) // 2
    return content[:middle] + bytes(64) + content[middle + 64 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [("nbi", lambda content: b""), ("nbc", lambda content: content[:100]), ("nbc", zeroed_middle)],
)
def test_damaged_code_is_compiled_once_more_and_then_found(monkeypatch, suffix, damage):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(Path.cwd()))
    dispatchers, compile = [], Dispatcher.compile
    monkeypatch.setattr(Dispatcher, "compile", lambda self, kind: dispatchers.append(self) or compile(self, kind))

    def comes_from_disk():
        monkeypatch.setattr(jit, "_entries", {})
        dispatchers.clear()
        assert jit.compiled(doubled, (21,))((21,)) == 42
        return bool(dispatchers[0].stats.cache_hits)

    assert [comes_from_disk(), comes_from_disk()] == [False, True]
    (file,) = Path().rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [comes_from_disk(), comes_from_disk()] == [False, True]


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
    monkeypatch.setattr(jit, "_entries", {})
    monkeypatch.setattr(Compiler, "define_pipelines", lambda self, new_argument: [])
    done = rsgsim_cli("sweep", write(hop([0.3], run=SHORT)), "--load", "0.1,0.2,0.3", "--quiet")
    assert done.status == 1 and done.err.startswith(f"error: Numba {numba.__version__} cannot compile")
    assert done.err.count("\n") == 1 and "new_argument" in done.err


def test_a_changed_array_layout_is_noticed():
    with pytest.raises(TypeError, match="moved"):
        internals.check_array_layout(specialise.DATA_FIELD - 1, specialise.SHAPE_FIELD)
