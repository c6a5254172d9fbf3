"""A number is `ok` only if it was itself checked. Each case has a right value from outside the simulator."""

from pathlib import Path

import numpy as np
import pytest
from helpers import agrees, graph, hop, on_off, row_of, write

import rsgsim
from rsgsim.estimation import cycles, verdict

SATURATED = {"type": "saturated"}


@pytest.mark.parametrize("run", [{}, {"precision": 0.01}, {"slots": 12_345, "replications": 1}])
def test_a_trace_is_measured_over_whole_loops(run):
    """In each loop of 9,000 slots the queue climbs to 100 and drains in 100 slots, so its sum is 100²."""
    channel = {"type": "trace", "counts": [2] * 4000 + [0] * 100 + [2] * 4900}
    row = row_of(hop([0], arrivals={"type": "constant", "rate": 1}, channel=channel, run={"slots": 10_000} | run))
    assert row["slots"] % 9000 == 0 and row["queue_total"] == pytest.approx(100**2 / 9000)


def test_a_burst_that_rarely_meets_an_outage_is_not_missed():
    """The exact mean follows the queue through the joint period of the two traces."""
    arrivals, channel = np.array([20] * 5 + [1] * 595), np.array([25] * 300 + [0] * 5 + [25] * 305)
    queue, total = 0, 0
    for slot in range(2 * 36_600):
        total += queue * (slot >= 36_600)
        queue = max(queue + arrivals[slot % 600] - channel[slot % 610], 0)
    traces = {
        side: {"type": "trace", "counts": one.tolist()} for side, one in [("arrivals", arrivals), ("channel", channel)]
    }
    scenario = hop([0]) | traces
    assert row_of(scenario | {"run": {"slots": 2000}})["status"] == "unsettled"
    row = row_of(scenario | {"run": {"slots": 2000, "precision": 0.05}})
    assert row["status"] == "ok" and abs(row["queue_total"] - total / 36_600) <= row["queue_total_ci"] + 1e-9


def test_a_measure_that_hangs_on_rare_events_has_no_interval():
    row = row_of(hop([0.4], channel=on_off(0.5), measure={"never": "Q <= 60", "rare": "Q <= 20", "often": "Q <= 2"}))
    assert np.isnan(row["never_ci"]) and np.isnan(row["rare_ci"]) and agrees(row, "often", 1 - (2 / 3) ** 3)


def test_a_queue_that_fills_up_to_a_high_threshold_is_not_called_unstable():
    assert row_of(hop([0.3], policy={"weight": "Q - 30000", "idle": True}))["status"] != "unstable"


def test_traces_of_different_lengths_are_both_measured_whole():
    channels = [{"type": "trace", "counts": [0] * 20 + [2] * (length - 20)} for length in (700, 1100)]
    apart = {"type": "schedules", "schedules": [[1, 2]]}
    scenario = {"topology": apart, "arrivals": {"type": "constant", "rate": 1}, "channel": channels}
    links = rsgsim.run(scenario | {"run": {"slots": 3000}}).links
    assert links["queue_mean"].tolist() == pytest.approx([20**2 / 700, 20**2 / 1100])


def test_a_virtual_queue_settles_before_the_measurement():
    """Link 2 gets 0.05 while link 1 is off, and the last 0.01 at the cost of 0.02 of link 1's 1.8."""
    policy = {
        "weight": "(V + Z) * C",
        "params": {"V": 1000, "aim": [0, 0.06]},
        "state": {"Z": "max(Z + aim - sent, 0)"},
    }
    scenario = hop([0, 0], arrivals=SATURATED, channel=on_off([0.9, 0.5], [2, 1]), policy=policy)
    found = rsgsim.run(scenario)
    assert found.summary["status"][0] == "ok" and agrees(found.summary.iloc[0], "throughput", 1.84)
    assert agrees(found.links.iloc[1], "throughput", 0.06)
    cut_short = row_of(scenario | {"run": {"warmup": 1000, "slots": 20_000}})
    assert cut_short["status_note"].startswith(f"{verdict.STATE_DRIFTING}: Z;")


