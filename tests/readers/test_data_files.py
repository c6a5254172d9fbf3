"""Traces and graphs, as people save them."""

from pathlib import Path

import networkx as nx
import pytest
from data_files import COUNTS, FRAMES, GRAPH, LOG, MAHIMAHI, NETWORK, read
from helpers import hop, point_of

import rsgsim
from rsgsim import InputError
from rsgsim.model import limits


@pytest.mark.parametrize(
    "content",
    [
        "0.000,3000\n0.002,1501\n0.0025,1\n0.004,1500\n",
        "time,size\n0.000,3000\n0.002,1501\n0.0025,1\n0.004,1500",
        "Size (bytes),Time (s)\n3000,0\n1501,0.002\n1,0.0025\n1500,0.004\n",
        "Camera 2, second take\n\ntime\tsize\n0.000\t3000\n\n0.002\t1501\n0.0025\t1\n0.004\t1500\n\n\n",
        "sep=;\nZeit;Größe\r\n0,000;3000\r\n0,002;1501\r\n;\r\n0,0025;1\r\n0,004;1500\r\n".encode("cp1252"),
        '"time","size"\n"0.000","3000"\n"0.002","1501"\n"0.0025","1"\n"0.004","1500"\n'.encode("utf-16"),
        "# from −2 s on, with a flag\n  −2.000   3000 1\n  −1.998   1501 0\n  −1.9975  1 0\n  −1.996   1.5e3 0\n",
    ],
)
def test_frames_are_rounded_up_to_packets_however_they_are_saved(content):
    assert read(content, FRAMES) == [2, 0, 3, 0, 1]


def test_frames_follow_their_unit_the_packet_size_and_the_slot():
    content = "0,8000\n0.019,8001\n0.020,16000\n"
    assert read(content, FRAMES | {"size_unit": "bits", "packet_bytes": 1000}, slot_ms=10) == [1, 2, 2]


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("3\n0\n1\n", None),
        ("packets\n3.0\n0.0\n1.0\n", None),
        ("slot;Up;down\n1;3;9\n2;0;9\n3;1;9\n", "up"),
        ("A,B\n9,3\n9,0\n9,1\n", "B"),
        ("MS1,MS2\n9,3\n9,0\n9,1\n", "MS2"),
        ("a 3\nb 0\nc 1\n", 2),
    ],
)
def test_counts(content, column):
    assert read(content, COUNTS | {"column": column}) == [3, 0, 1]


def test_a_mahimahi_trace_loops_with_its_last_time_as_the_period():
    assert read("1\n1\n3\n4\n", MAHIMAHI) == [1, 2, 0, 1]
    assert read("1\n1\n3\n4\n", MAHIMAHI, slot_ms=2) == [3, 1]


@pytest.mark.parametrize(
    "content",
    [
        "c a path\np edge 4 3\ne 1 2\ne 2 3\ne 3 4\n",
        "p edge 4 6\r\ne 1 2\r\ne 2 1\r\ne 2 3\r\ne 3 2\r\ne 3 4\r\ne 4 3\r\n".encode("utf-8-sig"),
        "1 2\n2 3\n3 4\n",
        "1 2 # the first\n2 3\n3 4\n",
        "1 2 {}\n2 3 {'weight': 2}\n3 4 {'weight': 2}\n",
        ",a,b\n0,1,2\n1,2,3\n2,3,4\n",
        "id,source,target\n7,1,2\n8,2,3\n9,3,4\n",
        "source,target\n0,1\n2,1\n2,3\n",
        "\n".join(nx.generate_edgelist(nx.path_graph(4))),
        "\n".join(nx.generate_graphml(nx.path_graph("abcd"))),
    ],
)
def test_conflict_graphs(content):
    assert read(content, GRAPH) == (4, [(0, 1), (1, 2), (2, 3)])


@pytest.mark.parametrize(
    "content",
    ["0 0\n3 4\n6 8\n9 12\n", "id;x;y\n7;0;0\n8;3,0;4\n9;6;8\n10;9;12\n", "y,name,x\n0,a,0\n4,b,3\n8,c,6\n12,d,9\n"],
)
def test_nodes_in_range_have_a_link_and_links_conflict_within_their_hops(content):
    section = {"type": "geometric", "file": "data", "range": 5}
    assert read(content, section) == (3, [(0, 1), (1, 2)])
    assert read(content, section | {"hops": 2}) == (3, [(0, 1), (0, 2), (1, 2)])


