"""A scenario's sweep, expanded into the points to simulate."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from itertools import product
from typing import Any

import numpy as np

from rsgsim.columns.registry import INSTANCE
from rsgsim.engine.metrics import LINK_METRICS, NETWORK_METRICS, Metric, of_a_measure
from rsgsim.engine.policies import POLICIES
from rsgsim.errors import InputError, quoted
from rsgsim.model import limits
from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.scenario.axes import AXES, Axis, WithUnit, axes_of
from rsgsim.scenario.case import UNIT_KEYS, Case, Groups, build_case
from rsgsim.scenario.document import Map, fail, from_python
from rsgsim.scenario.doubts import Doubt, ambiguous_nodes, blind_to_backlog, changes_with_time, in_step
from rsgsim.scenario.draws import Draw, Instance
from rsgsim.scenario.instances import instances_of, warning_of
from rsgsim.scenario.numbers import identity
from rsgsim.scenario.overrides import assign
from rsgsim.scenario.readings import doubts_of
from rsgsim.scenario.requirements import applicable
from rsgsim.scenario.satisfied import Limits
from rsgsim.scenario.settings import RunSettings
from rsgsim.scenario.source import Scenario
from rsgsim.scenario.units import Units
from rsgsim.theory.capacity import Load, load_of


@dataclass(frozen=True, kw_only=True)
class Point:
    scenario: str
    case: str
    paths: tuple[tuple[str, float | None], ...] = ()  # each swept path, and INSTANCE, with its value here
    model: str
    network: Network
    load: Load | None
    policy: Policy
    run: RunSettings
    groups: Groups = ()  # or its flows
    label: str | None = None  # of its policy, for legends
    limits: Limits = ()  # of `satisfied`
    drawn: Sequence[Draw] = field(default=(), compare=False)
    failure: str = ""  # why its instance could not be built. Its network then only stands in, and must not be run

    @property
    def instance(self) -> int | None:
        """From 1, or None if nothing is drawn."""
        number = dict(self.paths).get(INSTANCE)
        return None if number is None else int(number)

    @property
    def stream_seed(self) -> int:
        """That of its arrivals, channels and ties. Each instance has its own, and the first has the user's."""
        return self.run.seed + ((self.instance or 1) - 1) * 2**64

    @property
    def coordinates(self) -> dict[str, Any]:
        """The first columns of every table."""
        names = {"scenario": self.scenario, "case": self.case, "policy": self.policy.name}
        return names | {"gamma": self.policy.gamma, "load": self.load and self.load.value} | dict(self.paths)

    @cached_property
    def parts(self) -> dict[str, np.ndarray]:
        """The parts of the network that have metrics of their own, as masks of its rows. The whole has no name."""
        return {"": self.network.sources} | _masks(self.groups, self.network.rows)

    @property
    def aims(self) -> list[tuple[str, str]]:
        """What `precision` applies to, as pairs of a part and a metric."""
        return [name.rpartition(".")[::2] for name in self.run.precision_of]

    def judged_by(self, name: str) -> list[str]:
        """The metrics that decide a column: for `video.satisfied` those of its links' limits, and otherwise itself."""
        part, dot, metric = name.rpartition(".")
        if metric != "satisfied" or metric in dict(self.policy.measures):
            return [name]
        limits = (limit for limit, is_member in zip(self.limits, self.parts[part], strict=False) if limit and is_member)
        return list(dict.fromkeys(part + dot + limit.metric for limit in limits))

    def metrics(self, is_total: bool) -> dict[str, Metric]:
        """Those of a part of the network, or of each link and flow."""
        table = applicable(NETWORK_METRICS if is_total else LINK_METRICS, self.network)
        given = {name: metric for name, metric in table.items() if metric.is_given(self.run.tails, self.run.frames)}
        own = dict(self.policy.measures)  # a measure wins its name, even from a loss's upper limit
        given |= {name: metric._replace(upper="") for name, metric in given.items() if metric.upper in own}
        return given | {name: of_a_measure(name, f"measure {name}", is_total) for name in own}

    def __str__(self) -> str:
        shown = {name: value for name, value in self.coordinates.items() if name not in UNIT_KEYS}
        numbers = (f"{name} {value:.6g}" for name, value in shown.items() if isinstance(value, float))
        instance = [f"instance {self.instance}"] if self.instance else []
        return ", ".join([self.scenario, self.case, self.policy.name, *numbers, *instance])


@lru_cache(maxsize=4)  # so that the points of a sweep share them
def _masks(groups: Groups, rows: int) -> dict[str, np.ndarray]:
    return {name: np.isin(np.arange(rows), members) for name, members in groups}


