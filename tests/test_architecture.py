"""The import rule of docs/architecture.md, and the public names."""

import ast
import re
import subprocess
import sys
from collections import Counter

import pytest
from helpers import ROOT

import rsgsim
from rsgsim.compiler.jit import NOT_COMPILED

FOLDERS = re.findall(r"(?m)^\| `(\w+)/` ", (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"))


def nodes_of(folder_or_file):
    path = ROOT / "rsgsim" / folder_or_file
    for file in path.rglob("*.py") if path.is_dir() else [path]:
        yield from ast.walk(ast.parse(file.read_text(encoding="utf-8")))


def imports_of(folder_or_file):
    for node in nodes_of(folder_or_file):
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield from (f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".") for alias in node.names)


def test_the_page_lists_every_folder():
    assert set(FOLDERS) == {file.parent.name for file in (ROOT / "rsgsim").glob("*/__init__.py")}


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_folder_imports_only_from_those_above_it(folder):
    below = FOLDERS[FOLDERS.index(folder) + 1 :]
    owned = {"numba": ["compiler"], "matplotlib": ["figures"], "typer": ["cli"], "rich": ["progress", "cli"]}
    owned["jinja2"] = ["report"]
    for library, *parts in imports_of(folder):
        assert folder in owned.get(library, [folder])
        assert library != "rsgsim" or parts[0] not in below


def test_compiled_code_takes_nothing_from_the_files_that_its_cache_ignores():
    """They define no compiled function, and no other file of the engine reads a constant of theirs."""
    ignored = {("rsgsim", *name.removesuffix(".py").split("/")) for name in NOT_COMPILED}
    for file in (ROOT / "rsgsim" / "engine").rglob("*.py"):
        name = file.relative_to(ROOT / "rsgsim").as_posix()
        for imported in map(tuple, imports_of(name)):
            if name in NOT_COMPILED:
                assert "jit" not in imported
            else:
                assert imported not in ignored and not (imported[:-1] in ignored and imported[-1].isupper())


def test_each_class_has_a_name_of_its_own():
    names = Counter(node.name for node in nodes_of(".") if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_public_names():
    assert [getattr(rsgsim, name).__name__ for name in rsgsim.__all__] == rsgsim.__all__
    assert rsgsim.__all__ == ["InputError", "Results", "RunError", "check", "load", "optimum", "run", "tune"]


@pytest.mark.parametrize("folder", FOLDERS)
def test_nothing_imports_from_the_packages_front_door(folder):
    modules = {path.stem for path in (ROOT / "rsgsim").iterdir()}
    assert all(parts and parts[0] in modules for library, *parts in imports_of(folder) if library == "rsgsim")


def test_stored_results_are_read_without_the_compiler():
    program = """
import sys, rsgsim
from rsgsim.cli.commands import app
rsgsim.load(sys.argv[1])
app(["compare", sys.argv[1]], standalone_mode=False)
app(["plot", sys.argv[1], *"--x gamma --y regularity --output a.png".split()], standalone_mode=False)
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program, ROOT / "results" / "fading"], check=True, capture_output=True)
