"""What the kernel draws, against each process's own law."""

from pathlib import Path

import numpy as np
import pytest
from helpers import fits, hop, on_off, pack_of, point_of, watch
from scipy import stats

LANES = [(1, replication) for replication in range(8)]


def draws(name, section, links=4, slots=2500, **sections):
    """As [replication, slot, link]."""
    point = point_of(hop([0.1] * links, **{name: section}) | sections)
    return watch(pack_of(point, LANES), slots)["A" if name == "arrivals" else "C"]


@pytest.mark.parametrize(
    ("name", "section", "law"),
    [
        ("arrivals", {"type": "bernoulli", "rate": 0.3}, {0: 0.7, 1: 0.3}),
        ("arrivals", {"type": "bernoulli", "rate": 2, "size": 10}, {0: 0.8, 10: 0.2}),
        (
            "arrivals",
            {"type": "discrete", "values": [7, 0, 2], "probabilities": [0.1, 0.6, 0.3]},
            {7: 0.1, 0: 0.6, 2: 0.3},
        ),
        ("channel", on_off(0.8, rate=3), {0: 0.2, 3: 0.8}),
        (
            "channel",
            {"type": "discrete", "values": list(range(50)), "probabilities": [0.02] * 50},
            dict.fromkeys(range(50), 0.02),
        ),
    ],
)
def test_independent_draws_follow_their_law(name, section, law):
    assert fits(draws(name, section), law)


@pytest.mark.parametrize("rate", [0.5, 40])
def test_poisson_arrivals(rate):
    low, high = stats.poisson.ppf([0.001, 0.999], rate).astype(int)
    chances = np.diff([0, *stats.poisson.cdf(range(low, high), rate), 1])
    sample = draws("arrivals", {"type": "poisson", "rate": rate}).clip(low, high)
    assert fits(sample, dict(zip(range(low, high + 1), chances, strict=True)))


@pytest.mark.parametrize(("rate", "packets", "slots"), [("1/3", 1, 3), (2.25, 9, 4), (0.1, 1, 10)])
def test_a_constant_fraction_is_spread_evenly(rate, packets, slots):
    arrived = draws("arrivals", {"type": "constant", "rate": rate}, links=1, slots=200)[0, :, 0].cumsum()
    assert arrived.tolist() == [t * packets // slots for t in range(1, 201)]


def test_a_markov_chain_moves_by_its_transitions():
    values, transitions = [0, 1, 3], [[0.5, 0.3, 0.2], [0.1, 0.8, 0.1], [0.6, 0.2, 0.2]]
    C = draws("channel", {"type": "markov", "values": values, "transitions": transitions})
    for value, row in zip(values, transitions, strict=True):
        assert fits(C[:, 1:][C[:, :-1] == value], dict(zip(values, row, strict=True)))


def test_a_markov_chain_starts_in_its_steady_state():
    chain = {"type": "markov", "values": [0, 1], "transitions": [[0.999, 0.001], [0.003, 0.997]]}
    assert fits(draws("arrivals", chain, links=500, slots=1), {0: 0.75, 1: 0.25})


def test_joint_channels_take_only_the_given_states():
    joint = {"type": "joint", "states": [[1, 0], [0, 2], [3, 3]], "probabilities": [0.5, 0.3, 0.2]}
    assert fits(draws("channel", joint, links=2) @ [10, 1], {10: 0.5, 2: 0.3, 33: 0.2})


def test_the_first_replication_plays_a_trace_from_its_start_and_the_others_from_elsewhere():
    Path("t.csv").write_text("".join(f"{n}\n" for n in range(100)))
    trace = {"type": "trace", "file": "t.csv"}
    path = watch(pack_of(point_of(hop([0, 0], arrivals=trace, channel=trace)), LANES), 250)
    starts = path["A"][:, 0, 0]
    assert starts[0] == 0 and len(set(starts)) > 4
    for name in "AC":  # all traces share one clock
        assert (path[name] == ((starts[:, None] + np.arange(250)) % 100)[..., None]).all()


def test_load_scales_a_trace_and_keeps_its_timing():
    Path("t.csv").write_text("4\n0\n0\n0\n")
    A = draws("arrivals", {"type": "trace", "file": "t.csv"}, links=1, slots=8000, sweep={"load": 0.6})[0, :, 0]
    assert not A.reshape(-1, 4)[:, 1:].any()
    assert fits(A[::4], {2: 0.6, 3: 0.4})
