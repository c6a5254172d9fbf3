"""A scenario file or dict, with the command line's changes applied, split into its cases."""

import os
import re
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rsgsim.engine.policies import POLICIES
from rsgsim.errors import SIZE_WORDS, InputError, quoted, suggest
from rsgsim.model import limits
from rsgsim.readers.text import read_text
from rsgsim.scenario import bundled, document
from rsgsim.scenario.case import SECTIONS, Case, build_case, keys_of
from rsgsim.scenario.demands import with_demands_read
from rsgsim.scenario.document import Code, List, Map, Text, code_of, fail, from_python
from rsgsim.scenario.doubts import Warner, loads_in_per_cent
from rsgsim.scenario.overrides import assign, merge
from rsgsim.scenario.policies import implied_type
from rsgsim.scenario.readings import doubts_of
from rsgsim.scenario.schema import AXIS_OF, known_keys, mapping
from rsgsim.scenario.show import lacking_settings, shown_metrics
from rsgsim.version import __version__

FORMAT = 1  # of scenarios and results
KEYS = ("name", *SECTIONS, "cases", "sweep", "show", "format", "rsgsim")
UNNAMED = Text.at("rsg", "the default")  # the type of a policy that names none
DEFAULTS = {"channel": {"type": "constant", "rate": 1}, "policy": {"type": UNNAMED}, "run": {}}
HOMES = ("policy", "run", "queue", "knowledge", "arrivals", "channel", "topology")  # where a stray key may belong
WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)[1-9¹²³]|con(in|out)\$")
DEPTHS = {"policies": 1, "groups": 2, "flows": 2}  # how far down their sections lie


@dataclass(frozen=True)
class Scenario:
    name: str
    folder: Path  # what its paths are relative to
    cases: dict[str, Case]
    grids: list[Map]
    show: tuple[str, ...]
    warner: Warner = field(compare=False)
    finds_every_load: bool = True  # otherwise not that of an instance with buffers or deadlines, which decides nothing

    @property
    def is_random(self) -> bool:
        return any(case.is_random for case in self.cases.values())

    def model_of(self, case: str, policy: str) -> str | None:
        """The `model` that rows of this case and policy have now, or None if the scenario has no such rows."""
        if case not in self.cases or policy not in (*POLICIES, *self.cases[case].named):
            return None
        return self.cases[case].model_for(policy)


def load(
    source: str | os.PathLike | Mapping,
    changes: Sequence[Text] = (),
    sweep: Map | None = None,
    plugins: Mapping[str, Callable] | None = None,
    also_shown: Sequence[str] = (),
) -> Scenario:
    """`changes` are PATH=VALUE, and win over the file, its cases and its sweep. `sweep` replaces the file's.

    `plugins` has the functions that a policy may name. The metrics `also_shown` are checked and measured, as if
    `show` had them.
    """
    if isinstance(source, Mapping):
        tree, folder, stem = from_python(source, "scenario"), Path(), "scenario"
    else:
        path = bundled.find(Path(source))
        tree, folder, stem = read_tree(path), path.parent, path.stem
    assignments = [_assignment(change) for change in changes]
    for target, value, change in assignments:
        if target.split(".")[0] not in SECTIONS:
            tree = assign(tree, target, value, change)
    check_format(tree)
    known_keys(tree, "", KEYS, hint)
    name = _name(tree.get("name") or from_python(stem, tree.where))
    cases, demands, rows, warner = {}, {}, 0, Warner()
    for case, sections in _case_trees(tree).items():
        for target, value, change in assignments:
            if target.split(".")[0] in SECTIONS:
                sections = assign(sections, target, value, change)
        sections, demands[case] = with_demands_read(sections, folder)  # once, and so also for the stored scenario
        cases[str(case)] = build_case(_with_type_implied(_with_functions(sections, plugins or {})), folder)
        if (rows := rows + cases[case].network.rows) > limits.LINK_ROWS:
            fail(tree["cases"], "cases", f"have more links and flows in all than the limit of {limits.LINK_ROWS:,}")
    _check_instances(cases.values())
    show = shown_metrics(tree.get("show"), cases.values())
    shown = show + shown_metrics(from_python(also_shown, "--show"), cases.values())
    for case in cases:
        for key in lacking_settings(shown, cases[case]):
            sections = assign(cases[case].tree, f"run.{key}", from_python(True, tree.where), tree)
            cases[case] = build_case(sections, folder)
        cases[case].readings.extend(demands[case])
        warner.warn(doubts_of(cases[case]))
    pinned = {AXIS_OF.get(target, target) for target, _, _ in assignments}
    grids = [sweep] if sweep is not None else _grids(tree, pinned)
    warner.warn(doubt for grid in grids for doubt in loads_in_per_cent(grid.get("load")))
    return Scenario(name, folder, cases, grids, show, warner)


