"""The capacity region and the paper's bounds, against closed forms and a linear program written out in full."""

import tracemalloc
from itertools import combinations, product
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import reference
from helpers import SHORT, graph, hop, on_off, point_of, row_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.stats import binom

import rsgsim
from rsgsim.api.check import survey
from rsgsim.scenario.source import load
from rsgsim.theory.capacity import additive_margin, load_of
from rsgsim.theory.service import oracle_of, rate_prices
from rsgsim.theory.stability import is_overloaded

BOUNDS = ["regularity_lower", "regularity_lower_refined", "regularity_upper", "queue_upper"]


def uniform(topology, rate=0.1, **sections):
    return {"topology": topology, "arrivals": {"type": "bernoulli", "rate": rate}} | sections


@pytest.mark.parametrize(
    ("name", "loads", "bounds"),
    [
        ("single_hop", [0.225 * 4, 0.9], [1.35, 0.5625]),
        ("fading", [0.225 / ((1 - 0.2**4) / 4), 0.982533], [1.35, 0.5625]),
        ("switch3x3", [0.3 * 3, 0.9], [2.7, 1.114286]),
    ],
)
def test_the_papers_loads_and_lower_bounds(name, loads, bounds):
    rows = survey(load(name))
    assert [row["load"] for row in rows] == pytest.approx(loads, abs=5e-7)
    assert [row["regularity_lower"] for row in rows] == pytest.approx(bounds, abs=5e-7)


def scale_in_full(schedules, laws, base, direction):
    """The largest s with base + s·direction in the region, with an unknown for every channel state and schedule."""
    states = list(product(*(law.items() for law in laws)))
    service = [
        [np.prod([p for _, p in state]) * state[l][0] * (l in schedule) for state in states for schedule in schedules]
        for l in range(len(laws))
    ]
    shares = np.kron(np.eye(len(states)), np.ones(len(schedules)))
    rows = np.block([[-np.array(service), np.c_[direction]], [shares, np.zeros((len(states), 1))]])
    return -linprog([0] * shares.shape[1] + [-1], rows, [*-np.array(base), *[1] * len(states)]).fun


LAWS = [{1: 1}, {2: 1}, {0: 0.4, 1: 0.6}, {0: 0.7, 3: 0.3}, {0: 0.2, 1: 0.5, 2: 0.3}]


def discrete(laws):
    return [{"type": "discrete", "values": list(law), "probabilities": list(law.values())} for law in laws]


def servers(count, rates, **sections):
    return hop(rates, **sections) | {"topology": {"type": "single-hop", "links": len(rates), "servers": count}}


@settings(max_examples=40)
@given(st.data())
def test_load_and_margin_agree_with_the_full_linear_program(data):
    links = data.draw(st.integers(2, 4))
    pairs = list(nx.complete_graph(links).edges)
    conflicts = data.draw(st.just(pairs) | st.lists(st.sampled_from(pairs), min_size=1, unique=True))
    laws = [data.draw(st.sampled_from(LAWS)) for _ in range(links)]
    rates = [data.draw(st.sampled_from([0.01, 0.05, 0.12])) for _ in range(links)]
    scenario = hop(rates, channel=discrete(laws)) | (
        {} if conflicts == pairs else {"topology": graph(links, conflicts)}
    )
    network, schedules = point_of(scenario).network, reference.maximal_schedules(links, conflicts)
    assert load_of(network) == (pytest.approx(1 / scale_in_full(schedules, laws, [0] * links, rates)), True)
    assert additive_margin(network) == pytest.approx(scale_in_full(schedules, laws, rates, [1] * links))


@settings(max_examples=40)
@given(st.data())
def test_several_servers_agree_with_the_full_linear_program(data):
    links = data.draw(st.integers(3, 4))
    count = data.draw(st.integers(2, links))
    choices = data.draw(st.sampled_from([LAWS[:2], LAWS[:4], LAWS]))  # steady, on or off, and with several rates
    laws = [data.draw(st.sampled_from(choices)) for _ in range(links)]
    rates = [data.draw(st.sampled_from([0.02, 0.25, 0.3, 0.4])) for _ in range(links)]
    network = point_of(servers(count, rates, channel=discrete(laws))).network
    schedules = list(combinations(range(links), count))
    assert load_of(network) == (pytest.approx(1 / scale_in_full(schedules, laws, [0] * links, rates)), True)
    assert additive_margin(network) == pytest.approx(scale_in_full(schedules, laws, rates, [1] * links))


def test_many_servers_need_no_list_of_schedules():
    on = np.arange(1001)
    served = binom.pmf(on, 1000, 0.3) @ np.minimum(on, 290)
    assert point_of(servers(290, [0.2] * 1000, channel=on_off(0.3))).load == (pytest.approx(200 / served), True)
    assert point_of(servers(290, [0.2] * 1000)).load == (pytest.approx(200 / 290), True)
    assert point_of(servers(290, [0.95] + [0.2] * 999)).load == (0.95, True)  # a link can use only one server


