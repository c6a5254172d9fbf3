"""Tables of demands, as people save them."""

import gzip
import shlex
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from helpers import point_of, write

import rsgsim

LINE = {"type": "network", "edges": [["a", "b"], ["b", "c"]]}
NUMBERED = {"type": "network", "edges": [[0, 1], [1, 2]]}
RATES = {"a-b": 0.25, "a-c": 0.125, "c-a": 0.0625}
ROWS = "a,b,0.25\na,c,0.125\nc,a,0.0625\n"
MATRIX = ",a,b,c\na,0,0.25,0.125\nb,0,0,0\nc,0.0625,0,0\n"


def scenario(text, topology=LINE, **keys):
    Path("demands.csv").write_text(text, encoding="utf-8")
    return {"topology": topology, "flows": {"file": "demands.csv"} | keys}


def rates(scenario):
    network = point_of(scenario).network
    assert all(
        flow.name == "-".join(network.nodes[n] for n in (flow.source, flow.destination)) for flow in network.flows
    )
    return {flow.name: rate for flow, rate in zip(network.flows, network.rates, strict=False)}


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        "source,destination,rate\n" + ROWS + "b,a,0\nb,b,7\n",
        "Busy hour\n\nfrom;to;demand\n" + ROWS.replace(",", ";").replace(".", ","),
        "demandValue,target,source,id\n0.25,b,a,x\n0.125,c,a,y\n0.0625,a,c,z\n",
        "DEMANDS 3\nlabel src dest bw\ndemand_0 a b 0.25\ndemand_1 a c 0.125\ndemand_2 c a 0.0625\n",
        "src,dst,Mbit/s\na,b,3\na,c,1.5\nc,a,0.75\n",
        "src,dst,rate,unit\na,b,250,packets/s\na,c,125,packets/s\nc,a,62.5,packets/s\n",
        MATRIX,
        "# Busy hour\nfrom/to;c;b;a\na;0,125;0,25;-\nb;0;-;0\nc;-;0;0,0625\n",
        "src\\dst,A,C,B\na,0,0.125,0.25\nb,0,0,0\nc,0.0625,0,0\n",
        "Mbit/s,a,b,c\na,,3,1.5\nb,0,,0\nc,0.75,0,\n",
        "   a  b  c\na  9 0.25 0.125\nb  0 9 0\nc  0.0625 0 9\n",
    ],
)
def test_each_layout_gives_the_same_flows(text, caplog):
    assert rates(scenario(text)) == RATES
    assert not caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "0 1 0.25\n0 2 0.125\n2 0 0.0625\n",
        "0.000e+00 1.000e+00 2.5e-01\n0.000e+00 2.000e+00 1.25e-01\n2.000e+00 0.000e+00 6.25e-02\n",
        ",source,target,rate\n0,0.0,1.0,0.25\n1,0.0,2.0,0.125\n2,2.0,0.0,0.0625\n",
        ",0,1,2\n0,0,0.25,0.125\n1,0,0,0\n2,0.0625,0,0\n",
    ],
)
def test_nodes_may_be_numbers(text):
    assert rates(scenario(text, NUMBERED)) == {"0-1": 0.25, "0-2": 0.125, "2-0": 0.0625}


def test_the_keys_choose_columns_rows_and_unit(caplog):
    text = "hour,x,y,low,kbit/s\n1,a,b,1,2\n2,a,b,5,3\n2,c,a,5,6\n"
    keys = {"columns": ["y", "x", 5], "where": {"hour": 2}, "rate_unit": "Mbps"}
    assert rates(scenario(text, **keys)) == {"b-a": 0.25, "a-c": 0.5}
    assert "says kbit/s, but was read in Mbit/s" in caplog.text


