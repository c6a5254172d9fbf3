"""Choosing γ."""

import json
from types import SimpleNamespace

import pytest
from helpers import hop, write

from rsgsim.api.tune import Budget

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
    assert done.status == 1 and verdict in done.out and "the nearest is γ" in done.out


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
