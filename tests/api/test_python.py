"""The package as a script or a notebook uses it."""

import doctest
import shutil
import subprocess
import sys
from importlib import resources
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, SHORT, hop, on_off
from matplotlib.figure import Figure

import rsgsim
from rsgsim.progress import display

NET = hop([0.4, 0.3], name="net", channel=on_off(0.8), sweep={"gamma": [0, 1, 4]}, run=SHORT)


def test_what_is_loaded_is_what_was_run():
    ran = rsgsim.run(NET | {"run": SHORT | {"tails": True}}, out="results")
    for loaded in (rsgsim.load("results/net"), rsgsim.load(Path("results"))):
        for name in ("summary", "links", "replications", "tails"):
            pd.testing.assert_frame_equal(getattr(loaded, name), getattr(ran, name), rtol=1e-11)


def test_results_of_the_first_release_load_whole():
    shutil.copytree(ROOT / "tests/format1/results", "old")
    results = rsgsim.load("old/stored")
    assert results.summary.shape == pd.read_csv("old/stored/summary.csv").shape
    assert results.links.shape == pd.read_csv("old/stored/links.csv").shape
    assert results.replications is None and "switch" in repr(results)
    with pytest.raises(rsgsim.InputError, match="run them again"):
        results.compare()


def test_load_names_what_is_wrong():
    for name in ("one", "two"):
        rsgsim.run(NET | {"name": name}, out="results")
    Path("results/two/links.csv").unlink()
    Path("empty").mkdir()
    causes = {"nowhere": "no such folder", "empty": "no summary", "results": "load one of", "results/two": "no links"}
    for folder, cause in causes.items():
        with pytest.raises(rsgsim.InputError, match=cause):
            rsgsim.load(folder)


def test_plot_draws_the_tables_numbers_into_the_callers_axes():
    results, axes = rsgsim.run(NET), Figure().subplots()
    assert results.plot("gamma", "queue_mean", where={"link": 2}, ax=axes) is axes
    expected = results.links.query("link == 2")["queue_mean"].tolist()
    assert any(list(line.get_ydata()) == expected for line in axes.lines)


def test_a_notebook_shows_the_numbers_and_names_stay_text():
    results = rsgsim.run(NET | {"cases": {"<b>one</b>": {}, "two": {}}})
    page = results._repr_html_()
    assert "&lt;b&gt;one&lt;/b&gt;" in page and page.count("<tr>") == 6 and "±" in page
    assert repr(results).count("<b>one</b>") == 3 and "6 in .summary" in repr(results)


def test_progress_shows_only_on_request(capsys, monkeypatch):
    monkeypatch.setattr(display, "LOG_SECONDS", 0)
    rsgsim.run(NET)
    assert tuple(capsys.readouterr()) == ("", "")
    rsgsim.run(NET, progress=True)
    assert "3/3 points" in capsys.readouterr().err


def test_matplotlib_is_left_alone():
    rsgsim.run(NET, out="results")
    script = """
import sys, rsgsim
names = [getattr(rsgsim, name) for name in rsgsim.__all__]
results = rsgsim.load("results")
assert "matplotlib" not in sys.modules
import matplotlib
matplotlib.use("svg")
matplotlib.rcParams["font.size"] = 17
before = dict(matplotlib.rcParams)
assert results.plot("gamma", "regularity").xaxis.label.get_size() == 17
assert dict(matplotlib.rcParams) == before
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_editors_find_the_names_and_their_types():
    assert set(rsgsim.__all__) <= set(dir(rsgsim)) and resources.files("rsgsim").joinpath("py.typed").is_file()


@pytest.mark.parametrize("name", ["run", "check", "load", "tune", "Results"])
def test_the_example_in_the_docstring_is_right(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    example = doctest.DocTestParser().get_doctest(getattr(rsgsim, name).__doc__, {"rsgsim": rsgsim}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed
