"""Random values and graphs: their distributions, what they depend on, and what is refused."""

import hashlib
import math
from itertools import combinations

import numpy as np
import pytest
from helpers import fits, hop, on_off, point_of
from scipy import stats

import rsgsim
from rsgsim.errors import InputError
from rsgsim.scenario.points import point_at, points_of
from rsgsim.scenario.source import load

RATE = {"uniform": [0.01, 0.02]}
SOME_TRAFFIC = {"type": "poisson", "rate": 0.01}
ER = {"type": "conflict-graph", "links": 6, "conflict_probability": 0.3}
MESH = {"type": "geometric", "nodes": 6, "range": 0.5}


def cell(links=3, instances=2, rate=0.001, **sections):
    scenario = hop([0] * links, **{"run": {"instances": instances}} | sections)
    return scenario | {"arrivals": sections.get("arrivals", {"type": "bernoulli", "rate": rate})}


def on(topology, instances=2, **sections):
    return {"topology": topology, "arrivals": SOME_TRAFFIC, "run": {"instances": instances}} | sections


def points(scenario):
    return points_of(load(scenario))


def rates(scenario):
    return np.array([point.network.rates for point in points(scenario)])


def graphs(topology, instances):
    """Saturated links have no load, which would take most of the time."""
    found = points(on(topology, instances, arrivals={"type": "saturated"}, policy={"type": "round-robin"}))
    return [point.network.topology for point in found if not point.failure]


def test_a_draw_is_the_documented_hash_and_so_the_same_everywhere():
    word = int.from_bytes(hashlib.shake_128(b"7\n2\narrivals.rate\n\n1").digest(8), "little")
    found = rates(cell(rate={"uniform": [0, 1]}, run={"instances": 2, "seed": 7}))
    assert found[1, 1] == pytest.approx(word / 2**64, rel=1e-11)


@pytest.mark.parametrize(
    ("written", "law"),
    [({"uniform": [-3, 5]}, stats.uniform(-3, 8)), ({"normal": [10, 2]}, stats.norm(10, 2))],
)
def test_values_follow_their_distribution_and_are_independent(written, law):
    scenario = cell(1000, policy={"params": {"a": written, "b": written}, "weight": "a * b * Q"})
    (a, b), (later, _) = ([values for _, values in point.policy.params] for point in points(scenario))
    assert stats.kstest(a + b + later, law.cdf).pvalue > 1e-3
    for one, other in ((a, b), (a, later), (a[1:], a[:-1])):
        assert abs(np.corrcoef(one, other)[0, 1]) < 3.3 / math.sqrt(1000)


@pytest.mark.parametrize(
    ("written", "law"),
    [
        ({"uniform": [2, 5]}, dict.fromkeys([2, 3, 4, 5], 1 / 4)),
        ({"uniform": [1.5, 3.5]}, {2: 1 / 2, 3: 1 / 2}),
        ({"uniform": ["1 ms", "2 ms"]}, dict.fromkeys([2, 3, 4], 1 / 3)),
        ({"choice": [9, 4, 9]}, {4: 1 / 3, 9: 2 / 3}),
        ({"normal": ["10 ms", "0.125 ms"]}, {19: stats.norm.sf(2), 20: 1 - 2 * stats.norm.sf(2), 21: stats.norm.sf(2)}),
    ],
)
def test_a_key_of_whole_numbers_gets_whole_numbers(written, law):
    point = point_of(cell(2000, 1, slot_ms=0.5, queue={"deadline": written}))
    assert fits(np.array(point.network.deadline), law)
    assert tuple(draw.value.number for draw in point.drawn) == point.network.deadline


def test_a_distribution_takes_the_units_of_its_key():
    with_units = cell(rate={"uniform": ["120 kbit/s", "0.24 Mbit/s"]})
    assert (rates(with_units) == rates(cell(rate=RATE))).all()
    swept = cell(rate={"uniform": ["120 kbit/s", 1]}, sweep={"arrivals.rate.uniform.2": "0.24 Mbit/s"})
    assert (rates(swept) == rates(cell(rate=RATE))).all()


def test_a_random_phase_is_uniform_and_a_trace_is_held_once():
    def arrivals(phase):
        trace = {"type": "trace", "counts": [1, *[0] * 99], "phase": phase}
        return [point.network.arrivals for point in points(cell(arrivals=trace))]

    first, second = arrivals("random")
    assert [first, second] == arrivals({"uniform": [0, 1]})
    assert first != second and first[0].counts is second[1].counts


