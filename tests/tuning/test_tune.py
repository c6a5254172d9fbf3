"""Searching γ, or any other number, against limits."""

import json
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from helpers import agrees, hop, on_off, point_of, write
from scipy.optimize import brentq

from rsgsim import InputError, tune
from rsgsim.estimation.verdict import DRIFTING, Verdict
from rsgsim.scenario.source import load
from rsgsim.tuning.goal import Goal, Trial
from rsgsim.tuning.knob import Knob
from rsgsim.tuning.lockstep import in_lockstep
from rsgsim.tuning.search import ValueSearch

SYMMETRIC = hop([0.225] * 4, run={"slots": 5e4, "precision": 0.01})


def test_a_queue_budget_of_the_references_value_at_gamma_1_gives_about_1(rsgsim_cli):
    done = rsgsim_cli("tune", write(SYMMETRIC), "--max-queue", 6.12, "--json")
    (row,) = json.loads(done.out)
    assert (done.status, row["outcome"]) == (0, "met")
    assert 0.8 < row["gamma"] < 1.2
    assert row["queue_total"] + row["queue_total_ci"] <= 6.12
    assert row["seed"] != 1  # confirmed on other random numbers than the search's
    assert (row["mws_queue_total"], row["mws_regularity"]) == pytest.approx((3.720, 2.41331), rel=0.02)


def test_a_regularity_target_gets_the_least_queue(rsgsim_cli):
    """An independent simulator has regularity 1.45 with a queue of 6.12 at γ = 1, and 1.88 with 3.72 at 2^-6."""
    (row,) = json.loads(rsgsim_cli("tune", write(SYMMETRIC), "--max-regularity", 1.5, "--json").out)
    assert row["regularity"] + row["regularity_ci"] <= 1.5
    assert 3.72 < row["queue_total"] < 6.12
    words = rsgsim_cli("tune", "net.yaml", "--max-regularity", 1.5).out
    assert f"γ = {row['gamma']:.4g}" in words and "from MWS" in words and "lower bound  1.35" in words


@pytest.mark.parametrize(
    ("flag", "most", "verdict"),
    [("--max-regularity", 1.3, "impossible for any stable policy"), ("--max-queue", 3, "not reached")],
)
def test_a_budget_that_cannot_be_met_fails_with_the_nearest_point(rsgsim_cli, flag, most, verdict):
    done = rsgsim_cli("tune", write(SYMMETRIC), flag, most)
    assert done.status == 1 and verdict in done.out and "the nearest is γ" in " ".join(done.out.split())


def budget(queue=None, regularity=None):
    return Goal.of_a_budget({"max_queue": queue, "max_regularity": regularity})


def measurement(queue, regularity, half_width, is_settled=True):
    cells = {"queue_total": queue, "regularity": regularity, "queue_total_ci": half_width, "regularity_ci": half_width}
    return SimpleNamespace(cell=cells.get, verdict=Verdict("ok") if is_settled else Verdict("unsettled", DRIFTING))


def gamma_of(scenario):
    return Knob(load(scenario), point_of(scenario), None, "gamma", None)


def test_the_ranking_assumes_no_monotone_curve_and_counts_the_interval():
    curve = {1: (4, 2), 2: (6, 1.7), 3: (4.8, 1.6), 4: (4.95, 1.5), 5: (4, 1)}
    trials = [Trial(gamma, measurement(*means, 0.1, is_settled=gamma != 5)) for gamma, means in curve.items()]
    assert [trial.value for trial in budget(queue=5).ranked(trials)] == [3, 1, 4, 2, 5]


def test_a_scenario_that_names_mws_is_tuned_as_rsg_with_its_own_alpha(rsgsim_cli):
    answers = []
    for kind in ("rsg", "mws"):
        scenario = hop([0.4, 0.3], policy={"type": kind, "alpha": [1, 5]}, run={"slots": 5000, "precision": 0.1})
        answers.append(json.loads(rsgsim_cli("tune", write(scenario), "--max-queue", 3, "--json").out))
    assert answers[0] == answers[1]


def test_a_policy_without_gamma_cannot_be_tuned(rsgsim_cli):
    done = rsgsim_cli("tune", "round_robin", "--max-queue", 9)
    assert done.status == 2 and "nothing to tune" in done.err


def test_large_bursts_need_a_large_gamma():
    """No γ up to 1024 meets this target, and 8000 gives 15.5."""
    scenario = hop([10, 20], channel={"type": "constant", "rate": 40}, run={"slots": 5e4, "precision": 0.05})
    scenario["arrivals"]["size"] = [10, 2000]
    row = tune(scenario, max_regularity=18).iloc[0]
    assert row["outcome"] == "met" and 1024 < row["gamma"] < 8000
    assert row["regularity"] + row["regularity_ci"] <= 18


def test_the_scale_follows_the_bursts_and_the_weights():
    scenario = hop([0.2, 0.2], policy={"alpha": 6, "beta": [2, 1]})
    scenario["arrivals"]["size"] = 64
    assert [gamma_of(one).first_grid()[-1] / 2**10 for one in (SYMMETRIC, scenario)] == [1, 64 * 6 / 2]


def searched(goal, knee):
    """On exact curves: at γ = knee the queue has doubled to 2, and the regularity is halfway from 3 to 1."""
    asked = []

    def measure(points):
        asked.extend(gammas := [point.policy.gamma for point in points])
        return [measurement(1 + gamma / knee, 1 + 2 / (1 + gamma / knee), 0.01) for gamma in gammas]

    (answer,) = in_lockstep([ValueSearch(gamma_of(SYMMETRIC), goal, {}, 0.5).answer(is_hopeless=False)], measure)
    return answer.value, asked


