"""The tables are in slots and packets. If a scenario has units, a reader sees ms and Mbit/s."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from rsgsim.model.kinds import Kind
from rsgsim.present.facts import schema_of
from rsgsim.scenario.units import Units

SHOWN = {Kind.RATE: "Mbit/s", Kind.TIME: "ms", Kind.FREQUENCY: "Hz"}


class DisplayUnits(NamedTuple):
    """Each field is a number, or one for each row. Without them, nothing is converted."""

    slot_ms: Any = None
    packet_bytes: Any = None

    @classmethod
    def of(cls, rows: pd.DataFrame) -> Self:
        has_units = all(key in rows and rows[key].notna().all() for key in cls._fields)
        return cls(rows["slot_ms"], rows["packet_bytes"]) if has_units and len(rows) else cls()

    @classmethod
    def of_a_case(cls, units: Units) -> Self:
        return cls(units.slot_ms, units.packet_bytes) if units.are_used else cls()

    def unit(self, kind: Kind) -> str:
        """Empty where a value is shown as the tables have it."""
        return "" if self.slot_ms is None else SHOWN.get(kind, "")

    def factor(self, kind: Kind) -> Any:
        """What one packet a slot is in Mbit/s, or one slot in ms."""
        if self.slot_ms is None:
            return 1
        return {Kind.RATE: 8 * self.packet_bytes / self.slot_ms / 1000, Kind.TIME: self.slot_ms}.get(kind, 1)

    def text(self, kind: Kind, value: float, with_unit: bool = False, digits: int = 3) -> str:
        unit = self.unit(kind) or (kind.unit if with_unit else "")
        number = np.format_float_positional(value * self.factor(kind), digits, fractional=False, trim="-")
        return f"{number} {unit}".rstrip()


def converted(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows in the units in which they are shown."""
    if (units := DisplayUnits.of(rows)).slot_ms is None:
        return rows
    schema, factors = schema_of(rows), {kind: np.asarray(units.factor(kind)) for kind in (Kind.RATE, Kind.TIME)}
    kinds = {name: schema.column(name).kind for name in rows.select_dtypes("number")}
    scaled = [rows[[name for name in kinds if kinds[name] == kind]].mul(factors[kind], axis=0) for kind in factors]
    others = rows.drop(columns=[name for part in scaled for name in part])
    return pd.concat([others, *scaled], axis=1)[rows.columns]
