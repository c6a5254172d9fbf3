"""Searching γ, or any other number, against limits."""

import json
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from helpers import agrees, hop, on_off, point_of, write
from scipy.optimize import brentq

from rsgsim import InputError, RunError, tune
from rsgsim.estimation.verdict import DRIFTING, Verdict
from rsgsim.scenario.requirements import AT_MOST, Requirement
from rsgsim.scenario.source import load
from rsgsim.tuning.boundary import BoundarySearch
from rsgsim.tuning.goal import Goal
from rsgsim.tuning.knob import Knob
from rsgsim.tuning.lockstep import in_lockstep
from rsgsim.tuning.minimum import MinimumSearch, TradeOffSearch
from rsgsim.tuning.trial import Trial

SYMMETRIC = hop([0.225] * 4, run={"slots": 5e4, "precision": 0.01})
POINT = point_of(SYMMETRIC)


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
    verdict = Verdict("ok") if is_settled else Verdict("unsettled", DRIFTING)
    return SimpleNamespace(cell=cells.get, verdict=verdict, point=POINT)


def gamma_of(scenario):
    return Knob(load(scenario), point_of(scenario), None, "gamma", None)


def test_the_ranking_assumes_no_monotone_curve_and_counts_the_interval():
    curve = {1: (4, 2), 2: (6, 1.7), 3: (4.8, 1.6), 4: (4.95, 1.5), 5: (4, 1)}
    trials = [Trial(gamma, [measurement(*means, 0.1, is_settled=gamma != 5)]) for gamma, means in curve.items()]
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
    asked, knob = [], gamma_of(SYMMETRIC)
    knob.least_regularity = 0.5

    def measure(points):
        asked.extend(gammas := [point.policy.gamma for point in points])
        return [measurement(1 + gamma / knee, 1 + 2 / (1 + gamma / knee), 0.01) for gamma in gammas]

    (answer,) = in_lockstep([TradeOffSearch(knob, goal, {}).answer(is_hopeless=False)], measure)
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


@pytest.mark.parametrize(
    ("keywords", "least", "most"),
    [
        ({"largest": True, "require": ["throughput >= 0.3", "throughput <= 0.35"]}, 0.33, 0.35),
        ({"minimize": "queue_total", "require": ["throughput >= 0.3"]}, 0.3, 0.34),
    ],
)
def test_the_values_that_hold_may_all_lie_between_two_of_the_grid(keywords, least, most):
    """The grid has 0.25, which sends too little, and 0.5, which is unstable."""
    scenario = hop([0.25], channel=on_off(0.5), run={"slots": 10_000, "precision": 0.1})
    scenario["arrivals"]["rate"] = 0.25
    row = tune(scenario, vary="arrivals.rate", **keywords).iloc[0]
    assert row["outcome"] == "met" and least < row["value"] < most


def test_an_unstable_point_meets_no_requirement():
    """The throughput stays at 0.5 for any rate above that."""
    scenario = LINK | {"run": {"slots": 20_000}}
    row = tune(scenario, vary="arrivals.rate", require="throughput >= 0.2", largest=True).iloc[0]
    assert row["status"] == "ok" and 0.4 < row["value"] < 0.5


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--largest", "--set", "run.horizon=100"], "does not show stability"),
        (["--largest", "--within=-3..-1"], "must lie between 0"),
        (["--largest", "--vary", "channel.p_on", "--within", "2..3"], "above the limit of 1"),
        (["--largest", "--vary", "queue.buffer", "--within", "2.2..2.4"], "whole"),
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
        ({"largest": True, "vary": ["load", "gamma"]}, "vary: must be one text"),
        ({"minimize": ["loss"]}, "minimize: must be one text"),
        ({"largest": True, "require": 5}, "require: must be one text"),
        ({"largest": True, "within": 5}, "within: must be"),
        ({"largest": True, "within": (1, 2, 3)}, "must be LOW..HIGH"),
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


def on_a_curve(kind, goal, own, curve, within=None):
    """The answer and its edge, where the queue is exactly this curve of a parameter."""
    scenario = hop([0.1], policy={"weight": "Q + x", "params": {"x": own}})
    search = kind(Knob(load(scenario), point_of(scenario), None, "policy.params.x", within), goal, {})

    def measure(points):
        return [measurement(curve(point.coordinates["policy.params.x"]), 1, 0) for point in points]

    (answer,) = in_lockstep([search.answer(is_hopeless=False)], measure)
    return answer.value, search.edge_at(answer)


