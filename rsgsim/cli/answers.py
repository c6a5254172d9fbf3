"""What `tune` prints."""

import math

from rsgsim.api.tune import IMPOSSIBLE, MET, NOT_REACHED, Answer
from rsgsim.cli.output import show
from rsgsim.model.kinds import Kind
from rsgsim.present.cells import cell
from rsgsim.present.units import DisplayUnits
from rsgsim.scenario.source import Scenario
from rsgsim.tables.schema import Schema
from rsgsim.tuning.goal import LARGEST, Requirement, Trial


def report(scenario: Scenario, answers: list[Answer]) -> None:
    schema = Schema.of_a_scenario(scenario)
    for name, case in scenario.cases.items():
        own = [answer for answer in answers if answer.trial.found.point.case == name]
        if own[0].mws:
            for answer in own:
                _under_a_budget(answer, schema)
            continue
        show(f"{scenario.name}, {name}", "bold")
        for answer in own:
            policy = answer.trial.found.point.policy.name
            if answer.outcome == MET and answer.is_at_the_edge:
                show(f"For {policy}, the answer is the end of --within. A wider range may get further.", "yellow")
            if answer.outcome == MET and answer.obstacle and not answer.obstacle.is_settled:
                verdict = answer.obstacle.found.verdict
                remedy = "" if verdict.status == "unstable" else " A longer run, with --slots, may get further."
                show(f"At the next value, {policy} is {verdict.status} ({verdict.cause}).{remedy}", "yellow")
        for answer in own:
            show(
                _sentence(answer, DisplayUnits.of_a_case(case.units), schema),
                None if answer.outcome == MET else "yellow",
            )


def _sentence(answer: Answer, units: DisplayUnits, schema: Schema) -> str:
    trial, goal, point = answer.trial, answer.goal, answer.trial.found.point
    facts = [_end_of(one, trial, units, schema) for one in goal.requirements]
    aim = schema.column(goal.aim)
    facts += [] if goal.direction else [f"{aim.heading} {units.text(aim.kind, trial.mean(goal.aim))}"]
    kind = schema.column(answer.path).kind
    setting = f"{'γ' if answer.path == 'gamma' else answer.path} = {units.text(kind, trial.value)}"
    if answer.path == "gamma" and (point.policy.gamma is None or point.policy.name == "mws"):
        setting = "its only setting"
    if answer.outcome != MET:
        state = [] if trial.is_settled else [f"{trial.found.verdict.status} ({trial.found.verdict.cause})"]
        return f"{point.policy.name} does not meet the limits; the nearest is {setting}: {', '.join(state or facts)}"
    if goal.aim == LARGEST and answer.path.endswith("arrivals.rate"):
        part = answer.path.split(".")[1] if answer.path.count(".") == 3 else ""
        total, links = trial.found.cell(f"{part}.arrival_rate".lstrip(".")), point.parts[part].sum()
        each = f" ({units.text(kind, trial.value, with_unit=True)} a link)" if links > 1 else ""
        traffic = f"{units.text(Kind.RATE, total, with_unit=True)} of {part} traffic{each}".replace("  ", " ")
        return f"{point.policy.name} admits {traffic}; {', '.join(facts)}"
    return f"{point.policy.name}: {setting}; {', '.join(facts)}"


def _end_of(requirement: Requirement, trial: Trial, units: DisplayUnits, schema: Schema) -> str:
    column = schema.column(requirement.metric)
    end, heading = trial.end(requirement.metric, requirement.side), column.heading
    if not math.isfinite(end):
        return f"too few events for an interval of {heading}"
    text = f"{100 * end:.2g}%" if column.kind == Kind.LOSS else units.text(column.kind, end)
    return f"{heading} {'at most' if requirement.side > 0 else 'at least'} {text}"


def _under_a_budget(answer: Answer, schema: Schema) -> None:
    assert answer.mws
    (row,) = answer.row.fillna({"regularity_lower_refined": 0, "regularity_lower": 0}).to_dict("records")
    verdict = answer.trial.found.verdict
    lower = row["regularity_lower_refined"] or row["regularity_lower"]
    value = f"{'γ' if answer.path == 'gamma' else answer.path} = {answer.trial.value:.4g}"
    finding = {
        MET: value,
        NOT_REACHED: f"not reached by any {value.split()[0]} that was tried; the nearest is {value}",
        IMPOSSIBLE: "impossible for any stable policy, since "
        + (f"the lower bound is {lower:.5g}" if lower else "the load is 1 or more"),
    }[answer.outcome]
    setting = row["policy"] + (f" at load {row['load']:.4g}" if row["load"] > 0 else "")
    show(f"{row['scenario']}, {row['case']} ({setting}): {finding}", "bold")
    if row["status"] == "unstable":
        return
    if answer.outcome == IMPOSSIBLE:
        show(f"  the nearest is {value}")
    for metric in ("queue_total", "regularity"):
        mws, most = answer.mws.row[metric], answer.goal.limit_on(metric)
        change = f"{row[metric] / mws - 1:+.1%} from MWS's {mws:.4g}" if mws else "MWS has 0"
        limit = f"; at most {most:g} asked" if most < math.inf else ""
        show(f"  {schema.column(metric).heading:<12} {cell(row, schema.column(metric)).text} ({change}{limit})")
    if lower:
        show(f"  {'lower bound':<12} {lower:.5g} (the regularity is {row['regularity'] / lower - 1:.1%} above it)")
    if row["status"] != "ok":
        show(f"  {row['status']} ({row['status_note']}). {verdict.advice}", "yellow")
