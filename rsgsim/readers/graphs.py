"""Conflict graphs from files."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rsgsim.errors import DataError, quoted
from rsgsim.model import limits
from rsgsim.readers.columns import Table
from rsgsim.readers.text import plain, read_text

MOST_BYTES = 100_000_000


class Graph(NamedTuple):
    links: int
    conflicts: Iterable[tuple[int, int]]  # with links counted from 0
    labels: tuple[str, ...] = ()  # where the file does not number the links itself


def read_graph(path: Path) -> Graph:
    """DIMACS, GraphML or an edge list, told apart by their content."""
    text = read_text(path, MOST_BYTES)
    if text.lstrip().startswith("<"):
        return _graphml(path, text)
    if re.search(r'(?mi)^[ \t"]*[pe]["\t ,;]+(edges?|col|[0-9]+)\b', plain(text)):
        return _dimacs(path, plain(text))
    table = Table(path, re.sub(r"(?m)[ \t]\{.*\}[ \t]*$", "", text))  # without the attributes that NetworkX writes
    named = table.headed("source|target")
    columns = named if len(named) == 2 else [table.first, table.first + 1]
    if table.width <= columns[1]:
        table.refuse(0, "needs two links on each line")
    ends = np.array([table.numbers(column, whole=True) for column in columns], np.int64)
    if len(ends[0]) == table.width > 3 and ends.max() <= 1:
        table.refuse(0, "looks like an adjacency matrix; list the conflicts as two links on each line")
    table.require(ends[0] != ends[1], columns[1], "would make a link conflict with itself")
    ends -= min(int(ends.min()), 1)  # a list that holds a 0 counts from 0
    return Graph(int(ends.max()) + 1, map(tuple, ends.T.tolist()))


def _dimacs(path: Path, text: str) -> Graph:
    links, declared, declared_at, conflicts = 0, 0, 0, []
    for number, line in enumerate(text.lower().split("\n"), 1):
        words = re.findall(r'[^\s,;"]+', line)
        numbers = [int(word) for word in words[-2:] if re.fullmatch("[0-9]{1,12}", word)]
        if len(numbers) == 2 and words[0] == "p" and len(words) == 4 and not links:
            (links, declared), declared_at = numbers, number
        elif len(numbers) == 2 and words[0] == "e" and len(words) == 3:
            if not links:
                raise DataError(f"{path}:{number}: an edge comes before the line `p edge LINKS CONFLICTS`")
            if numbers[0] == numbers[1] or not 1 <= min(numbers) <= max(numbers) <= links:
                raise DataError(f"{path}:{number}: an edge must join two different links from 1 to {links}")
            conflicts.append((numbers[0] - 1, numbers[1] - 1))
        elif words and words[0] not in ("c", "n") and words[0][0] != "#" and (links or words[0] in ("p", "e")):
            raise DataError(f"{path}:{number}: {quoted(line)} is not a DIMACS line, such as `e 1 2`")
    if not links:
        raise DataError(f"{path}: has no line `p edge LINKS CONFLICTS` with at least one link")
    if len(conflicts) < declared:
        cause = f"declares {declared} edges, but the file lists {len(conflicts)}"
        raise DataError(f"{path}:{declared_at}: {cause}; is it cut short? If not, correct the count")
    return Graph(links, conflicts)


def _graphml(path: Path, text: str) -> Graph:
    import networkx as nx

    if "<!ENTITY" in text:
        raise DataError(f"{path}: declares XML entities, which are not supported")
    try:
        graph = nx.parse_graphml(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except Exception as error:  # NetworkX passes on whatever its XML and number parsers raise
        raise DataError(f"{path}: is not valid GraphML: {error}") from None
    if not graph or nx.number_of_selfloops(graph):
        raise DataError(f"{path}: needs at least one node, and no edge from a node to itself")
    numbered = all(re.fullmatch("[0-9]{1,12}", node) for node in graph)
    link = {node: i for i, node in enumerate(sorted(graph, key=int) if numbered else graph)}
    return Graph(len(link), [(link[a], link[b]) for a, b in graph.edges()], tuple(link))


def read_geometric(path: Path, reach: float, hops: int) -> Graph:
    """A link for each pair of nodes in range. Links conflict when a path of fewer than `hops` links joins them."""
    import networkx as nx
    from scipy.spatial import KDTree

    tree, reach = KDTree(_positions(Table(path, read_text(path, MOST_BYTES)))), reach * (1 + 1e-12)
    count = (tree.count_neighbors(tree, reach) - tree.n) // 2
    if not 1 <= count <= limits.LINKS:
        raise DataError(f"{path}: has {count:,} pairs of nodes in range; it needs 1 to the limit of {limits.LINKS:,}")
    pairs, network = sorted(tree.query_pairs(reach)), nx.Graph()
    network.add_edges_from((a, b, {"link": link}) for link, (a, b) in enumerate(pairs))
    conflicts = []
    for link, ends in enumerate(pairs):
        near = [node for _, layer in zip(range(hops), nx.bfs_layers(network, ends), strict=False) for node in layer]
        conflicts += [(link, other) for _, _, other in network.edges(near, data="link") if other > link]
        if len(conflicts) > limits.CONFLICTS:
            raise DataError(f"{path}: gives more conflicts than the limit of {limits.CONFLICTS:,}")
    return Graph(len(pairs), conflicts, tuple(f"nodes {a + 1} and {b + 1}" for a, b in pairs))


def _positions(table: Table) -> np.ndarray:
    """The columns headed x, y and z; or else `x y`, or `id x y`."""
    headed = [table.headed(axis) for axis in "xyz"]
    if len(headed[0]) == len(headed[1]) == 1:
        columns = headed[0] + headed[1] + headed[2][:1]
    elif table.headed("lat|latitude"):
        table.refuse_header("holds degrees; project them onto a plane, as x and y in the unit of `range`")
    elif table.width in (2, 3) and bool(headed[0]) == bool(headed[1]):
        columns = [table.width - 2, table.width - 1]
        ids = table.numbers(0) if table.width == 3 and table.is_numeric(0) else np.zeros(0)
        if len(np.unique(ids)) < len(ids) or (ids % 1).any():
            table.refuse(0, "its first column is not a node id; head the columns x, y and z")
    else:
        table.refuse(0, "needs the columns `x y` or `id x y`, or headings that name x and y")
    return np.transpose([table.numbers(column) for column in columns])
