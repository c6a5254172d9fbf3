"""`{file: rates.csv}` in place of a value for each link."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from rsgsim.errors import DataError, quoted
from rsgsim.model import limits
from rsgsim.model.topology import ConflictGraph, Switch, Topology
from rsgsim.readers import units
from rsgsim.readers.columns import EVERY_VALUE, Table
from rsgsim.readers.foreign import read_data
from rsgsim.readers.headings import SOURCE, Heading, edge_ends
from rsgsim.readers.lines import NUMBER, is_whole
from rsgsim.readers.reading import Reading, counted
from rsgsim.readers.values import cells_with_headings, value_columns
from rsgsim.scenario.document import List, Map, faults_of, from_python
from rsgsim.scenario.network import build_topology
from rsgsim.scenario.parts import groups_of, named_sections
from rsgsim.scenario.schema import Rows, Section, Word, validate
from rsgsim.scenario.units import FREQUENCY, HERTZ, RATE, SIZE, TIME, Kind, kind_at

# The keys whose mappings have the user's own names as keys, of which one may be `file`.
NAMED = ("policies", "groups", "flows", "params", "state", "measure", "where")
PER_TIME = re.compile(rf"(?i)(?:/ ?|(?<![a-z])per[ _]?)({units.TIME_UNITS})(?![a-z])")
PER_CENT = r"(?<![0-9])(?<![0-9] )%"  # but not the 95% of a quantile
JOINERS = r"^nodes | and | to |\.0(?!\S)|(?<=[\w)]) ?(<?-+>?|[_:/]) ?(?=[\w(])"
NAMING_COLUMNS = 5  # so many unused columns are searched for two ends that are not headed as such

Ends = tuple[str, ...]  # what names a link in a file: its two nodes, or its label


class Naming(NamedTuple):
    columns: list[int]
    links: list[Ends]
    rows: list[Ends]  # the link of each row, or its cells if they name none
    matches: int  # the rows that name a link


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
        with faults_of(node, path):
            values = self._values(keys, path)
        return from_python(values, f"{node['file'].where} ({keys.file})")

    def _values(self, keys: ValueFile, path: str) -> list:
        """The cells as text, each with its unit, so that the scenario checks them as if they were typed in it."""
        file = self.folder / keys.file
        table = Table(file, read_data(file, limits.SCENARIO_BYTES)).where(keys.where or ())
        ports = self.topology.size if isinstance(self.topology, Switch) else 0
        chosen = value_columns(table, keys.column, ports)
        columns = [_column_with_units(table, column, chosen, kind_at(path)) for column in chosen]
        if len(columns) == 1:
            table.use(chosen[0], "{}")
            values: list = self._in_order(table, columns[0], path)
        else:
            table.taken.append(f"{len(columns)} columns")
            rows = [list(row) for row in zip(*columns, strict=True)]
            values = rows[0] if len(rows) == 1 else rows
        self.readings.append(table.reading("values")._replace(found=counted(len(columns) * len(table.rows), "value")))
        return values

    def _in_order(self, table: Table, values: list[str], path: str) -> list[str]:
        """The values in the order of the links: by the names that the rows give them, or else by row."""
        topology = self.topology
        is_of_flows = bool(self.tree.get("flows")) and not path.startswith("channel.")
        is_directed = is_of_flows or not isinstance(topology, ConflictGraph) or topology.directed
        choices, is_headed = _naming_columns(table, topology)
        namings = [
            _naming(table, columns, links, is_directed)
            for columns in choices
            for links in ([self._ends_of_flows()] if is_of_flows else _names_of_links(topology, table, columns))
        ]
        best = max(namings, key=lambda naming: naming.matches, default=Naming([], [], [], 0))
        group = next((group for group in groups_of(self.tree) if path.startswith(f"{group.path}.")), None)
        wanted = [best.links[link] for link in group.rows if link < len(best.links)] if group else best.links
        is_due = is_headed and any(len(link) == 2 for link in best.links)  # the rows must then name links
        known = set(best.links)
        is_in_order = all(row == link or not (is_due or row in known) for row, link in zip_longest(best.rows, wanted))
        if is_due or 2 * best.matches > len(values):
            return values if is_in_order else _matched(table, best, values, wanted)
        if is_headed:
            remedy = f"`where: {{{choices[0][0] + 1}: {EVERY_VALUE}}}` confirms it"
            table.warn(f"took the rows in the order of the links, as the topology has no nodes to match; {remedy}")
        _check_rising_numbers(table)
        return values

    def _ends_of_flows(self) -> list[Ends]:
        flows = named_sections(self.tree, "flows").values()
        routes = [
            one["route"] if isinstance(one.get("route"), List) else [one.get("from"), one.get("to")] for one in flows
        ]
        return [tuple(map(str, route[:1] + route[-1:])) for route in routes]


def _naming_columns(table: Table, topology: Topology) -> tuple[list[list[int]], bool]:
    """The choices of columns that may name each row's link, and whether the first is headed as its two ends."""
    unused = [column for column in range(table.first, table.width) if column not in table.used]
    headings = [table.headings[column] for column in unused]
    texts = [column for column in unused if not table.is_numeric(column)]
    labels = [[column] for column in unused if column in (table.first, *texts[:1]) and not table.counts_rows(column)]
    if ends := edge_ends(headings):
        return [[unused[end] for end in ends], *labels], SOURCE.named_by(headings[ends[0]])
    if not isinstance(topology, Switch):
        return [*map(list, pairwise(unused[:NAMING_COLUMNS])), *labels], False
    sides = [[column for column in unused if table.headings[column].has(side)] for side in ("in(put)?", "out(put)?")]
    if all(sides):
        return [[sides[0][0], sides[1][0]]], True
    ports = [column for column in unused[:2] if table.texts(column).nunique() == topology.size]
    return [] if table.header.names else [ports], False


