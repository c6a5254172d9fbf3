"""Slots in blocks, and channels in subbands. test_kernel.py holds them to the reference, slot by slot."""

from itertools import combinations

import numpy as np
import pytest
from helpers import agrees, fits, hop, on_off, pack_of, point_of, row_of, watch

import rsgsim
from rsgsim.api.trace import sample_path
from rsgsim.theory.stability import is_stable

SATURATED = {"type": "saturated"}
EIGHT_LANES = [(0, replication) for replication in range(8)]
FLOW = {
    "topology": {"type": "network", "edges": [["a", "b"]]},
    "flows": {"f": {"route": ["a", "b"], "arrivals": {"type": "bernoulli", "rate": 0.3}}},
}
JOINT = {"type": "joint", "states": [[1, 0], [0, 2]], "probabilities": [0.25, 0.75]}
# Every slot brings 3 packets to the first link and 1 to the second, and each of the four blocks carries 1.5.
STEADY = hop([0, 0], arrivals={"type": "constant", "rate": [3, 1]}, channel={"type": "constant", "rate": 6})
STEADY |= {"blocks": 4, "slot_order": "arrive-first", "policy": {"type": "mws", "tie_break": "first"}}


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (hop([0.1], blocks=0), "blocks .* 1"),
        (hop([0.1], blocks=513), "blocks .* 512"),
        (hop([0.1], blocks=2.5), "blocks .* whole"),
        (hop([0.1], channel={"subbands": 4}), "channel.subbands is 4, but must divide `blocks`, which is 1"),
        (hop([0.1] * 2, blocks=6, channel={"subbands": [2, 4]}), "channel.subbands is 4, .* try blocks: 4"),
        (hop([0.1], blocks=2, channel={"type": "trace", "counts": [1, 2], "subbands": 2}), "a trace has only one"),
        (hop([0.1] * 2, blocks=2, channel=JOINT | {"subbands": [1, 2]}), "the same for all links of a joint"),
        (hop([1e-5] * 5000, blocks=512, channel={"subbands": 512}), "too large for so many subbands"),
        (hop([0.1], measure={"blocks": "S"}, sweep={"blocks": [1, 2]}), "beside the measure `blocks`"),
        (FLOW | {"blocks": 2}, "blocks cannot be combined with `flows`"),
    ],
)
def test_bad_input_is_refused(scenario, message):
    with pytest.raises(rsgsim.InputError, match=message):
        point_of(scenario)


def stored(**sections):
    rsgsim.run(hop([0.2, 0.3], run={"horizon": 50, "replications": 2}) | sections, out="results")
    return rsgsim.load("results/scenario")


def test_blocks_are_an_axis_of_the_stored_tables():
    stored()
    results = stored(sweep={"blocks": [4, 1, 2]})
    assert results.summary["blocks"].tolist() == [1, 2, 4]
    assert stored().replications["blocks"].tolist() == [1, 1, 2, 2, 4, 4]


def test_a_measure_of_that_name_is_no_axis():
    stored(measure={"blocks": "Q"})
    results = stored(measure={"blocks": "Q"}, run={"horizon": 60, "replications": 2})
    assert len(results.summary) == 1
    assert results.replications["replication"].is_monotonic_increasing and len(results.replications) == 2


def test_the_optimum_refuses_blocks():
    with pytest.raises(rsgsim.InputError, match="cannot be found with: blocks, subbands"):
        rsgsim.optimum(hop([0.1, 0.1], blocks=2, channel={"subbands": 2}))


@pytest.mark.parametrize("path", ["blocks", "channel.subbands"])
def test_a_search_refuses_a_number_with_gaps_between_its_values(path):
    with pytest.raises(rsgsim.InputError, match="`subbands` must divide `blocks`; sweep it"):
        rsgsim.tune(hop([0.1, 0.1], blocks=4, channel={"subbands": 4}), vary=path, minimize="regularity")


def test_one_block_is_the_same_model_and_more_keep_only_the_load():
    def scenario(blocks, subbands):
        return hop([0.3, 0.4], blocks=blocks, channel=on_off(0.8) | {"subbands": subbands}, run={"slots": 500})

    plain = point_of(hop([0.3, 0.4], channel=on_off(0.8)))
    models = [point_of(scenario(*counts)).model for counts in [(1, 1), (2, 1), (2, 2), (4, 2)]]
    assert models[0] == plain.model
    assert len(set(models)) == 4
    row = row_of(scenario(4, 2))
    assert row["load"] == pytest.approx(0.7 / 0.96)
    assert row[["regularity_lower", "regularity_lower_refined", "regularity_upper", "queue_upper"]].isna().all()


