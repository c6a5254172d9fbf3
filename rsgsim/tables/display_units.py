"""The tables are in slots and packets. If a scenario has units, the terminal and the figures show ms and Mbit/s."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from rsgsim.engine.metrics import LINK_METRICS, NETWORK_METRICS
from rsgsim.scenario.units import FREQUENCY, RATE, TIME, Units, kind_at

OTHER_KINDS = {"arrival_rate": RATE, "interservice_max": TIME, "x": TIME, "slot": TIME}
SHOWN: dict[str, str] = {RATE: "Mbit/s", TIME: "ms", FREQUENCY: "Hz"}
PLAIN: dict[str, str] = {RATE: "packets a slot", TIME: "slots"}


def kind_of(column: str) -> str | None:
    """Of a metric, with or without its part and its `_ci`, or of a swept path."""
    name = column.rpartition(".")[2].removesuffix("_ci")
    if name in ("slot_ms", "interval_ms", "packet_bytes") or column.startswith("run."):
        return None
    metric = (LINK_METRICS | NETWORK_METRICS).get(name)
    return metric.kind if metric else OTHER_KINDS.get(name) or kind_at(column)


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

    def unit(self, column: str) -> str | None:
        """None where the column is shown as it is."""
        return None if self.slot_ms is None else SHOWN.get(kind_of(column) or "")

    def factor(self, column: str) -> Any:
        if self.unit(column) == "Mbit/s":
            return 8 * self.packet_bytes / self.slot_ms / 1000
        return self.slot_ms if self.unit(column) == "ms" else 1

    def text(self, column: str, value: float, with_unit: bool = False) -> str:
        unit = self.unit(column) or (PLAIN.get(kind_of(column) or "", "") if with_unit else "")
        number = np.format_float_positional(value * self.factor(column), 3, fractional=False, trim="-")
        return f"{number} {unit}".rstrip()


NO_UNITS = DisplayUnits()


def converted(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows in the units in which they are shown."""
    units = DisplayUnits.of(rows)
    columns = [name for name in rows if units.unit(name) and pd.api.types.is_numeric_dtype(rows[name])]
    return rows.assign(**{name: rows[name] * units.factor(name) for name in columns})