def test_several_servers_under_correlated_fading():
    together = {"type": "joint", "states": [[1, 1, 1], [0, 0, 0]], "probabilities": [0.5, 0.5]}
    assert point_of(servers(2, [0.2] * 3, channel=together)).load == (pytest.approx(0.6), True)


def test_two_servers_taking_turns_on_six_links_meet_both_lower_bounds():
    """Each link is served in every third slot, so E[T] = 1."""
    (row,) = survey(load(servers(2, [0.3] * 6)))
    assert [row[bound] for bound in BOUNDS[:2]] == pytest.approx([6 * 0.3, 6 * 0.3])


def cycle(period):
    """On in one slot of each period."""
    steps = np.roll(np.eye(period), 1, axis=1)
    return {"type": "markov", "values": [1] + [0] * (period - 1), "transitions": steps.tolist()}


EVERY_OTHER = {"type": "trace", "file": "every_other.csv"}
TWO_WAYS_BACK = {"type": "markov", "values": [1, 0, 0], "transitions": [[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]]}
LEFT_BEHIND = {"type": "markov", "values": [0, 1, 0], "transitions": [[0.5, 0.5, 0], [0, 0, 1], [0, 1, 0]]}


@pytest.mark.parametrize(
    ("channels", "some_on"),
    [
        ([cycle(2), cycle(2)], None),
        ([cycle(4), cycle(6)], None),
        ([cycle(2), TWO_WAYS_BACK], None),
        ([cycle(2), LEFT_BEHIND], None),
        ([cycle(2), EVERY_OTHER], None),
        ([cycle(2), cycle(3)], 1 - 1 / 2 * 2 / 3),
        ([cycle(3), EVERY_OTHER], 1 - 1 / 2 * 2 / 3),
        ([cycle(2), on_off(0.5)], 3 / 4),
        ([EVERY_OTHER, EVERY_OTHER], 1 / 2),
    ],
)
def test_periodic_channels_have_a_load_only_if_their_phases_cannot_matter(channels, some_on):
    Path("every_other.csv").write_text("1\n0\n")
    expected = some_on and (pytest.approx(0.2 / some_on), True)
    assert point_of(hop([0.1, 0.1], channel=channels)).load == expected


def test_many_questions_on_many_channel_states_take_little_memory():
    network = point_of(uniform(graph(14, nx.cycle_graph(14).edges), channel=on_off(0.7))).network
    oracle = oracle_of(network.topology, network.channels)
    alone = rate_prices(np.eye(14))
    oracle.corners(alone * 2)  # compiles
    tracemalloc.start()
    corners = oracle.corners(alone)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert corners[:, 1].diagonal() == pytest.approx([0.7] * 14)
    assert peak < 14 * 2**14 * 14 * 8  # less than the weights of all the questions together


@pytest.mark.parametrize(
    ("g", "fractional_chromatic_number"),
    [
        (nx.cycle_graph(5), 5 / 2),
        (nx.mycielski_graph(4), 29 / 10),
        (nx.mycielski_graph(5), 941 / 290),
        (nx.cycle_graph(41), 41 / 20),  # too many schedules to list
    ],
)
def test_equal_rates_load_a_graph_by_its_fractional_chromatic_number(g, fractional_chromatic_number):
    assert point_of(uniform(graph(len(g), g.edges))).load == (pytest.approx(0.1 * fractional_chromatic_number), True)


def test_a_long_search_for_the_load_of_flows_drops_no_path_that_it_needs():
    """A grid is bipartite, so traffic can be scheduled if no node is busy for more than all of the time."""
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 7))
    ends, arrivals = [(3 * i, 48 - 3 * i) for i in range(8)], {"type": "bernoulli", "rate": 0.01}
    topology = {"type": "network", "edges": [[f"n{a}", f"n{b}"] for a, b in grid.edges]}
    flows = {f"f{a}": {"from": f"n{a}", "to": f"n{b}", "arrivals": arrivals} for a, b in ends}

    incidence = nx.incidence_matrix(grid.to_directed(), oriented=True).toarray()
    gains = np.concatenate([0.01 * (np.eye(49)[b] - np.eye(49)[a]) for a, b in ends])
    conserved = np.column_stack([np.kron(np.eye(8), incidence), np.zeros(len(gains))])
    busy = np.column_stack([np.tile(abs(incidence), 8), -np.ones(49)])  # the last unknown is the load
    least = linprog(np.eye(busy.shape[1])[-1], A_ub=busy, b_ub=np.zeros(49), A_eq=conserved, b_eq=gains).fun

    found = point_of({"topology": topology, "flows": flows, "policy": {"solver": "greedy"}}).load
    assert found.exact and found.value == pytest.approx(least)


