"""The compiled slot loop against the plain transcription of the paper."""

from itertools import combinations, pairwise

import numpy as np
import pytest
import reference
from helpers import graph, hop, on_off, pack_of, point_of, watch
from hypothesis import given, settings
from hypothesis import strategies as st

from rsgsim.engine import job
from rsgsim.engine.job import Job, Lane
from rsgsim.engine.pack import Pack
from rsgsim.engine.tallies import by_name

SLOTS = 80
BACKLOGGED = {"type": "rsg-backlogged", "beta": 0.3}


@st.composite
def topologies(draw):
    """A topology section, and its maximal schedules as found by brute force."""
    kind, links = draw(st.sampled_from(["hop", "switch", "graph", "listed"])), draw(st.integers(2, 6))
    pairs = list(combinations(range(links), 2))
    if kind == "hop":
        return {"type": "single-hop", "links": links}, reference.maximal_schedules(links, pairs)
    if kind == "switch":
        ports = 2 + links % 2
        schedules = reference.maximal_schedules(ports**2, reference.switch_conflicts(ports))
        return {"type": "switch", "ports": ports}, schedules
    if kind == "graph":
        conflicts = draw(st.lists(st.sampled_from(pairs), min_size=1, unique=True))
        return graph(links, conflicts), reference.maximal_schedules(links, conflicts)
    given = draw(st.lists(st.sets(st.integers(0, links - 1), min_size=1), max_size=5)) + [{l} for l in range(links)]
    return {"type": "schedules", "schedules": [[l + 1 for l in s] for s in given]}, reference.maximal(given)


ARRIVALS = [
    {"type": "bernoulli", "rate": 0.3},
    {"type": "bernoulli", "rate": 0.4, "size": 3},
    {"type": "constant", "rate": 0.25},
    {"type": "poisson", "rate": 0.5},
    {"type": "discrete", "values": [0, 1, 4], "probabilities": [0.7, 0.2, 0.1]},
    {"type": "markov", "values": [0, 2], "transitions": [[0.9, 0.1], [0.4, 0.6]]},
]
CHANNELS = [
    {"type": "constant", "rate": 1},
    {"type": "constant", "rate": 3},
    on_off(0.6),
    on_off(0.5, rate=2),
    {"type": "discrete", "values": [0, 1, 3], "probabilities": [0.2, 0.5, 0.3]},
    {"type": "markov", "values": [0, 2], "transitions": [[0.6, 0.4], [0.2, 0.8]]},
]


def assert_follows_the_paper(point, schedules, lanes):
    path, policy = watch(pack_of(point, lanes), SLOTS), point.policy
    for i, (gamma, replication) in enumerate(lanes):
        draws = reference.tie_draws(point.run.seed, replication, SLOTS) if policy.tie_break == "random" else [0] * SLOTS
        weights = policy.alpha, policy.beta, gamma
        steps = reference.simulate(
            schedules, policy.name, *weights, path["A"][i].tolist(), path["C"][i].tolist(), draws
        )
        for slot, expected in enumerate(steps):
            assert tuple(path[name][i, slot].tolist() for name in "QTS") == expected


@settings(max_examples=120)
@given(st.data())
def test_every_slot_follows_the_papers_equations(data):
    topology, schedules = data.draw(topologies())
    links = 1 + max(map(max, schedules))

    def each_link(choices):
        return data.draw(st.lists(st.sampled_from(choices), min_size=links, max_size=links))

    kind = data.draw(st.sampled_from(["rsg", "rsg-backlogged", "mws", "proportional-fair"]))
    ties = data.draw(st.sampled_from(["random", "first"]))
    policy = {"type": kind, "alpha": each_link([1, 0.3, 2]), "beta": each_link([1, 0, 0.7, 5]), "tie_break": ties}
    sections = {"topology": topology, "arrivals": each_link(ARRIVALS), "channel": each_link(CHANNELS), "policy": policy}
    point = point_of(sections | {"run": {"seed": data.draw(st.integers(0, 10**6))}})
    gammas = st.sampled_from([0, 2**-7, 0.1, 1, 3, 128] if kind.startswith("rsg") else [0])
    lanes = data.draw(st.lists(st.tuples(gammas, st.integers(0, 20)), min_size=1, max_size=8))
    assert_follows_the_paper(point, schedules, lanes)


