"""Warm-up, precision and status. benchmarks/intervals.py measures the same on more models and seeds."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from helpers import agrees, graph, hop, on_off, point_of, row_of, write

import rsgsim
from rsgsim.estimation import drift
from rsgsim.theory.relaxation import slots_needed

SLOW = hop([0.4, 0.3, 0.15, 0.05], channel=on_off([0.6, 0.5, 0.4, 0.3]), policy={"gamma": 128})
NOISY = {"type": "bernoulli", "rate": [0.4, 0.4, 0.01], "size": [500, 500, 1]}


def test_a_queue_that_is_still_filling_is_unsettled_although_its_interval_is_tight(rsgsim_cli):
    scenario = SLOW | {"run": {"slots": 200_000, "warmup": 1000}}
    row = row_of(scenario)
    assert row["status"] == "unsettled"
    assert agrees(row, "queue_total", 3290, 30) and row["queue_total_ci"] < 0.1 * (5729 - 3290)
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
    assert row["slots"] == 20_000 and row["warmup"] < 10**6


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
    assert (
        row_of(scenario)["status_note"]
        == "too short to be typical: it needs 50,100 slots; the run is shorter than a trace, of 50,100 slots"
    )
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
    run = {"slots": 20_000, "precision": 0.02, "max_slots": 900_000, "variance_reduction": False}
    summary = rsgsim.run(hop([0.2] * 3, sweep={"load": [0.5, 0.9, 0.99]}, run=run)).summary
    easy, hard, too_hard = summary.to_dict("records")
    assert easy["slots"] == 20_000 < hard["slots"] < too_hard["slots"] == 900_000
    for row in (easy, hard):
        assert row["status"] == "ok" and row["queue_total_ci"] <= 0.02 * row["queue_total"]
    assert (too_hard["status"], too_hard["status_note"]) == ("unsettled", "short of the precision")


@pytest.mark.parametrize(
    "run", [{"slots": 5000}, {"slots": 1000, "precision": 0.03}, {"slots": 40_000, "replications": 1}]
)
def test_intervals_cover_the_exact_value_and_settled_runs_are_ok(run):
    rows = rsgsim.run(hop([0.35], channel=on_off(0.5), sweep={"run.seed": "1..200:1"}, run=run)).summary
    rho = 0.35 * 0.5 / (0.5 * 0.65)
    for metric, exact in (("queue_total", rho / (1 - rho)), ("regularity", 0.35)):
        assert 0.9 <= (abs(rows[metric] - exact) <= rows[f"{metric}_ci"]).mean() < 1
    assert (rows["status"] == "ok").mean() >= 0.95


def test_a_rise_is_found_in_any_one_series_and_noise_is_not():
    noise = 10 + np.random.default_rng(1).normal(size=(32, 8, 50))
    assert not drift.shifts(noise, 2e-6).any() and drift.correlation(noise).max() < 0.3
    late_start, wandering = noise.copy(), noise.copy()
    late_start[:4, :, 17] -= 3
    wandering[..., 31] = 100 + noise[..., 31].cumsum(axis=0) - 10 * np.arange(32)[:, None]
    assert np.flatnonzero(drift.shifts(late_start, 2e-6)).tolist() == [17] and drift.correlation(wandering)[31] > 0.8


def fading_link(rate, **sections):
    """With the channel on half the time, its mean queue is rate / (1 − 2·rate)."""
    return hop([rate], channel=on_off(0.5), **sections)


@pytest.mark.parametrize("replications", [1, 8])
def test_near_capacity_no_seed_passes_for_ok_and_the_note_says_what_would(replications):
    run = {"slots": 20_000, "replications": replications}
    rows = rsgsim.run(fading_link(0.495, run=run, sweep={"run.seed": "1..8:1"})).summary
    needed = rsgsim.check(fading_link(0.495, run=run))["slots_needed"][0]
    assert needed == pytest.approx(250 * (0.495 * 0.505 + 0.25) / 0.005**2 / replications, rel=0.01)
    assert set(rows["status"]) == {"unsettled"}
    assert f"too short to be typical: it needs {needed:,} slots" in set(rows["status_note"])

    row = row_of(fading_link(0.495, run=run | {"precision": 0.05}))
    assert row["status"] == "ok" and row["slots"] >= needed and agrees(row, "queue_total", 49.5)


def test_a_start_from_empty_needs_a_longer_run_than_a_warm_one():
    sweep = {"run.warmup": [0, 2000], "run.seed": "1..20:1"}
    rows = rsgsim.run(fading_link(0.45, run={"slots": 8000}, sweep=sweep)).summary
    cold, warm = (rows["status"] == "ok").groupby(rows["warmup"]).mean()
    assert cold == 0 and warm >= 0.85  # a pilot this short condemns about one run in twenty by chance


def test_a_run_waits_for_the_rare_bursts_that_carry_the_variance():
    values, chances = np.array([0, 1, 2000]), np.array([0.49999, 0.5, 0.00001])
    scenario = hop([0], arrivals={"type": "discrete", "values": values.tolist(), "probabilities": chances.tolist()})
    scenario |= {"channel": on_off(0.8)}
    drain = 0.8 - values @ chances
    exact = (values**2 @ chances - 2 * 0.8 * (values @ chances) + 0.8 - drain) / (2 * drain)
    assert row_of(scenario)["status"] == "unsettled"
    row = row_of(scenario | {"run": {"precision": 0.02}})
    assert row["status"] == "ok" and agrees(row, "queue_total", exact)


@pytest.mark.parametrize("policy", ["rsg", "round-robin"])
def test_ok_speaks_for_a_slow_link_beside_a_large_quick_one(policy):
    """Link 2 has 24.5 packets. Round-robin gives it every other slot, which the capacity region cannot know."""
    arrivals = [{"type": "bernoulli", "rate": 400, "size": 2000}, {"type": "bernoulli", "rate": 0.49}]
    shared = policy == "round-robin"
    scenario = {
        "topology": {"type": "schedules", "schedules": [[1], [2]] if shared else [[1, 2]]},
        "arrivals": arrivals,
        "channel": [{"type": "constant", "rate": 1600}, on_off(1 if shared else 0.5)],
        "policy": {"type": policy},
    }
    assert row_of(scenario | {"run": {"slots": 10_000}})["status"] == "unsettled"
    results = rsgsim.run(scenario | {"run": {"slots": 10_000, "precision": 0.05}})
    assert results.summary["status"][0] == "ok"
    # Under round-robin: the drift of Q² over a cycle gives 12.005 after a service, and 0.49 more a slot later.
    assert agrees(results.links.iloc[1], "queue_mean", 12.005 + 0.245 if shared else 24.5)


@pytest.mark.parametrize("policy", [{"type": "mws"}, {"type": "mws", "solver": "greedy"}, {"weight": "Q * C"}])
def test_mws_in_any_spelling_is_not_unstable_while_it_fills(policy):
    arrivals = [{"type": "bernoulli", "rate": 110, "size": 200}, {"type": "bernoulli", "rate": 0.4}]
    channel = [{"type": "constant", "rate": 200}, on_off(0.5)]
    row = row_of(hop([0, 0], arrivals=arrivals, channel=channel, policy=policy, run={"max_slots": 2e5}))
    assert (row["status"], row["status_note"]) == ("unsettled", "still drifting")


def test_a_formula_that_is_nearly_mws_is_not_unstable_while_it_fills():
    arrivals = [{"type": "bernoulli", "rate": 110, "size": 200}, {"type": "bernoulli", "rate": 0.4}]
    channel, policy = [{"type": "constant", "rate": 200}, on_off(0.5)], {"weight": "Q ** 1.01 * C"}
    row = row_of(hop([0, 0], arrivals=arrivals, channel=channel, policy=policy, run={"max_slots": 2e5}))
    assert row["status"] == "unsettled"


@pytest.mark.parametrize("policy", ["mws", "round-robin"])
def test_steady_traffic_at_load_one_is_bounded(policy):
    row = row_of(
        hop([0] * 4, arrivals={"type": "constant", "rate": 0.25}, policy={"type": policy}, run={"slots": 4000})
    )
    assert (row["load"], row["status"]) == (1, "ok") and row["queue_total"] == pytest.approx(1.5)


def test_a_saturated_link_that_is_never_served_has_no_mean_wait():
    channel = [{"type": "constant", "rate": 2}, {"type": "constant", "rate": 1}]
    scenario = hop([0, 0], arrivals={"type": "saturated"}, channel=channel, policy={"type": "max-rate"})
    row = row_of(scenario | {"run": {"slots": 1000, "max_slots": 10_000}})
    assert (row["status"], row["status_note"]) == ("unsettled", "a link is never served: link 2")


def test_a_trace_whose_backlog_outlasts_a_fixed_warm_up_is_unsettled():
    """The channel is off for half of each loop, so the queue is a triangle of height 400 and base 1,667."""
    channel = {"type": "trace", "counts": [0] * 1000 + [1] * 1000}
    scenario = hop([0], arrivals={"type": "constant", "rate": 0.4}, channel=channel)
    cold, warm = (row_of(scenario | {"run": {"slots": 4000, "warmup": w, "replications": 32}}) for w in (0, 2000))
    assert warm["status"] == "ok" and warm["queue_total"] == pytest.approx(400 * 1667 / 2 / 2000, rel=0.005)
    assert cold["status"] == "unsettled" and cold["queue_total"] < 0.95 * warm["queue_total"]


def test_a_chains_rare_state_counts_by_how_long_it_lasts():
    """An outage of 1,000 slots comes every four million, and is a third of the variance."""
    moves = [[0.4999995, 0.5, 5e-7], [0.5, 0.5, 0], [0.001, 0, 0.999]]
    scenario = hop([0.3], channel={"type": "markov", "values": [1, 0, 0], "transitions": moves})
    assert row_of(scenario)["status"] == "unsettled"
    assert rsgsim.check(scenario)["slots_needed"][0] == pytest.approx(200 * 4e6 / 8, rel=0.01)


def test_steady_flows_that_slip_past_each_other_slowly_need_many_beats():
    scenario = hop([0, 0], arrivals={"type": "constant", "rate": [0.25, 0.2501]}, policy={"type": "mws"})
    assert row_of(scenario | {"run": {"slots": 2000}})["status_note"].endswith("200,000 slots")
    equal = scenario | {"arrivals": {"type": "constant", "rate": 0.25}}
    assert row_of(equal | {"run": {"slots": 2000}})["status"] == "ok"


def test_bursts_must_slip_through_all_their_phases_whatever_the_ratio_of_their_periods():
    def needed(*periods):
        arrivals = {"type": "periodic", "rate": 0.1, "period": list(periods), "phase": [0, 0.5]}
        return slots_needed(point_of(hop([0, 0], arrivals=arrivals)).network, 8)

    assert needed(100, 700.001) >= 7e7  # 100,000 of the rarer bursts slip by one shorter period
    assert needed(100, 3000.01) >= 3e7
    assert needed(100, 110.0001) >= 1.1e7
    assert max(needed(100, 700), needed(100, 110), needed("4/3 ms", "8/3 ms")) < 50_000  # these never slip


def test_an_input_that_gets_exactly_one_packet_a_slot_is_bounded():
    arrivals = {"type": "per-input", "rate": [[0.5, 0.5], [0, 0]]}
    row = row_of({"topology": {"type": "switch", "ports": 2}, "arrivals": arrivals, "policy": {"type": "mws"}})
    assert (row["load"], row["status"], row["queue_total"]) == (1, "ok", 1)


def test_many_short_replications_do_not_hide_a_start_that_only_the_policy_makes_slow():
    """At load 0.68, link 1 gets half the slots for a rate of 0.48. Its mean queue is 12, and these give 11.5."""
    run = {"slots": 10_000, "warmup": 500, "replications": 64}
    assert row_of(hop([0.48, 0.2], policy={"type": "random"}, run=run))["status"] == "unsettled"


def test_the_age_of_links_that_are_often_served_but_seldom_deliver_is_waited_for():
    """A packet leaves only if its link is drawn in its own slot, so deliveries are a coin of chance 0.001 / 20."""
    scenario = hop([0.001] * 20, queue={"deadline": 0}, policy={"type": "random"}, run={"slots": 40_000})
    row = row_of(scenario)
    assert row["status"] == "unsettled" and agrees(row, "age_mean", 20_000)


@pytest.mark.parametrize("traffic", [{"arrivals": {"type": "saturated"}}, {"queue": {"buffer": 5}}])
def test_a_policy_that_holds_its_first_link_for_ever_starves_the_other(traffic):
    """Which link that is differs between the replications, so each is served in some."""
    policy = {"type": "formula", "weight": "held"}
    row = row_of(hop([0.5, 0.5], policy=policy, run={"slots": 1000, "max_slots": 10_000}) | traffic)
    assert row["status"] == "unsettled" and row["status_note"].startswith("a link is never served")


def test_a_link_that_is_served_only_when_empty_has_no_age():
    arrivals = {"type": "constant", "rate": 0.5}
    row = row_of(hop([0, 0], arrivals=arrivals, queue={"deadline": 0}, policy={"type": "round-robin"}))
    assert (row["status"], row["status_note"]) == ("unsettled", "a link is never served: link 1")


def test_rare_failures_need_as_many_slots_as_a_channel_that_is_rarely_off():
    failing, fading = (rsgsim.check(hop([0.4], channel=one)) for one in ({"success": 1 - 1e-6}, on_off(1 - 1e-6)))
    assert failing["slots_needed"].item() == fading["slots_needed"].item() > 10**7
