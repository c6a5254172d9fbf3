"""Late reports and a formula for the service, against exact values. test_kernel.py follows them slot by slot."""

import numpy as np
import pytest
from helpers import SHORT, agrees, hop, on_off, pack_of, point_of, row_of

import rsgsim
from rsgsim.engine.job import Lane
from rsgsim.engine.memory import LaneError
from rsgsim.engine.pack import Pack
from rsgsim.errors import InputError

CHAIN = {"type": "markov", "values": [0, 1], "transitions": [[0.85, 0.15], [0.1, 0.9]]}
RATES = {"type": "discrete", "values": [1, 2, 4], "probabilities": [0.5, 0.3, 0.2]}
LINE = {"topology": {"type": "network", "edges": [["a", "b"], ["b", "c"]], "hops": 0}}
LATE = {"channel_delay": 2, "queue_delay": 5}


def saturated(links, **sections):
    topology = {"type": "single-hop", "links": links}
    return {"topology": topology, "arrivals": {"type": "saturated"}, "policy": {"type": "max-rate"}} | sections


def along_the_line(rate, **sections):
    return LINE | {"flows": {"f": {"route": ["a", "b", "c"], "arrivals": {"type": "poisson", "rate": rate}}}} | sections


def best_throughput(links, delay):
    """On CHAIN: a link that was on is taken if there is one, and the chain forgets as 0.75^delay."""
    on, memory = 0.6, 0.75**delay
    all_were_off = (1 - on) ** links
    return (1 - all_were_off) * (on + (1 - on) * memory) + all_were_off * on * (1 - memory)


def polling(links, rate, setup):
    """Exhaustive service in cyclic order, and its mean delay by the pseudo-conservation law for discrete time."""
    policy = {
        "weight": "where(held > 0, 1e9 * max(held < setup, Q > 0), 1 + away)",
        "state": {"away": "where(S, 0, away + 1)"},
        "params": {"setup": setup},
    }
    scenario = hop([rate] * links, policy=policy, service="C_true * (held >= setup)", slot_order="serve-first")
    return scenario, (1 - rate) * (1 + links * setup) / (1 - links * rate) / 2


@pytest.mark.parametrize("delay", [1, 4])
def test_a_markov_channel_seen_late_gives_the_closed_form(delay):
    row = row_of(saturated(3, channel=CHAIN, knowledge={"channel_delay": delay}))
    assert row["status"] == "ok" and agrees(row, "throughput", best_throughput(3, delay))
    assert not any(agrees(row, "throughput", best_throughput(3, other)) for other in (delay - 1, delay + 1))


def test_a_polling_system_has_the_known_delay():
    scenario, delay = polling(3, 0.2, 2)
    row = row_of(scenario)
    assert row["status"] == "ok" and agrees(row, "delay_mean", delay) and row["delay_mean_ci"] < 0.02 * delay


@pytest.mark.parametrize("blocks", [1, 4])
def test_a_late_view_of_independent_slots_is_worth_nothing(blocks):
    late = saturated(2, channel=RATES | {"subbands": blocks}, blocks=blocks, knowledge={"channel_delay": 1})
    assert agrees(row_of(late), "throughput", 1.9)
    # The better of two reports is 1, 2 or 4 with these chances, and gets through with the chance 1, 0.5 or 0.2.
    with_outages = 0.25 * 1 + 0.39 * 2 * 0.5 + 0.36 * 4 * 0.2
    assert agrees(row_of(late | {"service": "where(C_true >= C, C, 0)"}), "throughput", with_outages)


def test_a_fraction_is_rounded_at_random_and_failures_come_on_top():
    """That is the Geo/Geo/1 queue with the chance 0.6 of a service."""
    results = rsgsim.run(hop([0.3], service=0.75, channel={"success": 0.8}))
    link = results.links.iloc[0]
    assert agrees(link, "queue_mean", 0.3 * 0.4 / (0.6 - 0.3)) and agrees(link, "unused_service", 0.3)
    assert agrees(link, "service_frequency", 0.6) and agrees(link, "tsls_mean", 0.4 / 0.6)


def test_the_chance_in_a_service_is_unknown_to_the_policy():
    assert agrees(row_of(saturated(4, policy={"type": "random"}, service="U > 0.5")), "throughput", 0.5)


def test_a_large_service_is_counted_in_full_and_never_in_narrow_lanes():
    scenario = saturated(2, policy={"type": "rsg"}, service="1e6 * C_true", run=SHORT | {"slots": 5000})
    assert row_of(scenario)[["throughput", "unused_service"]].tolist() == [1e6, 0]
    pack = pack_of(point_of(scenario))
    pack._wire(pack.memory.lanes, specialised=True, may_be_narrow=True)
    assert pack.wiring.narrow is None


def test_measures_see_the_truth_and_a_state_sees_the_reports():
    scenario = saturated(2, channel=on_off(0.5), knowledge={"channel_delay": 1}, measure={"on": "S * C", "told": "x"})
    scenario["policy"] = {"weight": "C", "state": {"x": "S * C"}}
    row = row_of(scenario)
    assert row["on"] == pytest.approx(row["throughput"]) and agrees(row, "on", 0.5) and agrees(row, "told", 0.75)
    row = row_of(hop([0.2, 0.3], knowledge=LATE, measure={"q": "Q"}, run=SHORT))
    assert row["q"] == pytest.approx(row["queue_total"], rel=1e-12)


