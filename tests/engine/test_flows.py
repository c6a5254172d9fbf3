"""Flows over several hops, against a reference that keeps every packet, and against exact values."""

from itertools import combinations, pairwise, product
from statistics import fmean

import numpy as np
import pytest
import reference
from helpers import SHORT, agrees, on_off, point_of, write

import rsgsim
from rsgsim.api.trace import sample_path

SLOTS = 300
KITE = [["a", "b"], ["b", "c"], ["a", "d"], ["d", "c"], ["b", "d"], ["c", "e"], ["e", "a"]]


def bernoulli(rate, size=1):
    return {"type": "bernoulli", "rate": rate, "size": size}


def line(links, rate=0.3, hops=1, **sections):
    nodes = [f"n{i}" for i in range(links + 1)]
    topology = {"type": "network", "edges": list(map(list, pairwise(nodes))), "hops": hops}
    return {"topology": topology, "flows": {"f": {"route": nodes, "arrivals": bernoulli(rate)}}} | sections


LIMITS = [{}, {"buffer": 3}, {"buffer": 3, "drop": "oldest"}, {"deadline": 9}]
LIMITS.append({"buffer": 2, "drop": ["newest", "oldest", "newest"]})


@pytest.mark.parametrize(("order", "limits"), list(product(reference.STEPS, LIMITS)), ids=str)
@pytest.mark.parametrize(("hops", "directed"), [(1, False), (0, True)])
def test_the_kernel_moves_each_packet_as_the_reference_does(order, limits, hops, directed):
    _follows_the_reference(order, limits, hops, directed)


@pytest.mark.parametrize(("hops", "listed"), [(1, [(0, 5), (1, 2)]), (0, [(0, 1), (3, 6)])])
def test_listed_conflicts_hold_beside_those_of_hops(hops, listed):
    """Without those of `hops`, several links still draw on one queue, and the heaviest goes first."""
    _follows_the_reference("paper", {}, hops, False, listed)


def _follows_the_reference(order, limits, hops, directed, listed=()):
    flows = {
        "fixed": {"route": list("abdc"), "arrivals": bernoulli(0.3, 2), "alpha": 2},
        "free": {"from": "a", "to": "e", "arrivals": bernoulli(0.5, 3), "beta": 0.5},
        "back": {"from": "d", "to": "b", "arrivals": bernoulli(0.2), "beta": 0},
    }
    success, gamma, bias = [1, 0.5, 1, 0.75, 1, 1, 1], 0.25, 0.5
    scenario = {
        "topology": {"type": "network", "edges": KITE, "hops": hops, "directed": directed},
        "flows": flows,
        "queue": limits,
        "channel": on_off(0.8, 2) | {"success": success},
        "policy": {"gamma": gamma, "bias": bias},
        "slot_order": order,
        "run": {"horizon": SLOTS, "replications": 1, "tails": not limits},
    }
    scenario["topology"]["conflicts"] = [[a + 1, b + 1] for a, b in listed]
    own = [{key: np.broadcast_to(value, 3)[i] for key, value in limits.items()} for i in range(3)]
    flows = {name: {"from": "a", "to": "c", "queue": own[i]} | flows[name] for i, name in enumerate(flows)}
    model = reference.FlowReference(KITE, flows, directed, order)
    conflicts = [(i, j) for i, j in combinations(range(len(KITE)), 2) if hops and set(KITE[i]) & set(KITE[j])]
    schedules = reference.maximal_schedules(len(KITE), [*conflicts, *listed])
    path, luck = sample_path(point_of(scenario), SLOTS), reference.draws(1, reference.FAILURES, 0, len(KITE), SLOTS)
    arrivals = _arrivals(scenario)
    queued = {name: [] for name in flows}
    for now, (_, rows) in enumerate(path.groupby("slot")):
        chances = next(luck)
        seen = {(r.flow, r.link - 1, r.node, *(set(KITE[r.link - 1]) - {r.node})): r for r in rows.itertuples()}
        assert seen.keys() == model.T.keys()
        assert {hop: (r.Q, r.T) for hop, r in seen.items()} == {
            h: (len(model.queues[h[0], h[2]]), model.T[h]) for h in seen
        }
        for name in flows:
            queued[name].append(sum(len(queue) for (flow, _), queue in model.queues.items() if flow == name))

        def decide(seen=seen, chances=chances):
            W = {hop: model.weight(hop, gamma, bias) * row.C * success[hop[1]] for hop, row in seen.items()}
            assert {hop: row.W for hop, row in seen.items()} == W
            best = [max(0, *(W[hop] for hop in W if hop[1] == link), 0) for link in range(len(KITE))]
            chosen = sorted((hop for hop, row in seen.items() if row.S), key=lambda hop: (-W[hop], hop[1]))
            assert all(W[hop] == best[hop[1]] > 0 for hop in chosen)
            assert any({hop[1] for hop in chosen} <= set(one) for one in schedules)
            assert sum(W[hop] for hop in chosen) == max(sum(best[link] for link in one) for one in schedules)
            return {hop: seen[hop].C * (chances[hop[1]] >= 1 - success[hop[1]]) for hop in chosen}

        model.play(now, dict(zip(flows, arrivals[now], strict=True)), decide)

    for row, arrived in zip(rsgsim.run(scenario).flows.itertuples(), arrivals.sum(axis=0), strict=True):
        delivered, dropped = model.delivered[row.flow], len(model.dropped[row.flow])
        left = sum(len(queue) for (flow, _), queue in model.queues.items() if flow == row.flow)
        assert arrived == len(delivered) + dropped + left
        assert row.throughput * SLOTS == pytest.approx(len(delivered))
        assert row.loss * arrived == pytest.approx(dropped)
        assert row.queue_mean == pytest.approx(fmean(queued[row.flow]))
        assert row.delay_mean == pytest.approx(fmean(delay for delay, _ in delivered))
        assert row.hops_mean == pytest.approx(fmean(made for _, made in delivered))


