"""Graphs and positions in each format, and the tables that could be two things."""

import io

import networkx as nx
import numpy as np
import pytest
from data_files import GRAPH, NETWORK, POSITIONS, network_of, read
from scipy.io import mmwrite

from rsgsim import InputError

PATH = (4, [(0, 1), (1, 2), (2, 3)])
GRAPHML = '<graphml><graph edgedefault="undirected"><node id="a"/><node id="b"/>{}</graph></graphml>'


def matrix_market(graph):
    mmwrite(file := io.BytesIO(), nx.to_scipy_sparse_array(graph))
    return file.getvalue()


def matrix(graph):
    np.savetxt(file := io.BytesIO(), nx.to_numpy_array(graph))
    return file.getvalue()


@pytest.mark.parametrize(
    ("write", "form"),
    [
        (lambda graph: "\n".join(nx.generate_adjlist(graph)), "adjacency-list"),
        (lambda graph: "\n".join(f"{node}: {list(graph[node])}" for node in graph), None),
        (lambda graph: "\n".join(nx.generate_gml(graph)), None),
        (lambda graph: nx.to_pandas_adjacency(graph, dtype=int).to_csv(), None),
        (lambda graph: nx.to_pandas_edgelist(graph).to_csv(), None),
        (lambda graph: "\n".join(map(str, graph.edges)), None),
        (matrix, None),
        (matrix_market, None),
    ],
)
def test_what_the_usual_libraries_write(caplog, write, form):
    graph = nx.gnm_random_graph(9, 20, seed=1)
    assert read(write(graph), GRAPH | {"format": form}) == (9, sorted(graph.edges))
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize(
    ("content", "keys", "graph"),
    [
        ("0,1,0\n1,0,1\n0,1,0\n", {}, (3, [(0, 1), (1, 2)])),
        ("0 5 7\n5 0 0\n7 0 0\n", {"format": "matrix"}, (3, [(0, 1), (0, 2)])),
        ("0 1 2 3\n1 0 1 0\n2 1 0 1\n3 0 1 0\n", {}, (3, [(0, 1), (1, 2)])),  # numbered, with a 0 in the corner
        ("4 4\n0 1\n1 2\n2 3\n0 3\n", {}, (4, [(0, 1), (0, 3), (1, 2), (2, 3)])),
        ("1 3 1\n2 3 1\n3 4 1\n", {}, (4, [(0, 2), (1, 2), (2, 3)])),  # weights, not numbered edges
        ("1 2 0.5\n2 3 1.5\n3 4 1\n", {}, PATH),
        ("4 3\n3 2\n2 1\n1 2\n", {"format": "edge-list"}, PATH),
        ("a -- b\nb -- c\nc -- d\n", {"columns": [1, 3]}, PATH),
        ("id,from,to\n11,1,2\n12,2,3\n13,3,4\n", {}, PATH),
        ("7 1 2 x\n7 2 3 x\n8 1 4 x\n7 3 4 x\n", {"columns": [2, 3], "where": {1: 7}}, PATH),
        ("p edge 4 3\nd 2 euclid\nv 0.1 0.2\nx seed 1\nn 1 5\ne 1 2\ne 2 3\ne 3 4\n", {}, PATH),
        (
            GRAPHML.format('<edge source="b" target="a" directed="true"/><edge source="a" target="b"/>'),
            {},
            (2, [(0, 1)]),
        ),
    ],
)
def test_conflict_graphs(caplog, content, keys, graph):
    assert read(content, GRAPH | keys) == graph
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize("hops", [1, 2])
def test_the_edges_of_a_network_are_its_links(hops):
    graph = nx.gnm_random_graph(10, 14, seed=2)
    edges = list(graph.edges)[::-1]
    near = nx.power(nx.line_graph(graph), hops)
    conflicts = sorted(tuple(sorted((edges.index(a), edges.index(b)))) for a, b in near.edges)
    both_ways = "".join(f"n{a},n{b}\nn{b},n{a}\n" for a, b in edges)
    assert read("from,to\n" + both_ways, NETWORK | {"hops": hops}) == (14, conflicts)


def test_a_networks_links_are_labelled_with_their_nodes():
    assert network_of("from,to\nhub,mill\nmill,farm\n", NETWORK).topology.labels == (
        "nodes hub and mill",
        "nodes mill and farm",
    )


@pytest.mark.parametrize(
    "content",
    [
        "# x y z\n0 0 0\n5 0 0\n10 0 0\n15 0 0\n",
        "east,north,height\n0,0,10\n5,0,12\n10,0,10\n15,0,11\n",
        "NAME: line\nNODE_COORD_SECTION\n1 0 0\n2 5 0\n3 10 0\n4 15 0\nEOF\n",
    ],
)
def test_positions(content):
    assert read(content, POSITIONS) == (3, [(0, 1), (1, 2)])


def test_a_grid_far_from_the_origin_keeps_the_links_at_its_range():
    rows = [f"{448251.8 + 30.1 * i:.1f},{5411932.7 + 30.1 * j:.1f}\n" for i in range(5) for j in range(5)]
    assert read("x,y\n" + "".join(rows), POSITIONS | {"range": 30.1})[0] == 40


@pytest.mark.parametrize(
    "content",
    [
        "lon,lat\n179.75,60\n-179.75,60\n-179.75,60.25\n",
        "EDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 60.00 179.45\n2 60.00 -179.45\n3 60.15 -179.45\n",
    ],
)
def test_degrees_have_a_range_in_metres(content):
    """At 60° north, half a degree east is as far as a quarter north: 27,799 m."""
    assert read(content, POSITIONS | {"range": 27_800}) == (2, [(0, 1)])
    with pytest.raises(InputError, match="has 0 pairs"):
        read(content, POSITIONS | {"range": 27_790})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2 3 4\n2 1 3 4\n3 1 2 4\n4 1 2 3\n", "give `format: adjacency-list` or `format: edge-list`"),
        (",a,b\na,0,1\nb,1,0\nc,0,1\n", "data:4: 'c' has a row, but no column"),
        ("0,1,1\n1,0,1\n0,1,0\n1,0,0\n", "looks like a matrix, but is not square"),
        ("NaN,1,0,0\n1,0,1,1\n0,1,0,1\n0,1,1,0\n", "data:1: column 1 holds 'NaN'"),
        ("a -- b\nb -- c\nc -- d\n", "has three names on a row; give the two ends as `columns`"),
        ("4 3\n1 2\n1 3\n1 4\n", "may be an edge, or count the nodes and edges"),
        ("source,target\n", "has a header, but no edges"),
        (GRAPHML.format('<node id="c"><graph><node id="d"/></graph></node>'), "holds 2 graphs"),
        (GRAPHML.format("</graph><graph>"), "holds 2 graphs"),
        (GRAPHML.format('<edge source="a" target="z"/>'), "an edge to 'z', which is not among its nodes"),
    ],
)
def test_what_would_lose_or_invent_conflicts_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read(content, GRAPH)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("p edge 4 6\ne 1 2\ne 2 3\ne 3 4\n", "took the count to be of both directions"),
        ("4 3\n3 2\n2 1\n1 2\n", "took the first row for an edge"),
        ("4 5\n1 2\n2 3\n3 4\n2 1\n3 2\n", "took the first row for the numbers of nodes and edges"),
        ("from,to\nhub,mill\nmill,farm\nfarm,Hub\n", "took 'hub' and 'Hub' for two nodes"),
    ],
)
def test_a_guess_gets_a_warning(caplog, content, warning):
    assert read(content, GRAPH) == PATH
    assert warning in caplog.text
