"""The commands `table` and `trace`, and the drawing of a network."""

import io
import re
from pathlib import Path

import pandas as pd
import pytest
from helpers import SHORT, hop, on_off, write

import rsgsim

NET = hop([0.4, 0.3, 0.05], channel=on_off(0.9), sweep={"policy": ["mws", "rsg"], "load": [0.5, 0.7]}, run=SHORT)


def test_each_cell_is_its_rows_mean_rounded_to_its_interval(rsgsim_cli):
    rsgsim_cli("run", write(NET))
    printed = rsgsim_cli("table", "--format", "csv", "--columns", "load", "--metric", "queue_total").out
    cells = pd.read_csv(io.StringIO(printed)).iloc[:, -2:].to_numpy().ravel()
    rows = rsgsim.load("results/net").summary.sort_values(["policy", "load"])
    for cell, mean, half in zip(cells, rows["queue_total"], rows["queue_total_ci"], strict=True):
        shown, interval = cell.split(" ± ")
        assert len(shown.split(".")[1]) == len(interval.split(".")[1])
        assert abs(float(shown) - mean) <= 0.05 * half and float(interval) == pytest.approx(half, rel=0.1)


@pytest.mark.parametrize(("form", "label"), [("latex", r"50\% \& a\_b $|$"), ("markdown", r"50% \& a\_b \|")])
def test_a_label_stays_text(rsgsim_cli, form, label):
    policies = {"mine": {"type": "rsg", "label": "50% & a_b |"}}
    rsgsim_cli("run", write(NET | {"policies": policies, "sweep": {"policy": ["m-lwdf", "mine"]}}))
    printed = rsgsim_cli("table", "--format", form).out
    assert label in printed and "M-LWDF" in printed


@pytest.mark.parametrize(
    "words", [["--format", "html"], ["--metric", "queue"], ["--rows", "policy"], ["--where", "load=9"]]
)
def test_a_table_that_cannot_be_made_is_refused(rsgsim_cli, words):
    rsgsim_cli("run", write(NET))
    done = rsgsim_cli("table", *words)
    assert (done.status, done.out) == (2, "") and words[0].lstrip("-") in done.err


def test_trace_plays_several_policies_on_the_same_random_numbers(rsgsim_cli):
    assert rsgsim_cli("trace", write(NET), "--policy", "mws,rsg", "--gamma", 2, "--link", 3).status == 0
    rows = pd.read_csv("results/net/trace.csv")
    mws, rsg = (rows[rows["policy"] == name].reset_index() for name in ("mws", "rsg"))
    assert mws[["A", "C"]].equals(rsg[["A", "C"]]) and not mws["S"].equals(rsg["S"])
    assert (mws["W"] == mws["Q"] * mws["C"]).all() and (rsg["W"] == (rsg["Q"] + 2 * rsg["T"]) * rsg["C"]).all()
    assert "trace.csv" in rsgsim_cli("trace", "net.yaml").err  # it says that it replaces the file


def test_check_draws_the_network_with_its_flows(rsgsim_cli):
    assert rsgsim_cli("check", "call", "--draw", "net.svg").status == 0
    texts = " ".join(re.findall("<!-- (.*?) -->", Path("net.svg").read_text(encoding="utf-8"))).split()
    assert {*"abcde"} <= set(texts) and any("bulk" in text for text in texts)


def test_of_many_flows_only_the_heaviest_are_drawn(rsgsim_cli):
    flows = {f"f{i}x": {"route": ["a", "b"], "arrivals": {"type": "poisson", "rate": i / 1000}} for i in range(1, 31)}
    write({"topology": {"type": "network", "edges": [["a", "b"]]}, "flows": flows})
    assert rsgsim_cli("check", "net.yaml", "--draw", "net.svg").status == 0
    drawing = Path("net.svg").read_text()
    assert "f30x" in drawing and "f1x" not in drawing and "of 30 flows" in drawing