def _arrivals(scenario):
    """The arrivals have a stream of their own, so they are those of a single hop with the same processes."""
    processes = [flow["arrivals"] for flow in scenario["flows"].values()]
    alone = {"topology": {"type": "single-hop", "links": len(processes)}, "arrivals": processes}
    return sample_path(point_of(alone), SLOTS)["A"].to_numpy().reshape(SLOTS, -1)


def test_backpressure_on_a_line_of_three_links():
    results = rsgsim.run(line(3, slot_order="serve-first", policy={"type": "mws"}))
    assert all(
        agrees(row, "queue_mean", exact, 1e-4)
        for (_, row), exact in zip(results.links.iterrows(), [0.5293, 0.3531, 0.3002], strict=True)
    )
    assert agrees(results.flows.iloc[0], "delay_mean", 3.942, 1e-3)
    assert (results.summary["load"][0], results.flows["hops_mean"][0]) == pytest.approx((0.6, 3))


def test_a_tandem_has_the_queues_of_burkes_theorem():
    success = [0.5, 0.6, 0.8]
    sections = {"channel": {"success": success}, "policy": {"type": "formula", "weight": "Q"}}
    links = rsgsim.run(line(3, hops=0, slot_order="serve-first", **sections)).links
    assert all(agrees(links.iloc[i], "queue_mean", 0.3 * 0.7 / (mu - 0.3)) for i, mu in enumerate(success))


def test_flows_of_one_hop_are_the_links_of_the_paper():
    edges, rates = [["a", "b"], ["b", "c"], ["c", "d"]], [0.5, 0.2, 0.3]
    common = {"topology": {"type": "network", "edges": edges, "hops": 1}, "run": SHORT}
    flows = {a + b: {"route": [a, b], "arrivals": bernoulli(rate)} for (a, b), rate in zip(edges, rates, strict=True)}
    by_flow = rsgsim.run(common | {"flows": flows})
    by_link = rsgsim.run(
        common | {"arrivals": bernoulli(rates), "policy": {"idle": True}, "run": SHORT | {"variance_reduction": False}}
    )
    for metric in ("queue_mean", "tsls_mean", "throughput"):
        assert by_flow.flows[metric].tolist() == pytest.approx(by_link.links[metric].tolist())
    assert by_flow.summary["regularity"][0] == pytest.approx(by_link.summary["regularity"][0])
    assert by_flow.summary["load"][0] == pytest.approx(0.7)


def test_the_load_with_free_routing_uses_every_path():
    square = {"type": "network", "edges": [["a", "b"], ["b", "d"], ["a", "c"], ["c", "d"]], "hops": 1}
    flows = {"f": {"from": "a", "to": "d", "arrivals": bernoulli(0.4)}}
    routed = {"flows": {"f": {"route": ["a", "b", "d"], "arrivals": bernoulli(0.4)}}}
    loads = [rsgsim.check({"topology": square} | one)["load"][0] for one in ({"flows": flows}, routed)]
    assert loads == pytest.approx([0.4, 0.8])


def test_the_warm_up_waits_for_a_long_line_to_fill():
    scenario = line(20, rate=0.1, policy={"type": "mws"})
    found = rsgsim.run(scenario | {"run": {"slots": 20_000, "precision": 0.02}}).flows.iloc[0]
    late = rsgsim.run(scenario | {"run": {"slots": 100_000, "warmup": 100_000, "seed": 7}}).flows.iloc[0]
    assert found["status"] == "ok"
    assert agrees(found, "delay_mean", late["delay_mean"], late["delay_mean_ci"])


