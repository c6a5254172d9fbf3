"""What `tune` is asked for: a limit on one metric, within which the other is to be least."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

from rsgsim.errors import InputError
from rsgsim.estimation.measurement import Measurement
from rsgsim.scenario.numbers import parse_number

QUEUE, REGULARITY = "queue_total", "regularity"
FAR_TOO_LONG = 2  # times the queue that an answer may have


def gamma_of(found: Measurement) -> float:
    return found.point.policy.gamma or 0.0


def upper_end(found: Measurement, metric: str) -> float:
    return found.row[metric] + half_width(found, metric)


def half_width(found: Measurement, metric: str) -> float:
    return found.row[f"{metric}_ci"] or 0.0


@dataclass(frozen=True)
class Budget:
    limited: str  # QUEUE or REGULARITY
    most: float

    @classmethod
    def parse(cls, limits: Mapping[str, object]) -> Self:
        """From the limit on the queue and that on the regularity, under the names that the user knows them by."""
        named = zip((QUEUE, REGULARITY), limits.items(), strict=True)
        given = [(metric, name, value) for metric, (name, value) in named if value is not None]
        if len(given) != 1:
            raise InputError(f"tune needs either {' or '.join(limits)}")
        ((limited, name, value),) = given
        try:
            most = parse_number(str(value))
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None
        if most <= 0:
            raise InputError(f"{name}: must be above 0, not {most:g}")
        return cls(limited, most)

    @property
    def goal(self) -> str:
        return REGULARITY if self.limited == QUEUE else QUEUE

    def use(self, found: Measurement) -> float:
        return upper_end(found, self.limited)

    def holds(self, found: Measurement) -> bool:
        return found.row["status"] == "ok" and self.use(found) <= self.most * (1 + 1e-12)

    def ranked(self, tried: Iterable[Measurement]) -> list[Measurement]:
        """Those within the budget, best first; then the rest, nearest first.

        Whole ranges of γ can take the same decisions. Of those, the end that is nearest to the budget comes first.
        """
        side = -1 if self.limited == QUEUE else 1

        def rank(found: Measurement) -> tuple:
            value = found.row[self.goal] if self.holds(found) else self.use(found)
            return not self.holds(found), found.row["status"] != "ok", value, side * gamma_of(found)

        return sorted(tried, key=rank)

    def contenders(self, tried: list[Measurement]) -> list[Measurement]:
        """The runs worth repeating precisely. Those with far too long a queue are left out: they settle slowest."""
        enough = min((found.row[QUEUE] for found in tried if self.holds(found)), default=math.inf)
        shortest = min(found.row[QUEUE] for found in tried)
        ceiling = max(self.most if self.limited == QUEUE else enough, shortest)
        return [found for found in tried if found.row[QUEUE] <= FAR_TOO_LONG * ceiling]
