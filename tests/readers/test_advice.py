"""Following the advice of a refusal or a warning gives the right reading."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from data_files import COUNTS, FRAMES, GRAPH, LOG, MAHIMAHI, NETWORK, POSITIONS, SNR, rates, read
from helpers import hop, point_of
from scipy.io import savemat

from rsgsim import InputError

CSV = {"type": "trace", "file": "data.csv", "format": None}
IN_MS = LOG | {"time_unit": "ms"}
BAND = {"bandwidth": 12e6}  # at which one bit a second per hertz is a packet a slot
PATH = (4, [(0, 1), (1, 2), (2, 3)])
THREE_IN_LINE = (2, [(0, 1)])
PAIR = {"type": "single-hop", "links": 2}


def reading(content, section):
    """Like `read`, but a trace that only a channel can have is read as one."""
    if section.get("format") not in ("snr", "cqi"):
        return read(content, section)
    Path(section["file"]).write_text(content, encoding="utf-8")
    return point_of(hop([0.01], channel=section)).network.channels[0].counts.tolist()


# The file, its first keys, the advice, the keys that follow it, and the right reading.
KEYS = [
    ("1,2\n3,4\n", COUNTS, "with `column`", {"column": 2}, [2, 4]),
    ("time_ms,n\n0,2\n1,4\n", COUNTS, "if a row is one slot, give `column`", {"column": "n"}, [2, 4]),
    (
        "time_ms,n\n0,2\n2,4\n",
        CSV | {"column": "n"},
        "format: throughput, with `rate_column` and `rate_unit: packets`",
        {"format": "throughput", "column": None, "rate_column": "n", "rate_unit": "packets"},
        [1, 1, 2, 2],
    ),
    ("slot,n\n0,2\n5,4\n", CSV | {"column": "n"}, "give `format: counts`", {"format": "counts"}, [2, 4]),
    ("slot,ue,n\n0,1,2\n0,2,9\n1,1,4\n", CSV | {"column": "n"}, "with `where`", {"where": {"ue": 1}}, [2, 4]),
    (
        "ms,pps\n0,1000\n1,2000\n",
        CSV | {"column": 2},
        "format: throughput, with `rate_column`",
        {"format": "throughput", "column": None, "rate_column": 2},
        [1, 2],
    ),
    (
        "ms,bytes\n0,3000\n1,900\n",
        CSV | {"column": 2},
        "format: frames, with `size_column`",
        {"format": "frames", "column": None, "size_column": 2},
        [2, 1],
    ),
    ("ms,snr\n0,0\n1,0\n", CSV | {"column": 2}, "format: snr, with `bandwidth`", {"format": "snr"} | BAND, [1, 1]),
    ("time_ms\n1\n2\n2\n", CSV, "use format: mahimahi", {"format": "mahimahi"}, [2, 1]),
    ("2\n4\n", COUNTS | {"format": None}, "format is missing", {"format": "counts"}, [2, 4]),
    ("3000\n900\n", FRAMES, "give `frame_rate`", {"frame_rate": 1000}, [2, 1]),
    ("0 3000\n0.001 900\n", FRAMES | {"size_unit": None}, "give `size_unit`", {"size_unit": "bytes"}, [2, 1]),
    ("1714557600000 3000\n1714557600001 900\n", FRAMES, "give `time_unit`", {"time_unit": "ms"}, [2, 1]),
    (
        "1 I 3000 0\n2 P 900 0.001\n",
        FRAMES,
        "`time_column` and `size_column`",
        {"time_column": 4, "size_column": 3},
        [2, 1],
    ),
    (
        "0 1 3000\n0.001 0 900\n",
        FRAMES,
        "`time_column` and `size_column`",
        {"time_column": 1, "size_column": 3},
        [2, 1],
    ),
    (
        "ms,size_a,size_b\n0,1,3000\n1,1,900\n",
        FRAMES | {"frame_rate": 1000},
        "give `size_column`",
        {"size_column": 3},
        [2, 1],
    ),
    ("ms,Mbps\n0,12\n1,24\n", FRAMES | {"size_column": None}, "`size_column`", LOG | {"size_unit": None}, [1, 2]),
    ("12\n24\n", LOG | {"rate_unit": "Mbit/s"}, "give `interval_ms`", {"interval_ms": 1}, [1, 2]),
    ("0 12\n1 24\n", IN_MS, "give `rate_unit`", {"rate_unit": "Mbit/s"}, [1, 2]),
    ("ms,up_Mbps,down_Mbps\n0,0,12\n1,0,24\n", LOG, "give `rate_column`", {"rate_column": "down_Mbps"}, [1, 2]),
    (
        "ms,rx_bytes\n0,3000\n2,6000\n",
        LOG | {"rate_column": 2},
        "give `rate_unit: bytes`",
        {"rate_unit": "bytes"},
        [1, 1, 2, 2],
    ),
    ("slot,Mbps\n0,12\n1,24\n", LOG | {"time_column": 1}, "give `time_unit`", {"time_unit": "ms"}, [1, 2]),
    ("timeslot_no,Mbps\n0,12\n1,24\n", LOG, "`interval_ms`", {"interval_ms": 1}, [1, 2]),
    ("time,Mbps\nMay 1st,12\nMay 2nd,24\n", LOG, "`interval_ms`", {"interval_ms": 1}, [1, 2]),
    ("ms,ue,Mbps\n0,1,12\n1,1,24\n0,2,6\n", LOG, "pick one with `where`", {"where": {"ue": 1}}, [1, 2]),
    ("ms,ue,Mbps\n0,1,12\n0,2,6\n1,1,24\n1,2,6\n", LOG, "pick one with `where`", {"where": {"ue": 1}}, [1, 2]),
    ("ms,ue,Mbps\n0,1,12\n0.5,2,6\n1,1,24\n1.5,2,6\n", LOG, "pick one with `where`", {"where": {"ue": 1}}, [1, 2]),
    (
        "0 12 Mbps\n1 24000 kbps\n",
        IN_MS | {"time_column": 1, "rate_column": 2, "rate_unit": "Mbit/s"},
        "leave out `rate_unit`",
        {"rate_unit": None},
        [1, 2],
    ),
    ("ms,Mbps\n0,99\n2,12\n3,24\n", LOG, "`rate_holds: before`", {"rate_holds": "before"}, [1, 1, 2]),
    (
        "0.0-1.0 ms 12 Mbps\n1.0-4.0 ms 24 Mbps\n",
        LOG | {"rate_column": 3, "interval_ms": 1},
        "give `time_column` in place of the spacing",
        {"interval_ms": None, "time_column": 1},
        [1, 2, 2, 2],
    ),
    ("7 1\n7 2\n7 2\n", MAHIMAHI, "give `time_column`", {"time_column": 2}, [2, 1]),
    ("ms,snr\n0,255\n1,3\n", SNR | BAND, "`snr_unit: linear`", {"snr_unit": "linear"}, [8, 2]),
    ("ms,snr\n0,90.3089986951497\n1,0\n", SNR | BAND, "`snr_unit: db`", {"snr_unit": "db"}, [30, 1]),
    ("ms,imsi,rnti,sinr\n0,1,1,-inf\n1,1,1,0\n", SNR | BAND, "`snr_unit: db`", {"snr_unit": "db"}, [0, 1]),
    ("0 5 0\n5 0 7\n0 7 0\n", GRAPH, "`format: matrix`", {"format": "matrix"}, (3, [(0, 1), (1, 2)])),
    ("1 2\n2 1 3\n3 2 4\n4 3\n", GRAPH, "`format: adjacency-list`", {"format": "adjacency-list"}, PATH),
    ("1 2 4\n2 3 1\n3 4 2\n", GRAPH, "`format: edge-list`", {"format": "edge-list"}, PATH),
    ("b a c\nc d\n", NETWORK, "`format: adjacency-list`", {"format": "adjacency-list"}, (3, [(0, 1), (1, 2)])),
    ("p,q,unknown\nq,r,2\nr,s,1\n", GRAPH, "`columns`", {"columns": [1, 2]}, PATH),
    ("a -- b\nb -- c\nc -- d\n", GRAPH, "`columns`", {"columns": [1, 3]}, PATH),
    ("no,one,other\n1,1,2\n2,2,3\n3,3,4\n", GRAPH, "`columns`", {"columns": [2, 3]}, PATH),
    (
        "4 3\n1 2\n1 3\n2 3\n",
        GRAPH,
        "`format: edge-list`",
        {"format": "edge-list"},
        (4, [(0, 1), (0, 2), (1, 2), (2, 3)]),
    ),
    ("e 1 2\ne 2 3\ne 3 4\n", GRAPH, "give its `format`", {"format": "edge-list", "columns": [2, 3]}, PATH),
    ("a 9 0 0\nb 9 5 0\nc 9 10 0\n", POSITIONS, "give `columns`", {"columns": [3, 4]}, THREE_IN_LINE),
    ("0 0 0\n0 0 5\n0 0 10\n", POSITIONS, "`columns: [1, 2, 3]`", {"columns": [1, 2, 3]}, THREE_IN_LINE),
    (
        "lat,lon,alt\n60,10,1\n60.001,10,2\n60.002,10,3\n",
        POSITIONS | {"range": 150, "columns": [1, 2, 3]},
        "just its latitude and longitude",
        {"columns": [1, 2]},
        THREE_IN_LINE,
    ),
    ("t,x,y\n0,0,0\n0,5,0\n0,10,0\n1,1,0\n1,6,0\n1,11,0\n", POSITIONS, "`where`", {"where": {"t": 0}}, THREE_IN_LINE),
]


def complaint_about(content, section, caplog):
    try:
        reading(content, section)
    except InputError as refusal:
        return str(refusal)
    return caplog.text


@pytest.mark.parametrize(("content", "section", "advice", "keys", "right"), KEYS)
def test_advice_to_give_a_key(caplog, content, section, advice, keys, right):
    assert advice in complaint_about(content, section, caplog)
    assert reading(content, section | keys) == right


@pytest.mark.parametrize(
    ("content", "section", "advice", "edit", "keys", "right"),
    [
        (
            "5 3\n1 2\n2 3\n3 4\n",
            GRAPH,
            "start it with # and give `links`",
            ("5 3", "# 5 3"),
            {"links": 5},
            (5, PATH[1]),
        ),
        ("ms,bytes\n0,1.5e6\n1,3e6\n", LOG | {"rate_column": 2}, "head it bytes/s", ("bytes", "bytes/s"), {}, [1, 2]),
        ("ms,size_kb\n0,24\n1,12\n", FRAMES | {"size_unit": None}, "as in kbit or kB", ("kb", "kbit"), {}, [2, 1]),
        (
            "y,x\n60,10\n60.001,10\n60.002,10\n",
            POSITIONS | {"range": 150},
            "head their columns latitude and longitude",
            ("y,x", "latitude,longitude"),
            {},
            THREE_IN_LINE,
        ),
        (
            "Nodes: 2\n0 40 27\n1 10 20\nEdges: 3\n1 2\n2 3\n3 4\n",
            GRAPH,
            "keep the one that you need",
            ("Nodes: 2\n0 40 27\n1 10 20\nEdges: 3\n", ""),
            {},
            PATH,
        ),
        ("ms,Mbps\n1,24\n0,12\n", LOG, "sort the rows", ("1,24\n0,12", "0,12\n1,24"), {}, [1, 2]),
    ],
)
def test_advice_to_edit_the_file(caplog, content, section, advice, edit, keys, right):
    assert advice in complaint_about(content, section, caplog)
    assert reading(content.replace(*edit), section | keys) == right


def test_groups_that_are_meant_to_be_merged_can_be_confirmed(caplog):
    content = "ms,size,ue\n0,900,a\n1,900,b\n2,900,all\n3,900,a\n4,900,b\n5,900,all\n6,900,a\n7,900,b\n"
    assert "give `where: {3: all}`" in complaint_about(content, FRAMES, caplog)
    caplog.clear()
    assert read(content.replace("all", "c"), FRAMES | {"where": {"3": "all"}}) == [1] * 8
    assert read(content, FRAMES | {"where": {"3": "all"}}) == [1, 0, 0, 1]  # the user's own name wins
    assert not caplog.text


def test_rows_that_are_meant_in_the_order_of_the_links_can_be_confirmed(caplog):
    content = "from,to,rate\nue1,bs,0.1\nue2,bs,0.2\n"
    rates(content, PAIR, column=3)
    assert "`where: {1: all}` confirms it" in caplog.text
    caplog.clear()
    assert rates(content, PAIR, column=3, where={"1": "all"}) == [0.1, 0.2]
    assert not caplog.text


def test_advice_on_a_value_for_each_link():
    with pytest.raises(InputError, match="give `column`"):
        rates("rate,buffer\n0.1,4\n0.2,8\n", PAIR)
    assert rates("rate,buffer\n0.1,4\n0.2,8\n", PAIR, column="rate") == [0.1, 0.2]
    days, link = "from,to,day,rate\np,q,1,0.1\np,q,2,0.2\n", {"type": "network", "edges": [["p", "q"]]}
    with pytest.raises(InputError, match="pick rows with `where`"):
        rates(days, link, column="rate")
    assert rates(days, link, column="rate", where={"day": 2}) == [0.2]


def command_for(content, section):
    """The command in the refusal. The file's name has a space, which the command must bear."""
    with pytest.raises(InputError, match="Convert it: ") as refusal:
        read(content, section | {"file": "my " + section["file"]})
    return re.sub(r" \([a-z]+ [^()]*\)$", "", str(refusal.value).partition("Convert it: ")[2])


