"""What a function may ask of the solver, and what it knows of the hops."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import graph, hop, on_off

import rsgsim
from rsgsim.scenario.points import points_of
from rsgsim.scenario.source import load

RUN = {"horizon": 60, "replications": 11}
PENTAGON = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)]
EDGES = [["a", "b"], ["c", "b"], ["a", "c"], ["c", "d"]]
FLOWS = {
    "free": {"from": "a", "to": "d", "arrivals": {"type": "poisson", "rate": 0.6}},
    "fixed": {"route": ["c", "b", "a"], "arrivals": {"type": "poisson", "rate": 0.3}},
}
NETWORKS = {
    "ring": hop([0.3] * 5, topology=graph(5, PENTAGON), channel=on_off(0.7)),
    "blocks": hop([0.3] * 3, blocks=3, channel=on_off(0.7, 2)),
    "late": hop([0.3] * 3, channel=on_off(0.7), knowledge={"channel_delay": 2}, service="C_true * (held > 0)"),
    "mesh": {"topology": {"type": "network", "edges": EDGES}, "flows": FLOWS},
    "wired": {"topology": {"type": "network", "edges": EDGES, "hops": 0}, "flows": FLOWS, "channel": on_off(0.7, 2)},
}


def weights(view):
    return (view.Q - getattr(view, "Q_next", 0) + np.floor(3 * view.random(view.Q.shape[1])) - 1) * view.C


def run(network, function, **policy):
    return rsgsim.run(NETWORKS[network] | {"policy": policy | {"function": function}, "run": RUN})


@pytest.mark.parametrize(
    ("network", "policy"),
    [(network, {}) for network in NETWORKS]
    + [("ring", {"tie_break": "on-first"}), ("ring", {"solver": "greedy", "idle": True})]
    + [("ring", {"solver": "pick-and-compare", "idle": True}), ("mesh", {"solver": "csma"})],
    ids=str,
)
def test_returning_the_solution_equals_returning_the_weights_and_asking_changes_nothing(network, policy):
    def solved(view):
        return view.solve(weights(view))

    def only_asks(view):
        view.solve(view.T)
        return weights(view)

    expected = run(network, weights, **policy).links.drop(columns="model")
    for function in (solved, only_asks):
        pd.testing.assert_frame_equal(run(network, function, **policy).links.drop(columns="model"), expected)


def test_the_solution_is_the_heaviest_of_all_schedules_and_may_be_turned_down():
    schedules = np.array([one for one in product((0, 1), repeat=5) if not any(one[a] and one[b] for a, b in PENTAGON)])

    def only_the_first_link(view):
        W = view.random(5)
        assert (view.solve(W) == schedules[(W @ schedules.T).argmax(axis=1)]).all()
        return np.broadcast_to(np.arange(5) == 0, W.shape)

    assert (run("ring", only_the_first_link).links["throughput"] > 0).tolist() == [True] + [False] * 4


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda view: view.solve(view.Q[0]), r"test_view_solve.py:\d+ raised .* shape \(\d+, 5\), not \(5,\)"),
        (lambda view: view.solve(view.Q * np.nan), "in slot 0, the function's weight is nan on link 1"),
    ],
)
def test_bad_weights_are_named(function, cause):
    with pytest.raises(rsgsim.RunError, match=cause):
        run("ring", function)


def test_the_hops_are_in_order_of_link_flow_and_sender():
    seen = set()

    def look(view):
        seen.add(" ".join(f"{l}{f}{'abcd'[a]}{'abcd'[b]}" for l, f, a, b in zip(*hops(view), strict=True)))
        assert len(view.graph) == len(view.link)
        return view.Q

    def hops(view):
        return view.link, view.flow, view.sender, view.receiver

    run("mesh", look)
    assert seen == {"00ab 00ba 01ba 10bc 10cb 11cb 20ac 20ca 30cd"}


def test_a_flow_has_its_own_params_on_its_hops():
    seen = []

    def look(view):
        seen[:] = view.k.tolist(), view.lag.tolist(), view.solve.tolist()
        return view.Q

    flows = FLOWS | {"fixed": FLOWS["fixed"] | {"params": {"k": 9, "lag": "4 ms"}}}
    policy = {"function": look, "params": {"k": [1, 2, 3, 4], "lag": 1, "solve": [5, 6, 7, 8]}}
    rsgsim.run(NETWORKS["mesh"] | {"flows": flows, "policy": policy, "slot_ms": 0.5, "run": RUN})
    assert seen == [[1, 1, 9, 2, 2, 9, 3, 3, 4], [1, 1, 8, 1, 1, 8, 1, 1, 1], [5, 5, 5, 6, 6, 6, 7, 7, 8]]


def test_a_swept_parameter_of_a_flow_acts_as_its_alpha_does():
    def queues(weight, path):
        scenario = {"policy": {"weight": weight, "params": {"k": 1}}, "sweep": {path: [1, 5]}, "run": RUN}
        return rsgsim.run(NETWORKS["mesh"] | scenario).flows["queue_mean"].tolist()

    found = queues("k * (Q - Q_next)", "flows.fixed.params.k")
    assert found == queues("alpha * (Q - Q_next)", "flows.fixed.alpha") and found[:2] != found[2:]


def test_a_flows_parameter_may_be_drawn_and_gives_way_to_a_named_policys():
    flows = FLOWS | {"fixed": FLOWS["fixed"] | {"params": {"k": {"uniform": [5, 6]}}}}
    sections = {
        "policy": {"weight": "k * Q", "params": {"k": 1}},
        "policies": {"heir": {}, "own": {"params": {"k": 2}}},
    }
    scenario = NETWORKS["mesh"] | sections | {"flows": flows, "sweep": {"policy": ["heir", "own"]}}
    found = {(point.policy.name, point.policy.params[0][1]) for point in points_of(load(scenario))}
    assert {k for name, k in found if name == "own"} == {(2, 2, 2, 2)}
    drawn = np.array([k for name, k in found if name == "heir"])
    assert drawn.shape == (20, 2, 4) and (drawn[:, 0] == 1).all() and (drawn[:, 1] // 1 == 5).all()


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"j": 1}, "flows.free.params.j needs a value here, and one in policy.params"),
        ({"k": [1, 2]}, "must be a single value"),
        ({"k": 2}, "service belongs to a link, so it cannot use 'k'"),
    ],
)
def test_a_wrong_parameter_of_a_flow_is_refused(params, cause):
    flows = FLOWS | {"free": FLOWS["free"] | {"params": params}}
    with pytest.raises(rsgsim.InputError, match=cause):
        rsgsim.check(NETWORKS["mesh"] | {"flows": flows, "policy": {"params": {"k": 1}}, "service": "k * C"})