def test_stranded_packets_do_not_show_as_a_small_delay():
    stuck = line(
        3,
        policy={"type": "formula", "weight": "where(Q > 0, nearer, 0) * (Q_next < 1) * (T < 3)"},
        run={"slots": 20_000, "max_slots": 20_000},
    )
    assert rsgsim.run(stuck).flows["status"][0] != "ok"


def test_packets_that_are_parked_at_a_dead_end_are_noticed_without_their_times():
    topology = {"type": "network", "edges": [["a", "b"], ["b", "c"], ["a", "end"]], "hops": 0}
    flows = {"f": {"from": "a", "to": "c", "arrivals": bernoulli(0.1)}}
    found = rsgsim.run({"topology": topology, "flows": flows, "policy": {"weight": "Q - Q_next - 3"}, "run": SHORT})
    assert found.summary["status_note"][0].startswith("packets are stranded")


def test_a_measure_counts_a_queue_once_however_many_hops_leave_it():
    flows = {"f": {"from": "n0", "to": "n3", "arrivals": bernoulli(0.3)}}
    measure = {"held": "Q", "new": "arrived", "busy": "S", "cost": "(Q + 4 * S) / 2"}
    row = rsgsim.run(line(3, flows=flows, measure=measure, run=SHORT)).summary.iloc[0]
    assert row["held"] == pytest.approx(row["queue_total"]) and agrees(row, "new", 3 * 0.3)
    assert row["cost"] == pytest.approx(row["held"] / 2 + 2 * row["busy"])


def test_a_queue_counts_once_behind_a_parameter_or_a_state():
    flows = {"f": {"from": "n0", "to": "n3", "arrivals": bernoulli(0.3)}}
    policy = {"type": "mws", "params": {"h": 3}, "state": {"before": "h * Q", "earlier": "before", "busy": "S + Q"}}
    measure = {"cost": "h * Q", "mixed": "(Q + S) / h", "on": "S", "late": "earlier", "of_hops": "busy"}
    row = rsgsim.run(line(3, flows=flows, policy=policy, measure=measure, run=SHORT)).summary.iloc[0]
    assert row["cost"] == pytest.approx(3 * row["queue_total"])
    assert row["mixed"] == pytest.approx((row["queue_total"] + row["on"]) / 3)
    assert row["late"] == pytest.approx(row["cost"], rel=0.01)  # two slots late
    assert row["of_hops"] > 1.1 * (row["queue_total"] + row["on"])


def test_a_function_on_hops_gives_the_numbers_of_backpressure():
    policies = {"mine": {"function": lambda view: (view.Q - view.Q_next) * view.C}}
    flows = rsgsim.run(line(3, policies=policies, sweep={"policy": ["mws", "mine"]}, run=SHORT)).flows
    assert np.ptp(flows["queue_mean"]) == np.ptp(flows["tsls_mean"]) == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"flows": {"f": {"route": ["n0", "x"], "arrivals": bernoulli(0.1)}}}, r"flows\.f\.route.*'x'"),
        ({"flows": {"f": {"route": ["n0", "n2"], "arrivals": bernoulli(0.1)}}}, r"flows\.f\.route.*n0.*n2"),
        ({"arrivals": bernoulli(0.1)}, "arrivals.*flows"),
        ({"policy": {"type": "islip"}}, "islip"),
        ({"policy": {"type": "round-robin"}}, "round-robin"),
        (
            {
                "topology": {"type": "network", "edges": [["a", "b"]], "directed": True},
                "flows": {"f": {"from": "b", "to": "a", "arrivals": bernoulli(0.1)}},
            },
            r"flows\.f.*reach",
        ),
    ],
)
def test_bad_flows_are_refused(change, message):
    with pytest.raises(rsgsim.InputError, match=rf"net\.yaml:\d+: .*{message}"):
        rsgsim.check(write(line(3) | change))


@pytest.mark.parametrize(("tie_break", "shares"), [("random", [1 / 3, 0, 1 / 3, 1 / 3]), ("first", [1, 0, 0, 0])])
def test_a_link_draws_among_its_heaviest_hops(tie_break, shares):
    flows = {
        f"f{i}": {"route": ["n0", "n1"], "arrivals": bernoulli(0.01), "queue": {"initial": queue}}
        for i, queue in enumerate([2, 1, 2, 2])
    }
    found = rsgsim.run(line(1, flows=flows, policy={"tie_break": tie_break}, run={"horizon": 1, "replications": 2000}))
    for (_, row), share in zip(found.flows.iterrows(), shares, strict=True):
        assert row["throughput"] == share if share in (0, 1) else agrees(row, "throughput", share)
