"""Changing a scenario's tree: by a case's overrides, and by a dotted path. The original is never modified."""

from typing import Any

from rsgsim.errors import quoted
from rsgsim.scenario.document import List, Map, fail, located
from rsgsim.scenario.schema import keyword

BY_NAME = ("params", "state")  # of a policy: an override changes the names that it gives, and keeps the rest


def merge(base: Any, override: Any) -> Any:
    """An override merges into its section, or into each link's, unless it names another type."""
    if not isinstance(override, Map) or not isinstance(base, Map | List):
        return override
    if isinstance(base, List):
        return override if "type" in override else located(List(merge(item, override) for item in base), base.where)
    if "type" in override and "type" in base and keyword(override["type"]) != keyword(base["type"]):
        return override
    return overlay(base, override)


def merge_within(base: Any, override: Any, depth: int) -> Any:
    """`merge` for the sections that lie this many levels down, as those of named policies and of groups do."""
    if not depth or not isinstance(base, Map) or not isinstance(override, Map):
        return merge(base, override)
    each = {key: merge_within(base.get(key), value, depth - 1) for key, value in override.items()}
    return located(Map(base | each), base.where)


def overlay(base: Map, override: Map) -> Map:
    """The keys of both, whatever their types."""
    inner = {key: _both(base.get(key), override[key]) for key in override if key in BY_NAME}
    return located(Map(base | override | inner), base.where)


def _both(base: Any, override: Any) -> Any:
    are_mappings = isinstance(base, Map) and isinstance(override, Map)
    return located(Map(base | override), override.where) if are_mappings else override


def assign(node: Any, path: str, value: Any, source: Any, depth: int = 0) -> Any:
    """The tree with `value` at the path. A number counts from 1 into a list; a name applies to all of its items."""
    steps = path.split(".")
    if depth == len(steps):
        return value
    step, parent = steps[depth], ".".join(steps[:depth])
    index = int(step) if step.isdecimal() and len(step) < 10 and parent not in ("cases", "groups", "flows") else None
    if isinstance(node, List):
        if index is None:
            return located(List(assign(item, path, value, source, depth) for item in node), node.where)
        if not 1 <= index <= len(node):
            fail(source, quoted(path), f"is out of range: {parent} has items 1 to {len(node)}")
        changed = assign(node[index - 1], path, value, source, depth + 1)
        return located(List([*node[: index - 1], changed, *node[index:]]), node.where)
    if index is not None:
        fail(source, quoted(path), f"counts into {parent}, which is not a list; write one item per link there")
    node = located(Map(), source.where) if node is None else node
    if not isinstance(node, Map) or not step or depth > 8:
        fail(source, quoted(path), "is not a path in the scenario, such as policy.gamma or arrivals.2.size")
    return located(Map(node | {step: assign(node.get(step), path, value, source, depth + 1)}), node.where)


def lookup(node: Any, path: str) -> Any:
    """What stands at the path, or None."""
    for step in path.split("."):
        if isinstance(node, List) and step.isdecimal() and 1 <= int(step) <= len(node):
            node = node[int(step) - 1]
        else:
            node = node.get(step) if isinstance(node, Map) else None
    return node
