"""Numbers and ranges; and that on arbitrary text every parser gives a value or a clean error."""

import math
import os
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from helpers import ROOT, hop
from hypothesis import given, settings
from hypothesis import strategies as st

from rsgsim import InputError
from rsgsim.model import formula
from rsgsim.scenario.numbers import parse_range
from rsgsim.scenario.points import points_of
from rsgsim.scenario.source import load
from rsgsim.tables.schema import Schema
from rsgsim.tables.sheets import read_sheet


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1/3", [1 / 3]),
        ("2^-7..2^7", [2.0**k for k in range(-7, 8)]),
        ("pow2:-7..7", [2.0**k for k in range(-7, 8)]),
        ("0.1..0.9:0.1", [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]),
        ("1 .. 10 : 4", [1, 5, 9]),
    ],
)
def test_ranges(text, values):
    assert parse_range(text) == values


@pytest.mark.parametrize("text", ["1..5", "5..1:1", "1..5:0", "2^1..3^2", "1/0", "9^9^9", "1e999", "inf", "0x10", ""])
def test_bad_ranges(text):
    with pytest.raises(ValueError, match=text[:1] or "not a number"):
        parse_range(text)


def texts(*pieces):
    """Arbitrary text, and arbitrary strings of the pieces that the parser knows."""
    digits = ["0", "1", "2", "17", "0.5", "-", "1e308", "9" * 30, " "]
    return st.text() | st.lists(st.sampled_from([*pieces, *digits]) | st.characters(), max_size=30).map("".join)


@settings(max_examples=300)
@given(texts("..", ":", "^", "**", "/", "pow2:", "e", "_", ",", "(", ")"))
def test_the_range_parser(text):
    try:
        values = parse_range(text)
    except ValueError as error:
        assert str(error).startswith(("'", '"'))  # its own message, which quotes the text
    else:
        assert values and all(map(math.isfinite, values))


@settings(max_examples=300)
@given(texts("Q", "T", "gamma", "sqrt(", "min(", ")", "(", "+", "*", "^", "/", ",", "<", ".", "[", "lambda:", "'"))
def test_the_formula_parser(text):
    def permitted(node):
        if isinstance(node, tuple):
            return node[0] in (*formula.FUNCTIONS, *"+-*/^<") and all(map(permitted, node[1:]))
        return node in formula.VARIABLES or math.isfinite(node)

    with suppress(ValueError):
        tree = formula.parse(text)
        formula.check_names(tree, formula.VARIABLES)
        assert permitted(tree)


def in_a_file(content, read):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data")
        path.write_bytes(content if isinstance(content, bytes) else content.encode(errors="replace"))
        try:
            return read(path) is not None
        except InputError as error:
            return str(error).startswith(str(path))


@settings(max_examples=100)
@given(st.binary() | texts(*'\n\n\n,;\t"#<', "1,2\n", "scenario,policy,gamma\n", "nan"))
def test_the_reader_of_results(content):
    assert in_a_file(content, lambda path: read_sheet(path, ["scenario", "policy", "gamma"], Schema()).table())


TRACE = {"type": "trace", "time_unit": "ms"}
GRAPH = {"type": "conflict-graph"}
SAMPLES = {  # a section of a scenario, and a file that it reads
    "counts": ("arrivals", {"type": "trace", "format": "counts", "column": 2}, "slot,packets\n1,3\n2,0\n3,1\n"),
    "frames": ("arrivals", TRACE | {"format": "frames"}, "# t\tsize\nms\tbytes\n0\t900\n4.5\t80\n7\t1\n"),
    "gaps": ("arrivals", TRACE | {"format": "frames", "where": {"id": 1}}, "id;dt;kB\n1;0,5;2\n2;1;3\n1;2;1,5\n"),
    "clock": ("arrivals", TRACE | {"format": "frames"}, "time,bytes\n2024-05-01 10:00:00,9\n2024-05-01 10:00:01,9\n"),
    "sizes": ("arrivals", {"type": "trace", "format": "frames", "frame_rate": 30}, "bits\n900\n80\n"),
    "throughput": ("channel", TRACE | {"format": "throughput"}, '"time","Mbps"\n0,12\n1.5,24\n2,6\n'),
    "mahimahi": ("channel", TRACE | {"format": "mahimahi"}, "1\n1\n3\n4\n"),
    "edges": ("topology", GRAPH, "4 4\n0 1\n1 2\n2 3\n3 0\n"),
    "names": ("topology", {"type": "network"}, "from,to,weight\na,b,1\nb,c,2\n"),
    "neighbours": ("topology", GRAPH, "1: 2 3\n2: 1\n3: 1\n"),
    "matrix": ("topology", GRAPH, ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n"),
    "dimacs": ("topology", GRAPH, "c a path\np edge 3 2\ne 1 2\ne 2 3\n"),
    "gml": ("topology", GRAPH, 'graph [\nnode [ id 1 label "a" ]\nnode [ id 2 ]\nedge [ source 1 target 2 ]\n]\n'),
    "graphml": (
        "topology",
        {"type": "network"},
        '<graphml><graph><node id="a"/><node id="b"/><edge source="a" target="b"/></graph></graphml>',
    ),
    "market": ("topology", GRAPH, "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1.0\n3 2 1.0\n"),
    "positions": ("topology", {"type": "geometric", "range": 5}, "1 0 0\n2 3 4\n3 6 8\n"),
    "degrees": ("topology", {"type": "geometric", "range": 200}, "lat,lon\n50,8\n50.001,8\n"),
    "tsplib": ("topology", {"type": "geometric", "range": 5}, "DIMENSION: 2\nNODE_COORD_SECTION\n1 0 0\n2 3 4\nEOF"),
}
PIECES = st.sampled_from(
    [
        *'\n\n,;|\t "#%:[]<>.-012',
        "",
        "17",
        "0.5",
        "1e308",
        "1e-320",
        "9" * 19,
        "9" * 30,
        "nan",
        "inf",
        "True",
        "ms",
        "x",
    ]
)
EDITS = st.lists(st.tuples(st.integers(0, 100), st.integers(0, 4), PIECES | st.characters()), max_size=4)


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=int(os.environ.get("RSGSIM_FUZZ_EXAMPLES", "25")))
@given(EDITS | st.binary() | st.lists(PIECES, min_size=1, max_size=30).map("".join))
def test_the_data_file_readers(name, damage):
    """The damage is edits to a good file, or a whole content."""
    key, section, text = SAMPLES[name]
    for at, cut, inserted in damage if isinstance(damage, list) else []:
        at %= len(text) + 1
        text = text[:at] + inserted + text[at + cut :]
    content = text if isinstance(damage, list) else damage
    Path("data").unlink(missing_ok=True)
    Path("data").write_bytes(content if isinstance(content, bytes) else content.encode(errors="replace"))
    scenario = hop([0], arrivals={"type": "poisson", "rate": 0.1}, slot_ms=7) | {key: section | {"file": "data"}}
    try:
        load(scenario)
    except InputError as error:
        assert damage != [] and str(error).startswith(f"scenario: {key}")


@settings(max_examples=150)
@given(st.integers(0, 600), st.integers(0, 12), texts(*"\n:,[]{}&*!#'", "type", "links", "~", "<<: "))
def test_the_scenario_reader(at, cut, inserted):
    text = (ROOT / "configs" / "single_hop.yaml").read_text()
    assert in_a_file(text[:at] + inserted + text[at + cut :], lambda path: points_of(load(path)))
