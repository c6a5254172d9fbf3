"""A setting reaches the links and the formulas that it was given for, and no others."""

import numpy as np
import pytest
from helpers import SHORT, agrees, graph, hop, on_off, point_of

import rsgsim
from rsgsim.model.policy import PolicyKeys
from rsgsim.scenario.settings import PolicySection

ARRIVALS = {"type": "bernoulli", "rate": 0.6}
QUEUES = {"a": {"buffer": 3, "drop": "oldest"}, "b": {"buffer": 3}}
GROUPS = {"groups": {name: {"count": 1, "queue": queue} for name, queue in QUEUES.items()}}
FLOWS = {
    "topology": {"type": "network", "edges": [["a", "x"], ["b", "y"]], "hops": 0},
    "flows": {a: {"route": [a, x], "arrivals": ARRIVALS, "queue": QUEUES[a]} for a, x in ("ax", "by")},
}


def delay_if_the_newest_are_dropped(buffer, p_arrival, p_on):
    """By Little's law, from the Markov chain of the queue at the start of a slot."""
    moves, sent = np.zeros((buffer + 1, buffer + 1)), np.zeros(buffer + 1)
    for Q in range(buffer + 1):
        for held, chance in ((Q, 1 - p_arrival), (min(Q + 1, buffer), p_arrival)):
            moves[Q, held] += chance * (1 - p_on)
            moves[Q, max(held - 1, 0)] += chance * p_on
            sent[Q] += chance * p_on * (held > 0)
    law = np.linalg.matrix_power(moves, 1000)[0]
    return law @ np.arange(buffer + 1) / (law @ sent)


@pytest.mark.parametrize(
    ("table", "sections"), [("groups", GROUPS | {"topology": graph(2, []), "arrivals": ARRIVALS}), ("flows", FLOWS)]
)
def test_each_buffer_has_its_own_drop_rule(table, sections):
    rows = getattr(rsgsim.run(sections | {"channel": on_off(0.3), "run": {"slots": 20_000}}), table)
    assert agrees(rows.iloc[1], "delay_mean", delay_if_the_newest_are_dropped(3, 0.6, 0.3))
    assert rows["delay_mean"][0] < rows["delay_mean"][1] / 2


@pytest.mark.parametrize(
    ("queue", "other", "rule"),
    [
        ({"buffer": 3, "drop": "oldest"}, {}, "oldest"),
        ({"buffer": 3, "drop": "oldest"}, {"queue": {"buffer": 3}, "arrivals": {"type": "saturated"}}, "oldest"),
        ({"drop": "oldest"}, {"queue": {"buffer": 3}}, "newest"),
    ],
)
def test_a_rule_without_effect_is_no_part_of_the_model(queue, other, rule):
    groups = {"a": {"count": 1, "queue": queue}, "b": {"count": 1} | other}
    assert point_of(hop([0.2, 0.2], groups=groups)).network.drop == rule


def test_a_measure_sees_the_scenarios_alpha_under_every_policy():
    policies = ["mws", "rsg", "round-robin", "proportional-fair"]
    policy = {"alpha": [5, 2], "state": {"last": "alpha"}}
    measure = {"cost": "alpha * Q", "kept": "last"}
    plain = SHORT | {"variance_reduction": False}
    links = rsgsim.run(hop([0.4, 0.3], policy=policy, measure=measure, sweep={"policy": policies}, run=plain)).links
    assert links["kept"].tolist() == [5, 2] * len(policies)
    assert (links["cost"] / links["queue_mean"]).tolist() == pytest.approx([5, 2] * len(policies))


def test_a_link_that_delivers_nothing_adds_nothing_to_the_delay():
    """The second link's buffer fills and is never served, so the packets delivered are all the first link's."""
    sections = {
        "channel": {"type": "constant", "rate": [4, 1]},
        "queue": {"buffer": 50},
        "policy": {"type": "max-rate"},
    }
    found = rsgsim.run(hop([0, 0], arrivals={"type": "poisson", "rate": [5, 0.2]}, run=SHORT, **sections))
    assert found.links["queue_mean"][1] == 50
    assert found.summary["delay_mean"][0] == pytest.approx(found.links["delay_mean"][0])


def test_the_policies_are_typed_on_keys_that_the_checked_section_has():
    added, of_the_tables = {"measure", "callable", "has_own_gamma"}, {"type", "label"}
    assert PolicyKeys.__annotations__.keys() - added == PolicySection.model_fields.keys() - of_the_tables


@pytest.mark.parametrize(
    ("kind", "expected"), [("mws", [6, 24]), ("rsg", [48, 120]), ("rsg-quadratic", [48, 156]), ("max-rate", [2, 3])]
)
def test_typical_weights_are_those_of_the_definitions(kind, expected):
    policy = {"type": kind, "alpha": [5, 2], "beta": [1, 2], "gamma": 3}
    point = point_of(hop([0.3, 0.4], policy=policy, measure={"cost": "alpha * Q"}))
    Q, T, C = np.array([[3, 8], [3, 4], [2, 3]])
    assert point.policy.weights(point.network, Q, T, C).tolist() == pytest.approx(expected)
