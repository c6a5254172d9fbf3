"""A scenario's sweep, expanded into the points to simulate."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from rsgsim.engine.metrics import LINK_METRICS, NETWORK_METRICS, Metric, of_a_measure
from rsgsim.engine.policies import POLICIES
from rsgsim.errors import quoted, suggest
from rsgsim.model import limits
from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.scenario.case import SECTIONS, UNIT_KEYS, Case, Groups, build_case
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
    groups: Groups = ()  # or its flows
    label: str | None = None  # of its policy, for legends

    @property
    def coordinates(self) -> dict[str, Any]:
        """The first columns of every table."""
        names = {"scenario": self.scenario, "case": self.case, "policy": self.policy.name}
        return names | {"gamma": self.policy.gamma, "load": self.load and self.load.value} | dict(self.paths)

    @cached_property
    def parts(self) -> dict[str, np.ndarray]:
        """The parts of the network that have metrics of their own, as masks of its rows. The whole has no name."""
        return {"": self.network.sources} | {
            name: np.isin(np.arange(self.network.rows), rows) for name, rows in self.groups
        }

    @property
    def aims(self) -> list[tuple[str, str]]:
        """What `precision` applies to, as pairs of a part and a metric."""
        return [name.rpartition(".")[::2] for name in self.run.precision_of]

    def metrics(self, is_total: bool) -> dict[str, Metric]:
        """Those of a part of the network, or of each link and flow."""
        table = NETWORK_METRICS if is_total else LINK_METRICS
        tails = self.run.tails
        flows = self.network.has_flows
        given = {
            name: one
            for name, one in table.items()
            if (tails or not one.only_with_tails) and (flows or not one.only_with_flows)
        }
        return given | {name: of_a_measure(name, f"measure {name}", is_total) for name, _ in self.policy.measures}

    def __str__(self) -> str:
        shown = {
            name: value
            for name, value in self.coordinates.items()
            if isinstance(value, float) and name not in UNIT_KEYS
        }
        numbers = (f"{name} {value:.6g}" for name, value in shown.items())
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
    paths = _paths(scenario, grids)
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
    return {name: point_at(scenario, name, None, {}, "sweep") for name in scenario.cases}


def _own_grid(scenario: Scenario, case: str) -> dict[str, Axis]:
    bare = _axes(from_python({}, "sweep"), scenario)
    first = next(
        (grid for grid in (_axes(one, scenario) for one in scenario.grids) if case in grid["case"].values), bare
    )
    return bare | {key: axis for key, axis in first.items() if len(axis.values) == 1} | {"case": Axis(None, [case])}


def _paths(scenario: Scenario, grids: list[dict[str, Axis]]) -> list[str]:
    """The paths that get a column: those that are swept and, if the scenario has units, the two that convert them."""
    units = UNIT_KEYS if any(case.units.are_used for case in scenario.cases.values()) else ()
    return list(dict.fromkeys([*(name for grid in grids for name in grid if name not in AXES), *units]))


def point_at(scenario: Scenario, case: str, policy: str | None, values: Mapping[str, float], source: str) -> Point:
    """A case's own point, but with this policy, and with these values on some axes."""
    node = from_python("", source)
    grid = _own_grid(scenario, case) | {name: Axis(node, [value]) for name, value in values.items()}
    grid |= {"policy": Axis(node, [policy])} if policy else {}
    return next(_grid_points(scenario, grid, _paths(scenario, [grid])))


def axis_values(scenario: Scenario, axis: str, text: str, source: str) -> list:
    """As if a sweep had this axis. Raises InputError if it could not."""
    return _axes(from_python({axis: text}, source), scenario)[axis].values


def policies_of(scenario: Scenario, case: str) -> list[str | None]:
    """Those that the sweep names for a case. None stands for the case's own."""
    grids = [grid for grid in (_axes(grid, scenario) for grid in scenario.grids) if case in grid["case"].values]
    return list(dict.fromkeys(name for grid in grids for name in grid["policy"].values)) or [None]


def _number_at(case: Case, path: str, value: float | tuple[str, int]) -> float:
    """A value with a unit is kept as its text and its place in that range, since cases may convert it differently."""
    return case.units.numbers(value[0], path)[value[1]] if isinstance(value, tuple) else value


def _numbers_of(scenario: Scenario, path: str, text: str) -> list:
    values = [case.units.numbers(text, path) for case in scenario.cases.values()][0]  # noqa: RUF015 (each notes its use)
    return [(text, i) for i in range(len(values))] if text.strip()[-1:].isalpha() else values


def _grid_points(scenario: Scenario, grid: dict[str, Axis], paths: list[str]) -> Iterator[Point]:
    swept = [path for path in paths if path in grid]
    for name, *values in product(grid["case"].values, *(grid[path].values for path in swept)):
        base = scenario.cases[name]
        chosen = {path: _number_at(base, path, value) for path, value in zip(swept, values, strict=True)}
        tree = base.tree
        for path, value in chosen.items():
            tree = assign(tree, path, from_python(value, grid[path].source.where), grid[path].source)
        case = build_case(tree, scenario.folder) if chosen else base
        place = tuple((path, chosen.get(path, base.value_at(path))) for path in paths)
        common = {"scenario": scenario.name, "case": name, "paths": place, "run": case.run, "groups": case.groups}
        model_for = cache(base.model_for)
        at_load = cache(partial(_at_load, case.network, grid["load"].source))
        for kind, gamma, load in product(grid["policy"].values, grid["gamma"].values, grid["load"].values):
            if kind and kind not in (*POLICIES, *case.named):
                fail(
                    grid["policy"].source, "sweep.policy", f"names {quoted(kind)}, which the case {quoted(name)} lacks"
                )
            policy = case.policy(kind, gamma)
            network, actual = at_load(load)
            label = (
                case.named[kind].values["label"] if kind in case.named else None if kind else case.own.values["label"]
            )
            yield Point(**common, model=model_for(kind), network=network, load=actual, policy=policy, label=label)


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
                values += readers.get(name, partial(_numbers_of, scenario, name))(item)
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
    elif steps[0] in ("groups", "flows") and not any(steps[1:2] == [name] for case in cases for name, _ in case.groups):
        fail(path, quoted(f"sweep.{path}"), f"names none of the scenario's `{steps[0]}`")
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