@pytest.mark.parametrize(
    ("content", "section", "message"),
    [
        ("title\n\n1\n2\nmany\n3\n", COUNTS, "data:5: column 1 holds 'many'"),
        ("1\n#N/A\n3\n", COUNTS, "data:2: column 1 holds '#N/A'"),
        ("#DIV/0!\n2\n3\n", COUNTS, "data:1: column 1 holds '#DIV/0!'"),
        (",900\n0.2,800\n", FRAMES, "data:1: column 1 is empty"),
        ("id,x\n1,0\n2,3\n", {"type": "geometric", "file": "data", "range": 5}, "headings that name x and y"),
        ("id,lat,lon\n1,0,0\n2,3,4\n", {"type": "geometric", "file": "data", "range": 5}, "0 pairs .* in metres"),
        ("1\n-2\n", COUNTS, "data:2: .* must be a whole number"),
        ("1\n2.5\n", COUNTS, "data:2: .* must be a whole number"),
        ("1,2\n3,4\n", COUNTS, "data:1: has 2 columns; say which"),
        ("up,down\n1,2\n", COUNTS | {"column": "dwon"}, "did you mean 'down'"),
        ("0,1;900\n0,2;1.500\n", FRAMES, "data:2: .* may hold a thousands separator"),
        ("0,1;900\n0.2;800\n", FRAMES, "data:2: .* use one decimal mark"),
        ("0.1,900\n0.2,\n", FRAMES, "data:2: column 2 is empty"),
        ("0,900\n1e9,800\n", FRAMES, "spans more than the limit"),
        ("5\n7\n6\n", MAHIMAHI, "data:3: .* is earlier"),
        pytest.param("1" + "; " * 100_000 + "2\n", FRAMES, "more columns than the limit", id="wide"),
        ("", COUNTS, "has no rows of numbers"),
        (b"\x1f\x8b\x08\0\0\0\0\0\xff\xfeab" * 3, COUNTS, "is not a text file"),
        ("p edge 3 3\ne 1 2\n", GRAPH, "is it cut short"),
        ("p edge 3 1\ne 1 4\n", GRAPH, "data:2: an edge must join two different links from 1 to 3"),
        ("1 2\n3 3\n", GRAPH, "data:2: .* conflict with itself"),
        ("0 5 0\n5 0 7\n0 7 0\n", GRAPH, "a matrix with weights; give `format: matrix`"),
        ("1 999999999\n", GRAPH, "the limit is 50,000 links"),
        ("<graphml><graph>", GRAPH, "is not valid GraphML"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_line(content, section, message):
    with pytest.raises(InputError, match=message):
        read(content, section)


def test_links_from_positions_are_labelled_with_their_nodes():
    Path("data").write_text("0 0\n9 0\n5 0\n")
    scenario = hop([0.1] * 2, topology={"type": "geometric", "file": "data", "range": 5}, run={"slots": 100})
    assert rsgsim.run(scenario).links["label"].tolist() == ["nodes 1 and 3", "nodes 2 and 3"]


def test_times_that_are_read_as_counts_get_a_warning(caplog):
    read("".join(f"{ms}\n" for ms in range(2000)), COUNTS)
    assert "format: mahimahi" in caplog.text


def test_a_file_past_the_size_limit_is_refused_unread():
    with Path("data").open("wb") as file:
        file.truncate(limits.DATA_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 500 MB"):
        point_of(hop([0], arrivals=COUNTS))


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("ATT-LTE-driving-2016", 0.380027),
        ("TMobile-LTE-short", 1.391896),
        ("TMobile-UMTS-driving", 0.168309),
        ("Verizon-LTE-short", 0.418964),
    ],
)
def test_the_public_cellular_traces(public_data, name, rate):
    counts = read((public_data / "cellular" / f"{name}.down").read_bytes(), MAHIMAHI)
    assert sum(counts) / len(counts) == pytest.approx(rate, abs=5e-7)


@pytest.mark.parametrize(("name", "packets"), [("game", 16_590), ("sports", 16_199)])
def test_the_public_video_traces(public_data, name, packets):
    assert sum(read((public_data / "video" / f"{name}.tsv").read_bytes(), FRAMES | {"size_unit": "bits"})) == packets


@pytest.mark.parametrize(("name", "rate"), [("norway_bus_1", 0.24543), ("fcc_broadband", 0.14343)])
def test_the_public_throughput_logs(public_data, name, rate):
    counts = read((public_data / "throughput" / f"{name}.tsv").read_bytes(), LOG | {"rate_unit": "Mbit/s"})
    assert sum(counts) / len(counts) == pytest.approx(rate, abs=5e-6)


@pytest.mark.parametrize(
    ("name", "section", "size"),
    [("abilene.graphml", NETWORK, (14, 23)), ("gc_20_1.txt", GRAPH, (20, 23)), ("miles250.col", GRAPH, (128, 387))],
)
def test_the_public_graphs(public_data, name, section, size):
    links, conflicts = read((public_data / "graphs" / name).read_bytes(), section)
    assert (links, len(conflicts)) == size
