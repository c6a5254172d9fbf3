"""The rules that hold for every reader: no row or column is passed over in silence, and what is stated is believed."""

import json
import math
import random
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from data_files import (
    COUNTS,
    FRAMES,
    GRAPH,
    LOG,
    MAHIMAHI,
    NETWORK,
    POSITIONS,
    RATES,
    SNR,
    megabits,
    network_of,
    rates,
    read,
)
from helpers import point_of

from rsgsim import InputError

HELD = LOG | {"rate_holds": "after"}
PLACES = "Pier,60.000,10\nDock,60.001,10\nQuay,60.002,10\n"  # 111 m apart
LINE = {"type": "network", "edges": [["p", "q"], ["q", "r"], ["r", "s"]]}
SWITCH = {"type": "switch", "ports": 2}


def iperf(*intervals):
    return json.dumps({"intervals": [{"sum": one} for one in intervals]})


@pytest.mark.parametrize(
    ("content", "section", "right", "warning"),
    [
        (
            "site,lat,lon\nPlanned,,\n" + PLACES,
            POSITIONS | {"range": 150},
            (2, [(0, 1)]),
            "data:2: left out 'Planned,,'",
        ),
        ("time_ms size\nfirst take\n0 3000\n2 900\n", FRAMES, [2, 0, 1], "data:2: left out 'first take'"),
        ("time_ms,size\nwarm-up\nand more\n0,3000\n2,900\n", FRAMES, [2, 0, 1], "data:3: left out 'and more'"),
        ('n\n2\n""\n1\n', COUNTS, [2, 1], "data:3: left out this empty row"),
        ("up,down\n2,0\n,\n1,0\n", COUNTS | {"column": "up"}, [2, 1], "data:3: left out this empty row"),
        ("0,I,\n0.002,P,900\n", FRAMES | {"size_column": 3, "time_column": 1}, [1], "data:1: left out '0,I,'"),
        ("from,to\ngw,east\n1,2\n", GRAPH, (2, [(0, 1)]), "data:2: left out 'gw,east'"),
        ("gw 1 2\n1 2\n", GRAPH | {"format": "adjacency-list"}, (2, [(0, 1)]), "data:1: took this line for a title"),
        ("a b\nc d 2.5\nd e 1\n", GRAPH, (3, [(0, 1), (1, 2)]), "data:1: took 'a b' for a title"),
        ("ms,kbps\n0,12000\n1,12,000\n2,12\n", HELD, None, "data:3: has more than 2 cells"),
        ("a 3 1\nb 4 1\nc 5 1\nsent in all 12\n", COUNTS | {"column": 4}, [12], "data:3: left out 'c 5 1'"),
        ("9 7\n1 2 5 5\n2 3 5 5\n", NETWORK | {"columns": [1, 2]}, None, "data:1: took this short row for data"),
    ],
)
def test_an_odd_line_gets_a_warning_with_its_number(caplog, content, section, right, warning):
    found = read(content, section)
    assert warning in caplog.text
    assert right is None or found == right


