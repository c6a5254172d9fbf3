"""The graph formats that have a signature: DIMACS, GraphML, GML, node-link JSON and Matrix Market."""

import io
import re
from itertools import count
from pathlib import Path
from xml.etree import ElementTree

from rsgsim.errors import DataError, quoted
from rsgsim.model import limits
from rsgsim.readers.foreign import parsed_json
from rsgsim.readers.graph import AN_EDGE_LIST, NO_SELF_LOOPS, Graph, named_graph
from rsgsim.readers.lines import is_whole
from rsgsim.readers.reading import Reading
from rsgsim.readers.text import plain

NOT_DIMACS = ". If the file is not DIMACS, give its `format`"
DIMACS_REMARKS = ("c", "n", "d", "v", "x")  # a comment, and descriptors of the nodes and of how the graph was made


def read_dimacs(path: Path, text: str) -> Graph:
    nodes, declared, declared_at, edges = 0, 0, 0, []
    for number, line in enumerate(plain(text).lower().split("\n"), 1):
        kind, *words = re.findall(r'[^\s,;"]+', line) or ["c"]
        if kind == "p" and len(words) == 3 and all(map(is_whole, words[1:])) and not nodes:
            nodes, declared, declared_at = int(words[1]), int(words[2]), number
        elif kind == "e" and len(words) in (2, 3) and all(map(is_whole, words[:2])):  # a third number is a weight
            if not nodes:
                raise DataError(f"{path}:{number}: an edge comes before the line `p edge LINKS CONFLICTS`{NOT_DIMACS}")
            a, b = int(words[0]), int(words[1])
            if a == b or not 1 <= min(a, b) <= max(a, b) <= nodes:
                raise DataError(f"{path}:{number}: an edge must join two different links from 1 to {nodes}")
            edges.append((a - 1, b - 1))
        elif kind not in DIMACS_REMARKS and kind[0] != "#" and (nodes or kind in ("p", "e")):
            raise DataError(f"{path}:{number}: {quoted(line)} is not a DIMACS line, such as `e 1 2`")
    if not nodes:
        raise DataError(f"{path}: has no line `p edge LINKS CONFLICTS` with at least one link")
    if len(edges) >= declared:
        return Graph(nodes, edges, Reading(path, "dimacs"))
    shortfall = f"{path}:{declared_at}: declares {declared} edges, but the file lists {len(edges)}"
    if declared == 2 * len(edges) == 2 * len(set(map(frozenset, edges))):
        warning = f"{shortfall}; took the count to be of both directions"
        return Graph(nodes, edges, Reading(path, "dimacs", warnings=(warning,)))
    raise DataError(f"{shortfall}; is it cut short? If not, correct the count")


def read_graphml(path: Path, text: str) -> Graph:
    """Parsed as XML, since NetworkX refuses mixed edge directions and silently skips nested and further graphs."""
    if "<!ENTITY" in text:
        raise DataError(f"{path}: declares XML entities, which are not supported")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except (ElementTree.ParseError, ValueError) as error:
        raise DataError(f"{path}: is not valid GraphML: {error}") from None
    graphs = root.findall(".//{*}graph")
    if root.tag.rpartition("}")[2] != "graphml" or not graphs:
        raise DataError(f"{path}: is XML, but not GraphML. {AN_EDGE_LIST}")
    if len(graphs) > 1:
        raise DataError(f"{path}: holds {len(graphs)} graphs, side by side or nested; save one without groups")
    if graphs[0].find("{*}hyperedge") is not None:
        raise DataError(f"{path}: has a hyperedge; give an edge for each pair")
    nodes = graphs[0].findall("{*}node")
    label_keys = {key.get("id") for key in root.findall("{*}key") if key.get("attr.name", "").lower() == "label"}
    labels = {
        node.get("id", ""): (data.text or "").strip()
        for node in nodes
        for data in node.findall("{*}data")
        if data.get("key") in label_keys
    }
    edges = [(edge.get("source", ""), edge.get("target", "")) for edge in graphs[0].findall("{*}edge")]
    return _labelled(_declared([node.get("id", "") for node in nodes], edges, Reading(path, "graphml")), labels)


