"""Reading a graph, and detecting its file's format."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from rsgsim.errors import DataError
from rsgsim.readers import adjacency, graph_formats
from rsgsim.readers.columns import Where
from rsgsim.readers.edges import as_plain_rows, read_edge_list
from rsgsim.readers.foreign import foreign, read_data
from rsgsim.readers.graph import MAX_BYTES, Graph
from rsgsim.readers.headings import edge_ends
from rsgsim.readers.layout import MAX_COLUMNS, MAX_TITLE_LINES, Layout
from rsgsim.readers.text import extension, plain

READERS = {
    "adjacency-list": adjacency.read_adjacency_list,
    "matrix": adjacency.read_matrix,
    "dimacs": graph_formats.read_dimacs,
    "graphml": graph_formats.read_graphml,
    "gml": graph_formats.read_gml,
    "matrix-market": graph_formats.read_matrix_market,
    "node-link": graph_formats.read_node_link,
}
FORMATS = ("edge-list", *READERS)
SIGNATURES = {
    "graphml": r"\A\s*<",
    "matrix-market": r"(?i)\A\s*%%?MatrixMarket",
    "node-link": r'\A\s*\{\s*"',
    "gml": r'(?m)^[ \t]*(Creator\s+"[^"]*"\s+)?(Version\s+\S+\s+)?graph\s*\[',
    "dimacs": r'(?mi)^[ \t"]*(p["\t ,;]+(edges?|col|[0-9]+)\b|e["\t ,;]+[0-9]+["\t ,;]+[0-9])',
    "adjacency-list": r"(?m)^[ \t]*[0-9]+ ?:[ \t\[][][0-9, \t]*$",
}
FOREIGN = {  # formats that are only recognised, each with its name and a conversion
    r"(?mi)^[ \t]*(strict\s+)?(di)?graph\b[^\n{\[]{0,200}\s*\{": ("a Graphviz DOT graph", "gv2gml FILE > graph.gml"),
    r"(?m)^\?SNDlib native|^LINKS \(\s*$": (
        "an SNDlib network",
        "awk '/^LINKS/ {on=1; next} /^\\)/ {on=0} on && NF > 4 {print $3, $4}' FILE > network.edges",
    ),
    r"\A\s*<[^>]*>\s*<network\b[^>]*sndlib": ("an SNDlib network in XML", "take its native form, which is plain text"),
}
METIS_TO_LISTS = "awk '!/^%/ && n++ {print n - 1, $0}' FILE > graph.adjlist (remove any weights first)"
TRANSPOSE = """python -c "import numpy; numpy.save('edges.npy', numpy.load('FILE').T)" """
EXTENSIONS = {".adjlist": "adjacency-list", ".edgelist": "edge-list", ".edges": "edge-list"}


def read_graph(path: Path, form: str | None = None, columns: Sequence[str] = (), where: Where = ()) -> Graph:
    text = read_data(path, MAX_BYTES)
    if not form and not columns:
        _refuse_foreign(path, plain(text))
    if extension(path) == ".npy" and text.count("\n") == 2 and text.count(",") > 2 and not columns:
        raise foreign(path, "an array of two rows, as if with an edge in each column", TRANSPOSE)
    has_keys = bool(form or columns)
    declared = form or ("edge-list" if columns else _by_signature(path, plain(text)) or EXTENSIONS.get(extension(path)))
    form = declared or _by_shape(path, text)
    if form == "edge-list":
        return read_edge_list(path, text, columns, where, is_declared=bool(declared), has_keys=has_keys)
    if columns or where:
        raise DataError(f"{path}: is read as {form}, but `columns` and `where` are only for an edge list")
    return READERS[form](path, text)


def _refuse_foreign(path: Path, text: str) -> None:
    for signature, (name, conversion) in FOREIGN.items():
        if re.search(signature, text):
            raise foreign(path, name, conversion)
    if adjacency.is_metis(text):
        raise foreign(path, "a METIS graph", METIS_TO_LISTS)


def _by_signature(path: Path, text: str) -> str | None:
    form = next((form for form, pattern in SIGNATURES.items() if re.search(pattern, text)), None)
    if form == "dimacs" and not re.search(r"(?i)\b(edges?|col)\b", text):  # a matrix may have a row named e or p
        matrix = adjacency.matrix_in(list(islice(adjacency.rows_in(text), MAX_COLUMNS)))
        return None if matrix and matrix.names else form
    return form


def _by_shape(path: Path, text: str) -> str:
    """A plain table is an edge list, unless it makes sense as something else."""
    rows = list(islice(adjacency.rows_in(as_plain_rows(text)), MAX_COLUMNS + MAX_TITLE_LINES))
    if not rows or len(rows[-1].cells) == 2 == max(len(row.cells) for row in rows):
        return "edge-list"
    matrix = adjacency.matrix_in(rows)
    if matrix and matrix.is_binary and len(matrix.entries) > 2:
        return "matrix"
    if matrix and matrix.is_undirected:
        raise DataError(f"{path}: looks like a matrix with weights; give `format: matrix`, or `format: edge-list`")
    if adjacency.may_be_adjacency_list(rows) and not _has_edge_headings(path, text):
        cause = "may list each node's neighbours, or edges with further columns"
        raise DataError(f"{path}: {cause}; give `format: adjacency-list` or `format: edge-list`")
    return "edge-list"


def _has_edge_headings(path: Path, text: str) -> bool:
    try:
        return edge_ends(Layout(path, text).header.names) is not None
    except DataError:  # its rows differ in length
        return False
