"""What `tune` prints."""

import math
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from rsgsim.api.tune import IMPOSSIBLE, MET, NOT_REACHED, Answer
from rsgsim.cli.output import show
from rsgsim.model.kinds import Kind
from rsgsim.present.cells import cell, number_text
from rsgsim.present.pooled.notes import caveats
from rsgsim.present.units import DisplayUnits
from rsgsim.scenario.requirements import AT_MOST, Requirement
from rsgsim.scenario.source import Scenario
from rsgsim.tables.schema import Schema
from rsgsim.tuning.goal import LARGEST, QUEUE, REGULARITY
from rsgsim.tuning.knob import DIGITS
from rsgsim.tuning.trial import Trial


def report(scenario: Scenario, answers: list[Answer]) -> None:
    schema = replace(Schema.of_a_scenario(scenario), has_tails=True, has_frames=True)  # a limit may turn them on
    schema = replace(schema, is_pooled=scenario.is_random)
    for name, case in scenario.cases.items():
        units = DisplayUnits.of_a_case(case.units)
        own = [Wording(answer, schema, units) for answer in answers if answer.trial.found.point.case == name]
        if own[0].answer.mws:
            for wording in own:
                wording.show_budget()
            continue
        show(f"{scenario.name}, {name}", "bold")
        for obstacle in filter(None, map(Wording.obstacle, own)):
            show(obstacle, "yellow")
        for wording in own:
            show(wording.finding(), None if wording.answer.outcome == MET else "yellow")
            for doubt in wording.doubts():
                show(f"  {doubt}")