def test_it_may_be_packed_and_in_utf_16():
    Path("demands.csv.gz").write_bytes(gzip.compress(MATRIX.replace("\n", "\r\n").encode("utf-16")))
    assert rates({"topology": LINE, "flows": {"file": "demands.csv.gz"}}) == RATES


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("p,q,r\n" + ROWS, "by position; `columns` settles it"),
        ("# All in Mbit/s\n" + MATRIX, "mentions 'Mbit/s', but was read in packets/slot"),
        (";a;b\na;0;1.500\nb;2;0\n", "If they part thousands"),
    ],
)
def test_a_guess_gets_a_warning(text, warning, caplog):
    rates(scenario(text))
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ROWS + "\na,c,0\n", "demands.csv:5: gives 'a' to 'c' again, after line 2"),
        (ROWS + "c,d,1\n", "demands.csv:4: flows.c-d.to names the unknown node 'd'"),
        (ROWS + "c,b,-1\n", "demands.csv:4: column 3 holds '-1', which is below 0"),
        (ROWS + "c,,1\n", "demands.csv:4: column 2 is empty"),
        ("from,to,rate\na,b,\nb,c,1\n", "demands.csv:2: column 3 is empty"),
        ("a,b,0\nb,b,1\n", "has no rate above 0 from one node to another"),
        ("from,to,rate,demand\na,b,1,2\n", "demands.csv:1: does not say which columns"),
        ("destination,origin,rate\n" + ROWS, "demands.csv:1: does not have a source, a destination and a rate"),
        ("from,to,bytes\n" + ROWS, "'bytes' does not name a known unit of rate"),
        ("from,to,rate (Tbit/s)\n" + ROWS, "does not name a known unit of rate"),
        ("from,to,packets/min\n" + ROWS, "does not name a known unit of rate"),
        ("from,to,rate_Tbps\n" + ROWS, "does not name a known unit of rate"),
        ("from,to,kpps\n" + ROWS, "does not name a known unit of rate"),
        ("dst" + MATRIX, "demands.csv:1: its corner says 'dst', but each row must be a source"),
        ("to/from" + MATRIX, "each row must be a source"),
        ("0,1,2\n1,0,2\n2,1,0\n", "demands.csv:1: may be a matrix"),
        ("0,1,2,3\n" * 4, "A matrix needs the same names"),
        (MATRIX.replace("\nb,", "\nd,"), "demands.csv:1: 'b' has a column, but no row"),
        (MATRIX.replace("b,0,0,0", "b,0,0"), "demands.csv:3: lacks an entry"),
        (MATRIX.replace("b,0,0,0", "b,0,0,0,1"), "demands.csv:3: has more entries"),
        (MATRIX.replace("0.25", "n/a"), "demands.csv:2: column 3 holds 'n/a', which is not a number"),
        (MATRIX.replace("0.25", "much"), "demands.csv:2: column 3 holds 'much', which is not a number"),
        ("a-b,c,1\na,b-c,1\n", "demands.csv:2: gives a second flow the name 'a-b-c', after demands.csv:1"),
    ],
)
def test_a_fault_is_named_with_its_line(text, cause):
    with pytest.raises(rsgsim.InputError) as refusal:
        rsgsim.check(scenario(text))
    assert cause in str(refusal.value)


def line_in_a_file(form, labels):
    """Three nodes in a line, which the file also gives these names."""
    if form == "csv":
        Path("line.csv").write_text("id,x,y\n" + "".join(f"{name},{x},0\n" for x, name in enumerate(labels)))
        return {"type": "geometric", "file": "line.csv", "range": 1}
    if form == "gml":
        nodes = "".join(f'node [ id {i} label "{labels[i]}" ] ' for i in (2, 0, 1))
        Path("line.gml").write_text(f"graph [ {nodes} edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]")
    else:
        graph = nx.Graph([(2, 1), (1, 0)])
        nx.set_node_attributes(graph, dict(enumerate(labels)), "label")
        nx.write_graphml(graph, "line.graphml")
    return {"type": "network", "file": f"line.{form}"}


@pytest.mark.parametrize("form", ["graphml", "gml", "csv"])
def test_nodes_may_be_named_by_their_labels(form, caplog):
    flows = point_of(scenario(ROWS, line_in_a_file(form, "cab"))).network.flows
    assert [(flow.source, flow.destination) for flow in flows] == [(1, 2), (1, 0), (0, 1)]
    assert not caplog.text


