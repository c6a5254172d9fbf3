"""`{file: rates.csv}` in place of a value for each link."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from rsgsim.errors import DataError, quoted
from rsgsim.model import limits
from rsgsim.model.topology import ConflictGraph, Switch, Topology
from rsgsim.readers import units
from rsgsim.readers.columns import Table
from rsgsim.readers.foreign import read_data
from rsgsim.readers.headings import SOURCE, Heading, edge_ends
from rsgsim.readers.lines import NUMBER, is_whole
from rsgsim.readers.reading import Reading, counted
from rsgsim.readers.values import cells_with_headings, value_columns
from rsgsim.scenario.document import List, Map, fail, from_python
from rsgsim.scenario.network import build_topology
from rsgsim.scenario.parts import groups_of, named_sections
from rsgsim.scenario.schema import Rows, Section, Word, validate
from rsgsim.scenario.units import FREQUENCY, HERTZ, RATE, SIZE, TIME, Kind, kind_at

# The keys whose mappings have the user's own names as keys, of which one may be `file`.
NAMED = ("policies", "groups", "flows", "params", "state", "measure", "where")
PER_TIME = re.compile(rf"(?i)(?:/ ?|(?<![a-z])per[ _]?)({units.TIME_UNITS})(?![a-z])")

Ends = tuple[str, ...]  # what names a link in a file: its two nodes, or its label


class ValueFile(Section):
    file: Word
    column: Word | None = None
    where: Rows | None = None


def with_files_read(tree: Map, folder: Path, readings: list[Reading]) -> Map:
    """The tree with a list in place of each such mapping. The files' readings are added to `readings`."""
    return _Reader(tree, folder, readings).replaced(tree, "")


@dataclass
class _Reader:
    tree: Map
    folder: Path
    readings: list[Reading]

    @cached_property
    def topology(self) -> Topology:
        return build_topology(self.tree, self.folder, groups_of(self.tree))

    def replaced(self, node: Any, path: str) -> Any:
        if isinstance(node, List) and any(isinstance(item, Map) for item in node[:1]):
            return node.mapped(lambda item: self.replaced(item, path))
        if not isinstance(node, Map) or path == "topology":
            return node
        key = path.rpartition(".")[2]
        is_value = "." in path and key not in (*NAMED, "arrivals", "channel") and "type" not in node
        if not is_value or "file" not in node:
            return node.mapped(lambda name, item: self.replaced(item, f"{path}.{name}".lstrip(".")))
        keys = validate(ValueFile, node, path)
        try:
            values = self._values(keys, path)
        except DataError as error:
            fail(node["file"], f"{path}.file", f"cannot be used. {error}")
        return from_python(values, f"{node['file'].where} ({keys.file})")

    def _values(self, keys: ValueFile, path: str) -> list:
        """The cells as text, each with its unit, so that the scenario checks them as if they were typed in it."""
        file = self.folder / keys.file
        table = Table(file, read_data(file, limits.SCENARIO_BYTES)).where(keys.where or ())
        ports = self.topology.size if isinstance(self.topology, Switch) else 0
        table.used = value_columns(table, keys.column, ports)
        columns = [_column_with_units(table, column, kind_at(path)) for column in table.used]
        if len(columns) == 1:
            table.taken.append(table.title(table.used[0]))
            values: list = self._in_order(table, columns[0], path)
        else:
            table.taken.append(f"{len(columns)} columns")
            rows = [list(row) for row in zip(*columns, strict=True)]
            values = rows[0] if len(rows) == 1 else rows
        self.readings.append(table.reading("values")._replace(found=counted(len(columns) * len(table.rows), "value")))
        return values

    def _in_order(self, table: Table, values: list[str], path: str) -> list[str]:
        """The values in the order of the links: by the names that the rows give them, or else by row."""
        columns, is_headed = _naming_columns(table, self.topology)
        names: list[Ends] = list(zip(*map(table.texts, columns), strict=True))
        links, wanted = self._links(names, path)
        is_directed = not isinstance(self.topology, ConflictGraph) or self.topology.directed or self._is_of_flows(path)
        if not is_directed:
            names, links, wanted = ([tuple(sorted(ends)) for ends in one] for one in (names, links, wanted))
        known = set(links)
        mostly_match = 2 * sum(name in known for name in names) > len(names) > 0
        if names == wanted != []:
            return values
        if not links or not (is_headed or mostly_match):
            if is_headed:
                table.warn("took the rows in the order of the links, since this topology has no nodes to match them by")
            _check_rising_numbers(table)
            return values
        by_link: dict[Ends, str] = {}
        for row, (name, value) in enumerate(zip(names, values, strict=True)):
            if name not in known:
                remedy = f"name the links as in {_spelt(links[0])}, or delete those columns to go by the rows' order"
                table.refuse(row, f"{_spelt(name)} is not in the scenario; {remedy}")
            if by_link.setdefault(name, value) != value:
                table.refuse(row, f"gives {_spelt(name)} a second value; delete a row, or pick rows with `where`")
        if missing := [name for name in wanted if name not in by_link]:
            raise DataError(". ".join([f"{table.path}: has no row for {_spelt(missing[0])}", *table.warnings]))
        table.taken.append("matched by " + " and ".join(map(table.title, columns)))
        return [by_link[name] for name in wanted]

    def _is_of_flows(self, path: str) -> bool:
        return bool(self.tree.get("flows")) and not path.startswith("channel.")

    def _links(self, names: list[Ends], path: str) -> tuple[list[Ends], list[Ends]]:
        """The names of all links, or of all flows, and of those that the key at this path is for."""
        topology, links = self.topology, []
        if self._is_of_flows(path):
            for flow in named_sections(self.tree, "flows").values():
                route = flow["route"] if isinstance(flow.get("route"), List) else [flow.get("from"), flow.get("to")]
                links.append(tuple(map(str, route[:1] + route[-1:])))
        elif isinstance(topology, Switch) and names:
            links = list(product(*(_ports(cells, topology.size) for cells in zip(*names, strict=True))))
        elif isinstance(topology, ConflictGraph) and topology.nodes:
            links = [(topology.nodes[a], topology.nodes[b]) for a, b in topology.ends]
        elif isinstance(topology, ConflictGraph) and all(len(name) == 1 for name in names):
            links = [(label,) for label in topology.labels]
        for group in groups_of(self.tree):
            if path.startswith(f"{group.path}."):
                return links, [links[link] for link in group.rows if link < len(links)]
        return links, links