@pytest.mark.parametrize(
    ("content", "section", "message"),
    [
        ("time,size\nnan,nan\n0,900\n", FRAMES, "data:2: column 1 holds 'nan'"),
        (",P,Q\nP,0,1\nQ,1,0\nR,1,0\n", GRAPH, "data:4: 'R' has a row, but no column"),
        (",a,b,c\na,0,5,0\nb,5,0,7\n", GRAPH, "data:1: 'c' has a column, but no row"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nd,0,1,0\n", GRAPH | {"format": "matrix"}, "data:1: 'c' has a column, but no row"),
        ("from,to\na,b\nfrom,to\nb,c\n", GRAPH, "data:3: .* is the header again"),
        ("0 900 B\n0.1 2 kB\n", FRAMES, "data:2: .* is not the unit of the first row"),
        ("frame|time=0|size=900\n", FRAMES, "no key=value cells.*-of csv=p=0"),
        ('{"frames": [{"pkt_size": "900"}]}', FRAMES, "It must be one table"),
        ("a 0 9 1\nb 1 9 2\nall 2 18 ok\n", COUNTS | {"column": 4}, "data:3: column 4 holds 'ok'"),
        ("NODES (\n p ( 1 2 )\n)\nLINKS (\n L1 ( p q ) 0\n)\n", GRAPH, "SNDlib.*Save the graph as GraphML"),
        (b"PAR1\x15\x04\0", LOG, "is a Parquet file.*read_parquet"),
        ('{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 2}]}', NETWORK, "its nodes have no key"),
    ],
)
def test_what_cannot_be_placed_is_refused(content, section, message):
    with pytest.raises(InputError, match=message):
        read(content, section)


@pytest.mark.parametrize(
    ("content", "section", "right"),
    [
        ("from,to\ngw,north\ngw,south\n1,2\n2,3\n", NETWORK, (4, [(0, 1), (2, 3)])),
        ("from,to\nid,int\n1,2\n2,3\n", NETWORK, (2, [(0, 1)])),
        ("gw north\ngw south\n1 2\n2 3\n", NETWORK, (4, [(0, 1), (2, 3)])),
        ("(1, 2, {'km': 4})\n(2, 3, {'km': 5})\n", NETWORK, (2, [(0, 1)])),
        ("Campus network\na b 2\nb c 1\n", NETWORK, (2, [(0, 1)])),
        ("p,q 4 0\nq,r 5 0\n", NETWORK, (2, [(0, 1)])),
        ("gw,Room 1\nRoom 5,Hall 2\n", NETWORK | {"hops": 1}, None),
        ("6 2\n1 2 9 9\n2 3 9 9\n", GRAPH | {"format": "edge-list"}, (6, [(0, 1), (1, 2)])),
        ("3\nx,y\n0,0\n5,0\n10,0\n", POSITIONS, (2, [(0, 1)])),
        ("3\n0 0\n5 0\n10 0\n", POSITIONS, (2, [(0, 1)])),
        ("ms,Mbps,loss,note\n0,12\n1,24,0.1,late\n2,12\n", HELD, [1, 2, 1]),
        ("0 ms 3000\n2 ms 900\n", FRAMES | {"time_column": 1, "size_column": 3}, [2, 0, 1]),
        ("ms,size,unit\n0,3,kB\n2,0.9,kB\n", FRAMES | {"size_unit": None}, [2, 0, 1]),
        ("second run\n1\n2\n2\n", MAHIMAHI, [2, 1]),
        ("0 3000 B\n0.002 900 P\n", FRAMES, [2, 0, 1]),
        ("ms,load (pps)\n0,1000\n1,2000\n", HELD | {"rate_column": 2}, [1, 2]),
        ('{"nodes": [{"mac": "a"}, {"mac": "b"}], "links": [{"source": "b", "target": "a"}]}', NETWORK, (1, [])),
    ],
)
def test_what_can_be_placed_is_read(caplog, content, section, right):
    found = read(content, section)
    assert found == (right or (2, []))
    assert right is None or not caplog.text


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize(
    "graph", [nx.grid_2d_graph(2, 3), nx.cartesian_product(nx.grid_2d_graph(1, 2), nx.path_graph("ab"))]
)
def test_tuples_are_names(caplog, graph, delimiter):
    labels = tuple(f"nodes {a} and {b}" for a, b in graph.edges)
    for content in (nx.generate_edgelist(graph, delimiter), map(str, graph.edges)):
        topology = network_of("\n".join(content), NETWORK | {"directed": True}).topology
        assert topology.labels == tuple(label[6:].replace(" and ", " to ") for label in labels)
    assert not caplog.text


@pytest.mark.parametrize(
    "form",
    [
        "%Y.%m.%d_%H.%M.%S",
        "%Y/%m/%d %H:%M:%S.%f",
        "%Y-%m-%d-%H-%M-%S",
        "%Y%m%dT%H%M%SZ",
        "%Y%m%d%H%M%S",
        "%Y_%m_%d %Hh%Mm%S",
    ],
)
def test_a_date_that_begins_with_the_year_may_have_any_separators(form):
    moments = pd.Timestamp("2024-12-31 23:59:58") + pd.to_timedelta([0, 1, 4, 5], "s")
    rows = map("{},{}\n".format, moments.strftime(form), [12, 24, 12, 36])
    assert read("time,Mbps\n" + "".join(rows), LOG, slot_ms=1000) == [1000, 2000, 2000, 2000, 1000, 3000]


@pytest.mark.parametrize(
    ("content", "section", "column"),
    [
        ("time,ue,Mbps\n0,7,12\n1,9,24\n2,9,24\n3,7,12\n", HELD, "column 2 'ue'"),
        ("time,way,Mbps\n0,up,12\n1,down,24\n2,down,24\n3,up,12\n", HELD, "column 2 'way'"),
        ("0 900 1\n0.1 900 2\n0.2 900 1\n0.3 900 2\n", FRAMES, "column 3"),
        ("user,n\na,1\na,2\nb,3\nb,0\n", COUNTS | {"column": "n"}, "column 1 'user'"),
        ("node,t,x,y\n1,0,0,0\n1,9,1,0\n2,0,4,0\n2,9,5,0\n", POSITIONS, "column 2 't'"),
        ("time,from,to\n0,a,b\n0,b,c\n5,a,c\n5,c,d\n", NETWORK, "column 1 'time'"),
        ("time,Mbps,mcs\n0,12,3\n1,24,9\n2,12,3\n3,24,9\n", HELD, None),
        ("".join(f"{i / 25} 900 {int(i % 12 == 0)}\n" for i in range(48)), FRAMES, None),
        ("time,Mbps,cell\n0,12,3\n1,24,3\n2,12,3\n3,24,9\n4,12,9\n5,24,9\n", HELD, None),
        ("".join(f"{i / 25} 900 {'IBBP'[i % 4]}\n" for i in range(48)), FRAMES, None),
        ("".join(f"{i // 2 / 25} 900 {'UD'[i % 2]}\n" for i in range(48)), FRAMES, "column 3"),
        ("ms Mbps sent unit\n" + "".join(f"{i} 12 {112 + i % 2} MBytes\n" for i in range(9)), HELD, None),
        ("from,to,medium\n" + "".join(f"{i},{i + 1},{way}\n" for i, way in enumerate("frrfrffr")), NETWORK, None),
        ("user1,user2\n1,0\n0,1\n1,1\n0,0\n", COUNTS | {"column": 1}, None),
    ],
)
def test_a_column_that_splits_the_rows_gets_a_warning(caplog, content, section, column):
    read(content, section)
    assert (f"groups of rows in {column}:" in caplog.text and "`where`" in caplog.text) if column else not caplog.text


@pytest.mark.parametrize(
    ("users", "section", "step", "warns"),
    [
        (12, HELD | {"rate_column": 3}, 0, True),
        (2, COUNTS | {"column": 3}, 9, True),
        (2, COUNTS | {"column": 3}, 0, False),
    ],
)
def test_numbered_users_in_random_order_are_noticed(caplog, users, section, step, warns):
    """Beside counts, they are told from a second link's counts by the difference that they make."""
    draw = random.Random(1).randrange
    rows = [f"{i} {user} {step * user + draw(4)}\n" for i in range(600) for user in [draw(users)]]
    read("".join(rows), section | ({"time_column": 1, "time_unit": "ms", "rate_unit": "Mbps"} if users > 2 else {}))
    assert ("groups of rows in column 2" in caplog.text) == warns


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("from,to,rate\nr,s,0.3\nq,p,0.1\nq,r,0.2\n", "rate"),
        ("rate,target,source\n0.2,q,r\n0.2,r,q\n0.1,p,q\n0.3,r,s\n", "rate"),
        ("s r 0.3\np q 0.1\nq r 0.2\n", 3),
        ("id,tx,rx,rate\n1,R,S,0.3\n2,P,Q,0.1\n3,Q,R,0.2\n", "rate"),
        ("name,rate\nuplink,0.1\nq-r,0.2\nr-s,0.3\n", "rate"),
        ("link,rate\nr-s,0.3\nq -> p,0.1\nq to r,0.2\n", "rate"),
        ("link,label,rate\n3,nodes r and s,0.3\n1,nodes p and q,0.1\n2,nodes q and r,0.2\n", "rate"),
    ],
)
def test_values_are_matched_to_links_by_their_ends(content, column):
    assert rates(content, LINE, column=column) == [0.1, 0.2, 0.3]


