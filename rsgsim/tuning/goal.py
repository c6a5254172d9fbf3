"""What `tune` is asked for: requirements on some metrics, and an aim among the values that meet them."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

from rsgsim.engine.metrics import LINK_METRICS, NETWORK_METRICS
from rsgsim.errors import OTHER_NAMES, InputError, quoted
from rsgsim.estimation.measurement import Measurement
from rsgsim.estimation.verdict import IMPRECISE
from rsgsim.scenario.numbers import parse_number
from rsgsim.scenario.units import WITH_UNIT, Units

QUEUE, REGULARITY = "queue_total", "regularity"
LARGEST, SMALLEST = "largest", "smallest"
ROUNDING = 1e-12


class Trial(NamedTuple):
    value: float  # of the number that is searched
    found: Measurement

    def mean(self, metric: str) -> float:
        return self.found.cell(metric)

    def end(self, metric: str, side: int = 1) -> float:
        """The upper end of a metric's interval, or with −1 its lower end. Without an interval it is infinite."""
        half = self.found.cell(f"{metric}_ci")
        if math.isnan(half) and side > 0 and metric.rpartition(".")[2] == "loss":
            return self.found.cell(f"{metric}_upper")
        return side * math.inf if math.isnan(half) else self.mean(metric) + side * half

    @property
    def is_settled(self) -> bool:
        """An interval that is only wider than was asked for is still right."""
        return self.found.verdict.status == "ok" or self.found.verdict.cause == IMPRECISE


class Requirement(NamedTuple):
    metric: str  # such as video.loss
    side: int  # 1 for at most, and −1 for at least
    limit: float

    @classmethod
    def parse(cls, text: str, units: Units, flag: str) -> Self:
        if not (match := re.fullmatch(r"\s*([^<>≤≥]+?)\s*(<=?|>=?|≤|≥)\s*(.+?)\s*", text)):
            raise InputError(
                f'{flag}: {quoted(text)} must be METRIC <= LIMIT or METRIC >= LIMIT, as in "video.loss <= 0.001"'
            )
        name = match[1].rpartition(".")[2]
        metric = (LINK_METRICS | NETWORK_METRICS).get(OTHER_NAMES.get(name, name))  # a wrong name is refused later
        kind = metric.kind if metric and metric.kind.unit else None
        with_unit = WITH_UNIT.fullmatch(match[3])
        try:
            if kind and with_unit:
                limit = parse_number(with_unit[1]) * units.factor(with_unit[2], kind)
            else:
                limit = parse_number(match[3].removesuffix("%")) / (100 if match[3].endswith("%") else 1)
        except ValueError as error:
            raise InputError(f"{flag}: {match[1]} {error}") from None
        return cls(match[1], 1 if match[2][0] in "<≤" else -1, limit)

    def excess(self, trial: Trial, side: int = 1) -> float:
        """By how much the worse end of the interval, or with −1 the better end, passes the limit, as a share of it."""
        excess = self.side * (trial.end(self.metric, side * self.side) - self.limit) / (abs(self.limit) or 1)
        return math.inf if math.isnan(excess) else excess


@dataclass(frozen=True)
class Goal:
    requirements: tuple[Requirement, ...]
    aim: str  # LARGEST, SMALLEST, or the metric to minimise

    @classmethod
    def of_a_budget(cls, limits: Mapping[str, object]) -> Self | None:
        """From a limit on the queue or one on the regularity, under the names that the user knows them by."""
        named = zip((QUEUE, REGULARITY), limits.items(), strict=True)
        given = [(metric, name, value) for metric, (name, value) in named if value is not None]
        if len(given) > 1:
            raise InputError(f"tune needs either {' or '.join(limits)}")
        for limited, name, value in given:
            try:
                most = parse_number(str(value))
            except ValueError as error:
                raise InputError(f"{name}: {error}") from None
            if most <= 0:
                raise InputError(f"{name}: must be above 0, not {most:g}")
            return cls((Requirement(limited, 1, most),), REGULARITY if limited == QUEUE else QUEUE)
        return None

    @property
    def direction(self) -> int:
        """1 if a larger value is better, −1 if a smaller is, and 0 if a metric decides."""
        return {LARGEST: 1, SMALLEST: -1}.get(self.aim, 0)

    @property
    def metrics(self) -> list[str]:
        return list(
            dict.fromkeys([*(one.metric for one in self.requirements), *([] if self.direction else [self.aim])])
        )

    def limit_on(self, metric: str) -> float:
        return min((one.limit for one in self.requirements if one[:2] == (metric, 1)), default=math.inf)

    def excess(self, trial: Trial) -> float:
        return max((one.excess(trial) for one in self.requirements), default=-1)

    def holds(self, trial: Trial) -> bool:
        return trial.is_settled and self.excess(trial) <= ROUNDING

    def may_hold(self, trial: Trial) -> bool:
        """Whether a longer run could show that it does."""
        is_ruled_out = trial.is_settled and any(one.excess(trial, -1) > ROUNDING for one in self.requirements)
        return trial.found.verdict.status != "unstable" and not is_ruled_out

    def ranked(self, trials: Iterable[Trial]) -> list[Trial]:
        """Those that meet the requirements, best first; then the rest, nearest first.

        Whole ranges of values can give the same numbers. Of those, the end that is nearest to the limit comes first.
        """
        side = -1 if self.limit_on(QUEUE) < math.inf else 1

        def rank(trial: Trial) -> tuple:
            merit = -self.direction * trial.value if self.direction else trial.mean(self.aim)
            return (
                not self.holds(trial),
                not trial.is_settled,
                merit if self.holds(trial) else self.excess(trial),
                side * trial.value,
            )

        return sorted(trials, key=rank)
