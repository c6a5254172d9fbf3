"""A reading is checked against the file's other evidence."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from helpers import hop, point_of

import rsgsim

FRAMES = "0,3000\n0.05,1500\n0.099,1500\n"
SIZES = {"format": "frames", "size_unit": "bytes"}
LOG = {"format": "throughput"}


def trace(text, name="t.csv", side="arrivals", **keys):
    """The slots of the trace, and its mean."""
    if text is not None:
        Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    network = point_of(hop([0.01]) | {side: {"type": "trace", "file": name} | keys}).network
    process = (network.arrivals if side == "arrivals" else network.channels)[0]
    return len(process.counts) / process.laps, pytest.approx(process.mean)


def shape(text, name="g.txt", kind="conflict-graph", **keys):
    if text is not None:
        Path(name).write_text(text)
    topology = point_of(
        hop([0], arrivals={"type": "poisson", "rate": 0.01}, topology={"type": kind, "file": name} | keys)
    )
    return topology.network.links, len(topology.network.topology.conflicts)


@pytest.mark.parametrize(
    "remark", ["MS Teams", "inter frames", "from ffprobe", "US office", "Bytes sent", "size rate", "ns-3 packet-sizes"]
)
def test_a_comment_that_is_no_header_changes_nothing(remark):
    assert trace(f"# {remark}\n{FRAMES}", **SIZES) == (100, 0.04)


@pytest.mark.parametrize("header", ["time_ms size", "ms bytes", "time_ms value", "ms value", "time (ms), whatever"])
def test_a_comment_that_is_a_header_sets_the_unit(header):
    assert trace(f"# {header}\n0,3000\n50,1500\n99,1500\n", **SIZES) == (100, 0.04)


def test_keys_win_over_headings_with_a_warning(caplog):
    assert trace(f"time_ms,bits\n{FRAMES}", time_unit="s", **SIZES) == (100, 0.04)
    assert "says ms" in caplog.text and "says bit" in caplog.text


@pytest.mark.parametrize(
    "text, keys, right, warning",
    [
        (f"time,size\n{FRAMES}Total,6000\nMean,2000\n", SIZES, (100, 0.04), "left out the last row"),
        (f"time,packet\n{FRAMES}", SIZES, (100, 0.04), "by position"),
        ("time,n\n0,2\n0.5,4\n1,3\n", {"column": "n"}, (3, 3), "0.5 apart"),
        ("time_s,Mbps\n0,12\n2,36\n", LOG | {"interval_ms": 1000}, (2000, 2), "2 s apart"),
        ("time,Mbps\n" + "".join(f"{i},{12 * i}\n" for i in range(11)), LOG, (11_000, 5), "running total"),
        ("end_time,Mbps\n0,999\n0.9,12\n1,120\n", LOG, (1000, 1.9), None),
        ("time,Mbps\n0,999\n0.9,12\n1,120\n", LOG | {"rate_holds": "before"}, (1000, 1.9), None),
        ("end_time,Mbps\n0,12\n1,36\n", LOG | {"rate_holds": "after"}, (2000, 2), None),
        ("time,load\n0,500\n2,1500\n", LOG | {"rate_unit": "packets/s", "rate_column": 2}, (4000, 1), "`rate_holds"),
        ("12 MBytes/sec\n", LOG | {"rate_column": 1, "interval_ms": 1000, "packet_bytes": 2**20}, (1000, 0.012), None),
        ("1\n2\n4\n", {"format": "mahimahi", "packet_bytes": 500, "side": "channel"}, (4, 2.25), None),
        ("1\n2\n4\n", {"format": "mahimahi", "packet_bytes": 3000, "side": "channel"}, (4, 0.375), None),
    ],
)
def test_a_reading_and_its_warning(text, keys, right, warning, caplog):
    assert trace(text, **keys) == right
    assert warning in caplog.text if warning else not caplog.text


def test_iperfs_json_and_numpys_arrays():
    spans = [(0, 1, 999e6, True), (0, 1, 12e6, False), (1, 1.5, 48e6, False)]
    sums = [dict(zip(("start", "end", "bits_per_second", "omitted"), span, strict=True)) for span in spans]
    assert trace(json.dumps({"intervals": [{"sum": one} for one in sums]}), "t.json") == (1500, 2)
    for dtype in (bool, ">i2", np.float32):
        np.save("t.npy", np.array([1, 0, 1, 1], dtype))
        assert trace(None, "t.npy") == (4, 0.75)
    np.save("g.npy", nx.to_numpy_array(nx.cycle_graph(5)))
    assert shape(None, "g.npy") == (5, 5)
    np.save("t.npy", np.array([{"a": 1}]))
    with pytest.raises(rsgsim.InputError, match=r"not a \.npy file of numbers"):
        trace(None, "t.npy")


@pytest.mark.parametrize(
    "content, name",
    [
        (b"\xd4\xc3\xb2\xa1\0", "pcap"),
        (b"MATLAB 5.0 MAT-file", ".mat"),
        (b"PK\3\4\0xl/workbook", "xlsx"),
        (b"CQI\n9\n", "cqi"),
    ],
)
def test_other_formats_are_refused_by_name(content, name):
    with pytest.raises(rsgsim.InputError, match=name):
        trace(content)


@pytest.mark.parametrize(
    "text, keys, right",
    [
        ("from,to,km\na,b,\nc,d,2.25\nd,e,3\n", {"kind": "network"}, (3, 1)),
        ("4 5\n1 2\n1 3\n1 4\n2 3\n3 4\n", {"format": "edge-list"}, (5, 6)),
        (",u,w,v\nu,0,0,1\nv,1,1,0\nw,0,0,1\n", {}, (3, 2)),
        (",E,P,A\nE,0,1,0\nP,1,0,1\nA,0,1,0\n", {}, (3, 2)),
        ("a,1 b,2 3\nb,2 c,3 1\n", {"columns": [1, 2]}, (3, 2)),
        ("Room 1,Room 2\nRoom 2,Room 3\n", {}, (3, 2)),
        ('Creator "x" graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]', {}, (2, 1)),
        ("%%matrixmarket matrix coordinate pattern symmetric\n3 3 1\n2 1\n", {}, (3, 1)),
        (json.dumps(nx.node_link_data(nx.path_graph("abcd"), edges="links")), {}, (4, 3)),
        (json.dumps(nx.node_link_data(nx.grid_2d_graph(2, 2), edges="edges")), {}, (4, 4)),
        ("row,col\n0,0\n0,1\n5,5\n", {"kind": "geometric", "range": 1}, (1, 0)),
        ("x,y,easting,northing\n0,0,7,7\n0,1,90,90\n", {"kind": "geometric", "range": 1}, (1, 0)),
        (
            "EDGE_WEIGHT_TYPE: ATT\nNODE_COORD_SECTION\n1 0 0\n2 0 30\n3 0 70\n",
            {"kind": "geometric", "range": 10},
            (1, 0),
        ),
    ],
)
def test_a_graph_is_read_whole(text, keys, right):
    assert shape(text, **keys) == right


@pytest.mark.parametrize(
    "text, cause", [("digraph G {\n a -> b\n}\n", "DOT"), ("2 1\n0\t4\t7\n1\t9\t2\n0\t1\t80\n", "tail -n 1")]
)
def test_a_graph_in_another_layout_is_refused(text, cause):
    with pytest.raises(rsgsim.InputError, match=cause):
        shape(text)


def test_a_value_for_each_link_may_come_from_a_file():
    Path("links.csv").write_text("link;rate;buffer\n1;0,25;none\n2;0,125;4\n")
    Path("matrix.csv").write_text("0.1,0.2\n0.3,0.05\n")
    rate, buffer = ({"file": "links.csv", "column": column} for column in ("rate", "buffer"))
    typed = hop([0.25, 0.125], queue={"buffer": ["none", 4]})
    filed = typed | {"arrivals": {"type": "bernoulli", "rate": rate}, "queue": {"buffer": buffer}}
    assert point_of(filed).model == point_of(typed).model
    switch = {
        "topology": {"type": "switch", "ports": 2},
        "arrivals": {"type": "poisson", "rate": {"file": "matrix.csv"}},
    }
    rsgsim.run(switch | {"run": {"slots": 1000}}, out="results")
    assert point_of("results/scenario/scenario.yaml").network.rates.tolist() == [0.1, 0.2, 0.3, 0.05]
    with pytest.raises(rsgsim.InputError, match="give `column`"):
        point_of(typed | {"queue": {"buffer": {"file": "links.csv"}}})


def test_a_poisson_channel_has_its_mean_and_its_chance_of_being_off():
    scenario = hop([0], arrivals={"type": "saturated"}, channel={"type": "poisson", "rate": 2}, run={"slots": 20_000})
    link = rsgsim.run(scenario).links.iloc[0]
    assert link[["throughput", "service_frequency"]].tolist() == pytest.approx([2, 1 - np.exp(-2)], rel=0.01)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("slot,packets\n0,1\n1,2\n2,1\n10,3\n", "skips or repeats"),
        ("time_ms,packets\n0,1\n1,2\n2,1\n10,3\n", "skips or repeats"),
        ("slot,link,packets\n0,1,1\n0,2,2\n1,1,1\n1,2,3\n", "skips or repeats"),
        ("timestamp,packets\n1700000000,250\n1700000001,240\n1700000002,260\n", "1 s apart"),
        ("timestamp,packets\n1700000000000,250\n1700000001000,240\n1700000002000,260\n", "1 s apart"),
    ],
)
def test_rows_that_are_not_one_slot_after_another_are_refused_as_counts(text, cause):
    with pytest.raises(rsgsim.InputError, match=cause):
        trace(text, column="packets")


def test_packets_a_second_are_not_taken_for_packets_a_slot():
    with pytest.raises(rsgsim.InputError, match="is a rate in packets/s"):
        trace("packets/s\n250\n750\n")
    assert trace(None, interval_ms=1000, **LOG) == (2000, 0.5)


def test_a_log_with_starts_and_ends_keeps_its_first_row():
    text = "start_time,end_time,Mbps\n0,1,120\n1,2,12\n2,3,12\n"
    assert trace(text, side="channel", time_column="end_time", **LOG) == (3000, 4)


@pytest.mark.parametrize(
    ("text", "keys", "warning"),
    [
        (f"# All times are in milliseconds\n{FRAMES}", SIZES, "for a remark"),
        ("time_s;kbit/s\n0;12.000\n1;950\n2;24.500\n", LOG, "part thousands"),
        ("end_time,Mbps\n1,120\n2,12\n3,12\n", LOG, "add a row for time 0"),
        ("time_s,rx_kB\n0,3000\n1,4500\n", LOG | {"rate_unit": "bytes", "rate_column": 2}, "says kB"),
    ],
)
def test_a_doubtful_reading_gets_a_warning(text, keys, warning, caplog):
    Path("t.csv").write_text(text)
    rsgsim.check(hop([0.01], arrivals={"type": "trace", "file": "t.csv"} | keys))
    assert warning in caplog.text


def test_a_value_for_each_link_has_the_unit_in_its_heading():
    Path("v.csv").write_text("rate_Mbps,deadline_ms\n1.2,20\n2.4,30\n")
    rate, deadline = ({"file": "v.csv", "column": column} for column in ("rate_Mbps", "deadline_ms"))
    scenario = hop([0, 0], arrivals={"type": "bernoulli", "rate": rate}, queue={"deadline": deadline}, slot_ms=2)
    network = point_of(scenario).network
    assert network.rates == pytest.approx([0.2, 0.4]) and network.deadline == (10, 15)
