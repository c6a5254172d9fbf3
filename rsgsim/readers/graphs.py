"""Reading a graph, and detecting its file's format."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from rsgsim.errors import DataError
from rsgsim.readers import adjacency, graph_formats
from rsgsim.readers.columns import Table, Where
from rsgsim.readers.edges import as_plain_rows, read_edge_list
from rsgsim.readers.graph import MAX_BYTES, Graph
from rsgsim.readers.headings import edge_ends
from rsgsim.readers.layout import MAX_COLUMNS, MAX_TITLE_LINES, Layout
from rsgsim.readers.text import extension, plain, read_text

READERS = {
    "adjacency-list": adjacency.read_adjacency_list,
    "matrix": adjacency.read_matrix,
    "dimacs": graph_formats.read_dimacs,
    "graphml": graph_formats.read_graphml,
    "gml": graph_formats.read_gml,
    "matrix-market": graph_formats.read_matrix_market,
}
FORMATS = ("edge-list", *READERS)
SIGNATURES = {
    "graphml": r"\A\s*<",
    "matrix-market": r"(?i)\A\s*%%?MatrixMarket",
    "gml": r"(?m)^[ \t]*graph\s*\[",
    "dimacs": r'(?mi)^[ \t"]*(p["\t ,;]+(edges?|col|[0-9]+)\b|e["\t ,;]+[0-9]+["\t ,;]+[0-9])',
    "adjacency-list": r"(?m)^[ \t]*[0-9]+ ?:[ \t\[][][0-9, \t]*$",
}
EXTENSIONS = {".adjlist": "adjacency-list", ".edgelist": "edge-list", ".edges": "edge-list"}


def read_graph(path: Path, form: str | None = None, columns: Sequence[str] = (), where: Where = ()) -> Graph:
    text = read_text(path, MAX_BYTES)
    declared = form or ("edge-list" if columns else _by_signature(plain(text)) or EXTENSIONS.get(extension(path)))
    form = declared or _by_shape(path, text)
    if form == "edge-list":
        return read_edge_list(path, text, columns, where, is_declared=bool(declared))
    if columns or where:
        raise DataError(f"{path}: is read as {form}, but `columns` and `where` are only for an edge list")
    return READERS[form](path, text)


def _by_signature(text: str) -> str | None:
    return next((form for form, pattern in SIGNATURES.items() if re.search(pattern, text)), None)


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
        return edge_ends(Table(Layout(path, text)).header.headings) is not None
    except DataError:  # its rows differ in length
        return False
