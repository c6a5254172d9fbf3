"""Policies that are Python functions."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SHORT, hop, on_off, write

import rsgsim

RATES = [0.35, 0.2, 0.1]
PLAIN = SHORT | {"variance_reduction": False}
TALLIED = ["throughput", "queue_mean", "tsls_mean", "interservice_var", "service_frequency"]


def rsg(view):
    return (view.alpha * view.Q + view.gamma * view.beta * view.T) * view.C * view.success


def with_function(function, run=PLAIN, **section):
    return hop(RATES, policies={"mine": {"function": function} | section}, sweep={"policy": "mine"}, run=run)


@pytest.mark.parametrize(
    "sections",
    [
        {"channel": on_off(0.8)},
        {"topology": {"type": "switch", "ports": 2}, "arrivals": {"type": "poisson", "rate": [0.5, 0.1, 0.2, 0.3]}},
        {"queue": {"deadline": 6}, "slot_order": "arrive-first", "channel": {"success": [0.5, 1, 0.75]}},
    ],
)
def test_the_weights_of_rsg_give_its_tallies(sections):
    scenario = with_function(rsg, PLAIN | {"replications": 11}, gamma=1) | sections
    links = rsgsim.run(scenario | {"sweep": {"policy": ["rsg", "mine"], "gamma": [0.5, 4]}}).links
    built_in, mine = (links[links["policy"] == name][TALLIED].to_numpy() for name in ("rsg", "mine"))
    assert len(mine) and np.array_equal(built_in, mine)


def test_it_is_called_once_a_slot_for_all_replications():
    shapes = []
    rsgsim.run(with_function(lambda view: shapes.append(view.Q.shape) or view.Q, {"horizon": 50, "replications": 64}))
    assert shapes == [(16, 3)] * 50 + [(64, 3)] * 50  # the pilot comes first


def test_booleans_are_the_schedule_and_need_not_be_maximal():
    def every_fourth(view):
        return np.broadcast_to(np.arange(3) == view.slot % 4, view.Q.shape)

    assert rsgsim.run(with_function(every_fourth, {"horizon": 400})).links["service_frequency"].tolist() == [0.25] * 3


def test_the_view_shows_the_slot_before():
    def checked(view):
        before = view.memory.get("_Q", np.zeros(view.Q.shape))
        assert np.array_equal(view.Q, before + view.arrived - view.sent)
        assert np.array_equal(view.T == 0, (view.S == 1) | (view.slot == 0))
        assert sorted(view.graph.edges) == [(0, 1), (0, 2), (1, 2)]
        view.memory["_Q"] = view.Q.copy()
        return view.Q + view.theta

    rsgsim.run(with_function(checked, {"horizon": 200}, params={"theta": 2}))


def wandering(view):
    debt = view.memory.setdefault("debt", np.zeros(view.Q.shape))
    debt[...] = 0.9 * debt + view.random(3) - view.S
    return view.Q + debt


def test_memory_and_random_draws_are_resumed():
    def run(slots, out):
        return rsgsim.run(with_function(wandering, {"slots": slots, "warmup": 100}, version="1"), out=out).links

    run(1000, "twice")
    pd.testing.assert_frame_equal(run(2000, "twice"), run(2000, "once"))


@pytest.mark.parametrize(("version", "is_called_again"), [({}, True), ({"version": "1"}, False)])
def test_only_a_version_lets_a_function_be_cached(version, is_called_again):
    calls = []
    scenario = with_function(lambda view: calls.append(1) or view.Q, **version)
    rsgsim.run(scenario, out="out")
    calls.clear()
    rsgsim.run(scenario, out="out")
    assert bool(calls) == is_called_again


@pytest.mark.parametrize(
    "with_weight",
    [
        lambda weight: lambda view: view.Q + weight * view.T,
        lambda weight: lambda view, weights=np.full(3, weight): view.Q + weights * view.T,  # noqa: B008
        lambda weight: partial(lambda view, weight: view.Q + weight * view.T, weight=weight),
    ],
)
def test_a_captured_number_gets_new_results_even_under_the_same_version(with_weight):
    plain, regular = (rsgsim.run(with_function(with_weight(one), version="1"), out="out").summary for one in (0, 8))
    assert regular["regularity"][0] < 0.9 * plain["regularity"][0]


def test_an_edited_plugin_gets_new_results_even_under_the_same_version(rsgsim_cli):
    file, found = write(with_function("mine", version="1")), []
    for body in ("view.Q", "view.Q + 5 * view.T"):
        Path("mine.py").write_text(
            f"def weights(view):\n    return {body}\n\ndef mine(view):\n    return weights(view)\n"
        )
        assert rsgsim_cli("run", file, "--plugin", "mine.py").status == 0
        found.append(rsgsim.load("results/net").summary["regularity"][0])
    assert found[1] < 0.9 * found[0]


def test_a_scenario_alone_runs_no_code(rsgsim_cli):
    Path("mine.py").write_text("open('ran', 'w')\ndef mine(view): return view.Q\n")
    for name in ("mine", "mine.mine", "mine.py:mine", "os.getcwd"):
        assert rsgsim_cli("run", write(with_function(name))).status == 2
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda view: view.Q * (1 // (7 - view.slot)), r"slot 7, .*test_function.py:\d+ raised ZeroDivisionError"),
        (lambda view: view.Q[:, :2], r"shape \(8, 2\).*\(8, 3\)"),
        (lambda view: view.Q * np.nan, "weight is nan"),
        (lambda view: view.Q >= 0, "infeasible: links 1, 2, 3"),
        (lambda view: view.Q.__iadd__(1), "read-only"),
        (lambda view: view.queue, "the view has no queue"),
    ],
)
def test_a_faulty_function_is_named_and_the_other_points_are_saved(function, message, caplog):
    with pytest.raises(rsgsim.RunError) as raised:
        rsgsim.run(with_function(function) | {"sweep": {"policy": ["mws", "mine"]}}, out="out")
    assert pd.Series([caplog.text + str(raised.value)]).str.contains(message).all()
    assert rsgsim.load("out").summary["policy"].tolist() == ["mws"]


def test_a_closure_runs_on_a_cluster():
    distributed = pytest.importorskip("distributed")
    factor = 3
    scenario = with_function(lambda view: view.Q + factor * view.T)
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        there = rsgsim.run(scenario, scheduler=cluster.scheduler_address).links
    pd.testing.assert_frame_equal(there, rsgsim.run(scenario).links)