def on_a_budget(view):
    """Drift-plus-penalty for the most throughput in half of the slots. Until Z passes V, it sends in every slot."""
    view.memory["noise"] = 1e6 * view.random()
    Z = view.memory["Z"] = np.maximum(view.memory.get("Z", 0) + view.S - 0.5, 0)
    return 600 * view.C - Z


def test_a_functions_virtual_queue_is_named_while_it_climbs_and_is_waited_for_on_request():
    """The rate is 2 in 0.7 of the slots, which is more than the budget can use. So the throughput is 1."""
    channel = {"type": "discrete", "values": [1, 2], "probabilities": [0.3, 0.7]}
    scenario = hop([0], arrivals=SATURATED, channel=channel, policy={"function": on_a_budget, "idle": True})
    hasty, patient = (row_of(scenario | {"run": {"slots": 1000} | run}) for run in ({}, {"max_slots": 1e5}))
    assert hasty["status_note"].startswith(f"{verdict.STATE_DRIFTING}: Z;") and "underscore" in hasty["status_note"]
    assert patient["status"] == "ok" and patient["throughput"] == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("count", [lambda view: 1, lambda view: view.sent])
def test_a_functions_clock_never_lengthens_the_run(count):
    def row_with(name):
        def policy(view):
            view.memory[name] = view.memory.get(name, np.full(view.Q.shape, 5000)) + count(view)
            return view.Q

        return row_of(hop([0.2, 0.2], policy={"function": policy}, run={"slots": 2000}))

    declared, undeclared = row_with("_n"), row_with("n")
    assert (declared["status"], undeclared["status"]) == ("ok", "unsettled")
    assert declared["warmup"] == undeclared["warmup"]


def test_a_functions_slow_average_is_waited_for():
    def policy(view):
        view.memory["mean"] = 0.999 * view.memory.get("mean", 0) + 0.001 * view.sent
        return view.Q

    row = row_of(hop([0.2, 0.2], policy={"function": policy}, run={"slots": 2000}))
    assert row["warmup"] > 4000 and row["status"] == "ok"


@pytest.mark.parametrize(("name", "status"), [("n", "unsettled"), ("_n", "ok")])
def test_a_formulas_clock_is_declared_and_never_guessed(name, status):
    policy = {"weight": f"Q + 0 * {name}", "state": {name: f"{name} + 1"}}
    row = row_of(hop([0.2, 0.2], policy=policy, run={"slots": 2000}))
    assert row["status"] == status and row["warmup"] <= 100 * 2000


def test_a_link_that_is_served_a_few_times_is_not_ok_but_its_neighbours_are():
    """Link 2 wins only while link 1 is off, one slot in 50,000."""
    scenario = hop([0, 0], arrivals=SATURATED, channel=on_off([1 - 2e-5, 1], [2, 1]), policy={"type": "max-rate"})
    found = rsgsim.run(scenario | {"run": {"slots": 50_000, "max_slots": 400_000}})
    assert found.summary["status"][0] == found.links["status"][1] == "unsettled"


def test_spreads_and_tails_get_an_interval_only_from_enough_events():
    """Q is geometric with r = λ/(1 − λ), and the delay + 1 with the chance (1 − r)/2."""
    r = 0.45 / 0.55
    scenario = hop([0.45], channel=on_off(0.5), policy={"type": "mws"})
    short, long = (rsgsim.run(scenario | {"run": {"tails": True, "slots": n}}).links.iloc[0] for n in (12_000, 5e5))
    assert short["status"] == "ok" and short[["queue_std_ci", "delay_p99_ci"]].isna().all()
    assert "delay_p99" in short["status_note"] and short["queue_mean_ci"] > 0
    assert agrees(long, "queue_std", np.sqrt(r) / (1 - r))
    assert agrees(long, "delay_p99", np.ceil(np.log(0.01) / np.log((1 + r) / 2)) - 1, 0.5)


