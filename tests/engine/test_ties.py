"""Each rule for ties against brute force, where symmetry does not force the answer."""

from collections import Counter
from functools import partial
from itertools import permutations

import networkx as nx
import numpy as np
import pytest
import reference
from helpers import agrees, graph, row_of
from scipy.stats import chisquare

from rsgsim.engine.oracle import heaviest_schedules
from rsgsim.engine.solvers import exact_solver, nodes, solver_for
from rsgsim.engine.solvers.assignment import Assignment
from rsgsim.engine.solvers.branch import BranchAndBound
from rsgsim.engine.solvers.diagram import Diagram
from rsgsim.engine.solvers.graphs import Split, drawing_solver, searching_solver
from rsgsim.engine.solvers.greedy import Greedy
from rsgsim.engine.solvers.on_first import OnFirst
from rsgsim.engine.solvers.redraw import Redraw, blocks_of
from rsgsim.model.topology import ConflictGraph, SingleHop, Switch

DRAWS = 4000


def candidates(schedules, weights, channels, tie_break):
    def merit(schedule):
        return sum(weights[l] for l in schedule), sum(channels[l] > 0 for l in schedule) * (tie_break == "on-first")

    best = max(map(merit, schedules))
    return [schedule for schedule in schedules if merit(schedule) == best]


def drawn(solver, weights, channels, tie_break):
    found = heaviest_schedules(solver, np.tile(weights, (DRAWS, 1)), tie_break, np.tile(channels, (DRAWS, 1)))
    distinct, counts = np.unique(found, axis=0, return_counts=True)
    return Counter({tuple(np.flatnonzero(S)): count for S, count in zip(distinct, counts, strict=True)})


def assert_uniform(counts, expected):
    assert sorted(counts) == expected
    assert len(counts) == 1 or chisquare(list(counts.values())).pvalue > 1e-6


def conflict_graph(g):
    return ConflictGraph(len(g), tuple(nx.convert_node_labels_to_integers(g).edges))


def with_rule(maker, links, tie_break):
    return OnFirst.of(maker, links) if tie_break == "on-first" else maker()


def uncounted(topology, search):
    """The solver that this graph would get if it were too large to count."""
    neighbours, links = topology.neighbours, list(range(topology.links))
    searches = {"diagram": searching_solver(neighbours, False), "branch": partial(BranchAndBound.of, neighbours, links)}
    return partial(Redraw.of, searches[search], neighbours, links, blocks_of(neighbours, links))


def assert_shares_within_a_tenth(counts, expected, links):
    """Only candidates are drawn, and each link as often as by a uniform draw, up to 10% and sampling error."""
    assert set(counts) <= set(expected)
    for link in range(links):
        share = np.mean([link in schedule for schedule in expected])
        found = sum(count for schedule, count in counts.items() if link in schedule) / DRAWS
        assert abs(found - share) <= 0.1 * share + 5 * np.sqrt(share * (1 - share) / DRAWS)


@pytest.mark.parametrize("tie_break", ["random", "on-first"])
@pytest.mark.parametrize("topology", [SingleHop(7), SingleHop(7, 3), ConflictGraph(7, tuple(nx.path_graph(7).edges))])
def test_the_draw_is_uniform_among_the_candidates(topology, tie_break):
    rng, solver = np.random.default_rng(0), exact_solver(topology, True)()
    for _ in range(12):
        weights, channels = rng.choice([-0.5, 0, 0, 0, 0, 1.5], 7), rng.choice([0, 0, 1, 5], 7)
        counts = drawn(solver, weights, channels, tie_break)
        assert_uniform(counts, candidates(topology.schedules, weights, channels, tie_break))


@pytest.mark.parametrize("tie_break", ["random", "on-first"])
def test_a_diagram_draws_uniformly_among_schedules_of_any_size(tie_break):
    rng = np.random.default_rng(0)
    for seed in range(20):
        g = conflict_graph(nx.gnp_random_graph(11, rng.choice([0.15, 0.3, 0.5]), seed=seed))
        weights, channels = rng.choice([-1, 0, 0, 0, 0, 0, 1, 1, 2], 11) * 2.0 ** (9 * seed - 90), rng.choice(3, 11)
        counts = drawn(with_rule(drawing_solver(g.neighbours), 11, tie_break), weights, channels, tie_break)
        assert_uniform(counts, candidates(reference.maximal_schedules(11, g.conflicts), weights, channels, tie_break))


