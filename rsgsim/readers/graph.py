"""A graph as its file gives it. Its nodes may be links that conflict, or the stations of a network."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rsgsim.errors import quoted
from rsgsim.readers.lines import is_whole
from rsgsim.readers.reading import Reading

MAX_BYTES = 100_000_000
AN_EDGE_LIST = "Save the graph as GraphML or GML, or as a table with the two ends of an edge on each row"
NO_SELF_LOOPS = "no link can conflict with itself, or join a node to itself"


class Graph(NamedTuple):
    nodes: int
    edges: list[tuple[int, int]]  # in the file's order, with nodes counted from 0. One may be listed twice
    reading: Reading
    names: tuple[str, ...] = ()  # empty if the file numbers its nodes
    first_number: int = 1  # 0 or 1: the number that such a file gives its first node
    places: tuple[tuple[float, float], ...] = ()  # on a map, if the file has positions

    def name(self, node: int) -> str:
        return self.names[node] if self.names else str(node + self.first_number)


def named_graph(names: Sequence[str], edges: Sequence[Sequence[str]], reading: Reading) -> Graph:
    """Nodes are numbered in the order of `names`, or in numerical order if all names are numbers."""
    names = list(dict.fromkeys(names))
    if all(map(is_whole, names)):
        names.sort(key=int)
    node = {name: i for i, name in enumerate(names)}
    return Graph(len(names), [(node[a], node[b]) for a, b in edges], reading, tuple(names))


def misspellings(path: Path, names: Sequence[str]) -> tuple[str, ...]:
    """A warning if two names, such as `hub` and `Hub`, may mean one node."""
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(names):
        other = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            both = f"{quoted(other)} and {quoted(name)}"
            return (f"{path}: took {both} for two nodes. If they are one, spell them alike",)
    return ()
