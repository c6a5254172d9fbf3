"""The import rule of docs/architecture.md, and the public names."""

import ast
import re

import pytest
from helpers import ROOT

import rsgsim
from rsgsim.engine.policies import POLICIES

FOLDERS = re.findall(r"(?m)^\| `(\w+)/` ", (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"))


def imports_of(folder):
    for file in (ROOT / "rsgsim" / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                yield from (f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".") for alias in node.names)


def test_the_page_lists_every_folder():
    assert set(FOLDERS) == {file.parent.name for file in (ROOT / "rsgsim").glob("*/__init__.py")}


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_folder_imports_only_from_those_above_it(folder):
    below = FOLDERS[FOLDERS.index(folder) + 1 :]
    owned = {"numba": ["compiler"], "matplotlib": ["figures"], "typer": ["cli"], "rich": ["api", "cli"]}
    for library, *parts in imports_of(folder):
        assert folder in owned.get(library, [folder])
        assert library != "rsgsim" or parts[0] not in below


def test_the_public_names():
    assert [getattr(rsgsim, name).__name__ for name in rsgsim.__all__] == rsgsim.__all__
    assert rsgsim.__all__ == ["InputError", "Results", "RunError", "check", "load", "run", "tune"]


@pytest.mark.parametrize("folder", FOLDERS)
def test_nothing_imports_from_the_packages_front_door(folder):
    modules = {path.stem for path in (ROOT / "rsgsim").iterdir()}
    assert all(parts and parts[0] in modules for library, *parts in imports_of(folder) if library == "rsgsim")


def test_policies_that_share_a_key_declare_it_alike():
    """The scenario has one field for each name, so a second default would change the other policy and its hash."""
    declared = {item for policy in POLICIES.values() for item in policy.keys().items()}
    assert len(declared) == len(dict(declared))
