"""The axes of a sweep's grid, checked and read into their values."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from rsgsim.engine.policies import POLICIES
from rsgsim.errors import quoted, suggest
from rsgsim.model import limits
from rsgsim.scenario.case import SECTIONS
from rsgsim.scenario.document import List, Map, Text, fail
from rsgsim.scenario.numbers import parse_range
from rsgsim.scenario.schema import choice
from rsgsim.scenario.source import AXIS_OF, Scenario, hint
from rsgsim.scenario.units import has_unit

AXES = ("case", "policy", "gamma", "load")


class Axis(NamedTuple):
    source: Any  # the node, for messages
    values: list


class WithUnit(NamedTuple):
    """A value of an axis. It is converted for each point, whose case or sweep may have other units."""

    text: Text  # a number or a range
    position: int  # within that range


def axes_of(grid: Map, scenario: Scenario) -> dict[str, Axis]:
    """Every axis of the grid. None stands for the case's own value."""
    axes = {name: Axis(grid, [None]) for name in AXES} | {"case": Axis(grid, list(scenario.cases))}
    readers: dict[str, Callable[[str], list]] = {
        "case": partial(_case_name, scenario),
        "policy": partial(_policy_name, scenario),
        "gamma": partial(_within, least=0, most=limits.WEIGHT),
        "load": partial(_within, least=1e-9, most=1000),
    }
    for key, node in grid.items():
        name, values = AXIS_OF.get(key, str(key)), []
        if name not in AXES and name.split(".")[0] not in SECTIONS:
            fail(key, quoted(f"sweep.{key}"), f"is not an axis or a dotted path; {hint(key, AXES + SECTIONS)}")
        if name == "run.instances":
            cause = "cannot be swept, since more instances include the fewer; give it in `run`"
            fail(key, "sweep.run.instances", cause)
        _check_names_in(key, scenario)
        for item in node if isinstance(node, List) and node else [node]:
            if not isinstance(item, Text):
                fail(item or key, f"sweep.{key}", "needs a value, or a list of values")
            try:
                values += readers.get(name, partial(_path_values, scenario, name))(item)
            except ValueError as error:
                is_word = name not in AXES and item[:1].isalpha() and ".." not in item
                advice = "; to vary anything else, write `cases`" if is_word else ""
                fail(item, f"sweep.{key}", f"{error}{advice}")
            if len(values) > limits.POINTS:
                fail(item, f"sweep.{key}", f"has more values than the limit of {limits.POINTS:,} points")
        axes[name] = Axis(node, values)
    return axes


def _check_names_in(path: Text, scenario: Scenario) -> None:
    """Refuse a misspelt part, policy or parameter. The sweep would create it, and all its rows would be alike."""
    cases, field = scenario.cases.values(), quoted(f"sweep.{path}")
    match path.split("."):
        case ["groups" | "flows" as kind, *rest] if not any(rest and rest[0] in dict(case.groups) for case in cases):
            fail(path, field, f"names none of the scenario's `{kind}`")
        case ["policies", name, *keys]:
            sections = [case.named[name] for case in cases if name in case.named]
            if not sections:
                fail(path, field, f"names the policy {quoted(name)}, which `policies` does not have")
        case ["policy", *keys]:
            sections = [section for case in cases for section in (case.own, *case.named.values())]
        case _:
            return
    match keys:
        case ["params", name, *_] if not any(name in section.values["params"] for section in sections):
            fail(path, field, f"names the parameter {quoted(name)}, which `params` does not have")


def _case_name(scenario: Scenario, text: str) -> list[str]:
    if text not in scenario.cases:
        raise ValueError(f"{quoted(text)} is not a case; {suggest(text, scenario.cases)}")
    return [str(text)]


def _policy_name(scenario: Scenario, text: str) -> list[str]:
    named = {name: None for case in scenario.cases.values() for name in case.named}
    return [str(text) if text in named else choice(text, [*POLICIES, *named])]


def _within(text: str, least: float, most: float) -> list[float]:
    values = parse_range(text)
    if not least <= min(values) <= max(values) <= most:
        raise ValueError(f"{quoted(text)} must lie between {least:g} and {most:g}")
    return values


def _path_values(scenario: Scenario, path: str, text: Text) -> list:
    if not has_unit(text, path):
        return parse_range(text)
    for case in scenario.cases.values():  # each notes that it uses units
        count = len(case.units.numbers(text, path))
    return [WithUnit(text, position) for position in range(count)]