@pytest.mark.parametrize("tie_break", ["random", "on-first"])
def test_a_switch_draws_its_tied_matchings_nearly_uniformly(tie_break):
    rng, solver = np.random.default_rng(0), with_rule(partial(Assignment.of, 6), 36, tie_break)
    staircase = np.triu(np.ones((6, 6)), -1).ravel()  # some links are in 16 of its 32 matchings, and one in only 1
    for weights in [staircase, *(rng.random((6, 36)) < np.linspace(0.1, 0.8, 6)[:, None]).astype(float)]:
        channels = weights + (rng.random(36) < 0.3) * (weights is not staircase)
        expected = candidates(Switch(36, 6).schedules, weights, channels, tie_break)
        assert_shares_within_a_tenth(drawn(solver, weights, channels, tie_break), expected, 36)


@pytest.mark.parametrize(("search", "tie_break"), [("diagram", "random"), ("branch", "random"), ("branch", "on-first")])
@pytest.mark.parametrize("g", [nx.star_graph(12), nx.barabasi_albert_graph(20, 2, 1), nx.gnp_random_graph(20, 0.3, 1)])
def test_an_uncounted_graph_serves_each_link_nearly_as_the_list_does(g, search, tie_break):
    topology, rng = conflict_graph(g), np.random.default_rng(0)
    solver = with_rule(uncounted(topology, search), len(g), tie_break)
    for busy in (0, 0.2, 0.6):
        weights, channels = rng.binomial(2, busy / 2, len(g)), rng.random(len(g)) < 0.3
        expected = candidates(topology.schedules, weights, channels, tie_break)
        assert_shares_within_a_tenth(drawn(solver, weights, channels, tie_break), expected, len(g))


def test_a_hub_too_large_for_a_block_is_not_starved():
    counts = drawn(uncounted(conflict_graph(nx.star_graph(80)), "diagram")(), np.zeros(81), np.ones(81), "random")
    assert sorted(counts) == [(0,), tuple(range(1, 81))]


def test_small_components_are_counted_beside_a_tangled_one(monkeypatch):
    monkeypatch.setattr(nodes, "MOST_NODES", 100)
    tangled, pair = nx.gnp_random_graph(24, 0.3, seed=1), nx.complete_bipartite_graph(2, 5)
    topology = conflict_graph(nx.disjoint_union(tangled, pair))
    solver = drawing_solver(topology.neighbours)()
    assert (type(solver), type(solver.uncounted.search)) == (Split, BranchAndBound)
    weights = np.array([0] * 24 + [5, 5, 2, 2, 2, 2, 2])
    counts = drawn(solver, weights, weights, "random")
    assert_shares_within_a_tenth(counts, candidates(topology.schedules, weights, weights, "random"), 31)


@pytest.mark.parametrize("tie_break", ["random", "on-first"])
def test_greedy_takes_links_of_equal_weight_in_a_uniform_order(tie_break):
    g = conflict_graph(nx.Graph([(0, 1), (0, 2), (0, 3), (3, 4), (4, 5), (2, 3)]))
    weights, channels = np.array([0, 0, 0, 0, 0, -1]), np.array([1, 1, 0, 2, 0, 1])
    ranks = 100 * weights + 10 * (channels > 0) * (tie_break == "on-first")
    law = Counter(reference.greedy(6, g.conflicts, ranks + order) for order in permutations(range(6)))
    counts = drawn(Greedy.of(g.neighbours), weights, channels, tie_break)
    assert sorted(counts) == sorted(law)
    assert chisquare([counts[schedule] for schedule in law], np.array(list(law.values())) * DRAWS / 720).pvalue > 1e-6


@pytest.mark.parametrize(
    ("topology", "kind"), [(Switch(49, 7), Assignment), (conflict_graph(nx.path_graph(40)), Diagram)]
)
def test_on_first_reaches_the_solvers_of_large_networks(topology, kind):
    solver, channels = solver_for(topology, "exact", "on-first")(), np.arange(topology.links) % 8 == 0
    assert type(solver.solver) is kind
    for schedule in drawn(solver, np.zeros(topology.links), channels, "on-first"):
        assert set(np.flatnonzero(channels)) <= set(schedule)


def test_separate_paths_have_the_regularity_that_one_has_alone():
    def paths(count):
        conflicts = [(3 * path, 3 * path + end) for path in range(count) for end in (1, 2)]
        sections = {
            "arrivals": {"type": "bernoulli", "rate": 0.05},
            "policy": {"type": "mws"},
            "run": {"slots": 20_000},
        }
        return row_of({"topology": graph(3 * count, conflicts)} | sections)

    listed, unlisted = paths(1), paths(10)
    assert agrees(unlisted, "regularity", 10 * listed["regularity"], 10 * listed["regularity_ci"])