def points_of(scenario: Scenario) -> list[Point]:
    """The union of the grids. An instance that could not be built has points too, each with its `failure`."""
    grids = [axes_of(grid, scenario) for grid in scenario.grids]
    _check_size(scenario, grids)
    paths = _paths(scenario, grids)
    points: dict[tuple, Point] = {}
    rows = 0
    for grid in grids:
        for point in _grid_points(scenario, grid, paths):
            points.setdefault(identity(point.coordinates.values()), point)
            _check_rows(scenario, rows := rows + point.network.rows)  # a swept path may enlarge the network
    for name in scenario.cases if INSTANCE in paths else ():
        failures = [
            (point.instance, point.failure) for point in points.values() if point.case == name and point.failure
        ]
        scenario.warner.warn(warning_of(failures, f"{scenario.name}, {name}"))
    return list(points.values())


def _check_size(scenario: Scenario, grids: list[dict[str, Axis]]) -> None:
    points = rows = 0
    for grid in grids:
        of_a_case = math.prod(len(axis.values) for name, axis in grid.items() if name != "case")
        cases = [(scenario.cases[name], scenario.cases[name].run.instances or 1) for name in grid["case"].values]
        points += of_a_case * sum(instances for _, instances in cases)
        if not any(name.startswith(("topology", "groups")) for name in grid):
            rows += of_a_case * sum(case.network.rows * instances for case, instances in cases if not case.generator)
    if points > limits.POINTS:
        fail(scenario.grids[0], _size_field(scenario), f"has {points:,} points, above the limit of {limits.POINTS:,}")
    _check_rows(scenario, rows)


def _check_rows(scenario: Scenario, rows: int) -> None:
    if rows > limits.LINK_ROWS:
        cause = f"has more points times links than the limit of {limits.LINK_ROWS:,}"
        fail(scenario.grids[0], _size_field(scenario), cause)


def _size_field(scenario: Scenario) -> str:
    return "sweep times run.instances" if scenario.is_random else "sweep"


def own_points(scenario: Scenario) -> dict[str, Point]:
    """One point for each case: as it is written, with those axes of its first grid that have a single value."""
    return {name: point_at(scenario, name, None, {}, "sweep") for name in scenario.cases}


def _grids_of(scenario: Scenario, case: str) -> list[dict[str, Axis]]:
    grids = (axes_of(grid, scenario) for grid in scenario.grids)
    return [grid for grid in grids if case in grid["case"].values]


def _own_grid(scenario: Scenario, case: str) -> dict[str, Axis]:
    bare = axes_of(Map({}, "sweep"), scenario)
    first = next(iter(_grids_of(scenario, case)), bare)
    return bare | {key: axis for key, axis in first.items() if len(axis.values) == 1} | {"case": Axis(None, [case])}


def _paths(scenario: Scenario, grids: list[dict[str, Axis]]) -> list[str]:
    """The paths that get a column: those that are swept and, if the scenario has units, the two that convert them."""
    units = UNIT_KEYS if any(case.units.are_used for case in scenario.cases.values()) else ()
    swept = (name for grid in grids for name in grid if name not in AXES)
    return list(dict.fromkeys([*swept, *units, *[INSTANCE] * scenario.is_random]))


def point_at(scenario: Scenario, case: str, policy: str | None, values: Mapping[str, float], source: str) -> Point:
    """A case's own point, but with this policy, and with these values on some axes.

    Where anything is drawn, it is that of the first instance that can be built.
    """
    return next(point for point in instances_at(scenario, case, policy, values, source) if not point.failure)


def instances_at(
    scenario: Scenario, case: str, policy: str | None, values: Mapping[str, float], source: str
) -> Iterator[Point]:
    """Such a point for each instance, including those with a `failure`. Only one if nothing is drawn."""
    node = from_python("", source)
    grid = _own_grid(scenario, case) | {name: Axis(node, [value]) for name, value in values.items()}
    grid |= {"policy": Axis(node, [policy])} if policy else {}
    return _grid_points(scenario, grid, _paths(scenario, [grid]))


def case_of(scenario: Scenario, point: Point) -> Case:
    """The point's case, with the values that were drawn for its instance."""
    case = scenario.cases[point.case]
    return build_case(case.tree, scenario.folder, Instance(point.run.seed, point.instance)) if point.instance else case


def axis_values(scenario: Scenario, axis: str, text: str, source: str) -> list:
    """As if a sweep had this axis. Raises InputError if it could not."""
    return axes_of(from_python({axis: text}, source), scenario)[axis].values


def policies_of(scenario: Scenario, case: str) -> list[str | None]:
    """Those that the sweep names for a case. None stands for the case's own."""
    return list(dict.fromkeys(name for grid in _grids_of(scenario, case) for name in grid["policy"].values)) or [None]


def _swept_case(
    scenario: Scenario, base: Case, grid: dict[str, Axis], values: dict[str, Any]
) -> tuple[Case, dict[str, float]]:
    """The case with these values at their paths, and the values as plain numbers."""
    tree, units, numbers = base.tree, replace(base.units, doubts=[]), {}
    if "service" in values:
        fail(grid["service"].source, "service", "is a formula; vary a parameter that it reads, or write `cases`")
    if "blocks" in values and "blocks" in base.own.values["measure"]:
        fail(grid["blocks"].source, "blocks", "cannot be varied beside the measure `blocks`; rename the measure")
    for path in sorted(values, key=lambda path: path not in UNIT_KEYS):  # the units first, since they convert the rest
        value, source = values[path], grid[path].source
        numbers[path] = units.numbers(value.text, path)[value.position] if isinstance(value, WithUnit) else value
        tree = assign(tree, path, from_python(numbers[path], source.where), source)
        if path in UNIT_KEYS:
            sizes = Units.of(tree)
            units = replace(units, slot_ms=sizes.slot_ms, packet_bytes=sizes.packet_bytes)
    case = build_case(tree, scenario.folder) if values else base
    scenario.warner.warn([*units.doubts, *doubts_of(case)])
    return case, numbers


