"""What differs on Windows, as far as any system can check it. The platform and its refusals are made up."""

import errno
import sys
from pathlib import Path

import pytest
from helpers import hop, write

from rsgsim import InputError, RunError
from rsgsim.figures.drawing.files import save_all
from rsgsim.figures.drawing.layout import FigureSpec, Panel
from rsgsim.scenario.source import load
from rsgsim.tables import files


@pytest.mark.parametrize("name", ["aux", "CON", "Nul.v2", "com1", "lpt9.a.b", "prn .x", "com²", "conout$"])
def test_a_devices_name_is_refused_only_on_windows(monkeypatch, name):
    monkeypatch.setattr(sys, "platform", "linux")
    assert load(write(hop([0.3], name=name))).name == name
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(InputError, match=r"net\.yaml:\d+: name .* Windows keeps it for a device"):
        load("net.yaml")


@pytest.mark.parametrize("name", ["auxiliary", "com10", "my.con", "con_1"])
def test_a_name_that_only_resembles_one_is_kept(monkeypatch, name):
    monkeypatch.setattr(sys, "platform", "win32")
    assert load(hop([0.3], name=name)).name == name


def test_a_figure_is_not_written_to_a_device(monkeypatch):
    spec = FigureSpec("aux.loss_vs_load", [[Panel(lambda axes: None, "load")]])
    monkeypatch.setattr("rsgsim.scenario.source.sys", type("System", (), {"platform": "win32"}))
    assert save_all([spec], Path(), ["svg"], None) == [Path("_aux.loss_vs_load.svg")]


def test_a_file_that_is_open_for_a_moment_is_waited_for_and_one_that_stays_open_is_named(monkeypatch):
    table, rename, refusals = Path("summary.csv"), Path.replace, [True] * 2

    def replace(*paths):
        if refusals and refusals.pop():
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(*paths)

    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(files, "RETRY_SECONDS", (0, 0))
    files.write_whole(table, b"first")
    refusals += [True] * 3
    with pytest.raises(RunError, match="Access is denied; if another program has it open"):
        files.write_whole(table, b"second")
    assert table.read_bytes() == b"first" and list(Path().iterdir()) == [table]
