"""A run with a horizon is `ok` only if its replications have seen enough events. See also benchmarks/horizons.py."""

import numpy as np
import pytest
from helpers import agrees, hop, on_off, row_of

import rsgsim
from rsgsim.estimation.verdict import TOO_FEW

BURSTS = {"type": "markov", "values": [0, 2], "transitions": [[0.999, 0.001], [0.02, 0.98]]}


def mean_queue_under_bursts(horizon):
    """The joint law of the chain and the queue, slot by slot. The queue gains 1 in a burst, and else loses 1."""
    quiet, burst = np.outer([20 / 21, 1 / 21], np.arange(horizon + 1) == 0)
    total = 0
    for _ in range(horizon):
        total += (quiet + burst) @ np.arange(horizon + 1)
        after = [np.append(quiet[:2].sum(), [*quiet[2:], 0]), np.roll(burst, 1)]
        quiet, burst = np.transpose(BURSTS["transitions"]) @ after
    return total / horizon


def advised(row):
    return int(row["status_note"].removeprefix(f"{TOO_FEW}: it needs ").split()[0].replace(",", ""))


def test_replications_that_saw_no_burst_give_no_interval_and_the_advice_is_enough():
    assert mean_queue_under_bursts(200) == pytest.approx(2.7053, abs=1e-4)
    scenario = hop([0], arrivals=BURSTS)
    found = rsgsim.run(scenario | {"run": {"horizon": 200, "tails": True}, "sweep": {"run.seed": "1..12:1"}})
    rows, timeline = found.summary, found.timeline[found.timeline["slot"] > 0]
    assert set(rows["status"]) == {"unsettled"} and (rows["queue_total"] == 0).any()
    for table, metric in ((rows, "queue_total"), (found.links, "queue_p99"), (timeline, "queue_total")):
        assert not (table[f"{metric}_ci"] == 0).any()
    row = row_of(scenario | {"run": {"horizon": 200, "replications": advised(rows.iloc[0])}})
    assert row["status"] == "ok" and agrees(row, "queue_total", 2.7053)


def test_a_noisy_mean_needs_more_replications_although_the_input_has_nothing_rare():
    scenario = hop([0.45], channel=on_off(0.5))
    row = row_of(scenario | {"run": {"horizon": 200}})
    assert row["status"] == "unsettled" and "for the queue of" in row["status_note"]
    assert row_of(scenario | {"run": {"horizon": 200, "replications": advised(row)}})["status"] == "ok"


def test_a_rare_event_that_only_the_queue_makes_leaves_its_metric_without_an_interval():
    """The queue drains by 0.3 a slot, so it can be empty within 100 slots, but very seldom is."""
    row = row_of(hop([0.2], channel=on_off(0.5), queue={"initial": 60}, run={"horizon": 100, "replications": 32}))
    assert row["status"] == "ok" and agrees(row, "queue_total", 60 - 0.3 * 99 / 2)
    assert row["unused_service"] == 0 and np.isnan(row["unused_service_ci"])


def test_a_rare_outage_in_a_trace_needs_many_replications():
    channel = {"type": "trace", "counts": [1] * 9980 + [0] * 20}
    assert advised(row_of(hop([0.5], channel=channel, run={"horizon": 100}))) > 10_000 / 100


def test_where_nothing_is_random_the_mean_is_exact():
    row = row_of(hop([0], arrivals={"type": "constant", "rate": 0}, queue={"initial": 4}, run={"horizon": 4}))
    assert (row["status"], row["queue_total"], row["queue_total_ci"]) == ("ok", 2.5, 0)


def test_the_packets_of_the_start_count_in_the_loss():
    """The first 50 date from slot −1, so 20 are sent by the deadline and 30 dropped. The 10 later ones are sent."""
    arrivals = {"type": "trace", "counts": [0] * 90 + [1] * 10}
    run = {"horizon": 100, "replications": 1}
    row = row_of(hop([0.1], arrivals=arrivals, queue={"initial": 50, "deadline": 20}, run=run))
    assert row["loss"] == pytest.approx(30 / 60)
