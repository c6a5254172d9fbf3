"""Input that is too large is refused before its links, points or replications are made."""

import tracemalloc

import pytest
from helpers import hop

import rsgsim
from rsgsim.scenario.points import points_of
from rsgsim.scenario.source import load

POISSON = {"type": "poisson", "rate": 1e-6}


def cell(groups, count, **sections):
    named = {f"g{i}": {"count": count} for i in range(groups)}
    return {"topology": {"type": "single-hop"}, "arrivals": POISSON, "groups": named} | sections


def line(flows, links, **sections):
    topology = {"type": "network", "edges": [[f"n{i}", f"n{i + 1}"] for i in range(links)]}
    named = {f"f{i}": {"from": "n0", "to": f"n{links}", "arrivals": POISSON} for i in range(flows)}
    return {"topology": topology, "flows": named} | sections


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (cell(2000, 50_000), "groups have 100,000,000 links in all"),
        (cell(1250, 40), "groups times links is 62,500,000"),
        (cell(2, 500, run={"replications": 2000}), "run.replications is 2,000, but .* more than 416 would pass"),
        (cell(2, 500, run={"replications": 400}, measure={"power": "S"}), "run.replications is 400"),
        (cell(2, 500, sweep={"gamma": "1..6000:1"}), "more points times links"),
        (line(20, 20, run={"replications": 10_000}), "run.replications is 10,000"),
        (hop([0.1], run={"replications": 10_001}), "limit of 10,000 without a `horizon`"),
        (hop([0.1] * 4, run={"replications": 100_000, "horizon": 50}), "more than 83,333 would pass"),
        (line(101, 1000), "flows times links is 101,000"),
    ],
)
def test_it_is_refused_before_the_work(scenario, cause):
    rsgsim.check(hop([0.1]))  # the imports do not count
    tracemalloc.start()
    try:
        with pytest.raises(rsgsim.InputError, match=cause):
            points_of(load(scenario))
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_a_horizon_may_have_more_replications():
    assert points_of(load(hop([0.1] * 3, run={"replications": 100_000, "horizon": 50})))[0].run.replications == 100_000


def test_the_advised_replications_are_accepted():
    assert load(cell(2, 500, run={"replications": 416})).cases["default"].run.replications == 416