def _naming_columns(table: Table, topology: Topology) -> tuple[list[int], bool]:
    """The columns that may name each row's link, and whether their headings say that they are its two ends."""
    unused = [column for column in range(table.first, table.width) if column not in table.used]
    headings = [table.headings[column] for column in unused]
    if ends := edge_ends(headings):
        return [unused[end] for end in ends], SOURCE.named_by(headings[ends[0]])
    if isinstance(topology, Switch):
        sides = [
            [column for column in unused if table.headings[column].has(side)] for side in ("in(put)?", "out(put)?")
        ]
        return ([sides[0][0], sides[1][0]], True) if all(sides) else ([], False)
    has_nodes = isinstance(topology, ConflictGraph) and topology.nodes
    return unused[: 2 if has_nodes else 1], False


def _ports(cells: tuple[str, ...], size: int) -> list[str]:
    """The names of a switch's inputs or outputs: numbers from 0 or 1, or else names in the order of the file."""
    names = list(dict.fromkeys(cells))
    if not all(map(is_whole, names)):
        return names
    first = 0 if "0" in names else 1
    return sorted(names, key=int) if len(names) == size else [str(first + port) for port in range(size)]


def _spelt(name: Ends) -> str:
    return " to ".join(map(quoted, name))


def _check_rising_numbers(table: Table) -> None:
    for column in set(range(table.width)) - set(table.used):
        numbers = table.integers(column) if table.headings[column].has_only("link|id") else None
        if numbers is not None and (numbers[1:] <= numbers[:-1]).any():
            table.refuse_header(f"{table.title(column)} is not in rising order, as the links are; sort the rows")


def _column_with_units(table: Table, column: int, kind: Kind | None) -> list[str]:
    """A matrix may have its unit in the corner, above the labels of its rows."""
    is_matrix = len(table.used) > 1
    corner = table.headings[0] if is_matrix and 0 not in table.used else Heading()
    cells = cells_with_headings(table, column)
    if is_matrix:  # its headings are labels, such as B or US, which name no unit
        cells = [(cell, heading if heading.rate_unit else corner) for cell, heading in cells]
    return [_with_unit(cell, heading, kind) if kind and NUMBER.fullmatch(cell) else cell for cell, heading in cells]


def _with_unit(number: str, heading: Heading, kind: Kind) -> str:
    """The number with the heading's unit. One of another kind is added too, so that the scenario refuses it."""
    per_time = PER_TIME.search(str(heading))
    if kind == RATE and per_time and not heading.rate_unit and not heading.size_unit and "," not in number:
        seconds = units.MS_PER[units.time_unit([per_time[1].lower()]) or "s"] / 1000
        return f"{float(number) / seconds!r} {units.PACKET_RATE}"
    is_minimum = heading.has("min") and not re.search(r"^min \(|[(\[]min[)\]]", str(heading))
    by_kind = {
        RATE: heading.rate_unit,
        SIZE: heading.size_unit,
        TIME: None if is_minimum else heading.time_unit,
        FREQUENCY: next((word for word in heading.words if HERTZ.get(word, 1) > 1), None),
    }
    of_another_kind = heading.rate_unit or (heading.size_unit if heading.has_word_and_unit else None)
    unit = by_kind[kind] or of_another_kind
    return f"{number} {unit}" if unit else number
