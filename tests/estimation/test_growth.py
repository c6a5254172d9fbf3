"""A queue that keeps growing has no mean, and one that only fills slowly is not unstable."""

import re

import networkx as nx
import numpy as np
import pytest
from helpers import agrees, graph, hop, on_off, row_of, write

import rsgsim
from rsgsim.estimation.verdict import GROWING, TOO_SHORT
from rsgsim.model import limits

SLOTS = 1000
LATE_VIEW = {"weight": "Q * old", "state": {"old": "C"}}


def late(rate, **run):
    """The channel of the slot before says nothing of this one, so the two links together carry only 0.5."""
    return hop([rate] * 2, channel=on_off(0.5), policy=LATE_VIEW, run={"slots": SLOTS} | run)


def pace_in(row):
    return float(re.fullmatch(f"{GROWING}: by (.+) packets a slot", row["status_note"])[1])


@pytest.mark.parametrize(
    "scenario",
    [
        late(0.3),
        late(0.3, precision=0.01),
        late(0.3, replications=1),
        late(0.3, warmup=0, slots=20_000),
        late(0.3, warmup=100, precision=0.01),
        late(0.3, warmup=100_000, slots=20),
        late(0.3) | {"queue": {"initial": 10**8}},
    ],
)
def test_a_growing_queue_stops_soon_with_its_pace_and_no_mean(scenario):
    row = row_of(scenario)
    assert row["status"] == "unsettled" and pace_in(row) == pytest.approx(0.6 - 0.5, rel=0.15)
    assert row["warmup"] <= 100 * SLOTS and row[["queue_total", "queue_total_ci", "delay_mean"]].isna().all()


def test_at_the_limit_of_stability_there_is_no_mean_either():
    rows = rsgsim.run(late(0.25) | {"sweep": {"run.seed": "1..4:1"}}).summary
    assert rows["queue_total"].isna().all() and rows["warmup"].median() <= 200 * SLOTS


def test_no_table_holds_what_grows_and_a_link_apart_keeps_its_means(rsgsim_cli):
    """Link 3 has a geometric queue with the ratio 1/4."""
    scenario = {
        "topology": graph(3, [(0, 1)]),
        "groups": {"pair": {"count": 2}, "apart": {"count": 1, "arrivals": {"type": "bernoulli", "rate": 0.2}}},
        "arrivals": {"type": "bernoulli", "rate": 0.3},
        "measure": {"held": "Q", "on": "S"},
    }
    done = rsgsim_cli("run", write(late(0.3, tails=True, slots=5000, max_slots=50_000) | scenario))
    found = rsgsim.load("results/net")
    for table in (found.summary, found.replications, found.links[:2], found.groups[found.groups["group"] == "pair"]):
        growing = table.filter(regex=r"^(pair\.)?(queue_[mtsp]|delay|age|held)")
        assert growing.size and growing.isna().all(axis=None) and table["on"].notna().all()
    heading, _, cells = done.out.splitlines()[1:4]
    assert set(found.tails["link"]) == {3} and heading.startswith("total queue") and cells.split()[0] == "growing"
    assert agrees(found.summary.iloc[0], "throughput", 0.7)
    assert pace_in(found.links.iloc[0]) == pytest.approx(0.05, rel=0.15)
    assert pace_in(found.groups.set_index("group").loc["pair"]) == pytest.approx(0.1, rel=0.15)
    assert found.links["status"][2] == "ok" and agrees(found.links.iloc[2], "queue_mean", 1 / 3)


def test_a_link_apart_is_not_said_to_drift_in_a_run_that_is_too_short_to_judge_it():
    scenario = late(0.3, slots=50, max_slots=20_000) | hop([0.3] * 3, topology=graph(3, [(0, 1)]))
    notes = rsgsim.run(scenario).links["status_note"]
    assert notes[0].startswith(GROWING) and notes[2] == TOO_SHORT


def test_it_stops_before_the_packets_times_fill_the_memory(monkeypatch):
    monkeypatch.setattr(limits, "BURSTS", 3000)
    row = row_of(late(0.3, tails=True, max_slots=1e7))
    assert row["status_note"].startswith(GROWING) and 0.1 * (row["warmup"] + row["slots"]) < 3000


RING = graph(6, nx.cycle_graph(6).edges)


@pytest.mark.parametrize(
    "scenario",
    [
        hop([0.6, 0.1], policy={"weight": "Q ** 1.001 + 1e6 * T"}),
        hop([0.6, 0.1] * 3, topology=RING, policy={"solver": "greedy", "gamma": 1e6}),
        hop([0.3, 0.2], policy={"weight": "Q * C - 1e6", "idle": True}),
        hop([0.3, 0.2], policy={"weight": "max(Q * C - 1e6, 0)", "idle": True}),
        hop([0.3, 0.2], policy={"weight": "Q * (Q > 1e6)", "idle": True}),
    ],
)
def test_a_slow_but_stable_policy_is_not_unstable(scenario):
    row = row_of(scenario | {"run": {"slots": 300}})
    assert row["status"] == "unsettled" and pace_in(row) > 0 and np.isnan(row["queue_total"])


@pytest.mark.parametrize("run", [{"max_slots": 1e6}, {"warmup": 150_000}])
def test_a_user_can_go_on_until_it_has_filled(run):
    """The link waits for 40,000 packets, which take 133,000 slots. From then on it sends each in the next slot."""
    scenario = hop([0.3], policy={"weight": "Q - 40000", "idle": True})
    assert row_of(scenario | {"run": {"slots": SLOTS}})["status_note"].startswith(GROWING)
    row = row_of(scenario | {"run": {"slots": SLOTS} | run})
    assert row["status"] == "ok" and row["queue_total"] == pytest.approx(40_000, abs=1.5)


@pytest.mark.parametrize("run", [{}, {"warmup": 500}])
def test_a_steady_queue_near_its_limit_is_not_said_to_grow(run):
    rows = rsgsim.run(late(0.23, **run) | {"sweep": {"run.seed": "1..10:1"}}).summary
    assert rows["queue_total"].notna().all()


def test_a_large_start_that_drains_slowly_is_not_a_steady_state():
    assert row_of(hop([0.3], queue={"initial": 10**8}, run={"slots": SLOTS, "max_slots": 1e4}))["status"] == "unsettled"