@pytest.mark.parametrize(
    ("topology", "file", "content"),
    [
        (GRAPH, "x y\ny z\n", "rate,name\n0.3,z\n0.1,x\n0.2,y\n"),
        (GRAPH, "p-q q-r\nq-r r-s\n", "from,to,rate\nr,s,0.3\np,q,0.1\nq,r,0.2\n"),
        (GRAPH, "\n".join(nx.generate_graphml(nx.path_graph(3))), "node,rate\n2,0.3\n0,0.1\n1,0.2\n"),
        (GRAPH, "\n".join(nx.generate_graphml(nx.path_graph(3))), "link,rate\n1,0.1\n2,0.2\n3,0.3\n"),
        (GRAPH, "\n".join(nx.generate_graphml(nx.path_graph(3))), "rate,class\n0.1,2\n0.2,1\n0.3,0\n"),
        (NETWORK, "1 2\n2 3\n3 4\n", "link,buffer,rate\n1,2,0.1\n2,3,0.2\n3,9,0.3\n"),
        (POSITIONS, "id name x y\n1 p 0 0\n2 q 5 0\n3 r 10 0\n4 s 15 0\n", "from,to,rate\nr,s,0.3\np,q,0.1\nq,r,0.2\n"),
        (NETWORK, "1 2\n2 3\n3 4\n", "from,to,rate\n3.0,4.0,0.3\n1.0,2.0,0.1\n2.0,3.0,0.2\n"),
        (POSITIONS, "id,x,y\n2,0,0\n1,5,0\n4,10,0\n3,15,0\n", "from,to,rate\n4,3,0.3\n1,2,0.1\n1,4,0.2\n"),
        (POSITIONS, "id,x,y\n0,0,0\n1,5,0\n2,10,0\n3,15,0\n", "from,to,rate\n3,4,0.3\n1,2,0.1\n2,3,0.2\n"),
    ],
)
def test_values_are_matched_by_the_names_in_the_topologys_file(caplog, topology, file, content):
    Path("topology").write_text(file)
    assert rates(content, topology | {"file": "topology"}, column="rate") == [0.1, 0.2, 0.3]
    assert not caplog.text


