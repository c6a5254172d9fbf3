"""A single hop with several servers."""

from itertools import combinations

import numpy as np
import pytest
from helpers import SHORT, hop, point_of

import rsgsim
from rsgsim.engine.oracle import heaviest_schedules
from rsgsim.engine.solvers.servers import SeveralLinks
from rsgsim.model.topology import SingleHop


def served_by(servers, rates, **sections):
    return hop(rates, **sections) | {"topology": {"type": "single-hop", "links": len(rates), "servers": servers}}


@pytest.mark.parametrize("servers", [1, 2, 17, 39, 40])
def test_the_heaviest_links_are_taken_as_a_stable_sort_would(servers):
    rng = np.random.default_rng(servers)
    extremes = [-1e308, -1, 0, 5e-324, 1e-323, 1, np.nextafter(1, 2), np.nextafter(1, 0), 1e308]
    weights = np.vstack([rng.normal(size=(9, 40)), rng.choice(extremes, (50, 40)), np.exp(rng.normal(0, 99, (9, 40)))])
    ranks = np.argsort(-weights, kind="stable").argsort()
    assert (heaviest_schedules(SeveralLinks(servers), weights, "first") == (ranks < servers)).all()


def test_subsets_are_listed_only_where_they_are_few():
    few, many = SingleHop(5, 2), SingleHop(50_000, 25_001)
    assert few.schedules == list(combinations(range(5), 2))
    assert (many.schedules, few.ports, few.neighbours) == (None, None, None)


@pytest.mark.parametrize(("links", "servers", "spread"), [(5, 1, 0), (5, 2, 0), (6, 4, 0), (3, 3, 0), (3001, 2000, 1)])
def test_the_cycle_fills_every_server_and_shares_the_turns(links, servers, spread):
    cycle = SingleHop(links, servers).cycle
    assert {len(set(schedule)) for schedule in cycle} == {servers}
    assert np.ptp(np.bincount(np.concatenate(cycle), minlength=links)) == spread


def test_one_server_is_the_plain_hop_and_spare_servers_change_nothing():
    def network(servers):
        return point_of(served_by(servers, [0.1] * 3)).network.digest

    assert network(1) == point_of(hop([0.1] * 3)).network.digest
    assert network(1) != network(2) != network(3) == network(9)


def test_a_tsls_policy_takes_turns_on_the_servers():
    whole_cycles = SHORT | {"slots": 3000}
    links = rsgsim.run(served_by(2, [0.01] * 6, policy={"type": "rsg", "gamma": 1000}, run=whole_cycles)).links
    assert (links["interservice_mean"] == 3).all()
