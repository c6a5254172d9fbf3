"""Each solver against brute force, SciPy or NetworkX."""

from itertools import combinations
from unittest.mock import Mock

import networkx as nx
import numpy as np
import pytest
import reference
from helpers import graph, point_of, write
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.stats import chisquare

import rsgsim
from rsgsim import InputError, RunError
from rsgsim.api.session import Session
from rsgsim.api.slow_search import warn_of_slow_search
from rsgsim.engine.oracle import heaviest_schedules
from rsgsim.engine.solvers import exact_solver, nodes
from rsgsim.engine.solvers.assignment import Assignment
from rsgsim.engine.solvers.branch import BranchAndBound
from rsgsim.engine.solvers.diagram import Diagram
from rsgsim.engine.solvers.graphs import searching_solver
from rsgsim.engine.solvers.greedy import Greedy
from rsgsim.engine.solvers.listed import Listed, OneLink
from rsgsim.model.topology import ConflictGraph, SingleHop, Switch

TIE_BREAK = {True: "random", False: "first"}
SOLVERS = {
    "listed": lambda g, random: Listed.of(g.schedules, g.links),
    "diagram": lambda g, random: searching_solver(g.neighbours, keep_order=not random)(),
    "branch": lambda g, random: BranchAndBound.of(g.neighbours, range(g.links)),
}


@st.composite
def graphs(draw):
    links = draw(st.integers(2, 9))
    conflicts = draw(st.lists(st.sampled_from(list(combinations(range(links), 2))), unique=True))
    return ConflictGraph(links, tuple(conflicts))


def from_networkx(g):
    return ConflictGraph(len(g), tuple(nx.convert_node_labels_to_integers(g).edges))


def chosen(solver, weights, random=True):
    return [tuple(np.flatnonzero(S)) for S in heaviest_schedules(solver, np.array(weights, float), TIE_BREAK[random])]


def tied_weights(links, count=16):
    return np.random.default_rng(links).integers(0, 4, (count, links))


@pytest.mark.parametrize("name", SOLVERS)
@settings(max_examples=40)
@given(graphs())
def test_exact_solvers_find_a_heaviest_maximal_schedule(name, g):
    schedules, weights = reference.maximal_schedules(g.links, g.conflicts), tied_weights(g.links)
    best = [reference.heaviest(schedules, row) for row in weights]
    assert all(s in among for s, among in zip(chosen(SOLVERS[name](g, True), weights), best, strict=True))
    assert chosen(SOLVERS[name](g, False), weights, random=False) == [among[0] for among in best]


@pytest.mark.parametrize("name", ["diagram", "branch"])
def test_graphs_too_large_to_list_agree_with_networkx(name):
    g = nx.random_geometric_graph(70, 0.3, seed=1)
    weights, complement = np.random.default_rng(0).integers(1, 1000, (3, 70)), nx.complement(g)
    for row, schedule in zip(weights, chosen(SOLVERS[name](from_networkx(g), True), weights), strict=True):
        nx.set_node_attributes(complement, dict(enumerate(row.tolist())), "w")
        assert not g.subgraph(schedule).edges
        assert row[list(schedule)].sum() == nx.max_weight_clique(complement, "w")[1]


@pytest.mark.parametrize("ports", [1, 2, 7, 8, 9, 33, 64])
@pytest.mark.parametrize("top", [2, 10**6])
@pytest.mark.parametrize("random", [True, False])
def test_the_assignment_solver_agrees_with_scipy(ports, top, random):
    weights = np.random.default_rng(ports).integers(0, top, (10, ports, ports)) / 8
    found = heaviest_schedules(Assignment.of(ports), weights.reshape(10, -1), TIE_BREAK[random]).reshape(weights.shape)
    for W, S in zip(weights, found, strict=True):
        assert (S.sum(axis=0) == 1).all() and (S.sum(axis=1) == 1).all()
        assert (W * S).sum() == W[linear_sum_assignment(W, maximize=True)].sum()


