"""Node positions, and the network of the nodes that are in range of each other."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from rsgsim.errors import DataError, quoted
from rsgsim.model import limits
from rsgsim.readers.accounts import warn_of_groups
from rsgsim.readers.columns import Table, Where
from rsgsim.readers.foreign import read_data
from rsgsim.readers.graph import MAX_BYTES, Graph
from rsgsim.readers.headings import LATITUDE, LONGITUDE, X, Y, Z

EARTH_RADIUS = 6_371_008.8  # the mean, in metres
DWARFS = 10  # a range of so many times the extent of the nodes is probably in another unit
ID_COLUMNS = 2  # such as a number and a name
REMEDY = "give `columns`, such as [2, 3], or headings that name x and y"
TSPLIB_SECTION = re.compile(r"(?m)^[ \t]*NODE_COORD_SECTION\b.*")
TSPLIB_PLANES = ("EUC_2D", "EUC_3D", "CEIL_2D", "ATT")


def read_positions(path: Path, radius: float, columns: Sequence[str] = (), where: Where = ()) -> Graph:
    """An edge for each pair of nodes within `radius`."""
    from scipy.spatial import KDTree

    text = read_data(path, MAX_BYTES)
    if TSPLIB_SECTION.search(text):
        if columns or where:
            raise DataError(f"{path}: is read as TSPLIB, which takes neither `columns` nor `where`")
        form, (table, points, in_degrees) = "TSPLIB", _tsplib(path, text)
    else:
        table = Table(path, text)
        form, (table, points, in_degrees) = "positions", table.interpreted(partial(_coordinates, names=columns), where)
    on_a_map = points[:, ::-1] if in_degrees else points[:, :2]  # east before north
    extent = np.linalg.norm(np.ptp(on_a_map, axis=0))
    if not in_degrees and radius > DWARFS * extent > 0 and np.abs(on_a_map).max() <= 360:
        cause = f"`range` is {radius:g}, but the nodes span only {extent:.3g}"
        table.warn(f"{cause}. Are they degrees? Then head their columns latitude and longitude")
    if in_degrees:
        table.taken.append("degrees, with range in metres")
        points, radius = _on_the_globe(points, radius)
    rounding = 1e-12 * radius + 4 * np.spacing(np.abs(points).max())  # far from the origin, floats lie further apart
    tree, radius = KDTree(points), min(radius + rounding, 1e20)
    count = (tree.count_neighbors(tree, radius) - tree.n) // 2
    if not 1 <= count <= limits.LINKS:
        cause = f"has {count:,} pairs of nodes in range; it needs 1 to the limit of {limits.LINKS:,}"
        raise DataError(". ".join([f"{path}: {cause}", f"It was read as {'; '.join(table.taken)}", *table.warnings]))
    places = tuple(map(tuple, on_a_map.tolist()))
    others = [table.texts(column) for column in range(table.first, table.width) if column not in table.used]
    reading = table.reading(form)._replace(ids=tuple(tuple(cells) for cells in others if cells.is_unique)[:ID_COLUMNS])
    return Graph(len(points), sorted(tree.query_pairs(radius)), reading, places=places)


def _coordinates(table: Table, names: Sequence[str]) -> tuple[Table, np.ndarray, bool]:
    """The nodes' coordinates, and whether these are latitude and longitude."""
    columns = [table.column_named(name) for name in names] or _axes(table)
    headings = [table.headings[column] for column in columns]
    angles = [LATITUDE.columns(headings), LONGITUDE.columns(headings)]
    in_degrees = any(angles)
    if in_degrees:
        if sorted(angles) != [[0], [1]] or len(columns) != 2:
            table.ask("holds degrees", "give `columns` as just its latitude and longitude")
        columns = [columns[angles[0][0]], columns[angles[1][0]]]
    nouns = ("latitude", "longitude") if in_degrees else "xyz"
    for noun, column in zip(nouns, columns, strict=False):
        table.use(column, noun + " from {}")
    warn_of_groups(table, is_snapshot=True)
    points = np.transpose([table.numbers(column) for column in columns])
    if in_degrees:
        _check_degrees(table, points, columns)
    return table, points, in_degrees


