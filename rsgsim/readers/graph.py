"""A graph as its file gives it. Its nodes may be links that conflict, or the stations of a network."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rsgsim.errors import quoted
from rsgsim.readers.reading import Reading

MOST_BYTES = 100_000_000
LOOP = "no link can conflict with itself, or join a node to itself"


class Graph(NamedTuple):
    nodes: int
    edges: list[tuple[int, int]]  # in the file's order, with nodes counted from 0. One may be listed twice
    reading: Reading
    names: tuple[str, ...] = ()  # where the file does not number the nodes itself
    first_number: int = 1  # where it does

    def name(self, node: int) -> str:
        return self.names[node] if self.names else str(node + self.first_number)


def named_graph(names: Sequence[str], edges: Sequence[Sequence[str]], reading: Reading) -> Graph:
    """The nodes keep their order, unless all their names are numbers."""
    names = list(dict.fromkeys(names))
    if all(map(is_whole, names)):
        names.sort(key=int)
    node = {name: i for i, name in enumerate(names)}
    return Graph(len(names), [(node[a], node[b]) for a, b in edges], reading, tuple(names))


def misspellings(path: Path, names: Sequence[str]) -> tuple[str, ...]:
    """A doubt, if two typed names may mean one node."""
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(names):
        other = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            return (
                f"{path}: took {quoted(other)} and {quoted(name)} for two nodes. If they are one, spell them alike",
            )
    return ()


def is_whole(text: str) -> bool:
    return text.isascii() and text.isdecimal() and len(text) <= 12