@pytest.mark.parametrize(
    ("name", "links", "schedules", "number"),
    [("myciel3", 11, 16, 2.9), ("myciel4", 23, 79, 941 / 290), ("queen5_5", 25, 58, 5), ("miles250", 128, None, 8)],
)
def test_the_public_graphs(public_data, name, links, schedules, number):
    (row,) = survey(load(uniform({"type": "conflict-graph", "file": public_data / "graphs" / f"{name}.col"})))
    assert (row["links"], row["schedules"], row["load_basis"]) == (links, schedules, "exact")
    assert row["load"] == pytest.approx(0.1 * number)
    assert row["regularity_lower_refined"] >= row["regularity_lower"] > 0


@pytest.mark.parametrize(
    ("channel", "best_rate"),
    [
        (on_off(0.05), 1 - 0.95**50),
        ({"type": "discrete", "values": [0, 1, 2], "probabilities": [0.9, 0.08, 0.02]}, 2 - 0.9**50 - 0.98**50),
    ],
)
def test_fifty_fading_links_need_no_list_of_states(channel, best_rate):
    (row,) = survey(load(hop([0.01] * 50, channel=channel)))
    assert (row["load"], row["load_basis"]) == (pytest.approx(0.5 / best_rate), "exact")
    assert row["regularity_lower_refined"] >= row["regularity_lower"] == pytest.approx(49 * 0.5 / 2)


def test_correlated_fading_has_its_own_region():
    together = {"type": "joint", "states": [[1, 1], [0, 0]], "probabilities": [0.5, 0.5]}
    loads = [point_of(hop([0.15, 0.15], channel=channel)).load.value for channel in (together, on_off(0.5))]
    assert loads == pytest.approx([0.3 / 0.5, 0.3 / 0.75])


def test_the_load_axis_scales_the_rates_along_their_direction():
    found = rsgsim.run(hop([0.3, 0.1], sweep={"load": [0.2, 0.8]}, run=SHORT))
    assert found.links["arrival_rate"].tolist() == pytest.approx([0.15, 0.05, 0.6, 0.2])


def test_the_upper_bounds_by_hand():
    """Two links: ε = 0.2 is what can be added to each, and 1 + ε = 1 / 0.6 what they can be multiplied by."""
    found = rsgsim.run(hop([0.4, 0.2], policy={"gamma": 2, "alpha": [1, 3], "beta": [2, 1]}, run=SHORT))
    row, served = found.summary.iloc[0], found.links["service_frequency"]
    second_moments = 1 * (0.4 + 1) + 3 * (0.2 + 1)
    assert row["queue_upper"] == pytest.approx((4 * 2 * 1 * 3 + second_moments) / (2 * 0.2))
    assert row["regularity_upper"] == pytest.approx(0.6 * (3 - 2 * served[0] - served[1] + second_moments / (2 * 2)))
    assert row["regularity_lower"] == pytest.approx((1.0 / 0.8 - 1) * 1.0 / 2)


CHAIN = {"type": "markov", "values": [0, 1], "transitions": [[0.5, 0.5], [0.1, 0.9]]}


@pytest.mark.parametrize(
    ("sections", "filled"),
    [
        ({}, BOUNDS),
        ({"policy": {"gamma": 0}}, [*BOUNDS[:2], "queue_upper"]),
        ({"policy": {"type": "rsg-backlogged"}}, BOUNDS[:2]),
        ({"policy": {"type": "round-robin"}}, BOUNDS[:2]),
        ({"arrivals": {"type": "constant", "rate": 0.3}}, BOUNDS[:2]),
        ({"channel": CHAIN}, BOUNDS[:1]),
        ({"sweep": {"load": 1}}, []),
    ],
)
def test_a_bound_is_empty_where_its_assumptions_fail(sections, filled):
    assert list(row_of(hop([0.3, 0.2], run=SHORT) | sections)[BOUNDS].dropna().index) == filled


def test_a_load_from_sampled_channel_states_is_called_an_estimate(caplog):
    Path("a.csv").write_text("1\n" * 1008 + "0\n")
    Path("b.csv").write_text("1\n" * 1012 + "0\n")
    row = row_of(hop([0.3, 0.3], channel={"type": "trace", "file": ["a.csv", "b.csv"]}, run=SHORT))
    assert (row["load"], row["load_basis"]) == (pytest.approx(0.6, rel=1e-3), "estimated")
    assert "the load is an estimate" in caplog.text


def test_a_network_whose_load_is_out_of_reach_still_runs():
    ring = graph(2000, nx.cycle_graph(2000).edges)
    row = row_of(uniform(ring, policy={"solver": "greedy"}, run={"slots": 300, "warmup": 100}))
    assert row[["load", *BOUNDS]].isna().all()
    assert row["throughput"] == pytest.approx(200, rel=0.01)


def test_a_link_too_light_for_the_linear_program_is_not_left_out_of_an_exact_load():
    channels = [{"type": "discrete", "values": [500_000, 10**6], "probabilities": [0.5, 0.5]}, on_off(1e-4)]
    point = point_of(hop([0, 0], arrivals={"type": "constant", "rate": [500_000, 1.5e-4]}, channel=channels))
    assert point.load is None and is_overloaded(point.network, point.load)