def _check_instances(cases: Collection[Case]) -> None:
    is_random = any(case.is_random for case in cases)
    for case in cases:
        if not is_random and (node := case.tree["run"].get("instances")):
            advice = (
                "give a value such as {uniform: [low, high]}, or raise run.replications for more runs of one network"
            )
            fail(node, "run.instances", f"is given, but nothing is drawn at random; {advice}")
        if is_random and "instance" in case.own.values["measure"]:
            fail(case.tree["measure"], "measure.instance", "cannot go with random networks; rename the measure")


def read_tree(path: Path) -> Map:
    tree = document.parse(read_text(path, limits.SCENARIO_BYTES), str(path))
    if not isinstance(tree, Map):
        raise InputError(f"{path}:1: a scenario is a mapping with at least a topology and arrivals")
    return tree


def check_format(tree: Map) -> None:
    version = tree.get("format", str(FORMAT))
    if version != str(FORMAT):
        writer = f", written by rsgsim {quoted(tree['rsgsim'])}" if tree.get("rsgsim") else ""
        cause = f"is {quoted(version)}{writer}, but rsgsim {__version__} reads format {FORMAT}; use a newer release"
        fail(version, "format", cause)


def hint(key: str, choices: Collection[str]) -> str:
    """A suggestion for an unknown key, which may belong inside a section."""
    home = next((section for section in HOMES if key in keys_of(section)), None)
    if SIZE_WORDS.fullmatch(key):
        return "did you mean 'topology.links'?"
    if key == "load" and key not in choices:
        return "did you mean 'sweep.load'?"
    return f"did you mean '{home}.{key}'?" if home else suggest(key, choices)


def _with_type_implied(sections: Map) -> Map:
    """A policy with a `weight` or a `function` needs no `type`."""
    policy = sections["policy"]
    implied = isinstance(policy, Map) and policy.get("type") is UNNAMED and implied_type(policy)
    return assign(sections, "policy.type", from_python(implied, policy.where), policy) if implied else sections


def _with_functions(sections: Map, plugins: Mapping[str, Callable]) -> Map:
    """The sections with the plugins' functions in place of their names."""

    def resolved(policy: Any) -> Any:
        name = policy.get("function") if isinstance(policy, Map) else None
        if not isinstance(name, Text) or isinstance(name, Code) or name not in plugins:
            return policy
        return policy | {"function": code_of(plugins[name], name, name.where)}

    if isinstance(named := sections.get("policies"), Map):
        sections |= {"policies": named.mapped(lambda _, policy: resolved(policy))}
    return sections | {"policy": resolved(sections["policy"])}


def _assignment(change: Text) -> tuple[str, Any, Text]:
    target, equals, value = change.partition("=")
    if not equals:
        fail(change, quoted(change), "must be PATH=VALUE, such as policy.gamma=4")
    return target.strip(), document.parse(value, change.where, numbered=False), change


def _name(name: Any) -> str:
    """The name becomes a folder under --out, beside `figures` and the files of `reproduce`."""
    usable = isinstance(name, Text) and name.isprintable() and len(name.encode()) <= 200
    if not usable or re.search(r'[/\\:*?"<>|]|^[. ]|[. ]$|^(figures|claims\.csv|readme\.md)$', name.lower()):
        cause = "must work as a folder's name: none of / \\ : * ? \" < > |, no dot at an end, and not `figures`"
        fail(name, f"name {quoted(name)}", cause)
    if is_device_name(name):
        fail(name, f"name {quoted(name)}", "cannot be a folder's name, since Windows keeps it for a device; set `name`")
    return str(name)


def is_device_name(name: str) -> bool:
    """Whether this system keeps a file's name for a device. Windows does so whatever the extension."""
    return sys.platform == "win32" and bool(WINDOWS_DEVICES.fullmatch(name.partition(".")[0].rstrip(" ").lower()))


def _case_trees(tree: Map) -> dict[str, Map]:
    defaults = from_python(DEFAULTS, tree.where)
    base = defaults | tree.only(*SECTIONS).filled()
    if isinstance(base["policy"], Map):
        base["policy"] = Map(defaults["policy"] | base["policy"], base["policy"].where)
    cases = mapping(tree.get("cases") or from_python({"default": {}}, tree.where), "cases")
    if len(cases) > limits.POINTS:
        fail(cases, "cases", f"has more items than the limit of {limits.POINTS:,} points")
    trees = {}
    for name, overrides in cases.items():
        if not name.strip() or not name.isprintable():
            fail(name, f"the case {quoted(name)}", "needs a name of printable characters")
        overrides = Map({}, cases.where) if overrides is None else mapping(overrides, f"cases.{name}")
        known_keys(overrides, f"cases.{name}", SECTIONS)
        trees[name] = base | {
            key: merge(base.get(key), value, DEPTHS.get(key, 0)) for key, value in overrides.filled().items()
        }
    return trees


def _grids(tree: Map, pinned: set[str]) -> list[Map]:
    sweep = tree.get("sweep") or from_python({}, tree.where)
    grids = [mapping(grid, "sweep", sweep) for grid in (sweep if isinstance(sweep, List) else [sweep])]
    return [grid.only(*(axis for axis in grid if AXIS_OF.get(axis, axis) not in pinned)) for grid in grids]
