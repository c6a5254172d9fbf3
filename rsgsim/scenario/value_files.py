"""`{file: rates.csv}` in place of a value for each link."""

from functools import partial
from pathlib import Path
from typing import Any

from rsgsim.errors import DataError
from rsgsim.readers.headings import Heading
from rsgsim.readers.reading import Reading
from rsgsim.readers.values import read_values
from rsgsim.scenario.document import List, Map, fail, from_python
from rsgsim.scenario.schema import Rows, Section, Word, validate
from rsgsim.scenario.units import RATE, SIZE, TIME, kind_at

# The keys whose mappings have the user's own names as keys, of which one may be `file`.
NAMED = ("policies", "groups", "flows", "params", "state", "measure", "where")


class ValueFile(Section):
    file: Word
    column: Word | None = None
    where: Rows | None = None


def with_files_read(node: Any, folder: Path, readings: list[Reading], path: str = "") -> Any:
    """The tree with a list in place of each such mapping. The files' readings are added to `readings`."""
    if isinstance(node, List) and any(isinstance(item, Map) for item in node[:1]):
        return node.mapped(lambda item: with_files_read(item, folder, readings, path))
    if not isinstance(node, Map) or path == "topology":
        return node
    key = path.rpartition(".")[2]
    is_value = "." in path and key not in (*NAMED, "arrivals", "channel") and "type" not in node
    if not is_value or "file" not in node:
        return node.mapped(lambda name, item: with_files_read(item, folder, readings, f"{path}.{name}".lstrip(".")))
    keys = validate(ValueFile, node, path)
    try:
        values, reading = read_values(folder / keys.file, keys.column, keys.where or (), partial(_unit_in, path))
    except DataError as error:
        fail(node["file"], f"{path}.file", f"cannot be used. {error}")
    readings.append(reading)
    return from_python(values, f"{node['file'].where} ({keys.file})")


def _unit_in(path: str, heading: Heading) -> str | None:
    """The heading's unit, if it is of the kind that the key takes. `min_deadline` names no minutes."""
    time_unit = None if heading.has("min") else heading.time_unit
    return {RATE: heading.rate_unit, TIME: time_unit, SIZE: heading.size_unit, None: None}.get(kind_at(path))