def test_channels_are_matched_to_links_beside_flows_and_a_percentage_is_a_share():
    Path("data").write_text("from,to,uptime (%)\nr,s,30\nq,p,12.5\nq,r,20\n")
    flows = {"far": {"route": ["p", "q", "r"], "arrivals": RATES | {"rate": 0.01}}}
    channel = {"type": "on-off", "p_on": {"file": "data", "column": 3}}
    network = point_of({"topology": LINE, "flows": flows, "channel": channel}).network
    assert [channel.mean for channel in network.channels] == pytest.approx([0.125, 0.2, 0.3])


def test_values_are_matched_to_flows_by_their_source_and_destination():
    Path("data").write_text("from,to,beta\nr,p,3\np,r,2\n")
    arrivals = RATES | {"rate": 0.01}
    flows = {
        "out": {"route": ["p", "q", "r"], "arrivals": arrivals},
        "back": {"from": "r", "to": "p", "arrivals": arrivals},
    }
    point = point_of({"topology": LINE, "flows": flows, "policy": {"beta": {"file": "data", "column": 3}}})
    assert list(point.policy.beta[:2]) == [2, 3]


def test_the_columns_of_a_matrix_follow_its_rows():
    assert rates(",Q,P\nP,0.2,0.1\nQ,0.4,0.3\n", SWITCH) == [0.1, 0.2, 0.3, 0.4]


