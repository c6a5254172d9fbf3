"""Idling, measures, short runs and the distributed solvers."""

from itertools import product

import numpy as np
from helpers import SHORT, agrees, graph, hop, on_off, pack_of, point_of, row_of, watch

import rsgsim


def test_an_idle_link_spends_power_only_on_its_packets():
    policy = {"type": "formula", "weight": "Q - 2", "idle": True}
    results = rsgsim.run(hop([0.3, 0.1], policy=policy, measure={"power": "2 * S", "long": "where(Q > 1, 1, 0)"}))
    assert agrees(results.summary.iloc[0], "power", 0.8)
    assert agrees(results.links.iloc[1], "power", 0.2)
    assert results.links["long"].tolist() == [1, 1]


def test_a_penalty_that_nothing_obeys_gets_a_warning(caplog):
    rsgsim.run(hop([0.3], policy={"type": "formula", "weight": "Q - 5"}, run=SHORT))
    assert "policy.idle" in caplog.text


def test_drift_plus_penalty_nears_the_least_power():
    channel = {"type": "discrete", "values": [1, 4], "probabilities": [0.5, 0.5]}
    policy = {"type": "formula", "weight": "Q * C - 100", "idle": True}
    assert agrees(row_of(hop([0.8], channel=channel, policy=policy, measure={"power": "S"})), "power", 0.8 / 4)


def test_a_horizon_measures_exactly_the_first_slots():
    """A queue of 5 that is served in every slot, and gets a packet in half of them, falls by a half a slot."""
    results = rsgsim.run(hop([0.5], queue={"initial": 5}, run={"horizon": 4, "replications": 400}))
    row, exact = results.summary.iloc[0], [5, 4.5, 4, 3.5, 3]
    assert (row["status"], row["slots"], row["warmup"]) == ("ok", 4, 0)
    assert "steady" in row["status_note"]
    assert agrees(row, "queue_total", np.mean(exact[:4]))
    assert all(
        agrees(at, "queue_total", value) for (_, at), value in zip(results.timeline.iterrows(), exact, strict=True)
    )


def test_a_horizon_of_one_slot():
    assert row_of(hop([0.5, 0.1], queue={"initial": [3, 4]}, run={"horizon": 1}))["queue_total"] == 7


def test_csma_has_its_product_form():
    conflicts, weights = [(0, 1), (1, 2), (2, 3), (1, 3)], np.array([1.0, 1.5, -0.5, 0.3])
    policy = {"type": "formula", "weight": "w", "params": {"w": weights.tolist()}, "solver": "csma"}
    links = rsgsim.run({"topology": graph(4, conflicts), "arrivals": {"type": "saturated"}, "policy": policy}).links
    states = np.array([s for s in product([0, 1], repeat=4) if not any(s[a] and s[b] for a, b in conflicts)])
    exact = np.exp(states @ weights) @ states / np.exp(states @ weights).sum()
    assert all(agrees(links.iloc[l], "service_frequency", exact[l]) for l in range(4))


def test_pick_and_compare_is_feasible_and_never_worse_than_its_last_schedule():
    ring = [(l, (l + 1) % 7) for l in range(7)]
    scenario = hop([0.3, 0.1] * 3 + [0.2], topology=graph(7, ring), channel=on_off(0.8))
    path = watch(pack_of(point_of(scenario | {"policy": {"gamma": 0.5, "solver": "pick-and-compare"}})), 500)
    W, S = ((path["Q"] + 0.5 * path["T"]) * path["C"])[0], path["S"][0]
    assert not (S * np.roll(S, 1, axis=1)).any()
    assert ((W[1:] * S[1:]).sum(axis=1) >= (W[1:] * S[:-1]).sum(axis=1)).all()
    assert len({tuple(one) for one in S}) >= 7  # the ring has seven maximal schedules
