"""Edge lists: a row for each edge."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from rsgsim.errors import DataError, quoted
from rsgsim.readers import lines
from rsgsim.readers.accounts import warn_of_groups
from rsgsim.readers.columns import Table, Where
from rsgsim.readers.graph import NO_SELF_LOOPS, Graph, misspellings, named_graph
from rsgsim.readers.headings import SOURCE, TARGET, Heading, edge_ends

REMEDY = "give the two ends as `columns`, such as [2, 3]"
TUPLE = r"\((?:[^()\n]|\([^()\n]*+\))++\)"
BRACKETED_ROW = re.compile(rf"(?m)^[ \t]*+[(\[]((?:[^()\[\]\n]|{TUPLE})++)[)\]],?[ \t\r]*+$")
COMMA_BETWEEN_ENDS = re.compile(r"(?m)^([^\s,]++),(?=[^\s,]++(?:[ \t]++[-+.0-9eE]++)++[ \t]*+$)")


def read_edge_list(
    path: Path, text: str, columns: Sequence[str], where: Where, is_declared: bool, has_keys: bool
) -> Graph:
    """It `is_declared` an edge list by the file's extension or, with `has_keys`, by the scenario."""
    table = _table(path, as_plain_rows(text))
    return table.interpreted(lambda rows: _edges(rows, columns, is_declared, has_keys), where)


def as_plain_rows(text: str) -> str:
    """Without the brackets that Python prints around an edge, and NetworkX's attributes. A tuple becomes one cell."""
    if "(" in text or "[" in text:
        text = BRACKETED_ROW.sub(r"\1", text)
    if "}" in text:
        text = re.sub(r"(?m)[ \t,]\{[^{\n]*+(?:\{.*)?$", "", text)
    return with_tuples_quoted(text)


def with_tuples_quoted(text: str) -> str:
    if not re.search(r"(?m)^\([^)\n]*,", text):
        return text
    return re.sub(rf"(?<![^\s,;]){TUPLE}(?![^\s,;])", lambda match: f'"{match[0]}"', text)


def _table(path: Path, text: str) -> Table:
    """Names may hold commas or spaces. The spaces part the cells if only then some node is at both ends of edges."""
    table = Table(path, text, may_be_names=True)
    if table.separator != "," or _ends_recur(table):
        return table
    for spaced_text in (text, COMMA_BETWEEN_ENDS.sub(r"\1 ", text)):
        with suppress(DataError):
            spaced = Table(path, spaced_text, may_be_names=True, separator="")
            stray_comma = rb"(?m)^\S*,\s" if spaced_text is text else b","
            if _ends_recur(spaced) and not re.search(stray_comma, spaced.body):
                return spaced
    return table


def _ends_recur(table: Table) -> bool:
    return table.width > 1 and table.texts(0).isin(table.texts(1)).any()


def _edges(table: Table, columns: Sequence[str], is_declared: bool, has_keys: bool) -> Graph:
    if table.width - table.first < 2:
        table.refuse(0, "needs the two ends of an edge on each line")
    ends = [table.column_named(name) for name in columns] or _ends(table)
    table.used += ends
    table.taken.append(" and ".join(map(table.title, ends)))
    warn_of_groups(table, is_snapshot=True)
    if any(table.is_numeric(column) for column in ends):
        return _numbered(table, ends, first_is_edge=is_declared, has_keys=has_keys)
    return _named(table, ends)


def _ends(table: Table) -> list[int]:
    usual = [table.first, table.first + 1]
    if named := edge_ends(table.headings):
        return named
    if table.width > table.first + 2:
        if table.headings[usual[0]].is_numbering or _numbers_the_edges(table):
            table.ask(f"{table.title(usual[0])} seems to number the edges", REMEDY)
        if table.header.is_sure:
            table.warn("took the first two columns for the ends by position; `columns` settles it")
        elif all(table.first_cell(column) and not table.is_numeric(column) for column in (*usual, usual[1] + 1)):
            table.ask("has three names on a row", f"{REMEDY}, or give `format: adjacency-list`")
    return usual


def _numbers_the_edges(table: Table) -> bool:
    """Whether the columns look like `index source target`, rather than like a path with integer weights."""
    first, second, third = (table.integers(table.first + i) for i in range(3))
    if first is None or second is None or third is None or not table.counts_rows(table.first):
        return False
    could_be_ends = (second != third).all() and len(set(zip(second, third, strict=True))) == len(second)
    return could_be_ends and not np.array_equal(second[:-1], first[1:])


