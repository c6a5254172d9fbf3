"""A scenario's sweep, expanded into the points to simulate."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from rsgsim.engine.metrics import NETWORK_METRICS
from rsgsim.engine.policies import POLICIES
from rsgsim.errors import quoted, suggest
from rsgsim.model import limits
from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.scenario.case import SECTIONS, build_case
from rsgsim.scenario.document import List, Map, Text, fail, from_python
from rsgsim.scenario.numbers import identity, parse_range
from rsgsim.scenario.overrides import assign
from rsgsim.scenario.schema import choice
from rsgsim.scenario.settings import RunSettings
from rsgsim.scenario.source import AXIS_OF, Scenario, hint
from rsgsim.theory.capacity import Load, load_of

AXES = ("case", "policy", "gamma", "load")


@dataclass(frozen=True, kw_only=True)
class Point:
    scenario: str
    case: str
    paths: tuple[tuple[str, float | None], ...] = ()  # each swept path of the scenario, with its value here
    model: str
    network: Network
    load: Load | None
    policy: Policy
    run: RunSettings

    @property
    def coordinates(self) -> dict[str, Any]:
        """The first columns of every table."""
        names = {"scenario": self.scenario, "case": self.case, "policy": self.policy.name}
        return names | {"gamma": self.policy.gamma, "load": self.load and self.load.value} | dict(self.paths)

    @property
    def parts(self) -> dict[str, np.ndarray]:
        """The parts of the network that have metrics of their own, as masks of links. The whole has no name."""
        return {"": np.ones(self.network.links, bool)}

    @property
    def aims(self) -> list[tuple[str | None, str]]:
        """What `precision` applies to, as pairs of a part and a metric. The part is None for a metric of each link."""
        pairs = (name.rpartition(".")[::2] for name in self.run.precision_of)
        return [(part if part or metric in NETWORK_METRICS else None, metric) for part, metric in pairs]

    def __str__(self) -> str:
        numbers = (f"{name} {value:.6g}" for name, value in self.coordinates.items() if isinstance(value, float))
        return ", ".join([self.scenario, self.case, self.policy.name, *numbers])


class Axis(NamedTuple):
    source: Any  # the node, for messages
    values: list


def points_of(scenario: Scenario) -> list[Point]:
    """The union of the grids."""
    grids = [_axes(grid, scenario) for grid in scenario.grids]
    count = sum(math.prod(len(axis.values) for axis in grid.values()) for grid in grids)
    if count > limits.POINTS:
        fail(scenario.grids[0], "sweep", f"has {count:,} points, above the limit of {limits.POINTS:,}")
    paths = list(dict.fromkeys(name for grid in grids for name in grid if name not in AXES))
    points: dict[tuple, Point] = {}
    rows = 0
    for grid in grids:
        for point in _grid_points(scenario, grid, paths):
            points.setdefault(identity(point.coordinates.values()), point)
            if (rows := rows + point.network.links) > limits.LINK_ROWS:
                fail(scenario.grids[0], "sweep", f"has more points times links than the limit of {limits.LINK_ROWS:,}")
    return list(points.values())


def own_points(scenario: Scenario) -> dict[str, Point]:
    """One point for each case: as it is written, with those axes of its first grid that have a single value."""
    grids, bare = [_axes(grid, scenario) for grid in scenario.grids], _axes(from_python({}, "sweep"), scenario)
    points = {}
    for name in scenario.cases:
        first = next((grid for grid in grids if name in grid["case"].values), bare)
        single = {key: axis for key, axis in first.items() if len(axis.values) == 1}
        grid = bare | single | {"case": Axis(None, [name])}
        points[name] = next(_grid_points(scenario, grid, [key for key in grid if key not in AXES]))
    return points


def _grid_points(scenario: Scenario, grid: dict[str, Axis], paths: list[str]) -> Iterator[Point]:
    swept = [path for path in paths if path in grid]
    for name, *values in product(grid["case"].values, *(grid[path].values for path in swept)):
        base, chosen = scenario.cases[name], dict(zip(swept, values, strict=True))
        tree = base.tree
        for path, value in chosen.items():
            tree = assign(tree, path, from_python(value, grid[path].source.where), grid[path].source)
        case = build_case(tree, scenario.folder) if chosen else base
        place = tuple((path, chosen.get(path, base.value_at(path))) for path in paths)
        common = {"scenario": scenario.name, "case": name, "paths": place, "run": case.run}
        model_for = cache(base.model_for)
        at_load = cache(partial(_at_load, case.network, grid["load"].source))
        for kind, gamma, load in product(grid["policy"].values, grid["gamma"].values, grid["load"].values):
            if kind and kind not in (*POLICIES, *case.named):
                fail(
                    grid["policy"].source, "sweep.policy", f"names {quoted(kind)}, which the case {quoted(name)} lacks"
                )
            policy = case.policy(kind, gamma)
            network, actual = at_load(load)
            yield Point(**common, model=model_for(kind), network=network, load=actual, policy=policy)


def _at_load(network: Network, source: Any, target: float | None) -> tuple[Network, Load | None]:
    load = load_of(network)
    if target is None or (load and identity([target]) == identity([load.value])):
        return network, load
    if not network.rates.any():
        fail(source, "sweep.load", "has no traffic to scale, since every link is saturated")
    if load is None:
        fail(source, "sweep.load", "needs the capacity region, which is out of reach here; sweep arrivals.rate")
    try:
        if network.rates.max() * target / load.value > limits.PACKETS:
            raise ValueError(f"a rate would pass the limit of {limits.PACKETS:,}")
        return network.scaled(target / load.value), Load(target, load.exact)
    except ValueError as error:
        fail(source, "sweep.load", f"cannot be {target:g}: {error}")


def _axes(grid: Map, scenario: Scenario) -> dict[str, Axis]:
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
        _check_policy_path(key, scenario)
        for item in node if isinstance(node, List) and node else [node]:
            if not isinstance(item, Text):
                fail(item or key, f"sweep.{key}", "needs a value, or a list of values")
            try:
                values += readers.get(name, parse_range)(item)
            except ValueError as error:
                wordy = name not in AXES and item[:1].isalpha() and ".." not in item
                advice = "; to vary anything else, write `cases`" if wordy else ""
                fail(item, f"sweep.{key}", f"{error}{advice}")
            if len(values) > limits.POINTS:
                fail(item, f"sweep.{key}", f"has more values than the limit of {limits.POINTS:,} points")
        axes[name] = Axis(node, values)
    return axes


def _check_policy_path(path: Text, scenario: Scenario) -> None:
    """Refuse a misspelt policy or parameter. The sweep would create it, and every value would give the same row."""
    cases, steps = scenario.cases.values(), path.split(".")
    if steps[0] == "policies" and len(steps) > 1:
        sections = [case.named[steps[1]] for case in cases if steps[1] in case.named]
        if not sections:
            fail(path, quoted(f"sweep.{path}"), f"names the policy {quoted(steps[1])}, which `policies` does not have")
        steps = steps[1:]
    elif steps[0] == "policy":
        sections = [section for case in cases for section in (case.own, *case.named.values())]
    else:
        return
    if len(steps) > 2 and steps[1] == "params" and not any(steps[2] in one.values["params"] for one in sections):
        fail(path, quoted(f"sweep.{path}"), f"names the parameter {quoted(steps[2])}, which `params` does not have")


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
