"""Warm-up, precision and status. benchmarks/intervals.py measures the same on more models and seeds."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from helpers import agrees, graph, hop, on_off, row_of, write

import rsgsim
from rsgsim.estimation import statistics

SLOW = hop([0.4, 0.3, 0.15, 0.05], channel=on_off([0.6, 0.5, 0.4, 0.3]), policy={"gamma": 128})
NOISY = {"type": "bernoulli", "rate": [0.4, 0.4, 0.01], "size": [500, 500, 1]}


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
        # No theory speaks for these, so the run itself must show it. The first starves a link beside noisy ones.
        hop(
            [0.4, 0.4, 0.01],
            arrivals=NOISY,
            policy={"type": "formula", "weight": "Q * (rate > 0.1)", "tie_break": "first"},
        ),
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


def test_a_formula_whose_queue_is_only_slow_to_fill_is_not_called_unstable():
    """The heavy link wins once sqrt(Q) passes 64 T, at some thousands of packets. Until then it climbs steadily."""
    row = row_of(hop([0.6, 0.1], policy={"weight": "sqrt(Q) + 64 * T"}, run={"slots": 10_000}))
    assert (row["policy"], row["status"]) == ("formula", "ok")
    assert 64**2 < row["queue_total"] < 2 * 64**2


def test_round_robin_can_carry_a_steady_flow_that_needs_its_whole_share():
    arrivals = {"type": "constant", "rate": [0.25, 0.1, 0.1, 0.1]}
    assert (
        row_of(hop([0] * 4, arrivals=arrivals, policy={"type": "round-robin"}, run={"slots": 2000}))["status"] == "ok"
    )


def test_an_overloaded_port_shows_where_the_load_is_out_of_reach():
    switch = {"topology": {"type": "switch", "ports": 18}, "arrivals": {"type": "bernoulli", "rate": 0.06}}
    row = row_of(switch | {"channel": on_off(0.8), "run": {"slots": 100}})
    assert np.isnan(row["load"]) and (row["status"], row["status_note"]) == ("unstable", "the load is 1 or more")


def test_a_run_that_may_miss_part_of_a_trace_is_unsettled_or_goes_on(rsgsim_cli):
    Path("t.csv").write_text("1\n" * 50_000 + "0\n" * 100)
    scenario = hop([0.5], channel={"type": "trace", "file": "t.csv"}, run={"slots": 1000})
    assert row_of(scenario)["status_note"] == "too short to be typical"
    assert "need 50,100 slots" in rsgsim_cli("check", write(scenario)).err
    row = row_of(scenario | {"run": {"slots": 1000, "precision": 0.1}})
    assert row["status"] == "ok" and row["slots"] >= 50_100


def test_a_run_that_may_miss_a_chains_rare_outages_is_unsettled():
    outages = {"type": "markov", "values": [0, 1], "transitions": [[0.999, 0.001], [0.00002, 0.99998]]}
    assert row_of(hop([0.5], channel=outages, run={"slots": 2000}))["status"] == "unsettled"


def test_one_replication_that_is_shorter_than_the_queues_memory_is_unsettled():
    rows = rsgsim.run(SLOW | {"run": {"replications": 1, "warmup": 1e6}, "sweep": {"run.seed": "1..5:1"}}).summary
    assert set(rows["status"]) == {"unsettled"}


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
