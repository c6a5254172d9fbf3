"""Choosing γ: the best regularity within a budget on the queue, or the least queue that meets a regularity target."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from rsgsim.api.session import Session
from rsgsim.errors import InputError
from rsgsim.estimation.measurement import Measurement
from rsgsim.model.policy import Policy
from rsgsim.scenario.case import Case
from rsgsim.scenario.document import fail
from rsgsim.scenario.numbers import parse_number
from rsgsim.scenario.points import Point, own_points
from rsgsim.scenario.source import Scenario
from rsgsim.theory import bounds

EXPONENTS = range(-10, 11)  # the first grid is these powers of 2, times the ratio of α to β
REFINEMENTS = 2
CONFIRMATIONS = 6
PRECISION = 0.005  # unless the scenario asks for its own

MET, NOT_REACHED, IMPOSSIBLE = "met", "not reached", "impossible"


@dataclass(frozen=True)
class Budget:
    limited: str  # queue_total or regularity
    most: float

    @classmethod
    def parse(cls, max_queue: str | None, max_regularity: str | None) -> Self:
        if (max_queue is None) == (max_regularity is None):
            raise InputError("tune needs either --max-queue or --max-regularity")
        limited, flag = ("regularity", "--max-regularity") if max_queue is None else ("queue_total", "--max-queue")
        try:
            most = parse_number(max_queue or max_regularity or "")
        except ValueError as error:
            raise InputError(f"{flag}: {error}") from None
        if most <= 0:
            raise InputError(f"{flag}: must be above 0, not {most:g}")
        return cls(limited, most)

    @property
    def goal(self) -> str:
        return "regularity" if self.limited == "queue_total" else "queue_total"

    def use(self, found: Measurement) -> float:
        """The upper end of the limited metric's interval."""
        return found.row[self.limited] + (found.row[f"{self.limited}_ci"] or 0)

    def holds(self, found: Measurement) -> bool:
        return found.row["status"] == "ok" and self.use(found) <= self.most * (1 + 1e-12)

    def ranked(self, tried: Iterable[Measurement]) -> list[Measurement]:
        """Those within the budget, best first; then the rest, nearest first.

        Whole ranges of γ can take the same decisions. Of those, the end that is nearest to the budget comes first.
        """
        side = -1 if self.limited == "queue_total" else 1

        def rank(found: Measurement) -> tuple:
            value = found.row[self.goal] if self.holds(found) else self.use(found)
            return not self.holds(found), found.row["status"] != "ok", value, side * _gamma(found)

        return sorted(tried, key=rank)

    def contenders(self, rough: list[Measurement]) -> list[Measurement]:
        """Without those whose queue is far too long already in a short run. They would take the longest to settle."""
        queues = {found: found.row["queue_total"] for found in rough}
        enough = min((queue for found, queue in queues.items() if self.holds(found)), default=np.inf)
        ceiling = max(self.most if self.limited == "queue_total" else enough, min(queues.values()))
        return [found for found in rough if queues[found] <= 2 * ceiling]


def _gamma(found: Measurement) -> float:
    return found.point.policy.gamma or 0.0


def tune(session: Session, scenario: Scenario, budget: Budget) -> list[dict[str, Any]]:
    """For each case, the summary row of its answer, with the outcome and MWS on the same random numbers."""
    bases = [_tunable(point, scenario.cases[name]) for name, point in own_points(scenario).items()]
    return [_tune_case(session, base, scenario.cases[base.case].policy("mws"), budget) for base in bases]


def _tunable(point: Point, case: Case) -> Point:
    policy, section = point.policy, case.tree["policy"]
    if policy.name == "mws":
        policy = case.policy("rsg")
    if policy.gamma is None:
        fail(section, "policy.type", f"is {policy.name} without a gamma, so there is nothing to tune")
    if not (point.network.rates * policy.beta).any():
        fail(section, "policy.beta", "is 0 on every link with traffic, so there is nothing to tune")
    run = point.run.model_copy(update={"precision": point.run.precision or PRECISION})
    return replace(point, policy=policy, run=run)


def _tune_case(session: Session, base: Point, mws: Policy, budget: Budget) -> dict[str, Any]:
    def measure(points: Iterable[Point]) -> list[Measurement]:
        found = session.measure(list(points))
        session.raise_failures()
        return found

    def at(gamma: float, **run: Any) -> Point:
        return replace(base, policy=replace(base.policy, gamma=gamma), run=base.run.model_copy(update=run))

    arguments = (base.network, base.load, base.policy.beta)
    lower = bounds.regularity_lower_refined(*arguments) or bounds.regularity_lower(*arguments) or 0
    impossible = (budget.limited == "regularity" and budget.most < lower) or bool(base.load and base.load.value >= 1)

    scale = np.mean(base.policy.alpha) / max(base.policy.beta)
    known = {0.0, *(float(scale * 2.0**k) for k in EXPONENTS)}
    slots = max(base.run.slots, base.network.slots_to_see(base.run.replications))
    rough = measure(at(gamma, precision=None, slots=slots, max_slots=slots) for gamma in sorted(known))
    grid = [_gamma(found) for found in (budget.ranked(rough)[:1] if impossible else budget.contenders(rough))]
    tried: list[Measurement] = []
    for _ in range(1 + REFINEMENTS):
        tried += measure(map(at, grid))
        if not budget.holds(best := budget.ranked(tried)[0]):
            break
        grid = _around(_gamma(best), sorted(known))
        known.update(grid)

    # The search favours a γ that was lucky, so each candidate must hold again on random numbers of its own.
    for attempt, candidate in enumerate(_distinct(budget.ranked(tried), budget), 1):
        fresh = at(_gamma(candidate), seed=base.run.seed + attempt)
        answer, baseline = measure([fresh, replace(fresh, policy=mws)])
        if budget.holds(answer):
            break
    outcome = IMPOSSIBLE if impossible else MET if budget.holds(answer) else NOT_REACHED
    compared = {f"mws_{metric}": baseline.row[metric] for metric in ("queue_total", "regularity")}
    return answer.summary_row() | {"outcome": outcome} | compared


def _around(gamma: float, known: list[float]) -> list[float]:
    """Finer steps between a γ and its two neighbours."""
    i = known.index(gamma)
    near = [value for value in known[max(i - 1, 0) : i + 2] if value > 0]
    steps = (float(f"{value:.4g}") for a, b in pairwise(near) for value in np.geomspace(a, b, 6)[1:-1])
    return sorted(set(steps) - set(known))


def _distinct(ranked: list[Measurement], budget: Budget) -> list[Measurement]:
    """The best, then others within the budget that each leave clearly more of it unused than the one before."""
    chosen = ranked[:1]
    for found in filter(budget.holds, ranked[1:]):
        if budget.use(found) < budget.use(chosen[-1]) - (chosen[-1].row[f"{budget.limited}_ci"] or 0) / 2:
            chosen.append(found)
    return chosen[:CONFIRMATIONS]
