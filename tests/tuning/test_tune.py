"""Choosing γ."""

import json
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from helpers import hop, point_of, write

from rsgsim import InputError, tune
from rsgsim.tuning.budget import Budget
from rsgsim.tuning.gamma_search import GammaSearch, scale_of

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


def test_the_ranking_assumes_no_monotone_curve_and_counts_the_interval():
    def found(gamma, queue, regularity, status="ok"):
        row = {"queue_total": queue, "queue_total_ci": 0.1, "regularity": regularity, "status": status}
        return SimpleNamespace(row=row, point=SimpleNamespace(policy=SimpleNamespace(gamma=gamma)))

    tried = [found(1, 4, 2), found(2, 6, 1.7), found(3, 4.8, 1.6), found(4, 4.95, 1.5), found(5, 4, 1, "unsettled")]
    assert [one.point.policy.gamma for one in Budget("queue_total", 5).ranked(tried)] == [3, 1, 4, 2, 5]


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
    assert (scale_of(point_of(SYMMETRIC)), scale_of(point_of(scenario))) == (1, 64 * 6 / 2)


def searched(budget, knee):
    """On exact curves: at γ = knee the queue has doubled to 2, and the regularity is halfway from 3 to 1."""
    asked = []

    class Found:
        def __init__(self, point):
            x = point.policy.gamma / knee
            self.point, self.row = point, {"queue_total": 1 + x, "regularity": 1 + 2 / (1 + x), "status": "ok"}
            self.row |= {"queue_total_ci": 0.01, "regularity_ci": 0.01}
            asked.append(point.policy.gamma)

    search = GammaSearch(lambda points: [Found(point) for point in points], point_of(SYMMETRIC), budget, 0.5)
    return search.candidates()[0].point.policy.gamma, asked


@pytest.mark.parametrize("knee", [1e-9, 1e-4, 1, 3000, 1e9])
@pytest.mark.parametrize("budget", [Budget("queue_total", 2.01), Budget("regularity", 2.01)])
def test_the_grid_widens_to_an_answer_beyond_either_edge(budget, knee):
    assert searched(budget, knee)[0] == pytest.approx(knee, rel=0.03)


@pytest.mark.parametrize("budget", [Budget("queue_total", 1e12), Budget("regularity", 0.9), Budget("queue_total", 0.9)])
def test_the_grid_does_not_widen_where_nothing_is_left_to_gain(budget):
    asked = set(searched(budget, 0.25)[1]) - {0}
    assert (min(asked), max(asked)) == (2**-10, 2**10)


def test_python_gets_the_commands_rows_as_a_table_and_writes_nothing(rsgsim_cli):
    scenario = hop([0.4, 0.3], name="net", run={"slots": 5000, "precision": 0.1})
    table = tune(scenario | {"sweep": {"load": 0.5}}, max_queue=3)
    assert not list(Path().iterdir())
    printed = json.loads(rsgsim_cli("tune", write(scenario), "--max-queue", 3, "--load", 0.5, "--json").out)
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