def queue_at_most(limit, aim):
    return Goal((Requirement("queue_total", AT_MOST, limit),), aim)


@pytest.mark.parametrize("own", [10, 0, -3])
@pytest.mark.parametrize("truth", [-200, -11.7, -0.02, 0.02, 7, 200])
def test_a_search_crosses_zero_from_any_start(own, truth):
    largest, edge = on_a_curve(BoundarySearch, queue_at_most(1, "largest"), own, lambda x: 1 + x - truth)
    assert truth - 0.015 * abs(truth) <= largest <= truth and not edge
    smallest, edge = on_a_curve(BoundarySearch, queue_at_most(1, "smallest"), own, lambda x: 1 + truth - x)
    assert truth <= smallest <= truth + 0.015 * abs(truth) and not edge
    least, edge = on_a_curve(MinimumSearch, Goal((), "queue_total"), own, lambda x: 1 + abs(x - truth))
    finest = abs(own or 1) / 2 / 25  # the first step beyond 0, cut into five twice
    assert least == pytest.approx(truth, rel=0.05, abs=finest) and not edge


@pytest.mark.parametrize("within", [None, (-2, 5)])
@pytest.mark.parametrize(
    ("kind", "goal", "slope", "side"),
    [
        (BoundarySearch, queue_at_most(1e9, "largest"), 1, 1),
        (BoundarySearch, queue_at_most(1e9, "smallest"), 1, -1),
        (BoundarySearch, queue_at_most(1, "largest"), 1, -1),  # nothing holds
        (MinimumSearch, Goal((), "queue_total"), -1, 1),
        (MinimumSearch, Goal((), "queue_total"), 1, -1),
    ],
)
def test_a_search_knows_the_edge_at_which_it_stopped(kind, goal, slope, side, within):
    assert on_a_curve(kind, goal, 1, lambda x: 1e5 + slope * x, within)[1] == side


QUICK = {"run": {"slots": 4000, "precision": 0.1}}


@pytest.mark.parametrize(
    ("keywords", "value", "words"),
    [
        ({"vary": "channel.p_on", "within": (0.5, 0.7)}, 0.7, "an end of --within"),
        ({"vary": "channel.p_on"}, 1, "the largest that channel.p_on can be"),
        ({"vary": "policy.alpha"}, 4**7, "the largest value that it tried"),
    ],
)
def test_an_answer_at_an_edge_says_so(keywords, value, words, caplog):
    scenario = LINK | QUICK | {"channel": on_off(0.7), "policy": {"alpha": 1}}
    row = tune(scenario, require="queue_total <= 9", largest=True, **keywords).iloc[0]
    assert row["value"] == pytest.approx(value, rel=0.015) and words in caplog.text


def test_a_guess_beyond_zero_may_fail():
    """0 to a negative power is infinite."""
    scenario = LINK | QUICK | {"policy": {"weight": "Q ^ power", "params": {"power": 1}}}
    assert tune(scenario, vary="policy.params.power", smallest=True)["value"].tolist() == [0]
    with pytest.raises(RunError, match="keep it finite"):
        tune(scenario, vary="policy.params.power", smallest=True, within=(-1, 1))


GROUPS = {
    "topology": {"type": "single-hop"},
    "arrivals": {"type": "bernoulli", "rate": 0.1},
    "groups": {"a": {"count": 2}, "b": {"count": 1, "arrivals": {"rate": 0.2}}},
}


@pytest.mark.parametrize(
    ("sweep", "vary"),
    [
        ({"load": 0.5}, "arrivals.rate"),
        ({"load": 0.5}, "groups.b.arrivals.rate"),
        ({"groups.a.arrivals.rate": 0.2}, "arrivals.rate"),
        ({"gamma": 2, "policy": "mine"}, "policies.mine.gamma"),
    ],
)
def test_a_number_that_the_sweep_overrides_is_refused(sweep, vary):
    scenario = GROUPS | {"policies": {"mine": {"type": "rsg", "gamma": 1}}, "sweep": sweep}
    with pytest.raises(InputError, match=f"overrides {vary}"):
        tune(scenario, vary=vary, require="delay_mean <= 2", largest=True)