def _numbered(table: Table, columns: list[int], first_is_edge: bool, has_keys: bool) -> Graph:
    ends = np.array([table.numbers(column, whole=True) for column in columns], np.int64).T
    is_edge = np.ones(len(ends), bool)
    nodes = table.counts_line[0] if table.counts_line[1:] == [len(ends)] else 0
    if 0 < nodes < len(np.unique(ends)):
        table.warn("took the first line for the numbers of nodes and edges. If it is an edge, fill its other cells")
    if table.width > 2 and len(ends) > 2 and ends.max() <= 1 and not has_keys:
        table.refuse(0, "looks like a matrix, but is not square, or its rows and columns are named differently")
    if table.width == 2 and not table.header.is_sure and _starts_with_counts(table, ends, first_is_edge, has_keys):
        nodes, is_edge[0] = int(ends[0, 0]), False
        table.taken.append("a first line of counts")
    table.require(~is_edge | (ends[:, 0] != ends[:, 1]), columns[1], f"is also the other end, but {NO_SELF_LOOPS}")
    first = min(int(ends[is_edge].min()), 1)  # a list that holds a 0 counts from 0
    table.taken.append(f"counted from {first}")
    edges = ends[is_edge] - first
    nodes = max(nodes, int(edges.max()) + 1)
    return Graph(nodes, list(map(tuple, edges.tolist())), table.reading("edge-list"), first_number=first)


def _starts_with_counts(table: Table, ends: np.ndarray, first_is_edge: bool, has_keys: bool) -> bool:
    """Whether the first row gives the numbers of nodes and of edges."""
    (nodes, edges), rest = ends[0], ends[1:]
    if not len(rest) or rest.max() + (rest.min() == 0) > nodes:
        return False
    if edges != len(rest):
        if edges > nodes + 1:
            table.warn(f"took the first row for an edge. If it counts {edges} edges, the file has only {len(rest)}")
        return False
    if edges == nodes + 1:  # as an edge, it would end at the next node
        if has_keys:
            table.warn("took the first row for an edge. If it counts the nodes and edges, start it with #")
            return False
        table.warn("took the first row for the numbers of nodes and edges. If it is an edge, give `format: edge-list`")
    if edges >= nodes:  # as an edge, it would be a loop or end at a node that appears nowhere else
        return True
    if first_is_edge:
        return False
    cause = "may be an edge, or count the nodes and edges"
    remedy = "If an edge, give `format: edge-list`; if not, start it with # and give `links`"
    if (rest[:, 0] < rest[:, 1]).all():  # as an edge, it alone would have its higher end first
        table.refuse(0, f"{cause}. {remedy}")
    table.warn(f"took the first row for an edge, but it {cause}. {remedy}")
    return False


def _named(table: Table, columns: list[int]) -> Graph:
    sources, targets = (table.texts(column).to_numpy(object) for column in columns)
    for column, names in zip(columns, (sources, targets), strict=True):
        table.require(names != "", column, "is empty")
    table.require(sources != targets, columns[1], f"is also the other end, but {NO_SELF_LOOPS}")
    edges = list(zip(sources, targets, strict=True))
    if len(edges) == 1 and SOURCE.named_by(Heading(sources[0])) and TARGET.named_by(Heading(targets[0])):
        table.refuse(0, "has a header, but no edges")
    is_header = (sources == table.headings[columns[0]].name) & (targets == table.headings[columns[1]].name)
    table.require(~is_header, columns[0], "is the header again; delete the row")
    names = [name for edge in edges for name in edge]
    table.warnings += misspellings(table.path, names)
    if not table.header.is_sure and len(edges) > 1 and set(edges[0]).isdisjoint(names[2:]):
        first = " and ".join(map(quoted, edges[0]))
        table.warn(f"took {first} for nodes. If they are headings, rename them source and target")
    for number, line in table.above[-1:]:
        cells = lines.cells(line, table.separator) if lines.is_row(line) and number != table.header.line else []
        if len(cells) == 2 and set(map(_pattern, cells)) <= set(map(_pattern, names)):
            table.warn(f"took {quoted(line)} for a title. If it is an edge, fill its other cells", number)
    return named_graph(names, edges, table.reading("edge-list"))


def _pattern(name: str) -> str:
    """`Room 12` and `Hall 3` have the same pattern."""
    return re.sub("[A-Z]+", "A", re.sub("[a-z]+", "a", re.sub("[0-9]+", "0", name)))