def recorded(scenario, names):
    """What a function sees in each slot of one replication, as [slot, link], while it decides by the slot alone."""
    seen = {}

    def record(view):
        seen[view.slot] = [getattr(view, name)[0] for name in names]
        return 1.0 * (np.arange(view.Q.shape[1]) == view.slot // 3 % 2) + 0 * view.Q

    rsgsim.run(scenario | {"policy": {"function": record}, "run": {"horizon": 60, "replications": 1}})
    return dict(zip(names, np.array([seen[slot] for slot in range(60)]).swapaxes(0, 1), strict=True))


@pytest.mark.parametrize(
    ("scenario", "of_the_queue"),
    [
        (hop([0.3, 0.6], queue={"initial": 2}, slot_order="arrive-first"), ["Q", "D", "head"]),
        (along_the_line(0.7), ["Q", "D", "Q_next"]),
    ],
    ids=["links", "flows"],
)
def test_a_function_sees_what_it_would_have_seen_then(scenario, of_the_queue):
    names, scenario = [*of_the_queue, "C", "T", "held"], scenario | {"channel": on_off(0.7)}
    fresh, late = recorded(scenario, names), recorded(scenario | {"knowledge": LATE}, names)
    for name, delay in (dict.fromkeys(of_the_queue, 5) | {"C": 2, "T": 0, "held": 0}).items():
        assert len(np.unique(fresh[name])) > 1
        np.testing.assert_array_equal(late[name], fresh[name][(np.arange(60) - delay).clip(0)], name)
    assert late["held"][:8, 0].tolist() == [0, 1, 2, 3, 0, 0, 0, 1]


def test_a_solver_and_an_agent_see_the_late_channel_too():
    policy = {"weight": "0", "tie_break": "on-first"}
    row = row_of(saturated(3, channel=CHAIN, knowledge={"channel_delay": 4}, policy=policy))
    assert agrees(row, "throughput", best_throughput(3, 4))

    scenario = saturated(1, channel={"type": "trace", "counts": [1, 2, 3]}, knowledge={"channel_delay": 1})
    env = pytest.importorskip("gymnasium").make(
        "rsgsim.gym:Scheduling-v0", scenario=scenario, observe=["C", "held"], reward="C"
    )
    env.reset(seed=1)
    for slot in range(6):
        observation, reward, *_ = env.step(np.ones(1, np.float32))
        assert observation.tolist() == [reward, slot + 1]


@pytest.mark.parametrize("tails", [False, True])
def test_flows_send_what_the_service_allows(tails):
    """Ten packets a slot on the one channel, or a formula that says so, are the same network."""
    run = SHORT | {"tails": tails, "variance_reduction": False}
    by_formula = rsgsim.run(along_the_line(3, service="10 * C_true", run=run)).flows
    by_channel = rsgsim.run(along_the_line(3, channel={"type": "constant", "rate": 10}, run=run)).flows
    for metric in ("throughput", "queue_mean", "delay_mean", "unused_service", "tsls_mean"):
        assert by_formula[metric].item() == by_channel[metric].item()


def test_a_run_resumes_from_any_slot_with_its_reports_on_the_way():
    policy = {"weight": "(Q + D + head) * C * (1 + held)"}
    point = point_of(hop([0.2, 0.3], channel=CHAIN, knowledge=LATE, service="C_true * U * 2", policy=policy))
    whole, cut = pack_of(point), pack_of(point)
    whole.run(0, 40)
    for slot in range(40):
        cut.run(slot, slot + 1)
        cut = Pack(cut.job, [Lane(0.0, point.run.seed, 0, *cut.snapshots())])
    np.testing.assert_equal(cut.snapshots(), whole.snapshots())


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (hop([0.1, 0.1], service="C_true - 2"), "service is -1 on link"),
        (hop([0.1, 0.1], service="1 / held", blocks=2), "service is inf on link"),
        (hop([0.1], service="mod(slot, 0)"), "service is undefined on link 1; keep it from 0 to 1,000,000"),
        (hop([0.1], service="1e6 + (slot == 70)"), "service is 1,000,001 on link 1"),
        (along_the_line(1, service=33, run={"tails": True}), "service is 33 .* its limit is 32"),
    ],
)
def test_a_service_out_of_range_fails_its_point(scenario, message):
    with pytest.raises(LaneError, match=message):
        pack_of(point_of(scenario)).run(0, 100)