class Wording(NamedTuple):
    answer: Answer
    schema: Schema
    units: DisplayUnits

    def obstacle(self) -> str:
        """Why the next value fails, unless it simply passes a limit."""
        obstacles = self.answer.obstacles
        if self.answer.outcome != MET or not obstacles or obstacles[0].is_settled:
            return ""
        growing = [trial for trial in obstacles if trial.is_growing]
        trial = growing[0] if growing and not self.answer.goal.metrics else obstacles[0]
        text = f"At {self._setting(trial)}, {trial.found.point.policy.name} is {_status(trial)}."
        return text if trial.found.verdict.status == "unstable" else f"{text} A longer run may get further."

    def finding(self) -> str:
        trial, goal = self.answer.trial, self.answer.goal
        policy, setting = trial.found.point.policy.name, self._setting(trial)
        if self.answer.outcome != MET:
            failure = "does not meet the limits" if goal.metrics else "was not found stable"
            cause = self._facts() if trial.is_settled else _status(trial)
            return f"{policy} {failure}; the nearest is {setting}: {cause}"
        match self.answer.path.split("."):
            case ["arrivals", "rate"] if goal.aim == LARGEST:
                return f"{policy} admits {self._traffic('')}; {self._facts()}"
            case ["groups" | "flows", part, "arrivals", "rate"] if goal.aim == LARGEST:
                return f"{policy} admits {self._traffic(part)}; {self._facts()}"
        return f"{policy}: {setting}; {self._facts()}"

    def _facts(self) -> str:
        trial, goal = self.answer.trial, self.answer.goal
        if not goal.metrics:
            return "stable" if trial.is_settled else "stable in theory"
        facts = [self._worse_end(requirement) for requirement in goal.requirements]
        if not goal.direction:
            aim, mean = self.schema.column(goal.aim), trial.mean(goal.aim)
            facts.append(f"{aim.heading} {self.units.text(aim.kind, mean) if math.isfinite(mean) else 'has no mean'}")
        facts += [f"over {len(trial.members)} instances"] if trial.found.point.instance else []
        return ", ".join(facts) + ("" if _is_ok(trial) else f"; {_status(trial)}")

    def doubts(self) -> list[str]:
        """What pooling leaves open: how much further the answer could lie, and what the tables would note."""
        trial, goal = self.answer.trial, self.answer.goal
        if not trial.found.point.instance:
            return []
        beyond = [one for one in self.answer.obstacles if goal.direction * (one.value - trial.value) > 0]
        nearly = list(takewhile(goal.holds_in_the_mean, beyond)) if self.answer.outcome == MET else []
        further = [f"the means, without their intervals, also allow {self._setting(nearly[-1])}"] if nearly else []
        return [*further, *caveats(trial.pooled, goal.metrics)]

    def _worse_end(self, requirement: Requirement) -> str:
        column = self.schema.column(requirement.metric)
        if not math.isfinite(end := self.answer.trial.end(requirement.metric, requirement.side)):
            return f"too few events for an interval of {column.heading}"
        is_share = column.kind == Kind.LOSS or column.counted
        text = f"{number_text(100 * end, 2)}%" if is_share else self.units.text(column.kind, end)
        return f"{column.heading} {'at most' if requirement.side == AT_MOST else 'at least'} {text}"

    def _setting(self, trial: Trial) -> str:
        column, policy = self.schema.column(self.answer.path), trial.found.point.policy
        if column.name == "gamma" and (policy.gamma is None or policy.name == "mws"):
            return "its only setting"
        value = number_text(trial.value * self.units.factor(column.kind), DIGITS)
        return f"{column.heading} = {value} {self.units.unit(column.kind)}".rstrip()

    def _traffic(self, part: str) -> str:
        trial, point = self.answer.trial, self.answer.trial.found.point
        total, each = (
            self.units.text(Kind.RATE, rate, with_unit=True, digits=DIGITS)  # fewer could round up to an unstable rate
            for rate in (point.network.rates[point.parts[part]].sum(), trial.value)
        )
        text = f"{total} of {part} traffic" if part else f"{total} of traffic"
        if point.parts[part].sum() == 1:
            return text
        return f"{text} ({each} a {point.network.traffic_noun})"

    def show_budget(self) -> None:
        answer = self.answer
        assert answer.mws
        (row,) = answer.row.fillna({"regularity_lower_refined": 0, "regularity_lower": 0}).to_dict("records")
        lower, setting = row["regularity_lower_refined"] or row["regularity_lower"], self._setting(answer.trial)
        cause = f"the lower bound is {lower:.5g}" if lower else "the load is 1 or more"
        finding = {
            MET: setting,
            NOT_REACHED: f"not reached by any value that was tried; the nearest is {setting}",
            IMPOSSIBLE: f"impossible for any stable policy, since {cause}",
        }[answer.outcome]
        policy = row["policy"] + (f" at load {row['load']:.4g}" if row["load"] > 0 else "")
        policy += f", means over {len(answer.trial.members)} instances" if answer.trial.found.point.instance else ""
        show(f"{row['scenario']}, {row['case']} ({policy}): {finding}", "bold")
        if answer.outcome == IMPOSSIBLE and lower:
            show(f"  the nearest is {setting}")
        if not answer.trial.is_growing:
            for metric in (QUEUE, REGULARITY):
                column, mws, most = self.schema.column(metric), answer.mws.cell(metric), answer.goal.limit_on(metric)
                change = f"{row[metric] / mws - 1:+.1%} from MWS's {mws:.4g}" if mws > 0 else "no ratio to MWS"
                limit = f"; at most {most:g} asked" if most < math.inf else ""
                show(f"  {column.heading:<12} {cell(row, column).text} ({change}{limit})")
            if lower:
                gap = row[REGULARITY] / lower - 1
                show(f"  {'lower bound':<12} {lower:.5g} (the regularity is {gap:.1%} above it)")
        if row["status"] != "ok":
            show(f"  {row['status']} ({row['status_note']}). {answer.trial.found.verdict.advice}", "yellow")


def _is_ok(trial: Trial) -> bool:
    return all(one.verdict.status == "ok" for one in trial.members)


def _status(trial: Trial) -> str:
    """Of instances, it says how many have the worst status."""
    worst = trial.found.verdict
    alike = sum(one.verdict.status == worst.status for one in trial.members)
    count = f" in {alike} of {len(trial.members)} instances" if trial.found.point.instance else ""
    return f"{worst.status}{count} ({worst.cause})"
