"""What the columns of one scenario's tables mean. Any that rsgsim did not write is a user's, and outlives a rerun."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from rsgsim.columns.registry import COLUMNS, OLDEST, WITH_MEASURES, Column
from rsgsim.model.kinds import Kind
from rsgsim.scenario.source import Scenario
from rsgsim.scenario.units import PHYSICAL_KEYS, Units, kind_at
from rsgsim.tables.layout import DRAWN, is_path
from rsgsim.version import __version__

# A named policy that sets only these keys decides at γ = 0 as the `policy` section does.
OF_THE_URGENCY = {"gamma", "beta", "label"}
NAME_A_COLUMN = ("upper", "worst_of", "counted")  # these fields of a Column
WITH_PARTS = ("replications", "pooled", "tuned")  # the tables with columns such as video.loss


def _release(version: object) -> tuple[int, int]:
    found = re.match(r"([0-9]{1,9})\.([0-9]{1,9})\.", str(version))
    return max((int(found[1]), int(found[2])), OLDEST) if found else _release(__version__)


@dataclass(frozen=True)
class Schema:
    """What the run that last wrote the tables has declared."""

    table: str = "summary"  # the one whose columns are meant
    release: tuple[int, int] = _release(__version__)
    measures: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()  # the names of its groups and flows
    show: tuple[str, ...] = ()
    shows_more: bool = False  # than `show`, as where only some of several scenarios have that key
    parameters: tuple[tuple[str, Kind], ...] = ()  # those of `params` that have a unit, with its kind
    has_tails: bool = True
    has_frames: bool = False
    has_instances: bool = False
    has_satisfied: bool = False
    is_pooled: bool = False
    has_labels: bool = True  # of policies
    is_about_age: bool = False
    unlike_mws: tuple[tuple[str, str], ...] = ()  # each case and policy that has settings which MWS does not share
    biased_cases: tuple[str, ...] = ()

    @classmethod
    def of(cls, scenario: dict) -> Self:
        """From the tree of a scenario.yaml, in which every case is written out."""
        cases = {str(name): case for name, case in _items(scenario, "cases").items() if isinstance(case, dict)}
        policies = [policy for case in cases.values() for policy in _policies(case)]
        return cls(
            release=_release(scenario.get("rsgsim")),
            measures=tuple(str(name) for case in cases.values() for name in _items(case, "measure")),
            parts=tuple(str(name) for case in cases.values() for name in _parts(case)),
            show=tuple(map(str, _listed(scenario.get("show") or []))),
            parameters=tuple(one for policy in policies for one in _parameters_with_units(policy)),
            has_tails=any(_runs_with(case, "tails") for case in cases.values()),
            has_frames=any(_runs_with(case, "frames") for case in cases.values()),
            has_instances=any(_items(case, "run").get("instances") for case in cases.values()),
            has_satisfied=any(map(_has_satisfied, cases.values())),
            has_labels=any(policy.get("label") for policy in policies),
            is_about_age=any(map(_is_about_age, cases.values())),
            unlike_mws=tuple((name, policy) for name, case in cases.items() for policy in _unlike_mws(case)),
            biased_cases=tuple(name for name, case in cases.items() if _is_biased(case)),
        )

    @classmethod
    def of_a_scenario(cls, scenario: Scenario) -> Self:
        tree = {"cases": {name: case.tree for name, case in scenario.cases.items()}, "show": [*scenario.show]}
        has_frames = any(case.run.frames for case in scenario.cases.values())
        return replace(cls.of(tree), has_frames=has_frames, has_instances=scenario.is_random)

    def column(self, name: str) -> Column:
        """The declaration of a column: of the table, of a group or flow as in video.loss, or of a swept path."""
        if name not in self._columns:
            self._columns[name] = self._column(name)
        return self._columns[name]

    @cached_property
    def _columns(self) -> dict[str, Column]:
        return {}

    @cached_property
    def _of_the_parts(self) -> dict[str, "Schema"]:
        return {table: replace(self, table=table) for table in ("groups", "flows")}

    def _column(self, name: str) -> Column:
        part, _, own = name.rpartition(".")
        if self._is_of_a_measure(name) and name in self.measures:
            return Column(name, name, is_measured=True, heading=name)
        if name in COLUMNS[self.table] and not self._is_of_a_measure(name):
            column = COLUMNS[self.table][name]
            if not column.only_if or self.is_ours(name):
                column = column._replace(upper="") if column.upper in self.measures else column
                return column._replace(heading=name) if column.heading in self.measures else column
        if is_path(name):
            path = name.removesuffix(DRAWN)
            is_in_slots = path.rpartition(".")[2] not in PHYSICAL_KEYS and not name.startswith("run.")
            of_a_parameter = dict(self.parameters).get(name.partition(".params.")[2].partition(".")[0], Kind.NUMBER)
            return Column(name, name, (is_in_slots and kind_at(path)) or of_a_parameter, heading=name)
        if part in self.parts:
            column = self._of_the_parts["groups" if own in COLUMNS["groups"] else "flows"].column(own)
            others = {field: f"{part}.{other}" for field in NAME_A_COLUMN if (other := getattr(column, field))}
            texts = {"label": f"{part}: {column.label}", "heading": f"{part} {column.heading}"}
            return column._replace(name=name, part=part, **others | texts)  # type: ignore[arg-type]
        return Column(name, name, heading=name)

    def _is_of_a_measure(self, name: str) -> bool:
        return self.table in WITH_MEASURES and name.removesuffix("_ci") in self.measures

    def among(self, headings: Collection[str]) -> Self:
        """An earlier run may have had `tails`, `frames` or `satisfied`. Its columns then come with their intervals."""
        had_frames = {"frame_loss_ci", "frame_loss_upper", "frame_delay_mean_ci"} <= {*headings}
        had_tails = any(self.column(name).only_with_tails and f"{name}_ci" in headings for name in headings)
        had = {"has_tails": had_tails, "has_frames": had_frames, "has_satisfied": "satisfied_unsure" in headings}
        had["is_pooled"] = self.table in ("pooled", "tuned")
        return replace(self, **{field: True for field in had if had[field]})  # type: ignore[arg-type]

    def is_ours(self, name: str) -> bool:
        part, _, own = name.rpartition(".")
        if part in self.parts and self.table in WITH_PARTS:
            return self.is_ours(own) or (self.table != "replications" and own in COLUMNS["flows"])
        if self._is_of_a_measure(name):
            return True
        if (column := COLUMNS[self.table].get(name)) is None:
            return is_path(name)
        is_in_use = {"policy_label": self.has_labels, "group": bool(self.parts) or self.table == "groups"}
        lacks_tails = column.only_with_tails and not self.has_tails
        is_needless = column.only_if and not getattr(self, column.only_if)
        return column.since <= self.release and not (lacks_tails or is_needless) and is_in_use.get(name, True)

    def restored(self, headings: list[str]) -> list[str]:
        """The headings, with ours in lower case again where a spreadsheet has given them capitals."""
        all_have_capitals = "scenario" not in headings

        def is_changed(heading: str) -> bool:
            holds_a_name = heading.startswith(("policies.", "policy.params."))
            if holds_a_name or heading.lower() in headings or not self.is_ours(heading.lower()):
                return False
            # A heading such as `Label` is more likely a user's than an optional one of ours with a capital.
            return all_have_capitals or not self.column(heading.lower()).is_optional

        return [heading.lower() if is_changed(heading) else heading for heading in headings]


def _items(node: dict, key: str) -> dict:
    return node[key] if isinstance(node.get(key), dict) else {}


def _runs_with(case: dict, key: str) -> bool:
    return str(_items(case, "run").get(key)).lower() == "true"


def _parts(case: dict) -> dict[str, dict]:
    return {name: _items(case[kind], name) for kind in ("groups", "flows") for name in _items(case, kind)}


def _policies(case: dict) -> list[dict]:
    return [_items(case, "policy"), *(_items(case["policies"], name) for name in _items(case, "policies"))]


def _parameters_with_units(policy: dict) -> Iterator[tuple[str, Kind]]:
    for name, values in _items(policy, "params").items():
        if kind := Units().kind_of(str(next(iter(_listed(values)), ""))):
            yield str(name), kind


def _has_satisfied(case: dict) -> bool:
    return any(part.get("satisfied") for part in (case, *_parts(case).values()))


def _is_about_age(case: dict) -> bool:
    """Whether a link keeps only its latest packet, or a formula weighs the age."""
    for queue in (_items(case, "queue") | _items(part, "queue") for part in (case, *_parts(case).values())):
        if queue.get("drop") == "oldest" and "1" in _listed(queue.get("buffer")):
            return True
    return any(re.search(r"\bage\b", str(policy.get("weight"))) for policy in _policies(case))


def _unlike_mws(case: dict) -> Iterator[str]:
    """Its named policies that have settings of their own."""
    for name in _items(case, "policies"):
        own = {key for key, value in _items(case["policies"], name).items() if (key, value) != ("type", name)}
        if own - OF_THE_URGENCY:
            yield str(name)


def _is_biased(case: dict) -> bool:
    """With flows, RSG adds its `bias` to the weights, and MWS does not."""
    bias = _items(case, "policy").get("bias") or "0"
    return bool(_items(case, "flows")) and not re.fullmatch(r"[0.]+", str(bias))


def _listed(node: object) -> list:
    return node if isinstance(node, list) else [node]