def test_the_assignment_solver_takes_the_first_of_tied_matchings():
    schedules, weights = Switch(25, 5).schedules, tied_weights(25, 200) // 2
    assert len(schedules) == 120
    assert chosen(Assignment.of(5), weights, random=False) == [reference.heaviest(schedules, w)[0] for w in weights]


@settings(max_examples=40)
@given(graphs())
def test_greedy_takes_the_heaviest_free_link_again_and_again(g):
    tied = tied_weights(g.links)
    distinct = tied + np.random.default_rng(1).random(tied.shape)
    for weights, random in ((tied, False), (distinct, True)):
        expected = [reference.greedy(g.links, g.conflicts, row) for row in weights]
        assert chosen(Greedy.of(g.neighbours), weights, random) == expected


@pytest.mark.parametrize(
    ("solver", "weights", "tied"),
    [
        (OneLink(5), [2, 0, 2, 1, 2], 3),
        (Listed.of(Switch(9, 3).schedules, 9), [0] * 9, 6),
        (Listed.of(from_networkx(nx.path_graph(5)).schedules, 5), [0] * 5, 4),  # schedules of unequal size
        (Assignment.of(3), [1] * 9, 6),
    ],
)
def test_random_ties_are_uniform(solver, weights, tied):
    _, counts = np.unique(heaviest_schedules(solver, np.tile(weights, (24_000, 1))), axis=0, return_counts=True)
    assert len(counts) == tied
    assert chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize(
    ("topology", "solver"),
    [
        (SingleHop(5000), OneLink),
        (Switch(16, 4), Listed),
        (Switch(64**2, 64), Assignment),
        (from_networkx(nx.grid_2d_graph(5, 60)), Diagram),
        (from_networkx(nx.gnp_random_graph(120, 0.15, seed=1)), BranchAndBound),
    ],
)
def test_the_solver_is_chosen_for_the_user(topology, solver):
    assert type(exact_solver(topology, True)()) is solver


@pytest.mark.parametrize("topology", [{"type": "switch", "ports": 65}, graph(1001, nx.cycle_graph(1001).edges)])
def test_past_its_limit_the_exact_solver_names_greedy(topology):
    scenario = {"topology": topology, "arrivals": {"type": "bernoulli", "rate": 0.001}}
    with pytest.raises(InputError, match=r"the limit is .* use solver: greedy"):
        point_of(scenario)
    assert point_of(scenario | {"policy": {"solver": "greedy"}}).policy.solver == "greedy"


def test_a_search_that_takes_too_long_gives_up():
    solver = BranchAndBound.of(from_networkx(nx.cycle_graph(9)).neighbours, range(9))._replace(most_branches=3)
    with pytest.raises(RunError, match="solver: greedy"):
        chosen(solver, [[1] * 9])


def tangled(**sections):
    topology = graph(160, nx.gnp_random_graph(150, 0.04, seed=1).edges)  # the limit is on the tangled links alone
    return {"topology": topology, "arrivals": {"type": "bernoulli", "rate": 0.05}, "run": {"slots": 2000}} | sections


def test_check_and_run_say_first_that_a_search_is_slow(rsgsim_cli, caplog, monkeypatch):
    monkeypatch.setattr(nodes, "MOST_NODES", 10_000)  # no diagram fits this graph, and that is then found sooner
    done = rsgsim_cli("check", write(tangled()))
    assert "16,000 slots in all may take minutes" in " ".join(done.err.split())
    caplog.clear()
    monkeypatch.setattr(Session, "measure", Mock(side_effect=KeyboardInterrupt))  # before the first slot
    with pytest.raises(KeyboardInterrupt):
        rsgsim.run(tangled())
    assert "solver: greedy" in caplog.text


@pytest.mark.parametrize(
    "sections",
    [
        {"policy": {"solver": "greedy"}},
        {"policy": {"type": "round-robin"}},
        {"policy": {"type": "mws"}},  # few links have weight, so the search is short
        {"run": {"slots": 20}},
        {"topology": graph(150, nx.path_graph(150).edges), "run": {"slots": 10**9}},
    ],
)
def test_a_quick_search_is_not_warned_of(sections, caplog):
    warn_of_slow_search([point_of(tangled(**sections))])
    assert "greedy" not in caplog.text
