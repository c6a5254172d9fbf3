"""The tight faces of the capacity region, against a sum over every channel state and schedule."""

from itertools import product

import networkx as nx
import numpy as np
import pytest
from helpers import graph, hop, on_off, point_of

from rsgsim.theory.bottlenecks import bottlenecks
from rsgsim.theory.capacity import load_of

THREE_RATES = {"type": "discrete", "values": [0, 1, 3], "probabilities": [0.2, 0.5, 0.3]}
SWITCH = {"type": "switch", "ports": 2}
RING = graph(5, nx.cycle_graph(5).edges)


def network_of(rates, **sections):
    return point_of(hop(rates) | sections).network


@pytest.mark.parametrize("channel", [{"type": "constant", "rate": 2}, on_off(0.6, 2), THREE_RATES])
@pytest.mark.parametrize(
    ("rates", "sections"),
    [
        ([0.3, 0.1, 0.02], {}),
        ([0.3, 0.3, 0.25, 0.02], {"topology": {"type": "single-hop", "links": 4, "servers": 2}}),
        ([0.3, 0.1, 0.2, 0.25], {"topology": SWITCH}),
        ([0.2, 0.2, 0.25, 0.2, 0.15], {"topology": RING}),
    ],
)
def test_each_bottleneck_has_the_moments_of_its_best_service_and_the_first_gives_the_load(rates, sections, channel):
    network = network_of(rates, channel=channel, **sections)
    states = np.array(list(product(*(zip(*channel.law, strict=True) for channel in network.channels))))
    offered, chances = states[..., 0], states[..., 1].prod(axis=1)
    found = bottlenecks(network)
    for weights, capacity, variance in found:
        best = np.max([(offered * weights)[:, schedule].sum(axis=1) for schedule in network.topology.schedules], axis=0)
        assert weights.min() >= 0
        assert (capacity, variance) == pytest.approx((chances @ best, chances @ best**2 - (chances @ best) ** 2))
    assert found[0].load(network.rates) == pytest.approx(load_of(network).value)


def test_a_switch_has_a_bottleneck_at_every_port():
    found = bottlenecks(network_of([0.3, 0.1, 0.2, 0.25], topology=SWITCH))
    assert [np.flatnonzero(each.weights).tolist() for each in found] == [[0, 2], [2, 3], [0, 1], [1, 3]]


@pytest.mark.parametrize("listed", [False, True])
def test_equally_tight_faces_are_not_mixed(listed):
    """Two rings of five that share a link: each can serve two links at once."""
    rings = nx.cycle_graph(5)
    nx.add_cycle(rings, [0, 5, 6, 7, 8])
    topology = graph(9, rings.edges)
    if listed:
        schedules = [[link + 1 for link in schedule] for schedule in nx.find_cliques(nx.complement(rings))]
        topology = {"type": "schedules", "links": 9, "schedules": schedules}
    weights, capacity, variance = bottlenecks(network_of([0.3] * 9, topology=topology))[0]
    assert (sorted(weights), capacity, variance) == (pytest.approx([0] * 4 + [1] * 5), pytest.approx(2), 0)


def test_cliques_stand_in_where_the_load_is_out_of_reach():
    rates = [0.1] * 700 + [0.4, 0.5] + [0.1] * 300
    ring = graph(len(rates), nx.cycle_graph(len(rates)).edges)
    network = network_of(rates, topology=ring, policy={"solver": "greedy"})
    assert load_of(network) is None
    assert bottlenecks(network)[0].load(network.rates) == pytest.approx(0.9)


def test_the_whole_hop_stands_in_where_the_load_of_several_servers_is_out_of_reach():
    """Of 400 links, all but surely five have the top rate."""
    topology = {"type": "single-hop", "links": 400, "servers": 5}
    network = network_of([0.03] * 400, topology=topology, channel=THREE_RATES)
    assert load_of(network) is None
    assert bottlenecks(network)[0].load(network.rates) == pytest.approx(400 * 0.03 / (5 * 3), rel=1e-3)