def test_a_draw_is_the_same_wherever_it_is_written():
    everywhere = rates(cell(rate=RATE))
    in_a_list = rates(cell(rate=[RATE, 0.5, RATE]))
    in_sections = rates(cell(arrivals=[SOME_TRAFFIC, {"type": "bernoulli", "rate": RATE}, SOME_TRAFFIC]))
    assert (in_a_list[:, ::2] == everywhere[:, ::2]).all() and (in_a_list[:, 1] == 0.5).all()
    assert (in_sections[:, 1] == everywhere[:, 1]).all()
    on_a_switch = rates(
        on({"type": "switch", "ports": 2}, arrivals={"type": "bernoulli", "rate": [[RATE, RATE], [RATE, 0]]})
    )
    assert (on_a_switch[:, :3] == everywhere).all()


def test_one_more_user_leaves_the_others_as_they_were():
    groups = {"a": {"count": 2}, "b": {"count": 2}}
    scenario = cell(rate=RATE, topology={"type": "single-hop"}, groups=groups, sweep={"groups.a.count": [2, 3]})
    found = [point.network.rates.tolist() for point in points(scenario)]
    assert found[:2] == [more[:2] + more[3:] for more in found[2:]]
    assert len({*found[2], *found[3]}) == 10


def test_policies_and_sweep_values_share_their_networks_and_weights():
    scenario = cell(rate=RATE, policy={"beta": {"uniform": [1, 2]}}, policies={"mine": {"weight": "beta * Q"}})
    found = points(scenario | {"sweep": {"policy": ["mws", "rsg", "mine"], "queue.buffer": [3, 4]}})
    assert len(found) == 12
    assert len({(point.instance, *point.network.rates, point.policy.beta) for point in found}) == 2


def test_each_instance_is_scaled_to_a_swept_load():
    assert rates(cell(rate=RATE, sweep={"load": 0.6})).sum(axis=1) == pytest.approx([0.6, 0.6])


def test_the_model_has_the_distributions_and_the_seed_but_not_the_number_of_instances():
    def model(scenario):
        return point_of(scenario).model

    assert model(cell(rate=RATE)) == model(cell(rate={"uniform": ["1/100", 2e-2]}, instances=5))
    assert model(cell(rate=RATE)) == "m87e82fc810a"  # stored rows depend on it
    others = [cell(rate=rate) for rate in (RATE, 0.015, {"uniform": [0, 0.03]}, {"normal": [0.015, 1e-9]})]
    others[1] |= {"run": {}}
    others += [cell(rate=RATE, run={"seed": 2}), on(ER), on(ER | {"conflict_probability": 0.4})]
    others += [on(MESH), on(MESH | {"range": 0.6}), on(MESH | {"hops": 2})]
    assert len({*map(model, others)}) == len(others)


def test_each_pair_of_links_conflicts_with_its_chance():
    found = graphs(ER | {"links": 3}, 600)
    assert fits(np.array([len(one.conflicts) for one in found]), {k: stats.binom.pmf(k, 3, 0.3) for k in range(4)})
    for small, large in zip(found, graphs(ER | {"links": 4}, 20), strict=False):
        assert small.conflicts == tuple(pair for pair in large.conflicts if 3 not in pair)


def test_nodes_are_uniform_in_the_square_and_joined_within_range():
    r = 0.5
    chance = math.pi * r**2 - 8 * r**3 / 3 + r**4 / 2  # that two points of the unit square are within r
    assert stats.binomtest(len(graphs(MESH | {"nodes": 2}, 600)), 600, chance).pvalue > 1e-3
    for found in graphs(MESH, 5):
        near = [(a, b) for a, b in combinations(range(6), 2) if math.dist(found.places[a], found.places[b]) <= r]
        assert list(found.ends) == near
        assert list(found.conflicts) == [
            (k, l) for k, l in combinations(range(len(near)), 2) if {*near[k]} & {*near[l]}
        ]


def test_a_link_between_random_nodes_keeps_its_values_when_the_range_grows():
    scenario = on(MESH, 1, arrivals=SOME_TRAFFIC | {"rate": RATE}, sweep={"topology.range": [0.4, 0.5]})
    few, many = (dict(zip(p.network.topology.ends, p.network.rates, strict=True)) for p in points(scenario))
    assert few.items() < many.items()


def test_flows_draw_their_own_values_and_an_unreachable_one_fails_its_instance():
    flow = {"from": 1, "to": 2, "arrivals": SOME_TRAFFIC | {"rate": RATE}, "beta": {"choice": [1, 2]}}
    found = points({"topology": MESH | {"range": 0.4}, "flows": {"f": flow}, "run": {"instances": 12}})
    built = [point for point in found if not point.failure]
    assert len(found) == 12 and 1 < len(built) < 12
    assert len({point.network.rates[0] for point in built}) == len(built)
    assert any("flows.f.to is unreachable" in point.failure for point in found)


