"""Choosing γ: the best regularity within a budget on the queue, or the least queue that meets a regularity target."""

import os
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from rsgsim.api.session import Session, opened
from rsgsim.api.slow_search import warn_of_slow_search
from rsgsim.estimation.measurement import Measurement
from rsgsim.model.policy import Policy
from rsgsim.scenario.case import Case
from rsgsim.scenario.document import fail
from rsgsim.scenario.points import Point, own_points
from rsgsim.scenario.source import Scenario, load
from rsgsim.theory import bounds
from rsgsim.tuning.budget import QUEUE, REGULARITY, Budget, gamma_of, half_width
from rsgsim.tuning.gamma_search import GammaSearch, at_gamma, first_grid

CONFIRMATIONS = 6
PRECISION = 0.005  # unless the scenario asks for its own

MET, NOT_REACHED, IMPOSSIBLE = "met", "not reached", "impossible"


def tune(
    scenario: str | os.PathLike | Mapping,
    *,
    max_queue: float | None = None,
    max_regularity: float | None = None,
    out: str | os.PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Find each case's best γ within a budget. Returns a summary row for each case.

    Args:
        scenario, out, jobs, scheduler, progress: As for `run`, but only the cache is written.
        max_queue: A limit on the total mean queue. The γ with the best regularity within it is chosen.
        max_regularity: A limit on the regularity, in place of `max_queue`. The γ with the least queue is chosen.

    A row's `outcome` is "met", "not reached" or "impossible". `mws_queue_total` and `mws_regularity` are MWS's.

    >>> hop = {"topology": {"type": "single-hop", "links": 2}, "arrivals": {"type": "bernoulli", "rate": 0.2}}
    >>> rsgsim.tune(hop, max_queue=0.3)["outcome"].tolist()
    ['met']
    """
    budget = Budget.parse({"max_queue": max_queue, "max_regularity": max_regularity})
    loaded = load(scenario)
    with opened(out, jobs, scheduler, progress) as session:
        return best_gammas(session, loaded, budget).drop(columns="advice")


def best_gammas(session: Session, scenario: Scenario, budget: Budget) -> pd.DataFrame:
    bases = [_tunable(point, scenario.cases[name]) for name, point in own_points(scenario).items()]
    warn_of_slow_search(at_gamma(base, gamma) for base in bases for gamma in first_grid(base))
    rows = [_tune_case(session, base, scenario.cases[base.case].policy("mws"), budget) for base in bases]
    return pd.concat(rows, ignore_index=True)


def _tunable(point: Point, case: Case) -> Point:
    policy, section = point.policy, case.tree["policy"]
    if policy.name == "mws":
        policy = case.policy("rsg")
    if not point.network.rates.any():
        fail(case.tree["arrivals"], "arrivals", "are all saturated, so there is no queue to trade for regularity")
    if policy.gamma is None:
        fail(section, "policy.type", f"is {policy.name} without a gamma, so there is nothing to tune")
    if not (point.network.demands * policy.beta).any():
        fail(section, "policy.beta", "is 0 on every link with traffic, so there is nothing to tune")
    run = point.run.model_copy(update={"precision": point.run.precision or PRECISION})
    return replace(point, policy=policy, run=run)


def _tune_case(session: Session, base: Point, mws: Policy, budget: Budget) -> pd.DataFrame:
    def measure(points: list[Point]) -> list[Measurement]:
        found = session.measure(points)
        session.raise_failures()
        return found

    arguments = (base.network, base.load, base.policy.beta)
    lower = bounds.regularity_lower_refined(*arguments) or bounds.regularity_lower(*arguments) or 0
    impossible = (budget.limited == REGULARITY and budget.most < lower) or bool(base.load and base.load.value >= 1)
    search = GammaSearch(measure, base, budget, lower)
    ranked = search.nearest() if impossible else search.candidates()

    # The search favours a γ that was lucky, so each candidate must hold again on random numbers of its own.
    for attempt, candidate in enumerate(_distinct(ranked, budget), 1):
        fresh = at_gamma(base, gamma_of(candidate), seed=base.run.seed + attempt)
        answer, baseline = measure([fresh, replace(fresh, policy=mws)])
        if budget.holds(answer):
            break
    outcome = IMPOSSIBLE if impossible else MET if budget.holds(answer) else NOT_REACHED
    compared = {f"mws_{metric}": baseline.row[metric] for metric in (QUEUE, REGULARITY)}
    return session.tables_of([answer])["summary"].assign(outcome=outcome, **compared, advice=answer.verdict.advice)


def _distinct(ranked: list[Measurement], budget: Budget) -> list[Measurement]:
    """The best, then others within the budget that each leave clearly more of it unused than the one before."""
    chosen = ranked[:1]
    for found in filter(budget.holds, ranked[1:]):
        if budget.use(found) < budget.use(chosen[-1]) - half_width(chosen[-1], budget.limited) / 2:
            chosen.append(found)
    return chosen[:CONFIRMATIONS]
