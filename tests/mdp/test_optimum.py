"""The exact optimum, against closed forms and against the simulator."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import SHORT, agrees, hop, on_off, point_of, write

import rsgsim
from rsgsim import cli
from rsgsim.mdp import regularity
from rsgsim.mdp.frontier import Frontier
from rsgsim.mdp.problem import Problem


@pytest.mark.parametrize(
    ("scenario", "exact"),
    [
        (hop([0.225] * 4), 0.9 * 1.5),  # round-robin
        (hop([0.8, 0.1]), 0.8 * 0.2 + 0.1 * 2),  # link 2 gets every fifth slot, which is all that link 1 can spare
        (hop([0.5, 0.0003]), 0.5 / 58 + 0.0003 * 28.5),  # the best cycle has 58 slots, and so mixes slowly
        (hop([0.4, 0.25, 0.1]), 0.65 * 0.8 + 0.1 * 2),  # the cycle 1, 2, 1, 2, 3
        (hop([0.1], channel=on_off(0.5) | {"success": 0.5}), 0.1 * 3),  # a service in a quarter of the slots
        (hop([0.1, 0], channel=on_off([0.5, 0])), 0.1),
        (hop([0.3] * 4) | {"topology": {"type": "switch", "ports": 2}}, 1.2 * 0.5),
    ],
)
def test_the_least_regularity(scenario, exact):
    row = rsgsim.optimum(scenario, price=[]).iloc[0]
    assert abs(row["least_regularity"] - exact) <= row["error"] + 1e-9 and row["error"] < 0.001 * exact


@pytest.mark.parametrize(("order", "extra"), [("paper", 0), ("arrive-first", 0), ("serve-first", 0.3)])
def test_one_link_has_the_queue_of_its_birth_and_death_chain(order, extra):
    (point,) = rsgsim.optimum(hop([0.3], channel=on_off(0.5), slot_order=order), price=2)["frontier"][0]
    assert point["queue_total"] == pytest.approx(0.75 + extra, abs=point["error"])
    assert point["regularity"] == pytest.approx(0.3, abs=point["error"]) and point["error"] < 0.005


def test_a_rare_burst_counts_in_the_frontier():
    arrivals = {"type": "discrete", "values": [0, 1, 200], "probabilities": [0.69998, 0.3, 0.00002]}
    (point,) = rsgsim.optimum(hop([0.3]) | {"arrivals": arrivals}, price=1)["frontier"][0]
    assert abs(point["queue_total"] - 0.00002 * 200 * 199 / (2 * (1 - 0.304))) <= point["error"] < 0.005


def test_a_frontier_that_does_not_converge_is_left_out():
    assert rsgsim.optimum(hop([0.495], channel={"success": 0.5}), price=1)["frontier"][0] == []


@pytest.mark.parametrize(
    "sections",
    [
        {"channel": on_off([0.9, 0.7])},
        {"channel": {"success": [1, 0.75]}, "slot_order": "serve-first"},
        {"arrivals": {"type": "bernoulli", "rate": [0.5, 0.15], "size": [1, 2]}, "slot_order": "arrive-first"},
    ],
)
def test_the_optimal_policy_gives_its_value_in_the_simulator_and_rsg_does_no_better(sections):
    scenario, price = hop([0.35, 0.15]) | sections, 4
    point = point_of(scenario)
    problem = Problem(point.network, point.policy.beta)
    ((best, policy, steady, *_),) = Frontier(problem, point.load.value).solved([price], lambda step: None)
    chain, decisions, choices = steady.chain, np.array(policy.decisions), problem.choices

    def optimal(view):
        channel = (view.C[:, None] == choices.channel_rates).all(axis=2).argmax(axis=1)
        ages = np.searchsorted(chain.codes, chain.code_of(view.T.astype(int))).clip(max=len(chain.codes) - 1)
        queues = np.minimum(view.Q, chain.queue_caps).astype(int)
        return np.array(choices.options)[decisions[channel, ages, *queues.T]] > 0

    run = {"slots": 3000, "warmup": 300, "replications": 128}
    sweep = [{"policy": "optimal"}, {"gamma": [0.25, 1]}]
    rows = rsgsim.run(scenario | {"policies": {"optimal": {"function": optimal}}, "sweep": sweep, "run": run}).summary
    played, rsg = rows[rows["policy"] == "optimal"].iloc[0], rows[rows["policy"] == "rsg"]
    assert agrees(played, "queue_total", best.queue_total, best.error)
    assert agrees(played, "regularity", best.regularity, best.error / price)
    upper = rsg["queue_total"] + rsg["queue_total_ci"] + price * (rsg["regularity"] + rsg["regularity_ci"])
    assert (upper > best.queue_total + price * best.regularity - best.error).all()


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (hop([0.01] * 40), "too large, .* states"),
        (hop([0.6, 0.5]), "load of 1.1"),
        (hop([5e-5], channel=on_off(1e-4)), "does not converge"),
        (hop([0.3], queue={"buffer": 3}), "cannot be found with: buffer"),
        (
            hop([0.3], channel={"type": "markov", "values": [0, 1], "transitions": [[0.9, 0.1], [0.1, 0.9]]}),
            "independent",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused(scenario, cause):
    with pytest.raises(rsgsim.InputError, match=cause):
        rsgsim.optimum(scenario)


@pytest.mark.parametrize(
    "large", [hop([0.05] * 12), hop([1e-4] * 5000), hop([1e-4] * 5000, policy={"beta": 0})], ids=["12", "5000", "no β"]
)
def test_a_large_case_is_refused_before_any_case_is_solved(monkeypatch, large):
    monkeypatch.setattr(regularity, "optimal", lambda *_: pytest.fail("the work began"))
    with pytest.raises(rsgsim.InputError, match=r"large: .* too large"):
        rsgsim.optimum({"cases": {"small": hop([0.3, 0.1]), "large": large}})


def test_a_queue_whose_transitions_would_not_fit_has_no_frontier():
    row = rsgsim.optimum(hop([0.3]) | {"arrivals": {"type": "bernoulli", "rate": 0.3, "size": 50_000}}).iloc[0]
    assert row["least_regularity"] <= row["error"] + 1e-9 and row["frontier"] == []


def test_the_planes_have_a_limit_of_memory(monkeypatch):
    monkeypatch.setattr(regularity, "MOST_PLANE_BYTES", 0)
    with pytest.raises(rsgsim.InputError, match="too large"):
        rsgsim.optimum(hop([0.8, 0.1]), price=[])


def test_the_least_regularity_and_a_warning_come_before_a_long_frontier(monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Frontier, "solved", interrupt)
    monkeypatch.setattr(sys, "argv", ["rsgsim", "optimum", str(write(hop([0.55, 0.3, 0.08])))])
    assert cli._status() == cli.INTERRUPTED
    out, err = capsys.readouterr()
    assert "no stable policy has a regularity below" in out
    assert "may take from minutes to hours" in err and "--price none" in err
    assert "cache" not in cli.after_interruption("optimum") and "cache" in cli.after_interruption("run")


def test_the_least_regularity_alone(rsgsim_cli):
    (case,) = json.loads(rsgsim_cli("optimum", write(hop([0.55, 0.3, 0.08])), "--price", "none", "--json").out)
    assert case["frontier"] == [] and case["least_regularity"] > 0


def test_plot_draws_the_optimum_until_the_network_changes(rsgsim_cli):
    def is_drawn():
        rsgsim_cli("run", "net.yaml")
        rsgsim_cli("plot", "--format", "svg")
        return "least regularity" in Path("results/figures/tradeoff_net.svg").read_text(encoding="utf-8")

    file = write(hop([0.3, 0.1], sweep={"gamma": [0, 1]}, run=SHORT))
    (case,) = json.loads(rsgsim_cli("optimum", file, "--price", "1,4", "--json").out)
    assert [point["price"] for point in case["frontier"]] == [1, 4] and is_drawn()
    write(hop([0.1, 0.3], sweep={"gamma": [0, 1]}, run=SHORT))
    assert not is_drawn()