def converted(content, section):
    """What the command writes. Python runs in this process, which is quicker and lets a test replace a library."""
    command = re.sub("VARIABLE|ARRAY", "counts", command_for(content, section))
    before = set(Path().iterdir())
    if command.startswith("python -c"):
        exec(shlex.split(command)[2], {})
    elif sys.platform == "win32":
        pytest.skip("needs a POSIX shell, and awk")
    else:
        subprocess.run(command, shell=True, check=True)
    (result,) = set(Path().iterdir()) - before
    return result.read_bytes(), section | {"file": result.name}


@pytest.mark.parametrize(
    ("content", "right"),
    [
        ("% a ring\n4 4\n4 2\n1 3\n2 4\n3 1\n", (4, [(0, 1), (0, 3), (1, 2), (2, 3)])),
        ("4 3\n2\n1 3\n2 4\n3\n", PATH),
    ],
)
def test_the_conversion_of_a_graph(content, right):
    assert read(*converted(content, GRAPH)) == right


def test_the_conversion_of_an_array_with_an_edge_in_each_column():
    np.save("pairs.npy", [[0, 1, 2], [1, 2, 3]])
    assert read(*converted(Path("pairs.npy").read_bytes(), GRAPH | {"file": "data.npy"})) == PATH


@pytest.mark.parametrize(
    ("name", "save"), [("a.mat", savemat), ("a.npz", lambda name, arrays: np.savez(name, **arrays))]
)
def test_the_conversion_of_an_array_of_counts(name, save):
    save(name, {"counts": [3, 0, 1]})
    assert read(*converted(Path(name).read_bytes(), COUNTS)) == [3, 0, 1]