def _names_of_links(topology: Topology, table: Table, columns: list[int]) -> list[list[Ends]]:
    """Each way to name all links. Those of a switch depend on how these columns name its ports."""
    if isinstance(topology, Switch) and len(columns) == 2:
        return [list(product(*(_ports(table.texts(column), topology.size) for column in columns)))]
    if not isinstance(topology, ConflictGraph):
        return []
    node_names = [names for names in (*(topology.reading.ids if topology.reading else ()), topology.nodes) if names]
    by_ends: list[list[Ends]] = [[(names[a], names[b]) for a, b in topology.ends] for names in node_names]
    return by_ends or [[(label,) for label in topology.labels]]


def _naming(table: Table, columns: list[int], links: list[Ends], is_directed: bool) -> Naming:
    spellings = {} if is_directed else {_plain(link[::-1]): link for link in links}
    spellings |= {_plain(link): link for link in links}
    known = set(links)
    cells: list[Ends] = list(zip(*map(table.texts, columns), strict=True))
    rows = [name if name in known else spellings.get(_plain(name), name) for name in cells]
    return Naming(columns, links, rows, matches=sum(name in known for name in rows))


def _plain(name: Ends) -> str:
    """The same text for `1,2` in two cells, `1.0,2.0`, `1-2`, `1 to 2` and `nodes 1 and 2`."""
    return " ".join(re.sub(JOINERS, " ", " ".join(name).lower()).split())


def _matched(table: Table, naming: Naming, values: list[str], wanted: list[Ends]) -> list[str]:
    known = set(naming.links)
    by_link: dict[Ends, str] = {}
    for row, (name, value) in enumerate(zip(naming.rows, values, strict=True)):
        if name not in known:
            remedy = f"name the links as in {_spelt(naming.links[0])}, or delete those columns to go by the rows' order"
            table.refuse(row, f"{_spelt(name)} is not in the scenario; {remedy}")
        if by_link.setdefault(name, value) != value:
            table.refuse(row, f"gives {_spelt(name)} a second value; delete a row, or pick rows with `where`")
    if missing := [name for name in wanted if name not in by_link]:
        raise DataError(". ".join([f"{table.path}: has no row for {_spelt(missing[0])}", *table.warnings]))
    table.taken.append("matched by " + " and ".join(map(table.title, naming.columns)))
    return [by_link[name] for name in wanted]


def _ports(cells: Iterable[str], size: int) -> list[str]:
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


def _column_with_units(table: Table, column: int, chosen: list[int], kind: Kind | None) -> list[str]:
    """A matrix may have its unit in the corner, above the labels of its rows."""
    cells = cells_with_headings(table, column)
    if len(chosen) > 1:  # the headings of a matrix are labels, such as B or US, which name no unit
        corner = Heading() if 0 in chosen else table.headings[0]
        cells = [(cell, heading if heading.rate_unit else corner) for cell, heading in cells]
    return [_with_unit(cell, heading, kind) if NUMBER.fullmatch(cell) else cell for cell, heading in cells]


def _with_unit(number: str, heading: Heading, kind: Kind | None) -> str:
    """The number with the heading's unit. One of another kind is added too, so that the scenario refuses it."""
    if re.search(PER_CENT, str(heading)):
        return f"{number} %" if kind else f"{number}/100"
    if kind is None:
        return number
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
