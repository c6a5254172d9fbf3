"""Graphs with a row for each node: adjacency lists and matrices."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rsgsim.errors import DataError, quoted
from rsgsim.readers import lines
from rsgsim.readers.graph import NO_SELF_LOOPS, Graph, misspellings, named_graph
from rsgsim.readers.lines import NUMBER, is_whole
from rsgsim.readers.reading import Reading

METIS_COUNTS = re.compile(r"(?:%.*\n)*[ \t]*(\d{1,9})[ \t]+(\d{1,9})(?:[ \t]+([01]{1,3})(?:[ \t]+(\d))?)?[ \t]*\n")


class Row(NamedTuple):
    line: int
    cells: list[str]


def rows_in(text: str) -> Iterator[Row]:
    """The file's rows, which may differ in length."""
    for number, line in lines.rows(lines.tidied(text)):
        unquoted = re.sub('"[^"]*"', "", line)
        separator = next((mark for mark in "\t;|," if mark in unquoted), "")
        if len(line) > lines.LONGEST_LINE:
            yield Row(number, line.replace(separator or " ", " ").split())
        elif lines.has_words(line):
            yield Row(number, lines.cells(line, separator))


def read_adjacency_list(path: Path, text: str) -> Graph:
    """Each row is a node and then its neighbours."""
    rows = [Row(row.line, names) for row in rows_in(text) if (names := _names(row.cells))]
    start = next((i for i, row in enumerate(rows) if all(map(is_whole, row.cells))), len(rows))
    is_numbered = start < len(rows) and all(is_whole(cell) for row in rows[start:] for cell in row.cells)
    odd = [line for line, cells in rows[:start] if len(cells) > 2 and all(map(is_whole, cells[1:]))]
    rows = rows[start:] if is_numbered else rows  # above rows of numbers, words are a title or a header
    if not rows:
        raise DataError(f"{path}: has no rows")
    heads: dict[str, int] = {}
    for line, (head, *neighbours) in rows:
        if heads.setdefault(head, line) != line:
            raise DataError(f"{path}:{line}: {quoted(head)} has a row already; each must start with its own node")
        if head in neighbours:
            raise DataError(f"{path}:{line}: {quoted(head)} is its own neighbour, but {NO_SELF_LOOPS}")
    edges = [(head, neighbour) for _, (head, *neighbours) in rows for neighbour in neighbours]
    names = [*heads, *(neighbour for _, neighbour in edges)]
    if not is_numbered:
        return named_graph(names, edges, Reading(path, "adjacency-list", warnings=misspellings(path, names)))
    first = min(1, *map(int, names))  # a list that holds a 0 counts from 0
    warnings = tuple(f"{path}:{line}: took this line for a title. If it is a node, number it" for line in odd)
    reading = Reading(path, "adjacency-list", (f"counted from {first}",), warnings)
    numbered = [(int(a) - first, int(b) - first) for a, b in edges]
    return Graph(max(map(int, names)) + 1 - first, numbered, reading, first_number=first)


def _names(cells: list[str]) -> list[str]:
    """The node names in a row. `1: [2, 3]` and `1,2 3` both name three nodes."""
    line = " ".join(cells)
    if re.fullmatch(r"[0-9\s,:\[\]]*", line):
        return [number.lstrip("0") or "0" for number in re.findall("[0-9]+", line)]
    parts = [*re.split(r":(?:\s+|$)", cells[0], maxsplit=1), *cells[1:]]
    return [part for part in parts if part]


def may_be_adjacency_list(rows: list[Row]) -> bool:
    """Whether rows of whole numbers, some with more than two, also make sense as a node and its neighbours."""
    start = next((i for i, row in enumerate(rows) if all(map(is_whole, row.cells))), len(rows))
    table = [row.cells for row in rows[start:]]
    if not table or max(map(len, table)) < 3 or not all(is_whole(cell) for cells in table for cell in cells):
        return False
    if any(len(cells) > 2 and all(map(is_whole, cells[:2])) for _, cells in rows[:start]):
        return False  # the rows above are edges with fractional weights, and not a title
    if len({cells[0] for cells in table}) < len(table) or any(len(set(cells)) < len(cells) for cells in table):
        return False
    numbers = {int(cell) for cells in table for cell in cells}
    has_no_gaps = max(numbers) - min(numbers) < len(numbers)
    stays_among_ends = max(numbers) == max(int(cell) for cells in table for cell in cells[:2])
    return has_no_gaps or stays_among_ends or {len(cells) for cells in table} != {3}