@pytest.mark.parametrize(
    ("content", "loader", "frame"),
    [(b"PK\3\4\0xl/workbook", "read_excel", {0: ["n", 3, 0, 1]}), (b"PAR1\x15\0", "read_parquet", {"n": [3, 0, 1]})],
)
def test_the_conversion_of_what_pandas_loads(monkeypatch, content, loader, frame):
    """The libraries that pandas needs for these formats are no dependency, so its loader is replaced."""
    monkeypatch.setattr(pd, loader, lambda name, **_: Path(name).read_bytes() and pd.DataFrame(frame))
    assert read(*converted(content, COUNTS | {"column": "n"})) == [3, 0, 1]


def test_the_fields_that_tshark_is_asked_for_are_read():
    command = command_for(b"\xd4\xc3\xb2\xa1\0", FRAMES)
    assert "-E header=y -E separator=," in command
    header = ",".join(re.findall(r"-e (\S+)", command))
    assert read(f"{header}\n0.000000000,3000\n0.002000000,900\n", FRAMES | {"format": "packets"}) == [2, 0, 1]


@pytest.mark.parametrize("separator", " \t")
def test_the_last_rows_of_a_file_with_nodes_and_edges_are_its_edges(separator):
    rows = ["4 3", *(separator.join(row) for row in ["047", "192", "255", "318", "018", "128", "238"])]
    with pytest.raises(InputError, match="tail -n 3"):
        read("\n".join(rows), GRAPH)
    assert read("\n".join(rows[-3:]), GRAPH) == PATH