def test_ends_are_matched_in_a_group_a_directed_network_and_a_switch():
    content, group = (
        "from,to,rate\nr,s,0.3\np,q,0.1\nq,r,0.2\n",
        {"arrivals": RATES | {"rate": {"file": "data", "column": 3}}},
    )
    rates(content, LINE, column=3)
    network = network_of("p q\nq r\nr s\n", NETWORK | {"file": "edges"}, groups={"far": {"links": [3, 2]} | group})
    assert network.rates.tolist() == [0.01, 0.2, 0.3]
    both_ways = {"type": "network", "edges": [["p", "q"], ["q", "p"]], "directed": True}
    assert rates("from,to,rate\nq,p,0.2\np,q,0.1\n", both_ways, column=3) == [0.1, 0.2]
    assert rates("1 1 0.1\n2 1 0.3\n1 2 0.2\n2 2 0.4\n", SWITCH, column=3) == [0.1, 0.2, 0.3, 0.4]
    assert rates("out,in,rate\n0,0,0.1\n0,1,0.3\n1,0,0.2\n1,1,0.4\n", SWITCH, column=3) == [0.1, 0.2, 0.3, 0.4]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to,rate\np,q,0.1\nq,r,0.2\nr,z,0.3\n", "data:4: 'r' to 'z' is not in the scenario"),
        ("from,to,rate\np,q,0.1\nq,p,0.2\nr,s,0.3\n", "data:3: gives 'p' to 'q' a second value"),
        ("id,link,rate\n1,q-r,0.2\n2,p-q,0.1\n3,r-z,0.3\n", "data:4: 'r-z' is not in the scenario"),
        ("from,to,rate\np,q,0.1\nr,s,0.3\n", "has no row for 'q' to 'r'"),
        ("from,to,rate\np,q,n/a\nq,r,0.2\nr,s,0.3\n", "data:2: column 3 holds 'n/a'"),
        ("from,to,size_kB\np,q,1\nq,r,2\nr,s,3\n", "is the unit of a size"),
        ("from,to,load (%)\np,q,1\nq,r,2\nr,s,3\n", "'1 %' is not a number"),
    ],
)
def test_values_that_do_not_fit_the_links_are_refused(content, message):
    with pytest.raises(InputError, match=message):
        rates(content, LINE, column=3)


@pytest.mark.parametrize(
    "content",
    [
        "name,rate (packets/s)\na,100\nb,200\n",
        "name,rate (95%)\na,0.1\nb,0.2\n",
        "name,arrivals per minute\na,6000\nb,12000\n",
        "name,rate,unit\na,1.2,Mbit/s\nb,2400,kbps\n",
        "a 100 pps\nb 0.2 packets/slot\n",
        "name,rate_Mbps\nPhones,\na,1.2\nb,2.4\n",
    ],
)
def test_a_value_has_the_unit_in_its_heading_or_beside_it(content):
    assert rates(content, {"type": "single-hop", "links": 2}, column=2) == pytest.approx([0.1, 0.2])