def read_gml(path: Path, text: str) -> Graph:
    import networkx as nx

    if len(re.findall(r"\bgraph\s*\[", re.sub(r'"[^"]*"|#.*', "", text))) > 1:
        raise DataError(f"{path}: holds several graphs; save one")
    # NetworkX refuses an edge that is listed twice unless told to expect it, and forgets the order of the edges.
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", re.sub(r"\bmultigraph\s+[01]\b", "", text))
    places = count()
    text = re.sub(r"\bedge\s*\[", lambda _: f"edge [ placeInFile {next(places)} ", text)
    try:
        graph = nx.parse_gml(text, label="id")
    except Exception as error:  # NetworkX passes on whatever goes wrong with a value of an unexpected kind
        raise DataError(f"{path}: is not valid GML: {str(error)[:200]}") from None
    edges = sorted(graph.edges(data="placeInFile", default=0), key=lambda edge: edge[2])
    by_id = _declared(list(map(str, graph)), [(str(a), str(b)) for a, b, _ in edges], Reading(path, "gml"))
    return _labelled(by_id, {str(node): str(label) for node, label in graph.nodes(data="label", default="")})


def read_node_link(path: Path, text: str) -> Graph:
    """NetworkX's JSON and its like. The edges name a node by its `id`, by its place in the list, or by another key."""
    document = parsed_json(path, text)
    try:
        nodes, listed = document["nodes"], document["edges" if "edges" in document else "links"]
        edges = [(_hashable(one["source"]), _hashable(one["target"])) for one in listed]
        ends = {end for edge in edges for end in edge}
        choices = ([_hashable(node.get(key, i)) for i, node in enumerate(nodes)] for key in ("id", *nodes[0]))
        ids = next((ids for ids in choices if ends <= set(ids)), None)
    except (KeyError, TypeError, AttributeError, IndexError, RecursionError):
        raise DataError(f"{path}: is JSON, but lacks `nodes`, or `edges` with a `source` and a `target`") from None
    if ids is None:
        raise DataError(f"{path}: its nodes have no key, such as `id`, whose values include the ends of all edges")
    name = {one: str(one) for one in ids}
    return _declared(list(name.values()), [(name[a], name[b]) for a, b in edges], Reading(path, "node-link"))


def _hashable(value: object) -> object:
    """JSON has a list where NetworkX had a tuple."""
    if isinstance(value, dict):
        return str(value)
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def _declared(names: list[str], edges: list[tuple[str, str]], reading: Reading) -> Graph:
    """The graph of a file that declares its nodes, so that each edge must join two of them."""
    if not names or not all(names):
        raise DataError(f"{reading.file}: needs at least one node, and an id for each")
    known = set(names)
    for a, b in edges:
        if unknown := {a, b} - known:
            raise DataError(f"{reading.file}: has an edge to {quoted(min(unknown))}, which is not among its nodes")
        if a == b:
            raise DataError(f"{reading.file}: has an edge from {quoted(a)} to itself, but {NO_SELF_LOOPS}")
    return named_graph(names, edges, reading)


def _labelled(graph: Graph, labels: dict[str, str]) -> Graph:
    """A node without a label keeps its id."""
    return graph._replace(reading=graph.reading._replace(labels=tuple(labels.get(one) or one for one in graph.names)))


def read_matrix_market(path: Path, text: str) -> Graph:
    """An entry other than 0 is an edge. The diagonal does not count."""
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    content = re.sub(r"(?i)\A%%?MatrixMarket", "%%MatrixMarket", plain(text).strip()).encode(errors="replace") + b"\n"
    try:
        rows, columns, entries, *_ = mminfo(io.BytesIO(content))
        is_usable = 0 < rows == columns <= limits.LINKS and entries <= len(content)  # SciPy allocates `entries` first
        matrix = coo_array(mmread(io.BytesIO(content), spmatrix=False)) if is_usable else None
    except (ValueError, OverflowError, RuntimeError) as error:
        raise DataError(f"{path}: is not a valid Matrix Market file: {str(error)[:200]}") from None
    if matrix is None:
        cause = f"declares {rows:,} × {columns:,} with {entries:,} entries"
        raise DataError(f"{path}: {cause}; it must be whole and square, within the limit of {limits.LINKS:,} rows")
    is_edge = (matrix.data != 0) & (matrix.row != matrix.col)
    edges = list(zip(matrix.row[is_edge].tolist(), matrix.col[is_edge].tolist(), strict=True))
    return Graph(rows, edges, Reading(path, "matrix-market"))