@pytest.mark.parametrize("knee", [1e-9, 1e-4, 1, 3000, 1e9])
@pytest.mark.parametrize("goal", [budget(queue=2.01), budget(regularity=2.01)])
def test_the_grid_widens_to_an_answer_beyond_either_edge(goal, knee):
    assert searched(goal, knee)[0] == pytest.approx(knee, rel=0.03)


@pytest.mark.parametrize("goal", [budget(queue=1e12), budget(regularity=0.9), budget(queue=0.9)])
def test_the_grid_does_not_widen_where_nothing_is_left_to_gain(goal):
    asked = set(searched(goal, 0.25)[1]) - {0}
    assert (min(asked), max(asked)) == (2**-10, 2**10)


def buffer_loss(rate, size, on=0.5):
    """Of one on-off link. Its queue is a birth and death chain, and a packet that finds it full is lost."""
    up, down = rate * (1 - on), (1 - rate) * on
    weights = [(up / down) ** queue for queue in range(size)]
    weights.append(weights[-1] * up / on)
    return weights[-1] / sum(weights)


LINK = hop([0.3], channel=on_off(0.5), policy={"type": "mws"}) | {"arrivals": {"type": "bernoulli", "rate": 0.3}}
BUFFERED = LINK | {"queue": {"buffer": 3}}


def test_the_largest_rate_within_a_loss_is_just_below_the_exact_one():
    exact = brentq(lambda rate: buffer_loss(rate, 3) - 0.01, 0.01, 0.49)
    row = tune(BUFFERED, vary="arrivals.rate", require="loss <= 1%", largest=True).iloc[0]
    assert row["outcome"] == "met" and 0.95 * exact < row["value"] < exact
    assert agrees(row, "loss", buffer_loss(row["value"], 3))


def test_the_smallest_buffer_within_a_loss_is_the_exact_one(rsgsim_cli):
    exact = next(size for size in range(1, 30) if buffer_loss(0.3, size) <= 0.001)
    words = ["tune", write(BUFFERED), "--vary", "queue.buffer", "--require", "loss <= 0.001", "--smallest"]
    assert json.loads(rsgsim_cli(*words, "--json").out)[0]["value"] == exact
    assert f"mws: queue.buffer = {exact}; loss at most 0.0" in rsgsim_cli(*words).out


def test_an_unstable_point_meets_no_requirement():
    """The throughput stays at 0.5 for any rate above that."""
    scenario = LINK | {"run": {"slots": 20_000}}
    row = tune(scenario, vary="arrivals.rate", require="throughput >= 0.2", largest=True).iloc[0]
    assert row["status"] == "ok" and 0.4 < row["value"] < 0.5


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--largest"], "needs something to hold"),
        (["--largest", "--require", "loss = 1"], "must be METRIC <= LIMIT"),
        (["--largest", "--require", "lost <= 1"], "loss"),
        (["--largest", "--require", "video.loss <= 1"], "video"),
        (["--largest", "--smallest", "--require", "loss <= 1"], "or else one of"),
        (["--largest", "--require", "loss <= 1", "--vary", "queue.bufer"], "buffer"),
        (["--largest", "--require", "loss <= 1", "--within", "3..1"], "must rise"),
    ],
)
def test_a_bad_question_is_refused(rsgsim_cli, words, cause):
    done = rsgsim_cli("tune", write(BUFFERED), *words)
    assert done.status == 2 and cause in done.err


def test_python_gets_the_commands_rows_as_a_table_and_writes_nothing(rsgsim_cli):
    scenario = hop([0.4, 0.3], name="net", run={"slots": 5000, "precision": 0.1})
    table = tune(scenario | {"sweep": {"load": 0.5}}, max_queue=3, within=(0, 0.01))
    assert not list(Path().iterdir())
    printed = json.loads(
        rsgsim_cli("tune", write(scenario), "--max-queue", 3, "--load", 0.5, "--within", "0..0.01", "--json").out
    )
    pd.testing.assert_frame_equal(table.dropna(axis=1), pd.DataFrame(printed).dropna(axis=1), check_dtype=False)
    assert table["load"].tolist() == [0.5]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "either max_queue or max_regularity"),
        ({"max_queue": 1, "max_regularity": 1}, "either max_queue or max_regularity"),
        ({"max_queue": 0}, "max_queue: must be above 0"),
        ({"max_regularity": float("nan")}, "max_regularity: "),
        ({"max_queue": 5, "jobs": 0}, "jobs must be at least 1"),
    ],
)
def test_python_names_its_own_arguments_in_errors(arguments, words):
    with pytest.raises(InputError, match=words):
        tune(SYMMETRIC, **arguments)


def test_a_range_with_units_means_the_same_in_each_case():
    scenario = hop([0.1], cases={"long": {"slot_ms": 1}, "short": {"slot_ms": 0.5}}, run={"slots": 2000})
    found = tune(scenario, vary="arrivals.rate", require="delay_mean <= 5 ms", largest=True, within="1..3 Mbit/s")
    assert found["value"].tolist() == [0.25, 0.125]  # a packet has 12 kbit


@pytest.mark.parametrize(
    ("vary", "require", "cause"),
    [("slot_ms", "delay_mean <= 5 ms", "changes the units"), ("load", "delay <= 5 ms", "'delay_mean'")],
)
def test_a_limit_that_would_be_misread_is_refused(vary, require, cause):
    with pytest.raises(InputError, match=cause):
        tune(hop([0.1]), vary=vary, require=require, largest=True)