def test_the_service_of_a_link_that_is_not_scheduled_does_not_matter():
    assert row_of(saturated(3, service="C_true / S", run=SHORT))["throughput"] == 1


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"knowledge": {"queue_delay": 100_001}}, "knowledge.queue_delay"),
        ({"knowledge": {"channel_delay": 1.5}}, "knowledge.channel_delay"),
        ({"knowledge": {"channel_delay": 100_000}, "topology": {"type": "single-hop", "links": 50}}, "long delays"),
        ({"channel_delay": 3}, "did you mean 'knowledge.channel_delay'"),
        ({"service": "C * Q"}, "service cannot use 'Q'"),
        ({"sweep": {"service": [1, 2]}}, "vary a parameter that it reads"),
        ({"service": ["C", "C"]}, "one formula for all links"),
        ({"policy": {"weight": "Q * C_true"}}, "only `service` may"),
        (
            {"service": "k * C_true", "policy": {"params": {"k": 0.5}}, "policies": {"mine": {"params": {"k": 1}}}},
            "policies.mine.params.k is read by `service`",
        ),
    ],
)
def test_bad_input_is_refused(sections, message):
    with pytest.raises(InputError, match=message):
        point_of(hop([0.01, 0.01]) | {"arrivals": {"type": "bernoulli", "rate": 0.01}} | sections)


def test_the_users_own_names_win():
    params = {"held": 2, "slot": 3, "mod": 5, "C_true": 7}
    scenario = saturated(1, service="held * slot * mod * C_true * mod(7, mod)", run=SHORT)
    measures = {"held": "held + slot", "slot": "mod", "mod": "C_true"}
    row = row_of(scenario | {"policy": {"weight": "1", "params": params}, "measure": measures})
    assert row[["throughput", *measures]].tolist() == [420, 5, 5, 7]
    own_state = {"weight": "1", "state": {"held": "4", "slot": "0"}}
    row = row_of(saturated(1, service="held > 10", policy=own_state, measure={"x": "held + slot"}, run=SHORT))
    assert row[["throughput", "x"]].tolist() == [1, 4]


def test_the_defaults_written_out_are_the_same_model():
    plain, written = hop([0.2, 0.3]), {"service": "C_true", "knowledge": {"channel_delay": 0, "queue_delay": "0 ms"}}
    others = [{"service": "C"}, {"knowledge": {"channel_delay": 1}}, {"knowledge": {"queue_delay": 1}}]
    assert point_of(plain | written).model == point_of(plain).model
    assert len({point_of(plain | other).model for other in [{}, *others]}) == 4


def test_theory_keeps_only_the_ideal_load_and_the_run_decides_stability():
    cases = {"halved": {"service": "C_true / 2"}, "tripled": {"service": "3 * C_true"}, "late": {"knowledge": LATE}}
    summary = rsgsim.run(hop([0.2, 0.4], cases=cases, sweep={"load": [0.6, 1.5]})).summary
    assert summary["load"].tolist() == [0.6, 1.5] * 3 and set(summary["load_basis"]) == {"ideal"}
    assert summary["status"].tolist() == ["unstable", "unstable", "ok", "ok", "ok", "unstable"]
    assert summary.filter(regex="regularity_(lower|upper)|queue_upper").isna().all(axis=None)
    assert (summary["warmup"] <= 200_000).all()


def test_a_link_that_is_never_on_does_not_hide_the_loss_of_stability():
    assert row_of(hop([0.6, 0], channel=on_off([1, 0]), service="C_true / 2"))["status"] == "unstable"


@pytest.mark.parametrize(
    "sections",
    [
        {"service": "C_true * (mod(slot, 70) < 7)"},
        {"service": "C_true * (mod(slot / 7, n) < 1)", "policy": {"weight": "1", "params": {"n": 10}}},
        {"policy": {"weight": "mod(slot, 70) < 7", "idle": True}},
    ],
)
def test_the_interval_covers_the_cut_of_a_period(sections):
    """Every replication has the same 142 periods and a part of one, so they all agree on a wrong value."""
    row = row_of(saturated(1, run={"slots": 10_000, "warmup": 0}) | sections)
    assert row["status"] == "ok" and 0 < abs(row["throughput"] - 0.1) <= row["throughput_ci"] < 0.001


@pytest.mark.parametrize(
    "sections",
    [
        {"service": "C_true * (mod(slot, 1e5) < 9e4)"},
        {"service": "C_true * (mod(slot, 7000) > 3000)"},  # an outage, in which the queue rises steadily
        {"service": "C_true * (mod(slot, 100) < 50) * (mod(slot, 101) < 90)"},
        {"knowledge": {"channel_delay": 5000}},
    ],
)
def test_a_run_that_is_short_beside_a_period_or_a_delay_is_unsettled(sections):
    assert row_of(hop([0.3], run={"slots": 2500, "warmup": 0}, **sections))["status"] == "unsettled"


@pytest.mark.parametrize(
    ("sections", "warns"),
    [
        ({"service": "C_true * (slot < 1e6)"}, True),
        ({"policy": {"weight": "Q + mod(T, slot + 1)"}}, True),
        ({"service": "C_true * (slot < 1e6)", "run": {"horizon": 100}}, False),
        ({"service": "C_true * (mod(slot + 1, 5) < 4)"}, False),
        ({"service": "slot", "policy": {"weight": "slot", "params": {"slot": 1}}}, False),
    ],
)
def test_a_formula_that_may_change_after_the_run_gets_a_warning(sections, warns, caplog):
    point_of(hop([0.1], **sections))
    assert ("no steady state" in caplog.text) == warns
