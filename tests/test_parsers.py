"""Numbers and ranges; and that on arbitrary text every parser gives a value or a clean error."""

import math
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from helpers import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

from rsgsim import InputError
from rsgsim.model import formula
from rsgsim.readers import graphs, traces
from rsgsim.scenario.numbers import parse_range
from rsgsim.scenario.points import points_of
from rsgsim.scenario.source import load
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
        assert permitted(formula.parse(text))


def in_a_file(content, read):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data")
        path.write_bytes(content if isinstance(content, bytes) else content.encode(errors="replace"))
        try:
            return read(path) is not None
        except InputError as error:
            return str(error).startswith(str(path))


READERS = {
    "counts": lambda path: traces.read_counts(path, "1"),
    "frames": lambda path: traces.read_frames(path, "bytes", 1500, 1e6),
    "mahimahi": lambda path: traces.read_mahimahi(path, 1000),
    "graph": graphs.read_graph,
    "positions": lambda path: graphs.read_geometric(path, 2, 2),
    "results": lambda path: read_sheet(path, "summary", ["scenario", "policy", "gamma"]).table(),
}


@pytest.mark.parametrize("name", READERS)
@settings(max_examples=100)
@given(st.binary() | texts(*'\n\n\n,;\t"#<', "1,2\n", "p edge ", "e 1 ", "x,y\n", "scenario,policy,gamma\n", "nan"))
def test_the_file_readers(name, content):
    assert in_a_file(content, READERS[name])


@settings(max_examples=150)
@given(st.integers(0, 600), st.integers(0, 12), texts(*"\n:,[]{}&*!#'", "type", "links", "~", "<<: "))
def test_the_scenario_reader(at, cut, inserted):
    text = (ROOT / "configs" / "single_hop.yaml").read_text()
    assert in_a_file(text[:at] + inserted + text[at + cut :], lambda path: points_of(load(path)))