@pytest.mark.parametrize("labels", [["A", "B"], ["X", "Y"], ["s", "ms"], ["to 1", "to 2"], [0, 1], [1, 2], [10, 40]])
@pytest.mark.parametrize("how", [{}, {"index_label": "port"}, {"index": False}, {"header": False}])
def test_a_traffic_matrix_may_have_any_labels(labels, how):
    content = pd.DataFrame([[0.1, 0.2], [0.3, 0.4]], labels, labels).to_csv(**how)
    assert rates(content, SWITCH) == [0.1, 0.2, 0.3, 0.4]


def test_a_matrix_of_another_size_is_not_cut_to_fit():
    with pytest.raises(InputError, match="must have 2 rows of 2 values"):
        rates("0,1,2\n1,0,1\n2,1,0\n", SWITCH)


@pytest.mark.parametrize(("heading", "keys"), [("SINR (dB)", {}), ("sinr", {"snr_unit": "db"})])
def test_decibels_may_be_high_or_an_outage(caplog, heading, keys):
    found = megabits(f"time,{heading}\n0,-inf\n1,80\n2,-Inf\n", SNR | keys)
    assert found == pytest.approx(math.log2(1 + 1e8) / 3, rel=1e-4)
    assert not caplog.text


def test_a_stated_unit_of_the_snr_wins_over_its_heading(caplog):
    assert megabits("time,snr_db\n0,3\n1,15\n", SNR | {"snr_unit": "linear"}) == pytest.approx(3)
    assert "says db, but was read in linear" in caplog.text


@pytest.mark.parametrize(
    ("content", "section", "warning"),
    [
        ("time,Mbps\n0,12\n3,36\n4,12\n", LOG, "gives 16.8 Mbit/s; `rate_holds: before` gives 30"),
        ("time,Mbps\n0,12\n3,12.1\n4,12\n", LOG, None),
        ("start_time,Mbps\n0,12\n3,36\n4,12\n", LOG, None),
        ("time_s,Mbps\n0,1\n1,2\n5,1\n6,1\n", LOG | {"interval_ms": 1000}, "2 s apart on average, from 1 to 4, but a"),
        ("time_s,Mbps\n0,1\n0.1,2\n2,1\n", LOG | {"interval_ms": 1000}, "from 0.1 to 1.9, but a row was taken as 1000"),
        ("Mbps,when\n1,31/05/24 9:00:00\n2,31/05/24 9:00:02\n", LOG | {"interval_ms": 1000}, "are 2 s apart"),
        ("time_s,Mbps\n0,1\n1.1,2\n2,1\n", LOG | {"interval_ms": 1000}, None),
        ("x,y\n10.75,59.91\n10.76,59.91\n", POSITIONS, "`range` is 5, but the nodes span only 0.01. Are they degrees"),
        ("x,y\n0,0\n1,0\n", POSITIONS, None),
        ("timestep,Mbps\n0,12\n1,12\n", LOG, "may count steps"),
        ("timestep,Mbps\n0,12\n0.5,12\n", LOG, None),
    ],
)
def test_a_default_that_matters_is_announced(caplog, content, section, warning):
    read(content, section)
    assert warning in caplog.text if warning else not caplog.text


def test_the_interval_in_which_iperf_restarts_its_clock_keeps_its_length():
    omitted = {"start": 0, "end": 1, "bits_per_second": 9e9, "omitted": True}
    restart = {"start": 0.99999, "end": 1, "seconds": 2, "bytes": 1.5e6, "bits_per_second": 6e6}
    content = iperf(omitted, restart, {"start": 1, "end": 2, "seconds": 1, "bits_per_second": 24e6})
    assert read(content, LOG, slot_ms=1000) == [1000, 2000]


def test_a_udp_senders_log_is_traffic_but_no_channel(caplog):
    sent = {"start": 0, "end": 1, "bits_per_second": 12e6, "packets": 1000}
    read(iperf(sent), LOG)
    megabits(iperf(sent | {"jitter_ms": 0.1}), LOG)
    assert not caplog.text
    megabits(iperf(sent), LOG)
    assert "is what a sender offered" in caplog.text
