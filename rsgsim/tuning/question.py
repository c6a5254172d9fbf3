"""What a user asks of `tune`, checked and turned into a search for each case and policy."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from rsgsim.engine.metrics import LINK_METRICS
from rsgsim.errors import InputError, quoted, refused_as
from rsgsim.scenario.case import UNIT_KEYS, Case, with_metric
from rsgsim.scenario.document import fail
from rsgsim.scenario.points import Point, axis_values, point_at, policies_of
from rsgsim.scenario.requirements import Requirement
from rsgsim.scenario.source import AXIS_OF, Scenario
from rsgsim.scenario.units import WITH_UNIT
from rsgsim.tuning.boundary import BoundarySearch
from rsgsim.tuning.goal import LARGEST, QUEUE, REGULARITY, SMALLEST, Goal
from rsgsim.tuning.knob import Knob
from rsgsim.tuning.minimum import MinimumSearch, TradeOffSearch
from rsgsim.tuning.search import ValueSearch

OVER_THE_LINKS = {
    "satisfied": "the key `satisfied` for its links",
    "throughput_p5": "random networks",
}


class Question(NamedTuple):
    vary: str
    require: Sequence[str]
    aim: str  # as in Goal
    within: str | None
    policies: Sequence[str]
    budget: Goal | None  # from a limit on the queue or on the regularity

    def __str__(self) -> str:
        """As in `largest groups.xr.count with xr.satisfied >= 90%`."""
        budget = [f"{one.metric} <= {one.limit:g}" for one in self.budget.requirements] if self.budget else []
        limits = " and ".join([*budget, *(" ".join(text.split()) for text in self.require)])
        is_an_end = self.aim in (LARGEST, SMALLEST)
        aim = f"{self.aim} {self.vary}" if is_an_end else f"{self.vary} of the least {self.aim}"
        return f"{aim} with {limits}" if limits else f"{aim} that is stable" if is_an_end else aim


def aim_of(largest: bool, smallest: bool, minimize: str | None, budget: Goal | None, names: Sequence[str]) -> str:
    """`names` are those by which the user knows the two limits and the three aims."""
    aims = [aim for aim in (largest and LARGEST, smallest and SMALLEST, minimize, budget and budget.aim) if aim]
    if len(aims) != 1:
        raise InputError("tune needs either {} or {}, or else one of {}, {} and {}".format(*names))
    return aims[0]


def searches_for(scenario: Scenario, question: Question) -> list[ValueSearch]:
    path = AXIS_OF.get(question.vary, question.vary)
    if path in ("case", "policy"):
        raise InputError(f"--vary: {path} is no number")
    if path in UNIT_KEYS:
        raise InputError(f"--vary: {path} changes the units of every result, so a limit cannot stay fixed; sweep it")
    has_subbands = any(case.network.subbands for case in scenario.cases.values())
    if (path == "blocks" and has_subbands) or {"channel", "subbands"} <= {*path.split(".")}:
        raise InputError(f"--vary: {path} can take only some values, since `subbands` must divide `blocks`; sweep it")
    axis_values(scenario, path, "1", "--vary")  # which refuses a path that the scenario lacks
    policies = [name for text in question.policies for name in axis_values(scenario, "policy", text, "--policy")]
    return [
        _search(scenario, question, path, case, policy)
        for case in scenario.cases
        for policy in policies or ([None] if question.budget else policies_of(scenario, case))
    ]


def _search(scenario: Scenario, question: Question, path: str, case_name: str, policy: str | None) -> ValueSearch:
    case, base = scenario.cases[case_name], point_at(scenario, case_name, policy, {}, "--policy")
    goal, within = _goal(question, case, base), _within(case, path, question.within)
    if path == "gamma" and (question.budget or not policy):
        base = _with_gamma(base, case)
    changes = _settings_for(goal, base) | ({} if question.budget else {"bounds": False})
    knob = Knob(scenario, base, policy, path, within)
    if goal.direction:
        return BoundarySearch(knob, goal, changes)
    is_trade_off = knob.is_gamma and set(goal.metrics) == {QUEUE, REGULARITY}
    return TradeOffSearch(knob, goal, changes) if is_trade_off else MinimumSearch(knob, goal, changes)


def _within(case: Case, path: str, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    if text.count("..") != 1:
        raise InputError(f"--within: {quoted(text)} must be LOW..HIGH, as in 0.1..0.9")
    start, end = (part.strip() for part in text.split(".."))
    if (with_unit := WITH_UNIT.fullmatch(end)) and not WITH_UNIT.fullmatch(start):  # as in 1..8 Mbit/s
        start += with_unit[2]
    with refused_as("--within:"):
        low, high = (case.units.numbers(part, path)[0] for part in (start, end))
    if not low < high:
        raise InputError(f"--within: {quoted(text)} must rise from its start to its end")
    return low, high


def _goal(question: Question, case: Case, point: Point) -> Goal:
    with_all = replace(point, run=point.run.model_copy(update={"tails": True, "frames": True}))
    metrics = with_all.metrics(is_total=False) | with_all.metrics(is_total=True)
    metrics.setdefault("throughput_p5", LINK_METRICS["throughput"])  # for its unit
    with refused_as("--require:"):
        requirements = tuple(Requirement.parse(text, case.units, metrics) for text in question.require)
    goal = Goal((question.budget.requirements if question.budget else ()) + requirements, question.aim)
    if not goal.metrics and point.run.is_transient:
        raise InputError(f"--{goal.aim} needs a --require here, since a run with a `horizon` does not show stability")
    return goal


def _settings_for(goal: Goal, point: Point) -> dict[str, bool]:
    """Those of `run` that measure the goal's metrics. Raises InputError for a metric that the point lacks."""
    run, parts, measures = point.run, list(dict(point.groups)), list(dict(point.policy.measures))
    for name in goal.metrics:
        if name.rpartition(".")[2] in OVER_THE_LINKS.keys() - {*measures}:
            _check_over_the_links(name, point)
            continue
        with refused_as("tune"):
            run = with_metric(run, name, point.network, parts, measures)
        part, _, metric = name.rpartition(".")
        is_of_a_flow = bool(part) and point.network.has_flows
        if metric not in (*replace(point, run=run).metrics(is_total=not is_of_a_flow), QUEUE, REGULARITY):
            table = "flows" if is_of_a_flow else "groups" if part else "summary"
            raise InputError(f"tune names {quoted(name)}, but {table}.csv has no {metric}; use one of its metrics")
    return {"tails": run.tails, "frames": run.frames}


def _check_over_the_links(name: str, point: Point) -> None:
    part, _, metric = name.rpartition(".")
    if part and (part not in point.parts or point.network.has_flows):
        raise InputError(f"tune names {quoted(name)}, but {quoted(part)} is no group")
    if not (point.judged_by(name) if metric == "satisfied" else point.instance):
        raise InputError(f"tune names {quoted(name)}, which needs {OVER_THE_LINKS[metric]}")


def _with_gamma(point: Point, case: Case) -> Point:
    policy = case.policy("rsg") if point.policy.name == "mws" else point.policy
    section = case.tree["policy"]
    if not point.network.rates.any():
        cause = "are all saturated, so there is no queue to trade for regularity"
        fail(case.tree.get("arrivals") or case.tree, "arrivals", cause)
    if policy.gamma is None:
        fail(section, "policy.type", f"is {policy.name} without a gamma, so there is nothing to tune")
    if not (point.network.demands * point.network.by_row(policy.beta)).any():
        fail(section, "policy.beta", "is 0 on every link with traffic, so there is nothing to tune")
    return replace(point, policy=policy)
