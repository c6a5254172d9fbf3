"""Searching one number of a scenario for the best value that meets some requirements."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from rsgsim.api.session import Session, opened
from rsgsim.api.slow_search import warn_of_slow_search
from rsgsim.errors import InputError, quoted
from rsgsim.estimation.measurement import Measurement
from rsgsim.scenario.case import Case, with_metric
from rsgsim.scenario.document import fail
from rsgsim.scenario.points import Point, axis_values, point_at, policies_of
from rsgsim.scenario.source import AXIS_OF, Scenario, load
from rsgsim.theory import bounds
from rsgsim.theory.stability import is_overloaded
from rsgsim.tuning.goal import LARGEST, QUEUE, REGULARITY, SMALLEST, Goal, Requirement, Trial
from rsgsim.tuning.knob import Knob
from rsgsim.tuning.lockstep import in_lockstep, measured
from rsgsim.tuning.search import ValueSearch

MET, NOT_REACHED, IMPOSSIBLE = "met", "not reached", "impossible"


class Question(NamedTuple):
    """As the user has put it."""

    vary: str = "gamma"
    require: Sequence[str] = ()
    aim: str | None = None  # as in Goal
    within: str | None = None
    policies: Sequence[str] = ()
    budget: Goal | None = None  # from a limit on the queue or on the regularity


class Answer(NamedTuple):
    goal: Goal
    path: str
    outcome: str
    trial: Trial
    obstacle: Trial | None  # the next better value, which does not hold
    mws: Measurement | None  # under a budget
    row: pd.DataFrame
    is_at_the_edge: bool  # of the range that was given, beyond which a better value may lie


def tune(
    scenario: str | os.PathLike | Mapping,
    *,
    max_queue: float | None = None,
    max_regularity: float | None = None,
    vary: str = "gamma",
    require: str | Sequence[str] = (),
    largest: bool = False,
    smallest: bool = False,
    minimize: str | None = None,
    within: str | tuple[float, float] | None = None,
    policy: str | Sequence[str] = (),
    out: str | os.PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Search one number for the best value that meets the requirements. Returns a summary row for each case and policy.

    Args:
        scenario, out, jobs, scheduler, progress: As for `run`, but only the cache is written.
        vary: gamma, load, or the dotted path of a number, such as "groups.bulk.arrivals.rate".
        require: Limits on metrics of the summary, a group or a flow, such as "video.loss <= 0.001".
        largest, smallest, minimize: The aim: the largest value, the smallest, or that with the least of a metric.
        within: The least and the greatest value to try.
        policy: The policies to search for. By default, those that the sweep names.
        max_queue: Short for a limit on `queue_total`, within which the regularity is minimised.
        max_regularity: Short for a limit on the regularity, within which `queue_total` is minimised.

    A row has the `value` that was found, and an `outcome`: "met", "not reached" or "impossible". With one of the two
    short forms, it also has MWS's `mws_queue_total` and `mws_regularity`.

    >>> hop = {"topology": {"type": "single-hop", "links": 2}, "arrivals": {"type": "bernoulli", "rate": 0.2}}
    >>> rsgsim.tune(hop, max_queue=0.3, within=(0, 0.01))["outcome"].tolist()
    ['met']
    """
    budget = Goal.of_a_budget({"max_queue": max_queue, "max_regularity": max_regularity})
    span = within if within is None or isinstance(within, str) else "..".join(map(str, within))
    lists = ([texts] if isinstance(texts, str) else list(texts) for texts in (require, policy))
    aim = aim_of(
        largest, smallest, minimize, budget, ("max_queue", "max_regularity", "largest", "smallest", "minimize")
    )
    loaded, question = load(scenario), Question(vary, next(lists), aim, span, next(lists), budget)
    with opened(out, jobs, scheduler, progress) as session:
        return pd.concat([answer.row for answer in answers(session, loaded, question)], ignore_index=True)


def aim_of(largest: bool, smallest: bool, minimize: str | None, budget: Goal | None, names: Sequence[str]) -> str:
    """`names` are those by which the user knows the two limits and the three aims."""
    aims = [aim for aim in (largest and LARGEST, smallest and SMALLEST, minimize, budget and budget.aim) if aim]
    if len(aims) != 1:
        raise InputError(
            f"tune needs either {names[0]} or {names[1]}, or else one of {names[2]}, {names[3]} and {names[4]}"
        )
    return aims[0]