def test_precision_of_lengthens_the_run_for_a_loss():
    """With a buffer of 12 that is filled before service, the chain is a truncated geometric one."""
    scenario = hop([0.4], channel=on_off(0.5), queue={"buffer": 12}, run={"slots": 5000, "precision": 0.05})
    plain = row_of(scenario)
    precise = row_of(scenario | {"run": scenario["run"] | {"precision_of": ["loss"]}})
    weights = np.append((2 / 3) ** np.arange(12), (2 / 3) ** 11 * 0.2 / 0.5)
    assert precise["slots"] > plain["slots"] and precise["loss_ci"] <= 0.05 * precise["loss"]
    assert agrees(precise, "loss", weights[-1] / weights.sum())


def test_no_drop_gives_an_upper_limit_and_no_interval():
    row = row_of(hop([0.3], channel=on_off(0.5), queue={"buffer": 40}, run={"slots": 20_000}))
    assert row["loss"] == 0 and np.isnan(row["loss_ci"]) and (3 / 7) ** 40 < row["loss_upper"] < 1e-3


def test_two_buffers_that_never_filled_are_not_the_same():
    scenario = hop([0.3], channel=on_off(0.5), queue={"buffer": 40}, sweep={"queue.buffer": [40, 60]})
    found = rsgsim.run(scenario | {"run": {"slots": 20_000}}).compare({"queue.buffer": 60})
    assert set(found["verdict"]) == {"no interval"}


def test_a_schedule_that_locks_into_one_of_several_cycles_depends_on_the_start():
    ring = graph(9, [(l, (l + 1) % 9) for l in range(9)])
    rows = rsgsim.run(hop([2 / 9] * 9, topology=ring, policy={"gamma": 32}, sweep={"run.seed": [1, 5]})).summary
    assert rows["status_note"].str.startswith(verdict.START_DEPENDENT).all() and (rows["warmup"] < 10**6).all()


def test_equal_links_on_one_server_are_not_searched_for_other_cycles(monkeypatch):
    """They take turns, so T runs through 0, 1 and 2. With unequal β the search goes on."""
    searched = []
    monkeypatch.setattr(cycles, "other_cycles", lambda batches, links: searched.append(batches.point.policy.beta) or "")
    equal, _ = (row_of(hop([0.1] * 3, policy={"gamma": 512, "beta": [1, 1, b]}, run={"slots": 3000})) for b in (1, 3))
    assert equal["regularity"] == pytest.approx(0.3) and searched == [(1, 1, 3)]


def every_third_slot(links, **sections):
    """A packet comes with the chance 0.9, in a phase of the link's own."""
    moves = [[0, 0, 1, 0], [0, 0, 1, 0], [0, 0, 0, 1], [0.9, 0.1, 0, 0]]
    arrivals = {"type": "markov", "values": [1, 0, 0, 0], "transitions": moves}
    return hop([0] * links, arrivals=arrivals, slot_order="arrive-first", policy={"type": "mws"}, **sections)


@pytest.mark.parametrize(("queue", "words", "most"), [({"deadline": 0}, "loss", 0.45), ({}, "mean queue", 0.135)])
def test_periodic_chains_that_may_be_in_step_depend_on_their_phases(queue, words, most):
    """In step, both links get a packet in 0.81 of the periods, and one of the two waits a slot or is lost."""
    rows = rsgsim.run(every_third_slot(2, queue=queue, run={"slots": 3000}, sweep={"run.seed": "1..3:1"})).summary
    for note in rows["status_note"]:
        assert note.startswith(verdict.PHASE_DEPENDENT) and f"the {words} of link" in note and "from 0 to" in note
        assert float(note.split()[-1]) == pytest.approx(most, rel=0.1)


def test_a_periodic_chain_whose_phase_does_not_matter_is_ok():
    assert row_of(every_third_slot(1, channel=on_off(0.5), run={"slots": 10_000}))["status"] == "ok"