@pytest.mark.parametrize(
    "channel",
    [
        on_off(0.6),
        {"type": "markov", "values": [0, 1.5], "transitions": [[0.7, 0.3], [0.2, 0.8]]},
        {"type": "rayleigh", "bandwidth": "12 MHz", "snr_db": 5, "doppler_hz": 100},
        JOINT,
    ],
)
def test_subbands_are_independent_copies_of_the_channel(channel):
    """The copies have the memory of a single channel, and only those of a joint channel's links go together."""

    def rates(subbands):
        point = point_of(hop([0.1, 0.1], blocks=3, channel=channel | {"subbands": subbands}))
        return watch(pack_of(point, EIGHT_LANES), 1500)["rates"]

    def memory(x):
        return np.corrcoef(x[:, 1:].ravel(), x[:, :-1].ravel())[0, 1]

    copies, single = rates(3), rates(1)
    for row in range(6):
        own = single[..., row // 3]
        assert copies[..., row].mean() == pytest.approx(own.mean(), abs=0.1 * own.std())
        assert memory(copies[..., row]) == pytest.approx(memory(own), abs=0.05)
    correlations = np.corrcoef(copies.reshape(-1, 6).T)
    for a, b in combinations(range(6), 2):
        assert correlations[a, b] == pytest.approx(-1 if channel is JOINT and b == a + 3 else 0, abs=0.07)


@pytest.mark.parametrize("policy", [{"type": "mws"}, {"type": "mws", "solver": "greedy"}, {"type": "pim"}])
def test_each_block_draws_its_ties_afresh(policy):
    """In a saturated 2 × 2 switch, each of the two matchings has the chance 1/2 in each block."""
    scenario = {"topology": {"type": "switch", "ports": 2}, "arrivals": SATURATED, "blocks": 3}
    S = watch(pack_of(point_of(scenario | {"policy": policy | {"iterations": 2}}), EIGHT_LANES), 200)["S"]
    assert fits(np.rint(3 * S[..., 0]), {0: 1 / 8, 1: 3 / 8, 2: 3 / 8, 3: 1 / 8})


def test_costly_terms_are_found_ahead_and_change_nothing():
    """A term that reads `block` must be found anew in each block."""
    weight = "Q^1.5 * C / (R + 1 + {0})^0.7 / (mean_c + {0})^gamma + log(1 + seen + {0}) + exp(U + {0}) + 2^block"
    paths, steps = [], []
    for zero in ("0", "0 * block"):
        policy = {"weight": weight.format(zero), "state": {"seen": "seen / 2 + Q"}}
        point = point_of(hop([0.5, 0.4, 0.3], blocks=4, channel=on_off([0.5, 0.7, 0.9], 2), policy=policy))
        pack = pack_of(point, [(gamma, 0) for gamma in range(4)])
        paths.append(watch(pack, 60)["S"])
        steps.append(pack.wiring.steps.prepare_formulas.function)
    assert len(steps[0].assignments) == 3 and steps[1] is None
    np.testing.assert_array_equal(*paths)


def test_links_beyond_the_first_sixty_four_get_their_grants():
    rates = np.arange(70) % 23 == 0
    arrivals, channel = {"type": "constant", "rate": (1 * rates).tolist()}, {"type": "constant", "rate": 4}
    path = watch(pack_of(point_of(STEADY | hop([0] * 70, arrivals=arrivals, channel=channel))), 3)
    assert (path["S"] == rates / 4).all() and not path["Q"].any()


def test_round_robin_moves_on_with_each_block():
    S = watch(pack_of(point_of(hop([0.1] * 3, blocks=2, policy={"type": "round-robin"}))), 3)["S"]
    assert S[0].tolist() == [[0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0.5, 0.5]]


def test_half_a_packet_a_slot_makes_a_queue_with_geometric_service():
    """Each link gets one of two blocks. The queue rises with the chance 0.3·0.6 and falls with 0.7·0.4."""
    row = row_of(hop([0.3, 0.3], blocks=2, channel={"success": 0.8}, policy={"type": "round-robin"}))
    ratio = (0.3 * 0.6) / (0.7 * 0.4)
    assert agrees(row, "queue_total", 2 * ratio / (1 - ratio))
    assert agrees(row, "regularity", 2 * 0.3 * 0.6 / 0.4)


def backlog(scenario, slots):
    """The packets in all queues after so many slots, as a share of those that arrived."""
    point = point_of(scenario)
    pack = pack_of(point, [(point.policy.gamma or 0, replication) for replication in range(8)])
    pack.run(0, slots)
    return pack.wiring.state.Q.sum(axis=0).mean() / (slots * point.network.rates.sum())


def test_rsg_is_stable_at_a_load_of_98_percent():
    channel = on_off([0.3, 0.6, 0.9], rate=[3, 1, 2]) | {"subbands": 2, "success": [1, 0.75, 0.9]}
    cell = hop([0.3, 0.2, 0.4], blocks=6, channel=channel, policy={"gamma": 8}, sweep={"load": 0.98})
    point = point_of(cell)
    assert is_stable(point.network, point.load, point.policy)
    assert backlog(cell, 200_000) < 0.002
    for unstable in ({"sweep": {"load": 1.02}}, {"policy": {"type": "proportional-fair"}}):
        assert backlog(cell | unstable, 200_000) > 0.002


@pytest.mark.parametrize("policy", [{"weight": "(Q > 0) / (1 + Q)", "solver": "greedy"}, {"type": "islip"}])
def test_a_speed_up_of_two_makes_any_maximal_matching_stable(policy):
    """A channel rate of 2 in two blocks is two matchings a slot, each of which moves one packet on a link."""
    diagonal = 0.98 * (2 * np.eye(4) + np.roll(np.eye(4), 1, axis=1)) / 3
    switch = {"topology": {"type": "switch", "ports": 4}, "arrivals": {"type": "per-input", "rate": diagonal.tolist()}}
    switch |= {"policy": policy | {"iterations": 4}}
    assert backlog(switch | {"blocks": 2, "channel": {"type": "constant", "rate": 2}}, 10_000) < 0.001
    assert backlog(switch, 10_000) > 0.02


def test_a_function_is_called_once_a_block():
    calls = []

    def longest_queue(view):
        seen = (view.Q, view.T, view.D, view.granted, view.S)
        calls.append((view.slot, view.block, *(array[0].tolist() for array in seen), view.random()[0, 0]))
        return view.Q

    sample_path(point_of(STEADY | {"policy": {"function": longest_queue, "tie_break": "first"}}), 2)
    assert [call[:-1] for call in calls[:5]] == [
        (0, 0, [3, 1], [0, 0], [1, 1], [0, 0], [0, 0]),
        (0, 1, [2, 1], [0, 0], [1, 1], [1.5, 0], [0, 0]),
        (0, 2, [0, 1], [0, 0], [0, 1], [3, 0], [0, 0]),
        (0, 3, [0, 0], [0, 0], [0, 0], [3, 1.5], [0, 0]),
        (1, 0, [3, 1], [0, 0], [1, 1], [0, 0], [0.75, 0.25]),
    ]
    assert len({call[-1] for call in calls}) == 8


def test_a_trace_and_a_measure_show_the_whole_slot():
    path = sample_path(point_of(STEADY), 1)
    assert path[["C", "S", "granted", "sent", "W"]].to_numpy().tolist() == [[6, 0.75, 4.5, 3, 18], [6, 0.25, 1.5, 1, 6]]
    measures = {"share": "S", "grant": "granted", "waiting": "Q"}
    links = rsgsim.run(STEADY | {"measure": measures, "run": {"horizon": 5}}).links
    assert links[list(measures)].to_numpy().tolist() == [[0.75, 4.5, 3], [0.25, 1.5, 1]]


def test_a_step_of_an_environment_is_a_block_and_the_reward_comes_with_the_last():
    gymnasium = pytest.importorskip("gymnasium")
    keywords = {"observe": ["Q", "granted", "block"], "action": "link", "reward": "sent + granted"}
    environment = gymnasium.make("rsgsim.gym:Scheduling-v0", scenario=STEADY, **keywords)
    environment.reset(seed=1)
    steps = [environment.step(link)[:2] for link in (0, 0, 1, 1)]
    assert [(seen.tolist(), reward) for seen, reward in steps] == [
        ([2, 1, 1.5, 0, 1, 1], 0),
        ([0, 1, 3, 0, 2, 2], 0),
        ([0, 0, 3, 1.5, 3, 3], 0),
        ([3, 1, 0, 0, 0, 0], 4 + 6),
    ]


@pytest.mark.parametrize("name", ["block", "granted"])
def test_a_parameter_of_the_users_wins(name):
    own = {"params": {name: [1, 2]}, "tie_break": "first"}
    for policy in ({"weight": name}, {"function": lambda view: getattr(view, name) + 0 * view.Q}):
        assert sample_path(point_of(STEADY | {"policy": own | policy}), 1)["S"].tolist() == [0, 1]
    point = point_of(hop([0.1, 0.1], policy={"weight": f"Q * {name}", "params": {name: 2}}))
    assert point.policy.is_rsg(point.network)
    point = point_of(hop([0.1, 0.1], blocks=2, policy={"weight": f"Q * (1 - {name})"}))
    assert not point.policy.throughput_optimal(point.network)


@pytest.mark.parametrize("scenario", [hop([0.3], channel=on_off(0.5, rate=2)), FLOW])
def test_a_whole_slot_is_one_block(scenario):
    measures = {"grant": "granted + block", "offer": "C * S"}
    row = row_of(scenario | {"policy": {"weight": "Q - 9 * granted - 9 * block"}, "measure": measures})
    assert row["grant"] == row["offer"] >= row["throughput"] > 0.29
