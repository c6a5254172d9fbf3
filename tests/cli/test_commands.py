"""The commands, as a user sees them."""

import json
import logging
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import RANDOM_EXAMPLES, ROOT, SHORT, hop, on_off, start, write

from rsgsim import cli
from rsgsim.cli.streams import forgiving
from rsgsim.errors import command_line
from rsgsim.progress import display
from rsgsim.scenario import source

BRIEF = ["--slots", 500, "--set", "run.warmup=0", "--set", "run.precision=none"]


def test_the_three_commands_work_in_an_empty_folder(rsgsim_cli):
    commands = "rsgsim run configs/switch3x3.yaml\nrsgsim sweep --gamma 2^-7..2^7\nrsgsim plot results/\n"
    assert commands in (ROOT / "README.md").read_text(encoding="utf-8")
    done = rsgsim_cli("run", "configs/switch3x3.yaml", *BRIEF)
    assert done.status == 0 and max(map(len, done.out.splitlines())) <= 80
    swept = rsgsim_cli("sweep", "--gamma", "2^-7..2^7", *BRIEF)
    assert swept.status == 0 and "1/128" in swept.out and "add the policy mws" in swept.out
    assert len(done.out.partition("points unsettled")[0].splitlines()) <= 50  # so brief a run adds a warning
    assert len(rsgsim_cli("run", "configs/switch3x3.yaml", *BRIEF, "--all").out.splitlines()) > 72
    assert rsgsim_cli("plot", "results/").status == 0
    rows = {path.parent.name: len(pd.read_csv(path)) for path in Path("results").glob("*/summary.csv")}
    assert rows == {"single_hop": 30, "fading": 30, "switch3x3": 2 * 16 + 4 * 10}
    drawn = {path.name for path in Path("results/figures").iterdir()}
    assert drawn == {f"{name}.{suffix}" for name in ("throughput", "tradeoff") for suffix in ("png", "pdf")}
    pdf = Path("results/figures/tradeoff.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_init_copies_the_scenarios_overwrites_nothing_and_sweep_takes_the_copies(rsgsim_cli):
    Path("configs").mkdir()
    mine = write(hop([0.1] * 2), "configs/fading").read_bytes()
    assert rsgsim_cli("init").status == 0
    assert Path("configs/fading.yaml").read_bytes() == mine
    assert Path("configs/switch3x3.yaml").read_bytes() == (ROOT / "configs/switch3x3.yaml").read_bytes()
    rsgsim_cli("sweep", "--gamma", 1, *BRIEF)
    assert pd.read_csv("results/fading/summary.csv")["links"].tolist() == [2]
    assert json.loads(rsgsim_cli("check", "fading", "--json").out)[0]["links"] == 2


def test_check_trace_and_tune_take_the_load_that_the_sweep_fixes(rsgsim_cli):
    write(hop([0.1, 0.1], sweep={"gamma": [0, 1], "load": 0.5}, run=SHORT | {"precision": 0.2}))
    rsgsim_cli("trace", "net.yaml", "--gamma", 3)
    assert pd.read_csv("results/net/trace.csv").iloc[0][["gamma", "load"]].tolist() == [3, 0.5]
    commands = [["check"], tune := ["tune", "--max-queue", 9, "--within", "0..0.001"], [*tune, "--load", 0.3]]
    loads = [json.loads(rsgsim_cli(*words, "net.yaml", "--json").out)[0]["load"] for words in commands]
    assert loads == [0.5, 0.5, 0.3]


def test_check_reports_every_bundled_scenario_and_writes_nothing(rsgsim_cli):
    files = sorted((ROOT / "configs").rglob("*.yaml"))
    fixed = [file for file in files if file.stem not in RANDOM_EXAMPLES]
    rows = json.loads(rsgsim_cli("check", *fixed, "--json").out)
    assert {row["scenario"] for row in rows} == {file.stem for file in fixed}
    assert rsgsim_cli("check", *RANDOM_EXAMPLES, "--set", "run.instances=1").status == 0
    assert {row["scenario"] for row in rows if row["regularity_lower"] is None} == {
        "age",
        "deadline",
        "delivery",
        "cell",
        "call",
        "routing",
        "switchover",
    }
    assert all(row["links"] and (row["scenario"] == "age" or row["load"] < 1) for row in rows)
    assert "0.982533" in rsgsim_cli("check", "fading").out
    assert not any(Path().iterdir())


def test_trace_writes_a_path_that_obeys_the_queue_equation(rsgsim_cli):
    assert rsgsim_cli("trace", write(hop([0.4, 0.3], channel=on_off(0.7, 2))), "--slots", 40).status == 0
    path = pd.read_csv("results/net/trace.csv").pivot(index="slot", columns="link", values=list("QTCSA"))
    Q, T, C, S, A = (path[name].to_numpy() for name in "QTCSA")
    assert Q.shape == (40, 2) and Q.any()
    assert (Q[1:] == (Q + A - C * S).clip(0)[:-1]).all()
    assert (T[1:] == ((T + 1) * (C * S == 0))[:-1]).all()
    assert Path("results/figures/trace_net.png").exists()


def test_a_log_gets_plain_progress_lines_and_quiet_gets_none(rsgsim_cli, monkeypatch):
    monkeypatch.setattr(display, "LOG_SECONDS", 0)
    done = rsgsim_cli("run", write(hop([0.3], run=SHORT)))
    assert "1/1 points" in done.err and "\x1b" not in done.err + done.out
    assert rsgsim_cli("run", "net.yaml", "--quiet", "--seed", 2) == (0, "", "")


def test_notes_are_plain_lines_that_quiet_hides(rsgsim_cli, monkeypatch):
    def load(*arguments, load=source.load):
        logging.getLogger("rsgsim").info("read [b]x.csv")
        return load(*arguments)

    monkeypatch.setattr(source, "load", load)
    assert rsgsim_cli("run", write(hop([0.3], run=SHORT)), "--quiet") == (0, "", "")
    for command in ("check", "run"):
        assert rsgsim_cli(command, "net.yaml").err.startswith("read [b]x.csv\n")


@pytest.mark.parametrize(
    ("words", "status"),
    [(["run", "net.yaml"], 0), (["check", "net.yaml", "--json"], 0), (["--help"], 0), (["run", "absent.yaml"], 2)],
)
def test_a_reader_that_has_left_changes_neither_the_work_nor_the_status(monkeypatch, words, status):
    write(hop([0.3], run=SHORT))
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe, forgiving(pipe) as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "argv", ["rsgsim", *words])
        patch.setattr(sys, "stdout", stream)
        patch.setattr(sys, "stderr", stream)
        assert (cli._status() or 0) == status
    assert Path("results/net/summary.csv").exists() == (words == ["run", "net.yaml"])