def _grid_points(scenario: Scenario, grid: dict[str, Axis], paths: list[str]) -> Iterator[Point]:
    swept = [path for path in paths if path in grid]
    for name, *values in product(grid["case"].values, *(grid[path].values for path in swept)):
        base = scenario.cases[name]
        case, numbers = _swept_case(scenario, base, grid, dict(zip(swept, values, strict=True)))
        place = tuple((path, numbers.get(path, case.value_at(path))) for path in paths)
        setting = _Setting(scenario, name, grid, place, cache(base.model_for))
        yield from setting.of_instances(case) if case.is_random else setting.of_a_network(case)


@dataclass(frozen=True)
class _Setting:
    """A case with a value for each swept path. It has a point for each policy, γ, load and instance."""

    scenario: Scenario
    name: str
    grid: dict[str, Axis]
    paths: tuple[tuple[str, float | None], ...]
    model_for: Callable[[str | None], str]

    def of_a_network(self, case: Case) -> list[Point]:
        loaded = [_at_load(case.network, self.grid["load"].source, load) for load in self.grid["load"].values]
        points = self._points(case, loaded)
        self.scenario.warner.warn(self._doubts(points))
        return points

    def of_instances(self, case: Case) -> Iterator[Point]:
        """An instance may fail at one load and not at another. If all fail, the scenario is refused."""
        self._points(case, [])  # a policy that no instance allows is refused at once
        failures: dict[float | None, list[InputError]] = {load: [] for load in self.grid["load"].values}
        subjects = {doubt.subject for doubt in doubts_of(case)}
        for number, built in instances_of(case, self.scenario.folder):
            own = replace(self, paths=(*self.paths[:-1], (INSTANCE, number)))
            for load, failed in failures.items():
                points = built if isinstance(built, InputError) else own._tried(built, load)
                if isinstance(points, InputError):
                    failed.append(points)
                    if len(failed) == case.run.instances:
                        raise InputError(f"{failed[0]}. That is instance 1, and no other can be built either")
                    standing_in = own._points(case, [(case.network, Load(load, True) if load else None)])
                    # Without file and line, so that a copy of the scenario gives the same tables.
                    cause = points.without_place or str(points)
                    yield from (replace(point, drawn=(), failure=cause) for point in standing_in)
                    continue
                assert isinstance(built, Case)
                doubts = [one for one in (*doubts_of(built), *self._doubts(points)) if one.subject not in subjects]
                subjects.update(doubt.subject for doubt in doubts)  # the first instance speaks for all
                self.scenario.warner.warn(doubts)
                yield from points

    def _tried(self, case: Case, load: float | None) -> list[Point] | InputError:
        try:
            if load is None and case.network.bounded.any() and not self.scenario.finds_every_load:
                return self._points(case, [(case.network, None)])
            return self._points(case, [_at_load(case.network, self.grid["load"].source, load)])
        except InputError as error:
            return error

    def _points(self, case: Case, loaded: list[tuple[Network, Load | None]]) -> list[Point]:
        run = case.run.model_copy(update={"instances": None})  # their number decides nothing of one instance
        common = {"scenario": self.scenario.name, "case": self.name, "paths": self.paths, "run": run}
        points = []
        for kind, gamma in product(self.grid["policy"].values, self.grid["gamma"].values):
            if kind and kind not in (*POLICIES, *case.named):
                cause = f"names {quoted(kind)}, which the case {quoted(self.name)} lacks"
                fail(self.grid["policy"].source, "sweep.policy", cause)
            own: dict[str, Any] = common | {"groups": case.groups, "limits": case.limits, "model": self.model_for(kind)}
            own |= {"policy": case.policy(kind, gamma), "label": case.label_of(kind), "drawn": case.drawn_for(kind)}
            points += [Point(**own, network=network, load=load) for network, load in loaded]
        return points

    def _doubts(self, points: list[Point]) -> Iterator[Doubt]:
        for network in {id(point.network): point.network for point in points}.values():
            yield from in_step(network, self.scenario.name)
            yield from ambiguous_nodes(network, self.scenario.name)
        for point in points:
            yield from blind_to_backlog(point.network, point.policy, self.scenario.name)
            if not point.run.is_transient:
                yield from changes_with_time(point.network, point.policy, self.scenario.name)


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
        return network.scaled(target / load.value), load._replace(value=target)
    except ValueError as error:
        fail(source, "sweep.load", f"cannot be {target:g}: {error}")
