"""`conflicts` on a topology with nodes, against all subsets of its links."""

from itertools import combinations, product

import numpy as np
import pytest
from helpers import graph, point_of
from scipy.optimize import linprog

import rsgsim
from rsgsim.api.trace import sample_path

RING = [["a", "b"], ["b", "c"], ["c", "d"], ["d", "e"], ["e", "f"], ["f", "a"]]
LISTED = [(0, 3), (4, 2), (0, 1)]
RATES = [0.3, 0.1, 0.2, 0.25, 0.15, 0.05]


def ring(hops, **sections):
    conflicts = [[a + 1, b + 1] for a, b in LISTED]
    return {"topology": {"type": "network", "edges": RING, "hops": hops, "conflicts": conflicts}} | sections


def pairs(hops):
    return LISTED + [(a, b) for a, b in combinations(range(6), 2) if hops and set(RING[a]) & set(RING[b])]


def schedules(hops):
    return np.array([one for one in product((0, 1), repeat=6) if not any(one[a] and one[b] for a, b in pairs(hops))])


def load_of(rates, hops):
    """The least time in which schedules can serve these rates."""
    return linprog(np.ones(len(schedules(hops))), A_ub=-schedules(hops).T, b_ub=-np.array(rates)).fun


@pytest.mark.parametrize("hops", [0, 1])
def test_the_load_and_the_bounds_respect_them(hops):
    scenario = ring(hops, arrivals={"type": "bernoulli", "rate": RATES})
    checked = rsgsim.check(scenario)
    assert checked["load"][0] == pytest.approx(load_of(RATES, hops))
    assert checked.equals(rsgsim.check(scenario | {"topology": graph(6, pairs(hops))}))


@pytest.mark.parametrize("hops", [0, 1])
def test_the_load_of_a_flow_respects_them(hops):
    scenario = ring(hops, flows={"f": {"from": "a", "to": "d", "arrivals": {"type": "poisson", "rate": 0.4}}})
    best = min(load_of([one_way] * 3 + [0.4 - one_way] * 3, hops) for one_way in np.linspace(0, 0.4, 61))
    assert rsgsim.check(scenario)["load"][0] == pytest.approx(best)


@pytest.mark.parametrize("solver", ["exact", "greedy", "csma", "pick-and-compare"])
def test_every_solver_respects_them(solver):
    scenario = ring(1, arrivals={"type": "bernoulli", "rate": RATES}, policy={"solver": solver})
    path = sample_path(point_of(scenario), 200)
    S, W = (path[name].to_numpy(float).reshape(-1, 6) for name in "SW")
    assert S.any(axis=0).all() and {*map(tuple, S)} <= {*map(tuple, schedules(1))}
    if solver == "exact":
        assert (S * W).sum(axis=1) == pytest.approx((W @ schedules(1).T).max(axis=1))


def test_they_join_those_of_positions(tmp_path):
    (tmp_path / "places.csv").write_text("x,y\n0,0\n1,0\n2,0\n3,0\n")
    topology = {"type": "geometric", "file": str(tmp_path / "places.csv"), "range": 1, "conflicts": [[3, 1]]}
    assert rsgsim.check({"topology": topology, "arrivals": {"type": "poisson", "rate": 0.25}})["load"][0] == 0.75


@pytest.mark.parametrize(("pair", "cause"), [([1, 7], "names link 7, but there are 6"), ([2, 2], "makes link 2")])
def test_a_wrong_pair_is_refused(pair, cause):
    topology = {"type": "network", "edges": RING, "conflicts": [pair]}
    with pytest.raises(rsgsim.InputError, match=f"topology.conflicts {cause}"):
        rsgsim.check({"topology": topology, "arrivals": {"type": "poisson", "rate": 0.1}})