def is_metis(text: str) -> bool:
    """Whether a line counts the nodes and edges, and line i below it lists the neighbours of node i."""
    counts = METIS_COUNTS.match(text)
    if not counts:
        return False
    nodes, edges, flags = int(counts[1]), int(counts[2]), (counts[3] or "").zfill(3)
    rows = [line.split() for line in text[counts.end() :].rstrip().split("\n") if not line.startswith("%")]
    if nodes <= 3 or len(rows) > nodes:  # the triangle reads the same as an edge list
        return False
    skipped, step = int(flags[0]) + int(flags[1]) * int(counts[4] or 1), 1 + int(flags[2])  # over the weights
    pairs = [(str(node), other) for node, row in enumerate(rows, 1) for other in row[skipped::step]]
    return len(pairs) == 2 * edges > 0 and set(pairs) == {(b, a) for a, b in pairs if a != b}


def read_matrix(path: Path, text: str) -> Graph:
    """An entry other than 0 is an edge, above or below the diagonal. The diagonal does not count."""
    entries, names = matrix_in(path, list(rows_in(text)))
    if entries is None:
        raise DataError(f"{path}: is not a square matrix of numbers, with at most a row and a column of names")
    if not (entries >= 0).all():
        raise DataError(f"{path}: has an entry below 0; write 0 where there is no edge")
    is_edge = np.triu((entries > 0) | (entries.T > 0), 1)
    edges = [(a, b) for a, b in np.argwhere(is_edge).tolist()]
    return Graph(len(is_edge), edges, Reading(path, "matrix"), tuple(names))


def matrix_in(path: Path, rows: list[Row]) -> tuple[np.ndarray | None, list[str]]:
    """The entries and names of the square matrix in the last rows, if any. Only a title and a header may be above."""
    width = len(rows[-1].cells) if rows else 0
    check_names_match(path, rows, width - 1)
    for named in (1, 0):  # columns of names
        size = width - named
        if not 0 < size <= len(rows):
            continue
        above, body = [row.cells for row in rows[:-size]], [row.cells for row in rows[-size:]]
        distinct = {cell for cells in body for cell in cells[named:]}
        if any(len(cells) != width for cells in body) or not all(map(NUMBER.fullmatch, distinct)):
            continue
        header = above[-1][-size:] if above else []
        names = [cells[0] for cells in body] if named else header
        is_numbering = names in ([str(i + first) for i in range(size)] for first in (0, 1))
        is_text = len(set(names)) == size and not any(map(NUMBER.fullmatch, names))
        has_header = header == names and len(set(names)) == size and (is_numbering or is_text or bool(named))
        if named and has_header and len(above[-1]) == width and NUMBER.fullmatch(above[-1][0]):
            # In any symmetric matrix the first row equals the first column, so that alone does not show names.
            has_header = is_numbering and size > 2 and distinct <= {"0", "1"}
        is_shuffled = bool(named) and is_text and sorted(header) == sorted(names)  # columns are matched by name
        title = above[:-1] if has_header or is_shuffled else above
        if (named and not has_header and not is_text) or any(_may_be_entries(cells, size) for cells in title):
            continue
        value = {cell: float(cell.replace(",", ".")) for cell in distinct}
        entries = np.array([[value[cell] for cell in cells[named:]] for cells in body])
        entries = entries[:, [header.index(name) for name in names]] if is_shuffled else entries
        return entries, names if is_text or (named and not is_numbering) else []
    return None, []


def check_names_match(path: Path, rows: list[Row], size: int) -> None:
    """If most columns are named after rows, then each row needs its column, and each column its row."""
    start = next((i for i, row in enumerate(rows) if len(row.cells) > size and _may_be_entries(row.cells, size)), 0)
    columns = rows[start - 1].cells[-size:] if start and size > 1 else []
    line_of = {row.cells[0]: row.line for row in rows[start:]}
    shared = line_of.keys() & columns
    if 2 * len(shared) > size > 1 and (unmatched := line_of.keys() ^ columns) and not all(map(is_whole, shared)):
        name = min(unmatched)
        fault = "a row, but no column" if name in line_of else "a column, but no row"
        raise DataError(f"{path}:{line_of.get(name, rows[start - 1].line)}: {quoted(name)} has {fault} in the matrix")


def _may_be_entries(cells: list[str], size: int) -> bool:
    """Whether a line above a matrix of this size is a further row, and neither a title nor a count of the rows."""
    is_numeric = NUMBER.fullmatch(cells[0]) and NUMBER.fullmatch(cells[-1]) and cells != [str(size)]
    return bool(is_numeric) or (len(cells) > size > 1 and all(map(NUMBER.fullmatch, cells[1:])))