@pytest.mark.parametrize(
    "scenario",
    ["single_hop", "fading", "switch3x3", hop([0] * 6, arrivals=ARRIVALS, channel=CHANNELS, policy=BACKLOGGED)],
)
def test_a_specialised_kernel_has_the_same_state_after_every_stretch_of_slots(scenario):
    point, lanes = point_of(scenario), [(2.0 ** (2 * i - 7), i) for i in range(8)]
    general, specialised = (pack_of(point, lanes, horizon) for horizon in (0, job.LEAST_SLOTS_SPECIALISED))
    for start, stop in pairwise([*range(SLOTS), 100, 113, 10_000]):
        general.run(start, stop)
        specialised.run(start, stop)
        np.testing.assert_equal(specialised.saved, general.saved)


def test_round_robin_takes_a_switchs_cyclic_shifts_whatever_the_channels():
    switch = {"topology": {"type": "switch", "ports": 3}, "arrivals": {"type": "bernoulli", "rate": 0.2}}
    path = watch(pack_of(point_of(switch | {"channel": on_off(0.5), "policy": {"type": "round-robin"}})), 6)
    assert [np.flatnonzero(S).tolist() for S in path["S"][0]] == [[0, 4, 8], [1, 5, 6], [2, 3, 7]] * 2


def test_packets_are_conserved_exactly():
    point = point_of(hop([0.3] * 6, arrivals=ARRIVALS, channel=CHANNELS))
    pack = pack_of(point, [(gamma, gamma) for gamma in range(8)])
    arrived = watch(pack, 3000)["A"].sum(axis=1).T
    assert arrived.min() > 0 and pack.state.Q.max() > 0
    assert (arrived == by_name(pack.tallies.sums, axis=1)["sent"] + pack.state.Q).all()


def test_a_lane_does_not_depend_on_its_neighbours_or_on_where_it_was_cut():
    point = point_of(hop([0.1] * 6, arrivals=ARRIVALS, channel=CHANNELS, policy=BACKLOGGED))
    whole = pack_of(point, [(0.5, 0), (8, 1), (2, 3)])
    whole.run(0, 1000)
    snapshot = {}
    for start, stop in [(0, 1), (1, 333), (333, 1000)]:
        part = Pack(Job.of(point.network, point.policy), [Lane(2, 1, 3, snapshot)], 1000)
        part.run(start, stop)
        (snapshot,) = part.snapshots()
    np.testing.assert_equal(snapshot, whole.snapshots()[2])


def test_policies_and_gammas_share_their_arrivals_and_channels():
    sections = hop([0.2] * 3, channel=on_off(0.7))
    paths = [watch(pack_of(point_of(sections | {"policy": p})), 200) for p in ({"gamma": 9}, {"type": "round-robin"})]
    assert all((paths[0][name] == paths[1][name]).all() for name in "AC")
    assert (paths[0]["S"] != paths[1]["S"]).any()


def test_a_huge_queue_late_in_a_run_keeps_its_exact_tallies():
    """Ten billion slots in, the queue is 10^10 and more, and its square is far beyond a double's whole numbers."""
    point = point_of(hop([0], arrivals={"type": "constant", "rate": 2}))
    state = {"Q": np.array([1e10]), "origin": np.array([1e10])}
    pack = Pack(Job.of(point.network, point.policy), [Lane(1, 1, 0, state)], 0)
    pack.run(10**10, 10**10 + 1000)
    tallies = by_name(pack.tallies.sums[0, :, 0])
    assert pack.state.Q[0, 0] == 10**10 + 1000
    assert tallies["queue"] == sum(range(1000))
    assert tallies["queue_squared"] == sum(q * q for q in range(1000))
