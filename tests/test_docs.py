"""The examples of the manual run, and its links and tables match the product.

A block whose first line names a file is saved. The other `sh` and `python` blocks are run.
"""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import RANDOM_EXAMPLES, ROOT, SHORT, agrees, hop, on_off, start, write

import rsgsim
from rsgsim.engine.policies import POLICIES
from rsgsim.scenario.processes import ARRIVALS, CHANNELS
from rsgsim.scenario.settings import PolicySection, RunSettings
from rsgsim.scenario.topologies import TOPOLOGIES

PAGES = {page.stem: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
TEXTS = {name: page.read_text(encoding="utf-8") for name, page in PAGES.items()}
BLOCKS = {name: re.findall(r"(?ms)^```(yaml|csv|sh|python)\n(.*?)^```", text) for name, text in TEXTS.items()}
BRIEF = ["--slots", "1000", "--set", "run.max_slots=1000"]  # the bundled sweeps would take minutes
FEW = ["--set", "run.instances=2"]


@pytest.mark.parametrize("page", [name for name, blocks in BLOCKS.items() if blocks and name != "README"])
def test_the_examples_run(rsgsim_cli, page):
    brief = BRIEF + FEW * (page == "many-networks")
    for language, text in BLOCKS[page]:
        commands = [shlex.split(line, comments=True) for line in text.splitlines()] if language == "sh" else []
        if language == "python" and not text.startswith("# "):
            Path("example.py").write_text(text, encoding="utf-8")
            runpy.run_path("example.py")
        elif language != "sh":
            name = text.split()[1]
            Path(name).write_text(text, encoding="utf-8")
            commands = (
                [["rsgsim", "run", name, "--out", "checked"]] if language == "yaml" and "function:" not in text else []
            )
        for program, command, *words in commands:
            done = rsgsim_cli(command, *words, *(brief if command in ("run", "sweep") else []))
            assert (program, done.status) == ("rsgsim", 0), done.err
    assert all(Path(path).exists() for path in re.findall(r"`(mine/\S+)`", TEXTS[page]))


@pytest.mark.parametrize("name", [file.stem for file in sorted(ROOT.glob("configs/examples/*.yaml"))])
def test_the_bundled_examples_run(rsgsim_cli, name):
    assert rsgsim_cli("run", name, *BRIEF, *FEW * (name in RANDOM_EXAMPLES)).status == 0


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", TEXTS[page]):
        target = PAGES[page].parent / path
        assert target.exists()
        assert not anchor or f"#-{anchor}\n" in target.read_text(encoding="utf-8").lower().replace(" ", "-")


def test_every_key_type_and_column_is_documented():
    tables = rsgsim.run(hop([0.3], run=SHORT | {"tails": True}))
    columns = {column.removesuffix("_ci") for column in [*tables.summary, *tables.links]}
    assert {column for column in columns if f"`{column}`" not in TEXTS["results"]} == set()
    sections = [*TOPOLOGIES.values(), *ARRIVALS.values(), *CHANNELS.values(), PolicySection, RunSettings]
    words = {*POLICIES, *TOPOLOGIES, *ARRIVALS, *CHANNELS, *(key for one in sections for key in one.model_fields)}
    assert {word for word in words if f"`{word}" not in TEXTS["scenarios"] + TEXTS["data-files"]} == set()


def test_the_new_policy_and_metric_of_the_architecture_page_reach_the_tables_and_the_figure():
    module, commands, metric = re.findall(r"(?ms)^```(?:py|console)\n(.*?)^```", TEXTS["architecture"])
    shutil.copytree(ROOT / "rsgsim", "rsgsim", ignore=shutil.ignore_patterns("*.nb[ic]"))
    shutil.copytree(ROOT / "configs", "configs")
    Path(module.split()[1]).write_text(module, encoding="utf-8")
    entry, key = re.findall(r"`(.polling.: .*?|turn: .*?)`", TEXTS["architecture"])
    for file, before, line in [
        (Path("rsgsim/engine/policies/__init__.py"), '"pim":', f"{entry},"),
        (Path("rsgsim/scenario/settings.py"), "iterations:", key),
    ]:
        file.write_text(file.read_text(encoding="utf-8").replace(before, f"{line}\n    {before}"), encoding="utf-8")
    with Path("rsgsim/engine/metrics.py").open("a", encoding="utf-8") as metrics:
        metrics.write(metric)
    sweep, plot = (shlex.split(line)[1:] for line in commands.splitlines())
    queue = write(
        hop([0.3], channel=on_off(0.5), sweep={"channel.p_on": [0.5, 1]}, run={"slots": 20_000, "tails": True})
    )
    for words in ([*sweep, *BRIEF, "--set", "run.warmup=100"], plot, ["run", queue]):
        process = start(*words)  # which runs the edited copy
        assert process.wait() == 0, process.stderr.read()
    assert Path(re.findall(r"`(results/\S+)`", TEXTS["architecture"])[0]).exists()
    fading, steady = (row for _, row in pd.read_csv("results/net/summary.csv").iterrows())
    assert agrees(fading, "late_share", (0.5 / 0.7) ** 6)  # the delay of a Geo/Geo/1 queue is geometric
    assert steady["late_share"] == 0 and pd.isna(steady["late_share_ci"])  # which no run can be sure of
    links = pd.read_csv("results/single_hop/links.csv")
    assert (links[links["policy.turn"] == 1]["interservice_mean"] == 4).all()  # which is round-robin
    assert (links[links["policy.turn"] == 4]["interservice_var"] > 0).all()