def _axes(table: Table) -> list[int]:
    """The columns headed x, y and z, or latitude and longitude; or else `x y`, or `id x y`."""
    x, y, z, latitude, longitude = (axis.columns(table.headings) for axis in (X, Y, Z, LATITUDE, LONGITUDE))
    names = [heading.name.lower() for heading in table.headings]
    if len(x) > 1 and names.count("x") == names.count("y") == 1:
        table.warn("has several columns of positions, and took those headed x and y; `columns` settles it")
        x, y, z = ([names.index(axis)] if axis in names else [] for axis in "xyz")
    for named in ([x, y, z[:1]], [latitude, longitude]):
        columns = [column for axis in named for column in axis]
        if len(named[0]) == len(named[1]) == 1 and len(set(columns)) == len(columns):
            return columns
    if table.width not in (2, 3) or x or y or latitude or longitude:
        table.ask("needs the columns `x y` or `id x y`", REMEDY)
    columns = [table.width - 2, table.width - 1]
    if any(table.headings[column].names_something and not table.headings[column].has("row") for column in columns):
        table.ask("its last two columns are headed as something other than a position", REMEDY)
    if table.width == 3 and table.is_numeric(0):
        _check_ids(table)
    if table.header.is_sure:
        table.warn("took the last two columns for x and y by position; `columns` settles it")
    return columns


def _check_ids(table: Table) -> None:
    """Check that the first of three columns holds node ids, since the three could also be x, y and z."""
    ids = table.numbers(0)
    places = np.transpose([table.numbers(1), table.numbers(2)])
    is_named = table.first or table.headings[0].is_numbering
    is_a_run = np.ptp(ids) < len(ids)
    shares_places = len(np.unique(places, axis=0)) < len(places)
    if len(np.unique(ids)) < len(ids) or (ids % 1).any() or (shares_places and not is_a_run and not is_named):
        table.ask("its first column is not a node id", "give `columns: [1, 2, 3]`, or head the columns x, y and z")
    if not is_a_run and not table.header.is_sure:
        table.warn("took column 1 for ids, although they have gaps. If it is x, give `columns: [1, 2, 3]`")


def _tsplib(path: Path, text: str) -> tuple[Table, np.ndarray, bool]:
    preamble, rest = TSPLIB_SECTION.split(text, maxsplit=1)
    facts = dict(re.findall(r"(?m)^[ \t]*([A-Z_]+)[ \t]*:[ \t]*(\S+)", preamble))
    kind = facts.get("EDGE_WEIGHT_TYPE", "EUC_2D")
    if kind not in (*TSPLIB_PLANES, "GEO", "GEOM"):
        raise DataError(f"{path}: has distances of type {quoted(kind)}; only Euclidean ones and GEO can be read")
    nodes = re.split(r"(?m)^[ \t]*(?:EOF|[A-Z_]+_SECTION)\b", rest, maxsplit=1)[0]
    table = Table(path, "\n" * preamble.count("\n") + nodes)  # the blank lines keep the line numbers right
    if table.width != (4 if kind == "EUC_3D" else 3):
        table.refuse(0, f"needs an id and the coordinates of type {kind} on each line")
    if facts.get("DIMENSION", str(len(table.rows))) != str(len(table.rows)):
        raise DataError(f"{path}: has DIMENSION {quoted(facts['DIMENSION'])}, but lists {len(table.rows)} nodes")
    table.taken.append(kind)
    points = np.transpose([table.numbers(column) for column in range(1, table.width)])
    if kind == "ATT":  # its distances are the Euclidean ones over √10
        points = points / np.sqrt(10)
    if kind == "GEO":  # 38.24 is 38° 24′
        points = np.trunc(points) + (points - np.trunc(points)) * 100 / 60
    if kind not in TSPLIB_PLANES:
        _check_degrees(table, points, [1, 2])
    return table, points, kind not in TSPLIB_PLANES


def _check_degrees(table: Table, points: np.ndarray, columns: list[int]) -> None:
    table.require(np.abs(points[:, 0]) <= 90, columns[0], "is not a latitude in degrees")
    table.require(np.abs(points[:, 1]) <= 360, columns[1], "is not a longitude in degrees")


def _on_the_globe(degrees: np.ndarray, arc: float) -> tuple[np.ndarray, float]:
    """The places in space, and the straight distance between two that are `arc` apart on the surface."""
    latitude, longitude = np.radians(degrees.T)
    from_axis = np.cos(latitude)
    points = np.transpose([from_axis * np.cos(longitude), from_axis * np.sin(longitude), np.sin(latitude)])
    return EARTH_RADIUS * points, 2 * EARTH_RADIUS * np.sin(min(arc / EARTH_RADIUS, np.pi) / 2)