def answers(session: Session, scenario: Scenario, question: Question) -> list[Answer]:
    path, searches = AXIS_OF.get(question.vary, question.vary), []
    if path in ("case", "policy"):
        raise InputError(f"--vary: {path} is no number")
    if path in ("slot_ms", "packet_bytes"):
        raise InputError(f"--vary: {path} changes the units of every result, so a limit cannot stay fixed; sweep it")
    axis_values(scenario, path, "1", "--vary")  # which refuses a path that the scenario lacks
    named = [name for text in question.policies for name in axis_values(scenario, "policy", text, "--policy")]
    for name, case in scenario.cases.items():
        goal, within = _goal(case, question), _within(case, path, question.within)
        for policy in named or ([None] if question.budget else policies_of(scenario, name)):
            base = point_at(scenario, name, policy, {}, "--policy")
            base = _with_gamma(base, case) if path == "gamma" and (question.budget or not policy) else base
            searches.append((case, goal, _run_changes(case, goal, base), Knob(scenario, base, policy, path, within)))
    warn_of_slow_search(point for *_, knob in searches for point in map(knob.at, knob.first_grid()) if point)

    def measure(points: list[Point]) -> list[Measurement]:
        found = session.measure(points)
        session.raise_failures()
        return found

    return in_lockstep([_answer(session, *search, has_budget=bool(question.budget)) for search in searches], measure)


def _within(case: Case, path: str, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    ends = text.split("..")
    if len(ends) == 2 and (unit := text.lstrip("0123456789.+-e^/ ")) and ends[0].strip()[-1:].isdigit():
        ends[0] += unit  # as in 1..8 Mbit/s
    try:
        low, high = (case.units.numbers(end, path)[0] for end in ends)
    except ValueError as error:
        raise InputError(
            f"--within: {error if len(ends) == 2 else f'{quoted(text)} must be LOW..HIGH, as in 0.1..0.9'}"
        ) from None
    if not low < high:
        raise InputError(f"--within: {quoted(text)} must rise from its start to its end")
    return low, high


def _goal(case: Case, question: Question) -> Goal:
    requirements = tuple(Requirement.parse(text, case.units, "--require") for text in question.require)
    goal = Goal((*(question.budget.requirements if question.budget else ()), *requirements), question.aim or "")
    if goal.direction and not goal.requirements:
        raise InputError(f'--{goal.aim} needs something to hold, such as --require "loss <= 0.001"')
    return goal


def _run_changes(case: Case, goal: Goal, point: Point) -> dict[str, Any]:
    """A quantile or an age needs `tails`."""
    run = point.run
    for name in goal.metrics:
        try:
            run = with_metric(run, name, point.network, list(dict(case.groups)), list(dict(point.policy.measures)))
        except ValueError as error:
            raise InputError(f"tune {error}") from None
        part, _, metric = name.rpartition(".")
        if metric not in replace(point, run=run).metrics(is_total=True) and not (part and point.network.has_flows):
            raise InputError(
                f"tune names {quoted(name)}, but only single links have a {metric}; use a metric of summary.csv"
            )
    return {"tails": run.tails}


def _with_gamma(point: Point, case: Case) -> Point:
    policy = case.policy("rsg") if point.policy.name == "mws" else point.policy
    section = case.tree["policy"]
    if not point.network.rates.any():
        fail(
            case.tree.get("arrivals") or case.tree,
            "arrivals",
            "are all saturated, so there is no queue to trade for regularity",
        )
    if policy.gamma is None:
        fail(section, "policy.type", f"is {policy.name} without a gamma, so there is nothing to tune")
    if not (point.network.demands * point.network.by_row(policy.beta)).any():
        fail(section, "policy.beta", "is 0 on every link with traffic, so there is nothing to tune")
    return replace(point, policy=policy)


async def _answer(session: Session, case: Case, goal: Goal, changes: dict, knob: Knob, has_budget: bool) -> Answer:
    base, lower, impossible = knob.base, 0.0, False
    if knob.is_gamma:
        arguments = (base.network, base.load, base.policy.beta)
        lower = bounds.regularity_lower_refined(*arguments) or bounds.regularity_lower(*arguments) or 0
        impossible = goal.limit_on(REGULARITY) < lower or is_overloaded(base.network, base.load)
    search = ValueSearch(knob, goal, changes | ({} if has_budget else {"bounds": False}), lower)
    trial = await search.answer(is_hopeless=impossible)
    outcome = IMPOSSIBLE if impossible else MET if goal.holds(trial) else NOT_REACHED
    mws = (await measured([replace(trial.found.point, policy=case.policy("mws"))]))[0] if has_budget else None

    value = trial.found.point.policy.gamma if knob.is_gamma else trial.value
    cells: dict[str, Any] = {"outcome": outcome} | {f"mws_{name}": mws.row[name] for name in (QUEUE, REGULARITY) if mws}
    for metric in (metric for metric in goal.metrics if "." in metric):
        ends = ("", "_ci", "_upper") if metric.endswith(".loss") else ("", "_ci")
        cells |= {metric + end: trial.found.cell(metric + end) for end in ends}
    row = session.tables_of([trial.found])["summary"].assign(**cells, value=value)
    is_at_the_edge = bool(goal.direction and knob.within and trial.value == knob.within[goal.direction > 0])
    return Answer(goal, knob.path, outcome, trial, search.obstacle(), mws, row, is_at_the_edge)
