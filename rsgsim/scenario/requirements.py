"""A limit on a metric, such as `video.delay_p99 <= 10 ms`."""

import re
from collections.abc import Mapping
from typing import NamedTuple, Self

from rsgsim.engine.metrics import Metric
from rsgsim.errors import OTHER_NAMES, quoted
from rsgsim.model.network import Network
from rsgsim.scenario.numbers import parse_number
from rsgsim.scenario.units import WITH_UNIT, Units

AT_MOST, AT_LEAST = 1, -1
EXAMPLE = "video.loss <= 0.001"
FORM = re.compile(r"\s*([^<>≤≥]+?)\s*(<=?|>=?|≤|≥)\s*(.+?)\s*")


class Requirement(NamedTuple):
    metric: str  # such as video.loss
    side: int  # AT_MOST or AT_LEAST
    limit: float  # in slots and packets

    @classmethod
    def parse(cls, text: str, units: Units, metrics: Mapping[str, Metric], example: str = EXAMPLE) -> Self:
        """Raises ValueError. The caller checks the metric's name: `metrics` only says which units it takes."""
        if not (match := FORM.fullmatch(text)):
            raise ValueError(f'{quoted(text)} must be METRIC <= LIMIT or METRIC >= LIMIT, as in "{example}"')
        name, relation, limit = match.groups()
        plain = name.rpartition(".")[2]
        metric = metrics.get(plain) or metrics.get(OTHER_NAMES.get(plain, ""))
        try:
            return cls(name, AT_MOST if relation[0] in "<≤" else AT_LEAST, _number(limit, units, metric))
        except ValueError as error:
            raise ValueError(f"{name} {error}") from None

    def excess(self, value: float) -> float:
        """By how much a value passes the limit, as a share of the limit. It is at most 0 if the value meets it."""
        return self.side * (value - self.limit) / (abs(self.limit) or 1)


def _number(text: str, units: Units, metric: Metric | None) -> float:
    if metric and metric.kind.unit and (match := WITH_UNIT.fullmatch(text)):
        return parse_number(match[1]) * units.factor(match[2], metric.kind)
    return parse_number(text.removesuffix("%")) / (100 if text.endswith("%") else 1)


def applicable(metrics: dict[str, Metric], network: Network) -> dict[str, Metric]:
    """Those of the metrics that this network has."""
    return {name: metric for name, metric in metrics.items() if network.has_flows or not metric.only_with_flows}