def test_a_fixed_load_leaves_other_numbers_free():
    scenario = GROUPS | QUICK | {"sweep": {"load": 0.5}}
    row = tune(scenario, vary="groups.a.count", within=(1, 2), largest=True).iloc[0]
    assert (row["value"], row["load"]) == (2, 0.5)


@pytest.mark.parametrize("metric", ["loss", "loss_max", "a.loss", "a.loss_max"])
def test_a_loss_of_zero_meets_a_limit_only_if_its_upper_limit_does(metric):
    scenario = GROUPS | {"queue": {"buffer": 40}, "run": {"slots": 4000, "max_slots": 4000}}
    loose, tight = (
        tune(scenario, vary="queue.buffer", within=(40, 41), require=f"{metric} <= {limit}", smallest=True).iloc[0]
        for limit in ("5%", "1e-5")  # a link gets about 3,000 packets
    )
    assert (loose[metric], loose["outcome"], tight[metric], tight["outcome"]) == (0, "met", 0, "not reached")


@pytest.mark.parametrize(("policy", "least"), [({"type": "mws"}, 0.985), ({"weight": "U"}, 0.9)])
def test_without_a_requirement_it_finds_the_limit_of_stability(policy, least, rsgsim_cli):
    """A link is on half of the time. A random choice gives it half of those slots, and max-weight 3 in 4."""
    limit = 0.25 if "weight" in policy else 0.375
    scenario = LINK | {"topology": {"type": "single-hop", "links": 2}, "policy": policy}
    words = ["tune", write(scenario | {"run": {"slots": 20_000, "max_slots": 200_000}}), "--vary", "arrivals.rate"]
    (row,) = json.loads(rsgsim_cli(*words, "--largest", "--json").out)
    assert row["outcome"] == "met" and least * limit < row["value"] < limit
    assert "; stable" in " ".join(rsgsim_cli(*words, "--largest").out.split())


def test_gamma_is_zero_where_nothing_clearly_beats_mws(caplog):
    """Without fading, no policy has a shorter delay on a single hop."""
    scenario = hop([0.4, 0.2], run={"slots": 4000, "precision": 0.05})
    assert tune(scenario, minimize="delay_mean", within=(0, 1))["value"].tolist() == [0]
    assert not caplog.text


def test_an_answer_that_is_short_of_its_precision_is_marked(rsgsim_cli):
    file = write(LINK | {"run": {"slots": 20_000, "max_slots": 20_000, "precision": 0.001}})
    done = rsgsim_cli("tune", file, "--vary", "load", "--within", "0.4..0.5", "--minimize", "queue_total")
    assert done.status == 0 and "unsettled (short of the precision)" in " ".join(done.out.split())


@pytest.mark.parametrize(("aim", "is_starved"), [("smallest", False), ("largest", True)])
def test_only_the_answer_gets_warnings(aim, is_starved, caplog):
    """Above a handicap of 1, the second link never gets service. It has no traffic, so the rows are ok."""
    policy = {"weight": "U - handicap * (rate == 0)", "params": {"handicap": 1}}
    tune(hop([0.1, 0], policy=policy) | QUICK, vary="policy.params.handicap", within=(0, 2), **{aim: True})
    assert caplog.text.count("never got service") == is_starved


@pytest.mark.parametrize(("aim", "warnings"), [("largest", 0), ("smallest", 1)])
def test_a_coarse_channel_is_named_only_in_the_answer(aim, warnings, caplog):
    scenario = hop([0.1], packet_bytes=100, channel={"type": "constant", "rate": 4}) | QUICK
    tune(scenario, vary="channel.rate", within=(1.5, 4), **{aim: True})
    assert caplog.text.count("rounding to whole packets") == warnings


@pytest.mark.parametrize(("metric", "table"), [("x.loss_max", "flows"), ("queue_std", "summary")])
def test_a_metric_that_its_table_lacks_is_refused(metric, table):
    flows = {"x": {"from": "a", "to": "b", "arrivals": {"type": "bernoulli", "rate": 0.1}}}
    scenario = {"topology": {"type": "network", "edges": [["a", "b"]]}, "flows": flows}
    with pytest.raises(InputError, match=f"{table}.csv has no"):
        tune(scenario, vary="load", require=f"{metric} <= 1", largest=True)
