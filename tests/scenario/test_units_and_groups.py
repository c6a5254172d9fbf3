"""Units and groups are shorthand: they give the numbers of the same network in packets, link by link."""

import numpy as np
import pytest
from helpers import SHORT, hop, point_of, write

import rsgsim

CELL = {
    "slot_ms": 0.5,
    "packet_bytes": 250,  # so a packet a slot is 4 Mbit/s
    "topology": {"type": "single-hop"},
    "channel": {"type": "on-off", "p_on": 0.8, "rate": "12 Mbit/s"},
    "groups": {
        "video": {
            "count": 2,
            "arrivals": {"type": "poisson", "rate": "1600 kbit/s"},
            "channel": {"p_on": [0.5, 0.9]},
            "queue": {"deadline": "2 ms"},
            "policy": {"alpha": 3},
        },
        "bulk": {
            "count": 1,
            "arrivals": {"type": "bernoulli", "rate": "0.25 MB/s", "size": "1 kB"},
            "policy": {"beta": 0},
        },
    },
    "run": {"slots": "1 s", "warmup": "250 ms"},
}
LINK_BY_LINK = {
    "topology": {"type": "single-hop", "links": 3},
    "arrivals": [{"type": "poisson", "rate": 0.4}] * 2 + [{"type": "bernoulli", "rate": 0.5, "size": 4}],
    "channel": {"type": "on-off", "p_on": [0.5, 0.9, 0.8], "rate": 3},
    "queue": {"deadline": [4, 4, "none"]},
    "policy": {"alpha": [3, 3, 1], "beta": [1, 1, 0]},
    "run": SHORT,
}


def test_a_cell_gives_the_numbers_of_the_same_network_link_by_link():
    short, plain = rsgsim.run(CELL), rsgsim.run(LINK_BY_LINK)
    columns = ["throughput", "queue_mean", "tsls_mean", "loss"]
    assert short.links[columns].equals(plain.links[columns])
    assert short.links["group"].tolist() == ["video", "video", "bulk"]
    video, links = short.groups.set_index("group").loc["video"], plain.links[:2]
    assert video["throughput"] == pytest.approx(links["throughput"].sum())
    assert video["loss"] == pytest.approx(links["loss"].mean(), rel=0.02) and video["loss_max"] == links["loss"].max()
    assert video["delay_mean"] == pytest.approx(np.average(links["delay_mean"], weights=links["throughput"]))


def test_a_groups_name_and_the_units_reach_the_terminal(rsgsim_cli):
    file = write(CELL | {"sweep": {"gamma": [0, 4]}})
    assert (
        "video: 3.2 Mbit/s of traffic in all; a link's mean channel rate is 6 Mbit/s to 10.8 Mbit/s"
        in rsgsim_cli("check", file).out
    )
    printed = rsgsim_cli("run", file).out
    assert "video" in printed and "(ms)" in printed
    assert "video loss" in rsgsim_cli("compare", "--against", "gamma=0").out


def test_a_groups_rate_is_a_sweep_axis_with_units(rsgsim_cli):
    assert rsgsim_cli("sweep", write(CELL), "--over", "groups.bulk.arrivals.rate=1 Mbit/s,2 Mbit/s").status == 0
    links = rsgsim.load("results/net").links
    assert links[links["group"] == "bulk"]["arrival_rate"].tolist() == [0.25, 0.5]


def test_a_channel_rate_that_is_not_whole_keeps_its_mean():
    (channel,) = point_of(hop([0.1], channel={"type": "constant", "rate": "15 Mbit/s"})).network.channels
    assert channel.mean == pytest.approx(1.25)


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        ({"arrivals": {"type": "poisson", "rate": "20 ms"}}, "arrivals.rate.* is a rate.* unit of a time"),
        ({"queue": {"deadline": "3 kB"}}, "queue.deadline.* is a time.* unit of a size"),
        ({"queue": {"buffer": "2 mb"}}, "may mean bits or bytes"),
        ({"queue": {"buffer": "2 furlongs"}}, "unknown unit"),
        ({"groups": {"a": {"links": [1]}, "b": {"links": [1, 2]}}}, "link 1, which is in a already"),
        ({"groups": {"a": {"count": 3}}}, "reaches link 3, but the topology has 2"),
        ({"groups": {"a": {}}}, "either `count` or `links`"),
        ({"groups": {"a.b": {"count": 1}}}, "without a dot"),
    ],
)
def test_bad_input_is_named(sections, cause):
    with pytest.raises(rsgsim.InputError, match=cause):
        rsgsim.check(hop([0.1, 0.1]) | sections)


def test_coarse_packets_get_a_warning(rsgsim_cli):
    done = rsgsim_cli("check", write(hop([0.1], queue={"buffer": "2 kB"})))
    assert done.status == 0 and "smaller `packet_bytes`" in " ".join(done.err.split())
