"""A link whose channel is never on, and which has no traffic, takes no service from the others."""

import pytest
from helpers import agrees, graph, hop, on_off

import rsgsim

THEORY = ["load", "regularity_lower", "regularity_lower_refined", "slots_needed"]
RATES = {"type": "discrete", "probabilities": [0.2, 0.3, 0.5]}
JOINT = {"type": "joint", "probabilities": [0.5, 0.3, 0.2]}
RING = {"type": "network", "edges": [["a", "b"], ["b", "c"], ["a", "c"]]}
POISSON = {"type": "poisson", "rate": 0.3}


@pytest.mark.parametrize(
    ("three", "two"),
    [
        ({"channel": {"type": "constant", "rate": [1, 1, 0]}}, {}),
        ({"channel": on_off([0.8, 0.5, 0])}, {"channel": on_off([0.8, 0.5])}),
        (
            {"channel": RATES | {"values": [[0, 1, 2], [0, 1, 2], [0, 0, 0]]}},
            {"channel": RATES | {"values": [0, 1, 2]}},
        ),
        (
            {"channel": JOINT | {"states": [[1, 1, 0], [0, 1, 0], [2, 0, 0]]}},
            {"channel": JOINT | {"states": [[1, 1], [0, 1], [2, 0]]}},
        ),
        ({"topology": graph(3, [(0, 1), (1, 2)]), "channel": on_off([0.8, 0.5, 0])}, {"channel": on_off([0.8, 0.5])}),
    ],
)
def test_theory_is_that_of_the_network_without_it(three, two):
    with_it, without = rsgsim.check(hop([0.3, 0.2, 0]) | three), rsgsim.check(hop([0.3, 0.2]) | two)
    assert with_it[THEORY].iloc[0].tolist() == pytest.approx(without[THEORY].iloc[0].tolist(), rel=1e-6)


@pytest.mark.parametrize("kind", ["mws", "rsg", "m-lwdf", "round-robin"])
def test_it_runs(kind, caplog):
    policy = {"type": kind, "tie_break": "first"}  # like any link that is off, it could win a tie at a weight of 0
    results = rsgsim.run(hop([0.2, 0], channel=on_off([0.8, 0]), policy=policy, run={"slots": 20_000}))
    row, idle = results.summary.iloc[0], results.links.iloc[1]
    assert row["status"] == "ok" and row["load"] == pytest.approx(0.25) and agrees(row, "throughput", 0.2)
    assert (idle["throughput"], idle["queue_mean"], idle["status"]) == (0, 0, "ok") and not caplog.messages
    if kind != "round-robin":  # the queue of one link: λ(1 − p) / (p − λ)
        assert agrees(row, "queue_total", 0.2 * 0.2 / 0.6)


@pytest.mark.parametrize(
    "sections",
    [
        {"arrivals": {"type": "bernoulli", "rate": [0.2, 1e-9]}},
        {"arrivals": [POISSON, {"type": "saturated"}]},
        {"queue": {"initial": 1}},
        {"sweep": {"arrivals.rate.2": [0, 0.1]}},
    ],
)
def test_it_is_refused_with_any_traffic(sections):
    with pytest.raises(rsgsim.InputError, match="rate must let link 2 be on, since it has traffic"):
        rsgsim.check(hop([0.2, 0], channel=on_off([0.8, 0])) | sections)


def test_the_optimum_is_that_of_the_network_without_it():
    with_it, without = (hop([0.2, 0.2, 0][:n], channel=on_off([0.8, 0.8, 0][:n])) for n in (3, 2))
    least = [rsgsim.optimum(one, price=[])["least_regularity"][0] for one in (with_it, without)]
    assert least[0] == pytest.approx(least[1], abs=1e-5)


def test_flows_go_round_it():
    def checked(rates, **way):
        channel = {"type": "constant", "rate": rates}
        return rsgsim.check({"topology": RING, "channel": channel, "flows": {"f": way | {"arrivals": POISSON}}})

    free = {"from": "a", "to": "c"}
    assert checked([1, 1, 0], **free)["load"][0] == pytest.approx(0.6)  # two hops that conflict
    with pytest.raises(rsgsim.InputError, match="no edge joins them over channels that are ever on"):
        checked([1, 1, 0], route=["a", "c"])
    for rates in ([1, 0, 0], [0, 0, 0]):
        with pytest.raises(rsgsim.InputError, match="is unreachable"):
            checked(rates, **free)
