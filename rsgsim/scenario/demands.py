"""`flows: {file: demands.csv}`, written out as a section for each flow."""

from math import isqrt
from pathlib import Path
from typing import Annotated

from pydantic import Field

from rsgsim.errors import DataError, quoted
from rsgsim.model import limits
from rsgsim.readers.demands import WITHOUT_A_UNIT, read_demands
from rsgsim.readers.reading import Reading
from rsgsim.scenario.document import Map, Text, faults_of, from_python
from rsgsim.scenario.overrides import lookup, merge
from rsgsim.scenario.schema import Rows, Section, Word, rate_unit_or, validate

MOST_FLOWS = isqrt(limits.PART_ROWS)
RATE_UNITS = f"write it as in Mbit/s, kB/s, packets/s or {WITHOUT_A_UNIT}"


class DemandFile(Section):
    file: Word
    columns: Annotated[tuple[Word, ...], Field(min_length=3, max_length=3)] | None = None
    where: Rows | None = None
    rate_unit: Annotated[str, rate_unit_or(WITHOUT_A_UNIT, advice=RATE_UNITS)] | None = None


def with_demands_read(tree: Map, folder: Path) -> tuple[Map, list[Reading]]:
    """The tree with the file's flows, and its reading. The flows that stand beside `file` merge into them."""
    if not isinstance(lookup(tree, "flows.file"), Text):  # a mapping is a flow that is named `file`
        return tree, []
    section = tree["flows"]
    own = section.only(*(name for name in section if isinstance(section[name], Map) and name != "where"))
    keys = validate(DemandFile, section.without(*own).filled(), "flows")
    with faults_of(section, "flows"):
        flows, reading = _flows(folder / keys.file, keys)
    return tree | {"flows": merge(Map(flows, section.where), own, depth=2)}, [reading]


def _flows(path: Path, keys: DemandFile) -> tuple[dict[Text, Map], Reading]:
    """Each flow's place, for messages, is its line in the file."""
    demands, unit, reading = read_demands(path, keys.columns or (), keys.where or (), keys.rate_unit)
    if len(demands) > MOST_FLOWS:
        raise DataError(f"{path}: has {len(demands):,} flows, above the limit of {MOST_FLOWS:,}")
    flows: dict[Text, Map] = {}
    for source, destination, rate, line in demands:
        name = Text.at(f"{source}-{destination}".replace(".", "_"), f"{path}:{line}")  # a dot would end it in a path
        if name in flows:
            cause = f"gives a second flow the name {quoted(name)}, after {flows[name].where}; rename a node"
            raise DataError(f"{name.where}: {cause}")
        arrivals = {"type": "poisson", "rate": rate if unit == WITHOUT_A_UNIT else f"{rate} {unit}"}
        flows[name] = from_python({"from": source, "to": destination, "arrivals": arrivals}, name.where)
    return flows, reading