@pytest.mark.skipif(sys.platform != "linux", reason="needs a device that is always full")
def test_output_to_a_full_disk_is_one_plain_error():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "rsgsim", "--version"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and done.stderr == "error: [Errno 28] No space left on device\n"


def test_a_console_that_cannot_encode_gamma():
    scenario = write(hop([0.3], cases={"größer": {}}, run=SHORT))
    process = start("run", scenario, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    out, err = process.communicate()
    assert process.returncode == 0 and "Error" not in err and "gamma" in out


def test_help_imports_no_heavy_library():
    log = subprocess.run([sys.executable, "-X", "importtime", "-m", "rsgsim", "--help"], capture_output=True, text=True)
    imported = {line.split("|")[-1].strip() for line in log.stderr.splitlines()}
    assert "typer" in imported and "reproduce" in log.stdout
    assert imported.isdisjoint({"numpy", "numba", "pandas", "scipy", "matplotlib", "pydantic"})


def test_printed_commands_are_quoted_for_the_systems_shell(monkeypatch):
    words = ("compare", "my results", "--against", "gamma=2^-3")
    assert shlex.split(command_line(*words)) == ["rsgsim", *words]
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(*words) == 'rsgsim compare "my results" --against "gamma=2^-3"'


def report_of(rsgsim_cli, **sections):
    return " ".join(rsgsim_cli("run", write(hop([0.25] * 3, run={"slots": 10_000}) | sections)).out.split())


def test_regularities_with_different_betas_are_not_ranked(rsgsim_cli):
    policies = {"lazy": {"type": "rsg", "gamma": 0, "beta": 0.1}}
    printed = report_of(rsgsim_cli, policies=policies, sweep={"policy": ["mws", "lazy"]})
    assert "★" not in printed and "differ in β" in printed and "β or λ" in rsgsim_cli("compare").err


def test_a_tiny_measure_keeps_its_digits_and_a_horizon_is_named(rsgsim_cli):
    printed = report_of(rsgsim_cli, measure={"joules": "1e-9 * (S + sent)"}, run={"horizon": 5000})
    assert re.search(r"1\.7\d+e-09 ± \d\.?\d?e-1[12]", printed) and "no steady state" in printed
