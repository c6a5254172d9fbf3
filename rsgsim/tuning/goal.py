"""What `tune` is asked for: requirements on some metrics, and an aim among the values that meet them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

from rsgsim.errors import InputError, refused_as
from rsgsim.scenario.numbers import parse_number
from rsgsim.scenario.requirements import AT_MOST, Requirement
from rsgsim.tuning.trial import Trial

QUEUE, REGULARITY = "queue_total", "regularity"
LARGEST, SMALLEST = "largest", "smallest"
ROUNDING = 1e-12


@dataclass(frozen=True)
class Goal:
    requirements: tuple[Requirement, ...]
    aim: str  # LARGEST, SMALLEST, or the metric to minimise

    @classmethod
    def of_a_budget(cls, limits: Mapping[str, object]) -> Self | None:
        """From a limit on the queue or one on the regularity, under the names that the user knows them by."""
        if None not in limits.values():
            raise InputError(f"tune needs either {' or '.join(limits)}")
        for (name, value), limited, aim in zip(limits.items(), (QUEUE, REGULARITY), (REGULARITY, QUEUE), strict=True):
            if value is None:
                continue
            with refused_as(f"{name}:"):
                most = parse_number(str(value))
            if most <= 0:
                raise InputError(f"{name}: must be above 0, not {most:g}")
            return cls((Requirement(limited, AT_MOST, most),), aim)
        return None

    @property
    def direction(self) -> int:
        """1 if a larger value is better, −1 if a smaller is, and 0 if a metric decides."""
        return {LARGEST: 1, SMALLEST: -1}.get(self.aim, 0)

    @property
    def metrics(self) -> list[str]:
        limited = list(dict.fromkeys(one.metric for one in self.requirements))
        return limited if self.direction or self.aim in limited else [*limited, self.aim]

    def limit_on(self, metric: str) -> float:
        limits = (one.limit for one in self.requirements if one.metric == metric and one.side == AT_MOST)
        return min(limits, default=math.inf)

    def excess(self, trial: Trial) -> float:
        """By how much the worse end of any interval passes its limit, as a share of the limit."""
        return max((one.excess(trial.end(one.metric, one.side)) for one in self.requirements), default=-1)

    def holds(self, trial: Trial) -> bool:
        """Without any metric, the goal is stability alone."""
        if not self.metrics:
            return trial.is_stable
        has_means = all(math.isfinite(trial.mean(metric)) for metric in self.metrics)
        return trial.is_settled and has_means and self.excess(trial) <= ROUNDING

    def holds_in_the_mean(self, trial: Trial) -> bool:
        means = [(one, trial.mean(one.metric)) for one in self.requirements]
        return trial.is_settled and all(math.isfinite(mean) and one.excess(mean) <= ROUNDING for one, mean in means)

    def may_hold(self, trial: Trial) -> bool:
        """Whether a longer run could show that it does."""
        at_best = (one.excess(trial.end(one.metric, -one.side)) for one in self.requirements)
        is_ruled_out = trial.is_settled and max(at_best, default=0) > ROUNDING
        return trial.found.verdict.status != "unstable" and not is_ruled_out

    def fail_alike(self, *trials: Trial) -> bool:
        """Whether all of them miss the same requirement, or none of them has settled."""
        misses = (
            all(one.excess(trial.end(one.metric, one.side)) > ROUNDING for trial in trials) for one in self.requirements
        )
        return any(misses) or not any(trial.is_settled for trial in trials)

    def ranked(self, trials: Iterable[Trial]) -> list[Trial]:
        """Those that meet the requirements, best first; then the rest, nearest first.

        Whole ranges of values can give the same numbers. Of those, the end that is nearest to the limit comes first.
        """
        side = self.direction or (-1 if self.limit_on(QUEUE) < math.inf else 1)

        def rank(trial: Trial) -> tuple[int, float, float]:
            if not self.holds(trial):
                return 1 if trial.is_settled else 2, self.excess(trial), side * trial.value
            return 0, -self.direction * trial.value if self.direction else trial.mean(self.aim), side * trial.value

        return sorted(trials, key=rank)
