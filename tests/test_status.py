"""Warm-up, precision and status. benchmarks/intervals.py measures the same on more models and seeds."""

import networkx as nx
import numpy as np
import pytest
from helpers import agrees, graph, hop, on_off, row_of, write

import rsgsim
from rsgsim.runner import statistics

SLOW = hop([0.4, 0.3, 0.15, 0.05], channel=on_off([0.6, 0.5, 0.4, 0.3]), policy={"gamma": 128})


def test_a_queue_that_is_still_filling_is_unsettled_although_its_interval_is_tight(rsgsim_cli):
    scenario = SLOW | {"run": {"slots": 200_000, "warmup": 1000}}
    row = row_of(scenario)
    assert row["status"] == "unsettled"
    assert agrees(row, "queue_total", 3290, 30) and row["queue_total_ci"] < 100
    assert "use `warmup: auto`" in " ".join(rsgsim_cli("run", write(scenario)).out.split())


def test_an_automatic_warm_up_waits_for_it():
    row = row_of(SLOW | {"run": {"slots": 100_000}})
    assert row["warmup"] > 500_000 and row["status"] == "ok"
    assert agrees(row, "queue_total", 5729, 28)


def test_a_warm_up_that_max_slots_cuts_short_is_unsettled():
    assert row_of(SLOW | {"run": {"slots": 50_000, "max_slots": 100_000}})["status"] == "unsettled"


@pytest.mark.parametrize(
    "scenario",
    [
        hop([0.25] * 4, sweep={"load": 1.01}),
        hop([0.25] * 4),
        hop([0.26, 0.1, 0.1, 0.1], policy={"type": "round-robin"}),
        # No theory speaks for these two, so the run itself must show it. The first starves its heavy link.
        hop([0.6, 0.3], policy={"type": "formula", "weight": "T"}),
        hop([0.45, 0.45], channel=on_off([1, 0.5]), policy={"type": "formula", "weight": "Q / (Q + 1)"}),
    ],
)
def test_an_unstable_point_is_marked_and_ends_early(scenario):
    row = row_of(scenario | {"run": {"slots": 20_000, "precision": 0.01, "max_slots": 1e9}})
    assert row["status"] == "unstable"
    assert row["slots"] + row["warmup"] <= 100_000


def test_a_stable_point_that_no_theory_covers_is_ok():
    ring = graph(6, nx.cycle_graph(6).edges)
    assert row_of(hop([0.3] * 6, topology=ring, policy={"solver": "greedy", "gamma": 16}))["status"] == "ok"


def test_precision_extends_only_the_points_that_need_it():
    run = {"slots": 20_000, "precision": 0.02, "max_slots": 900_000}
    easy, hard, too_hard = (
        r for _, r in rsgsim.run(hop([0.2] * 3, sweep={"load": [0.5, 0.9, 0.99]}, run=run)).summary.iterrows()
    )
    assert easy["slots"] == 20_000 < hard["slots"] < too_hard["slots"] == 900_000
    for row in (easy, hard):
        assert row["status"] == "ok" and row["queue_total_ci"] <= 0.02 * row["queue_total"]
    assert (too_hard["status"], too_hard["status_note"]) == ("unsettled", "short of the precision")


@pytest.mark.parametrize("run", [{"slots": 5000}, {"slots": 1000, "precision": 0.03}])
def test_intervals_cover_the_exact_value_and_settled_runs_are_ok(run):
    rows = rsgsim.run(hop([0.35], channel=on_off(0.5), sweep={"run.seed": "1..200:1"}, run=run)).summary
    rho = 0.35 * 0.5 / (0.5 * 0.65)
    for metric, exact in (("queue_total", rho / (1 - rho)), ("regularity", 0.35)):
        assert 0.9 <= (abs(rows[metric] - exact) <= rows[f"{metric}_ci"]).mean() < 1
    assert (rows["status"] == "ok").mean() >= 0.95


def test_mser_drops_a_transient_and_nothing_else():
    flat = 10 + np.tile([0.1, -0.1], 16)[:, None]
    assert statistics.mser(flat) == 0
    assert statistics.mser(flat - 5 * (np.arange(32) < 8)[:, None]) == 8 / 32
