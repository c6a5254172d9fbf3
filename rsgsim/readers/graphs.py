"""Reading a graph, and detecting its file's format."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from rsgsim.errors import DataError
from rsgsim.readers import adjacency, graph_formats
from rsgsim.readers.columns import Where
from rsgsim.readers.edges import as_plain_rows, read_edge_list, with_tuples_quoted
from rsgsim.readers.foreign import foreign, read_data
from rsgsim.readers.graph import AN_EDGE_LIST, MAX_BYTES, Graph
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
    "dimacs": r'(?mi)^[ \t"]*p["\t ,;]+(edges?|col)\b|(^[ \t"]*e["\t ,;]+[0-9]+["\t ,;]+[0-9].*+\s*){2}',
    "adjacency-list": r"(?m)^[ \t]*[0-9]+ ?:[ \t\[][][0-9, \t]*$",
}
NESTED = r"(?mi)^(?:[^#%/\n]*[({][ \t]*$|[ \t]*(?:strict )?(?:di)?graph\b[^\n{\[]{0,200}\{)"  # a line opens a block
METIS_TO_LISTS = "awk '!/^%/ && n++ {print n - 1, $0}' 'FILE' > graph.adjlist (remove any weights first)"
TRANSPOSE = """python -c "import numpy; numpy.save('edges.npy', numpy.load('FILE').T)" """
EXTENSIONS = {".adjlist": "adjacency-list", ".edgelist": "edge-list", ".edges": "edge-list"}


def read_graph(path: Path, form: str | None = None, columns: Sequence[str] = (), where: Where = ()) -> Graph:
    text = read_data(path, MAX_BYTES)
    has_two_long_rows = extension(path) == ".npy" and text.count("\n") == 2 and text.count(",") > 2
    if has_two_long_rows and not columns and form in (None, "edge-list"):
        raise foreign(path, "an array of two rows, as if with an edge in each column", TRANSPOSE)
    stated = form or ("edge-list" if columns else None)
    declared = stated or _by_signature(path, plain(text)) or EXTENSIONS.get(extension(path))
    form = declared or _by_shape(path, text)
    if form == "edge-list":
        return read_edge_list(path, text, columns, where, is_declared=bool(declared), has_keys=bool(stated))
    if columns or where:
        raise DataError(f"{path}: is read as {form}, but `columns` and `where` are only for an edge list")
    return READERS[form](path, with_tuples_quoted(text) if form == "adjacency-list" else text)


def _by_signature(path: Path, text: str) -> str | None:
    if adjacency.is_metis(text):
        raise foreign(path, "a METIS graph", METIS_TO_LISTS)
    form = next((form for form, pattern in SIGNATURES.items() if re.search(pattern, text)), None)
    if form is None and re.search(NESTED, text):
        raise DataError(f"{path}: has blocks in brackets, as DOT and SNDlib files do. {AN_EDGE_LIST}")
    return form


def _by_shape(path: Path, text: str) -> str:
    """A plain table is an edge list, unless it makes sense as something else."""
    rows = list(islice(adjacency.rows_in(as_plain_rows(text)), MAX_COLUMNS + MAX_TITLE_LINES))
    if not rows or len(rows[-1].cells) == 2 == max(len(row.cells) for row in rows):
        return "edge-list"
    entries, _ = adjacency.matrix_in(path, rows)
    if entries is not None and len(entries) > 2 and np.isin(entries, (0, 1)).all():
        return "matrix"
    if entries is not None and np.array_equal(entries, entries.T) and not entries.diagonal().any():
        raise DataError(f"{path}: looks like a matrix with weights; give `format: matrix`, or `format: edge-list`")
    if adjacency.may_be_adjacency_list(rows) and not edge_ends(Layout(path, text).header.names):
        cause = "may list each node's neighbours, or edges with further columns"
        raise DataError(f"{path}: {cause}; give `format: adjacency-list` or `format: edge-list`")
    return "edge-list"