@pytest.mark.parametrize(("form", "labels", "ends"), [("gml", "123", (1, 2)), ("csv", "012", (0, 1))])
def test_names_that_fit_in_two_ways_get_a_warning(form, labels, ends, caplog):
    [flow] = point_of(scenario("1,2,0.5\n", line_in_a_file(form, labels))).network.flows
    assert (flow.source, flow.destination) == ends and "although it calls another node '1' too" in caplog.text


def test_a_label_of_two_nodes_is_refused():
    with pytest.raises(rsgsim.InputError, match="names 'a', the label of several nodes"):
        rsgsim.check(scenario("a,b,0.5\n", line_in_a_file("gml", "aba")))


def test_check_adds_up_the_flows_that_it_does_not_list(rsgsim_cli):
    ring = {"type": "network", "edges": [[node, (node + 1) % 5] for node in range(5)]}
    write(scenario("".join(f"{a},{b},0.01\n" for a in range(5) for b in range(5)), ring))
    lines = [line for line in rsgsim_cli("check", "net.yaml").out.splitlines() if "of traffic" in line]
    assert len(lines) == 13 and "the other 8 flows: 0.08 " in lines[-1]


def test_an_unreachable_pair_is_named_with_its_line():
    with pytest.raises(rsgsim.InputError, match=r"demands.csv:3: flows.c-a.to is unreachable"):
        rsgsim.check(scenario(ROWS, LINE | {"directed": True}))


def test_the_conversion_of_sndlibs_xml_works():
    demand = '<demand id="x"><source>a</source><target>c</target><demandValue> 3.0 </demandValue></demand>'
    sections = scenario(f'<network xmlns="http://sndlib.zib.de/network"><demands>{demand}</demands></network>')
    with pytest.raises(rsgsim.InputError, match="is a file of SNDlib") as refusal:
        rsgsim.check(sections)
    subprocess.run([sys.executable, "-c", shlex.split(str(refusal.value).partition("Convert it:")[2])[2]], check=True)
    assert rates(sections | {"flows": {"file": "demands.csv", "rate_unit": "Mbit/s"}}) == {"a-c": 0.25}


def test_a_flow_may_still_be_named_file():
    flow = {"from": "a", "to": "b", "arrivals": {"type": "poisson", "rate": 0.1}}
    assert [flow.name for flow in point_of({"topology": LINE, "flows": {"file": flow}}).network.flows] == ["file"]


def test_a_table_equals_its_flows_written_out_and_is_stored_with_the_results(rsgsim_cli):
    """The nodes' names have dots, as those of GEANT do. One flow is changed by its name, and one is added."""
    topology = {"type": "network", "edges": [["at1.at", "be1.be"], ["be1.be", "7"]]}
    call = {"route": ["7", "be1.be"], "arrivals": {"type": "bernoulli", "rate": 0.1}}
    sections = {"show": ["7-at1_at.delay_p99"], "run": {"horizon": 100, "replications": 2}}
    sections["sweep"] = {"flows.at1_at-7.arrivals.rate": [0.1, 0.2]}
    text = "source,target,Mbit/s\nat1.at,7,1.5\n7,at1.at,3\n7,7,1\n"
    write(scenario(text, topology, **{"7-at1_at": {"beta": 0}, "call": call}) | sections)
    account = "rate from column 3 'Mbit/s'; in Mbit/s; without 1 demand from a node to itself): 2 flows"
    assert account in rsgsim_cli("check", "net.yaml").out
    results = rsgsim.run("net.yaml", out="results")

    flows = {
        "at1_at-7": {"from": "at1.at", "to": "7", "arrivals": {"type": "poisson", "rate": "1.5 Mbit/s"}},
        "7-at1_at": {"from": "7", "to": "at1.at", "arrivals": {"type": "poisson", "rate": "3 Mbit/s"}, "beta": 0},
    }
    written = rsgsim.run({"name": "net", "topology": topology, "flows": flows | {"call": call}} | sections)
    pd.testing.assert_frame_equal(results.summary, written.summary)  # with the `model` hash
    Path("demands.csv").unlink()
    pd.testing.assert_frame_equal(rsgsim.run("results/net/scenario.yaml").flows, written.flows)
    assert "7-at1_at" in rsgsim_cli("table", "--format", "csv").out
