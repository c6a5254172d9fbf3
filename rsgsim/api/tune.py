"""Searching one number of a scenario for the best value that meets some requirements."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from rsgsim.api.session import Session, opened
from rsgsim.api.slow_search import warn_of_slow_search
from rsgsim.errors import InputError, log, quoted
from rsgsim.present.answers import MET
from rsgsim.present.views import written
from rsgsim.scenario.points import Point, case_of
from rsgsim.scenario.source import Scenario, load
from rsgsim.tables import store
from rsgsim.tables.sheets import stacked
from rsgsim.theory.stability import is_overloaded
from rsgsim.tuning.boundary import BoundarySearch
from rsgsim.tuning.goal import QUEUE, REGULARITY, Goal
from rsgsim.tuning.lockstep import in_lockstep, measured
from rsgsim.tuning.question import Question, aim_of, searches_for
from rsgsim.tuning.search import TrialFailed, ValueSearch
from rsgsim.tuning.trial import UPPER, Trial

NOT_REACHED, IMPOSSIBLE = "not reached", "impossible"
ARGUMENTS = ("max_queue", "max_regularity", "largest", "smallest", "minimize")


class Answer(NamedTuple):
    goal: Goal
    path: str
    outcome: str
    trial: Trial
    obstacles: list[Trial]  # the values that would have been better, but do not hold. The nearest comes first
    mws: Trial | None  # under a budget
    row: pd.DataFrame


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
        scenario, out, jobs, scheduler, progress: As for `run`, but only tuned.csv and the cache are written.
        vary: gamma, load, or the dotted path of a number, such as "groups.bulk.arrivals.rate".
        require: Limits on metrics of the summary, a group or a flow, such as "video.loss <= 0.001".
        largest, smallest, minimize: The aim: the largest value, the smallest, or that with the least of a metric.
            Without a requirement, the first two find the limit of stability.
        within: The least and the greatest value to try.
        policy: The policies to search for. By default, those that the sweep names.
        max_queue: Short for a limit on `queue_total`, within which the regularity is minimised.
        max_regularity: Short for a limit on the regularity, within which `queue_total` is minimised.

    Where networks are drawn at random, the metrics and the rows are the pooled ones.
    A row has the `value` that was found, and an `outcome`: "met", "not reached" or "impossible". With one of the two
    short forms, it also has MWS's `mws_queue_total` and `mws_regularity`.

    >>> hop = {"topology": {"type": "single-hop", "links": 2}, "arrivals": {"type": "bernoulli", "rate": 0.2}}
    >>> rsgsim.tune(hop, max_queue=0.3, within=(0, 0.01))["outcome"].tolist()
    ['met']
    """
    budget = Goal.of_a_budget({"max_queue": max_queue, "max_regularity": max_regularity})
    aim = aim_of(largest, smallest, minimize and _text("minimize", minimize), budget, ARGUMENTS)
    if isinstance(within, Iterable) and not isinstance(within, str):
        within = "..".join(map(str, within))
    elif not isinstance(within, str | None):
        raise InputError(f"within: must be the least and the greatest value, not {quoted(within)}")
    require, policies = _texts("require", require), _texts("policy", policy)
    question = Question(_text("vary", vary), require, aim, within, policies, budget)
    loaded = load(scenario)
    with opened(out, jobs, scheduler, quiet=not progress) as session:
        return pd.concat([answer.row for answer in answers(session, loaded, question)], ignore_index=True)


def _text(argument: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{argument}: must be one text, not {quoted(value)}")
    return value


def _texts(argument: str, values: object) -> list[str]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [_text(argument, values)]
    return [_text(argument, value) for value in values]


def answers(session: Session, scenario: Scenario, question: Question) -> list[Answer]:
    searches = searches_for(scenario, question)
    first_points = (search.knob.at(value) for search in searches for value in search.knob.first_grid())
    warn_of_slow_search(filter(None, first_points))

    answering = [_answer(session, scenario, search, bool(question.budget)) for search in searches]
    try:
        found = in_lockstep(answering, session.measure)
    except TrialFailed:
        session.raise_failures()
        raise
    if session.out:
        rows = stacked([answer.row.assign(question=str(question), varied=answer.path) for answer in found])
        store.save_answers(session.out, scenario, rows)
    return found


async def _answer(session: Session, scenario: Scenario, search: ValueSearch, has_budget: bool) -> Answer:
    goal, knob, base = search.goal, search.knob, search.knob.base
    is_unstable = knob.is_gamma and is_overloaded(base.network, base.load)
    is_impossible = is_unstable or goal.limit_on(REGULARITY) < knob.least_regularity
    trial = await search.answer(is_hopeless=is_impossible)
    outcome = IMPOSSIBLE if is_impossible else MET if goal.holds(trial) else NOT_REACHED
    knob.warn_of(trial.value)
    if not is_impossible:
        _warn_of_an_edge(search, trial)

    cells: dict[str, Any] = {"outcome": outcome}
    mws = None
    if has_budget:
        under_mws = await measured([_under_mws(one.point, scenario) for one in trial.members])
        if not all(under_mws):
            raise TrialFailed
        mws = Trial(0, [one for one in under_mws if one])
        cells |= {f"mws_{metric}": mws.cell(metric) for metric in (QUEUE, REGULARITY)}
    cells |= {column: trial.cell(column) for metric in goal.metrics for column in trial.columns_of(metric)}
    cells["value"] = trial.found.point.policy.gamma if knob.is_gamma else trial.value
    summary = session.tables_of(trial.members)["summary"]  # which also gives their warnings
    row = (written(trial.pooled) if base.instance else summary).assign(**cells)
    obstacles = search.obstacles() if isinstance(search, BoundarySearch) else []
    return Answer(goal, knob.path, outcome, trial, obstacles, mws, row)


def _under_mws(point: Point, scenario: Scenario) -> Point:
    return replace(point, policy=case_of(scenario, point).policy("mws"))  # an instance may have drawn its own β


def _warn_of_an_edge(search: ValueSearch, answer: Trial) -> None:
    knob, side = search.knob, search.edge_at(answer)
    if not side or knob.has_one_setting or (knob.is_gamma and answer.value == 0):
        return
    end, step = "largest" if side == UPPER else "smallest", side * knob.step_at(answer.value)
    if not knob.at(answer.value + step):
        cause = f"about the {end} that {knob.path} can be"
    elif knob.within:
        cause = "an end of --within. A wider range may have a better value"
    else:
        cause = f"the {end} value that it tried. To look further, give --within LOW..HIGH"
    point = answer.found.point
    log.warning(f"{replace(point, paths=point.paths[:-1]) if point.instance else point}: the search stopped at {cause}")
