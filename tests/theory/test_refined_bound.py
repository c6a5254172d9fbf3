"""This project's lower bound: its values, and that no policy beats it."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from helpers import graph, hop, on_off, point_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import rsgsim
from rsgsim.api.check import survey
from rsgsim.scenario.source import load
from rsgsim.theory.refined import RefinedProgram, refined_bound


@pytest.mark.parametrize(
    ("name", "values"), [("single_hop", [1.35, 1.2050]), ("fading", [1.4087, 1.6856]), ("switch3x3", [2.7, 2.3967])]
)
def test_the_program_has_its_known_values_on_the_papers_setups(name, values):
    networks = [case.network for case in load(name).cases.values()]
    assert [refined_bound(network, network.rates) for network in networks] == pytest.approx(values, abs=5e-5)


def test_following_the_channel_state_narrows_the_gap_under_fading():
    """From 15% below what RSG reaches at γ = 128, in an independent simulator."""
    symmetric, asymmetric = (row["regularity_lower_refined"] for row in survey(load("fading")))
    assert 1.4087 < symmetric < 1.43306
    assert 0.94 * 1.9738 < asymmetric < 1.9738


@pytest.mark.parametrize("q", [1, 0.8, 0.3])
@pytest.mark.parametrize("share", [1, 0.77, 0.5, 0.13])
def test_the_lines_solve_the_program_over_one_links_ages(q, share):
    """The least Σ j·x_j with x_0 = f, Σ x_j = 1 and (1 − q)·x_j ≤ x_{j+1} ≤ x_j."""
    f, ages = share * q, 150
    now, later = np.eye(ages)[:-1], np.eye(ages)[1:]
    steps, fixed = np.vstack([later - now, (1 - q) * now - later]), [np.ones(ages), now[0]]
    least = linprog(np.arange(ages), steps, np.zeros(len(steps)), fixed, [1, f]).fun
    program = RefinedProgram(point_of(hop([0.001], channel=on_off(q))).network, np.ones(1))
    assert program.add_lines_at(np.array([f])) == pytest.approx(least, abs=1e-4)


def test_one_on_off_link_meets_the_bound():
    (row,) = survey(load(hop([0.2], channel=on_off(0.4), policy={"beta": 3})))
    assert row["regularity_lower_refined"] == pytest.approx(3 * 0.2 * 0.6 / 0.4)


@pytest.mark.parametrize("channel", [{"type": "constant", "rate": 1}, on_off([0.9, 0.6, 0.8, 0.5, 0.7])])
def test_several_servers_have_the_bound_of_their_listed_schedules(channel):
    subsets = [list(subset) for subset in combinations(range(1, 6), 2)]
    forms = [{"type": "single-hop", "servers": 2}, {"type": "schedules", "schedules": subsets}]
    scenario = hop([0.6, 0.4, 0.3, 0.1, 0.05], channel=channel)
    networks = [point_of(scenario | {"topology": form | {"links": 5}}).network for form in forms]
    by_faces, by_columns = (refined_bound(network, network.rates) for network in networks)
    assert by_faces == pytest.approx(by_columns, rel=1e-6)


CHANNELS = [
    {"type": "constant", "rate": 1},
    {"type": "constant", "rate": 2},
    on_off(0.5),
    on_off(0.8, rate=3),
    {"type": "discrete", "values": [0, 1, 4], "probabilities": [0.2, 0.6, 0.2]},
]


@settings(max_examples=25)
@given(st.data())
def test_no_stable_policy_falls_below_it(data):
    links = data.draw(st.integers(2, 4))

    def each_link(choices):
        return [data.draw(st.sampled_from(choices)) for _ in range(links)]

    conflicts = data.draw(st.lists(st.sampled_from(list(nx.complete_graph(links).edges)), min_size=1, unique=True))
    joint = {"type": "joint", "states": [each_link([0, 1, 2]), each_link([1, 3])], "probabilities": [0.6, 0.4]}
    scenario = {
        "topology": graph(links, conflicts),
        "arrivals": {"type": "poisson", "rate": each_link([0.1, 0.3, 1])},
        "channel": data.draw(st.sampled_from([each_link(CHANNELS), joint])),
        "policy": {"beta": [1, *each_link([0, 0.3, 1, 4])[1:]], "weight": "0.1 * Q * C + beta * rate * T^2 * (C > 0)"},
        "sweep": {
            "policy": ["rsg", "round-robin", "formula"],
            "gamma": [0, 1, 16],
            "load": data.draw(st.sampled_from([0.3, 0.7, 0.9])),
        },
        "run": {"slots": 20_000, "max_slots": 200_000},
    }
    rows = rsgsim.run(scenario).summary.query("status == 'ok'")
    assert len(rows) >= 2
    assert (rows["regularity_lower_refined"] >= rows["regularity_lower"]).all()
    # The bound is often met exactly, so allow the 99.99% interval, and the gap that the run's end cuts.
    assert (rows["regularity"] + 3.4 * rows["regularity_ci"] >= rows["regularity_lower_refined"] * (1 - 2e-4)).all()
