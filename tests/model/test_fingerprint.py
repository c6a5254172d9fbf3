"""The `model` column must stay what release 1.0.0 wrote, or stored rows would be displaced."""

from dataclasses import dataclass
from math import sqrt
from pathlib import Path

import pytest

from rsgsim.model.fingerprint import model_name, written
from rsgsim.scenario.settings import PolicySection
from rsgsim.scenario.source import load

BASE = {"topology": {"type": "single-hop", "links": 2}, "arrivals": {"type": "bernoulli", "rate": 0.2}}
FILES = {
    "graph.col": "p edge 3 2\ne 1 2\ne 2 3\n",
    "nodes.csv": "x,y\n0,0\n1,0\n2,0\n3,0\n",
    "counts.txt": "0\n1\n0\n0\n",
}
RELEASED = [
    ("m1bdc46fcc65", {}),
    ("m849f56377cf", {"topology": {"type": "single-hop", "links": 1}}),
    ("m5cbd11694f3", {"topology": {"type": "switch", "ports": 2}}),
    ("m8b0e74c70c6", {"topology": {"type": "schedules", "schedules": [[1, 2], [3]]}}),
    ("mf63067e2cf3", {"topology": {"type": "conflict-graph", "links": 3, "conflicts": [[1, 2], [3, 2]]}}),
    ("mf63067e2cf3", {"topology": {"type": "conflict-graph", "file": "graph.col"}}),
    ("mf63067e2cf3", {"topology": {"type": "geometric", "file": "nodes.csv", "range": 1.5}}),
    ("m8f77b58c00b", {"arrivals": {"type": "bernoulli", "rate": [0.1, 0.2], "size": 3}}),
    ("me1e1d35d15e", {"arrivals": {"type": "constant", "rate": 0.25}}),
    ("m427335308d8", {"arrivals": {"type": "poisson", "rate": 0.25}}),
    ("m186d2e446af", {"arrivals": {"type": "discrete", "values": [0, 2], "probabilities": [0.9, 0.1]}}),
    ("m5a2864e6403", {"arrivals": {"type": "markov", "values": [0, 1], "transitions": [[0.9, 0.1], [0.5, 0.5]]}}),
    ("m5cec954c49d", {"arrivals": {"type": "trace", "file": "counts.txt", "format": "counts"}}),
    ("m5e0a6cf36ae", {"channel": {"type": "constant", "rate": 3}}),
    ("m80b5e3b67a1", {"channel": {"type": "on-off", "p_on": [0.5, 0.8], "rate": 2}}),
    ("mcb7b605de7d", {"channel": {"type": "discrete", "values": [0, 2], "probabilities": [0.5, 0.5]}}),
    ("mc0be9b59150", {"channel": {"type": "markov", "values": [0, 1], "transitions": [[0.5, 0.5], [0.1, 0.9]]}}),
    ("m70fd76fa665", {"channel": {"type": "joint", "states": [[0, 1], [2, 0]], "probabilities": [0.5, 0.5]}}),
    ("m563ddca6a2a", {"channel": {"type": "trace", "file": "counts.txt", "format": "counts"}}),
    ("m2d05fd87b3c", {"policy": {"type": "mws", "tie_break": "first"}}),
    ("m4e59b4e48d1", {"policy": {"type": "rsg", "gamma": 4, "alpha": [1, 2], "beta": 0.5}}),
    ("m3169bdd2b79", {"policy": {"type": "rsg-backlogged", "solver": "greedy"}}),
    ("m1bdc46fcc65", {"policy": {"type": "round-robin"}}),
    ("m501b7be1034", {"policy": {"type": "proportional-fair", "window": 20}}),
    ("md6d10a061bc", {"policy": {"weight": "(sqrt(Q) + gamma * T^2) * C - (Q > 1)"}}),
]


@pytest.mark.parametrize(("model", "sections"), RELEASED)
def test_the_hashes_of_the_first_release(model, sections):
    for name, text in FILES.items():
        Path(name).write_text(text)
    assert load(BASE | sections).cases["default"].model_for(None) == model


def test_a_new_field_counts_only_away_from_its_default():
    @dataclass
    class Poisson:
        rate: float
        newer: int = 7

    assert [written(Poisson(0.5)), written(Poisson(0.5, 8))] == ["Poisson(rate=0.5)", "Poisson(rate=0.5, newer=8)"]


def test_a_new_key_counts_only_away_from_its_default():
    keys = PolicySection().model_dump()
    at_default, changed = (model_name("n", keys | {"newer": value}, keys | {"newer": 7}) for value in (7, 8))
    assert model_name("n", keys, keys) == at_default != changed


def test_a_rayleigh_channel_is_written_as_it_was_given():
    channel = {"type": "rayleigh", "bandwidth": "20 MHz", "snr_db": 15, "rates": "cqi", "cqi_table": 1}
    cases = {"plain": {}, "moving": {"channel": {"doppler_hz": 5}}}
    plain, moving = load(BASE | {"channel": channel, "cases": cases}).cases.values()
    others = "packet_bytes=1500.0, rates='cqi', slot_ms=1.0, snr_db=15.0)"
    assert written(plain.network.channels[0]) == f"Rayleigh(bandwidth=20000000.0, {others}"
    assert written(moving.network.channels[0]) == f"Clarke(bandwidth=20000000.0, doppler_hz=5.0, {others}"


def test_a_root_is_the_nearest_double():
    assert load(BASE | {"arrivals": {"type": "poisson", "rate": "2^-0.5"}}).cases["default"].network.rates[0] == sqrt(
        0.5
    )


def test_the_shares_of_an_input_add_up_from_left_to_right():
    """Python's `sum` does so only before 3.12."""
    rates = [[0.1, 0.2, 0.3, 0.1]] * 4
    switch = {"topology": {"type": "switch", "ports": 4}, "arrivals": {"type": "per-input", "rate": rates}}
    assert load(switch).cases["default"].network.arrivals[3].earlier == 0.1 + 0.2 + 0.3