def test_a_run_shorter_than_a_trace_says_so_and_links_out_of_its_reach_keep_their_intervals():
    """Link 1 has the trace, and link 2 conflicts with it. Link 3 has a geometric queue with the ratio 3/7."""
    channel = [{"type": "trace", "counts": [1, 1, 0] * 10_000}, on_off(0.9), on_off(0.5)]
    found = rsgsim.run(hop([0.2, 0.2, 0.3], topology=graph(3, [(0, 1)]), channel=channel, run={"slots": 5000}))
    row, links = found.summary.iloc[0], found.links
    assert "the run is shorter than a trace, of 30,000 slots" in row["status_note"] and np.isnan(row["queue_total_ci"])
    assert links["queue_mean_ci"][:2].isna().all()
    assert links["queue_mean_ci"][2] < 0.1 and agrees(links.iloc[2], "queue_mean", 0.75)


def test_the_worst_of_many_equal_losses_stays_readable_with_two_replications(rsgsim_cli):
    """Thirty packets come at once, and only 21 can leave within their deadline."""
    calls = {"arrivals": {"type": "constant", "rate": 1 / 40}, "queue": {"deadline": 20}, "slot_order": "arrive-first"}
    run = {"slots": 4000, "replications": 2}
    done = rsgsim_cli("run", write(hop([0] * 30, policy={"type": "m-lwdf"}, run=run, **calls)))
    row = rsgsim.load("results/net").summary.iloc[0]
    assert row["loss"] == pytest.approx(9 / 30) and abs(row["loss_max"] - 9 / 30) <= row["loss_max_ci"] < 1
    assert f"{row['loss_max']:.2f} ±" in done.out


def test_the_advised_length_is_enough():
    sections = {"channel": on_off([0.9, 0.8, 0.6, 0.5]), "policy": {"weight": "(Q + 1000 * (T >= 8)) * C"}}
    scenario = hop([0.3, 0.2, 0.15, 0.05], sweep={"load": 0.95}, **sections)
    note = row_of(scenario | {"run": {"slots": 50_000}})["status_note"]
    advised = int(note.split("needs ")[1].split()[0].replace(",", ""))
    row = row_of(scenario | {"run": {"slots": advised}})
    assert row["status"] == "ok" and agrees(row, "queue_total", 22.5, 1.7)


def test_thousands_of_links_do_not_fail_a_test_by_chance():
    switch = {"topology": {"type": "switch", "ports": 64}, "arrivals": {"type": "per-input", "rate": 0.8 / 64}}
    policy = {"type": "islip", "iterations": 7}
    row = row_of(switch | {"slot_order": "arrive-first", "policy": policy, "run": {"slots": 5120}})
    assert row["status"] == "ok" and row["warmup"] < 10_000 and agrees(row, "delay_mean", 3.878, 0.02)


def test_the_worst_links_loss_is_shown_and_named(rsgsim_cli):
    done = rsgsim_cli("run", write(hop([0.04, 0.76], queue={"deadline": [12, "none"]}, policy={"gamma": 0.125})))
    found = rsgsim.load("results/net")
    row, call = found.summary.iloc[0], found.links.iloc[0]
    assert (row["loss_max"], row["loss_max_link"]) == (call["loss"], 1) and row["loss_max"] > 15 * row["loss"]
    assert "worst loss" in done.out and "(link 1)" in done.out
    assert rsgsim_cli("plot", "results", "--format", "svg").status == 0
    assert "(link 1)" in Path("results/figures/cases_net.svg").read_text(encoding="utf-8")


def test_an_unstable_link_leaves_its_neighbour_ok_and_adds_no_delay():
    """Link 1 always wins, and sends each packet in its own slot. Its three packets a slot leave link 2 nothing."""
    channel = {"type": "constant", "rate": [3, 1]}
    found = rsgsim.run(hop([0.5, 0.2], channel=channel, policy={"type": "max-rate"}, run={"slots": 2e4, "tails": True}))
    assert found.links["status"].tolist() == ["ok", "unstable"] and found.summary["delay_mean"][0] == 0


def test_fairness_is_jains_index():
    row = row_of(hop([0.1, 0.2, 0.4]))
    assert agrees(row, "fairness", 0.7**2 / (3 * 0.21)) and row["fairness_ci"] < 0.01