def test_a_single_point_is_the_first_instance_that_has_traffic(caplog):
    scenario = load(cell(1, 20, rate={"choice": [0, 0, 0.1, 0.1]}))
    failed = [point.instance for point in points_of(scenario) if point.failure]
    assert point_at(scenario, "default", None, {}, "test").instance == min({*range(1, 21)} - {*failed})
    (message,) = caplog.messages
    assert f"{len(failed)} instances ({failed[0]}, " in message and "bring no packets" in message


def test_a_doubt_is_raised_once_for_all_instances(caplog):
    points(cell(5, 10, packet_bytes=1500, channel={"type": "constant", "rate": {"uniform": [1, 4]}}))
    assert len(caplog.messages) == 1 and "rounding to whole packets" in caplog.text


def test_names_of_the_users_own_keep_their_meaning(tmp_path):
    (tmp_path / "counts.csv").write_text("choice,packets\n1,1\n1,0\n2,5\n")
    trace = {"type": "trace", "file": "counts.csv", "column": "packets", "where": {"choice": 1}}
    policy = {"params": {"uniform": [1, 2]}, "weight": "uniform * Q"}
    scenario = hop([0, 0], policy=policy, groups={"normal": {"count": 2}}, measure={"instance": "Q"})
    (point,) = points(scenario | {"arrivals": trace})
    assert "instance" not in point.coordinates
    assert point.policy.params == (("uniform", (1, 2)),) and point.network.rates.tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (cell(30, rate={"normal": [0.01, 0.1]}), r"arrivals.rate must be at least 0, not -.*instance 1; use `uniform`"),
        (on(MESH, 9, channel=on_off({"normal": [0.9, 0.5]})), r"channel.p_on .*drawn for instance \d; use `uniform`"),
        (cell(queue={"buffer": {"choice": [1.5, 2.5]}}), "must be a whole number"),
        (cell(rate={"uniform": [0.2, 0.1]}), r"arrivals.rate.uniform needs \[low, high\], but 0.2 is above 0.1"),
        (cell(rate={"uniform": 0.2}), r"needs the numbers \[low, high\]"),
        (cell(rate={"normal": [0.2, -1]}), "the deviation is negative"),
        (cell(rate={"choice": []}), r"needs the numbers \[a, b"),
        (cell(rate={"choice": ["fast"]}), "'fast' is not a number"),
        (cell(rate={"unifrom": [0, 1]}), "did you mean 'uniform'"),
        (cell(rate=RATE | {"normal": [0, 1]}), "cannot stand beside 'normal'"),
        (cell(rate={"uniform": ["1 ms", "2 ms"]}), "is the unit of a time"),
        (cell(policy={"gamma": RATE}), "policy.gamma cannot be drawn at random"),
        (cell(), "run.instances is given, but nothing is drawn"),
        (cell(rate=RATE, sweep={"run.instances": [2, 3]}), "cannot be swept"),
        (cell(rate=RATE, instances=5001, sweep={"gamma": [0, 1]}), "times run.instances has 10,002 points"),
        (cell(1000, 5001, rate=RATE), "more points times links"),
        (cell(rate=RATE, measure={"instance": "Q"}), "rename the measure"),
        (cell(rate=RATE, sweep={"load": 9}), "sweep.load cannot be 9.*no other can be built"),
        (on(ER | {"conflicts": [[1, 2]]}), "conflicts cannot go with topology.conflict_probability"),
        (on(ER | {"links": 5000}), "more conflicts than the limit"),
        (on(MESH | {"file": "nodes.csv"}), "file cannot go with topology.nodes"),
        (on(MESH | {"conflicts": [[1, 2]]}), "conflicts cannot go with topology.nodes"),
        (on({"type": "geometric", "range": 1}), "file or topology.nodes must be given"),
        (on(MESH | {"range": 1e-6}), "the network has no links.*no other can be built"),
        (on(MESH, groups={"a": {"count": 1}}), "groups cannot go with topology.nodes"),
        (on(MESH, channel={"type": "joint", "states": [[1] * 5], "probabilities": [1]}), "joint cannot go with"),
        (on(MESH, policy={"beta": [1] * 5}), "each instance has other links"),
        ({"topology": MESH, "flows": {"f": {"route": [1, 3], "arrivals": SOME_TRAFFIC}}}, "route cannot go with"),
    ],
)
def test_refusals(scenario, message):
    with pytest.raises(InputError, match=message):
        rsgsim.check(scenario)
