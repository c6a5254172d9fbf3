"""Each rule for ties against brute force, where symmetry does not force the answer."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy.stats import chisquare

from rsgsim.engine.oracle import heaviest_schedules
from rsgsim.engine.solvers import exact_solver
from rsgsim.model.topology import ConflictGraph, SingleHop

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


@pytest.mark.parametrize("tie_break", ["random", "on-first"])
@pytest.mark.parametrize("topology", [SingleHop(7), SingleHop(7, 3), ConflictGraph(7, tuple(nx.path_graph(7).edges))])
def test_the_draw_is_uniform_among_the_candidates(topology, tie_break):
    rng, solver = np.random.default_rng(0), exact_solver(topology, True)()
    for _ in range(12):
        weights, channels = rng.choice([-0.5, 0, 0, 0, 0, 1.5], 7), rng.choice([0, 0, 1, 5], 7)
        counts = drawn(solver, weights, channels, tie_break)
        assert sorted(counts) == candidates(topology.schedules, weights, channels, tie_break)
        assert len(counts) == 1 or chisquare(list(counts.values())).pvalue > 1e-5
