"""Changing a scenario's tree: by a case's overrides, and by a dotted path. The original is never modified."""

from functools import reduce
from typing import Any

from rsgsim.errors import quoted
from rsgsim.scenario.document import List, Map, child, fail
from rsgsim.scenario.schema import keyword

BY_NAME = ("params", "state")  # of a policy: an override changes the names that it gives, and keeps the rest


def merge(base: Any, override: Any, depth: int = 0) -> Any:
    """An override merges into its section, or into each link's, unless it names another type.

    The sections lie `depth` levels down, as those of named policies and of groups do.
    """
    if not isinstance(override, Map) or not isinstance(base, Map | List):
        return override
    if isinstance(base, List):
        return override if "type" in override else base.mapped(lambda item: merge(item, override))
    if depth:
        return base | override.mapped(lambda key, value: merge(base.get(key), value, depth - 1))
    if "type" in override and "type" in base and keyword(override["type"]) != keyword(base["type"]):
        return override
    return overlay(base, override)


def overlay(base: Map, override: Map) -> Map:
    """The keys of both, whatever their types."""
    in_both = [key for key in BY_NAME if isinstance(base.get(key), Map) and isinstance(override.get(key), Map)]
    return base | override | {key: Map(base[key] | override[key], override[key].where) for key in in_both}


def assign(node: Any, path: str, value: Any, source: Any, depth: int = 0) -> Any:
    """The tree with `value` at the path. A number counts from 1 into a list; a name applies to all of its items."""
    steps = path.split(".")
    if depth == len(steps):
        return value
    step, parent = steps[depth], ".".join(steps[:depth])
    is_index = step.isdecimal() and len(step) < 10 and parent not in ("cases", "groups", "flows")
    if isinstance(node, List):
        if not is_index:
            return node.mapped(lambda item: assign(item, path, value, source, depth))
        if not 1 <= (index := int(step)) <= len(node):
            fail(source, quoted(path), f"is out of range: {parent} has items 1 to {len(node)}")
        changed = assign(node[index - 1], path, value, source, depth + 1)
        return List([*node[: index - 1], changed, *node[index:]], node.where)
    if is_index:
        fail(source, quoted(path), f"counts into {parent}, which is not a list; write one item per link there")
    node = Map({}, source.where) if node is None else node
    if not isinstance(node, Map) or not step or depth > 8:
        fail(source, quoted(path), "is not a path in the scenario, such as policy.gamma or arrivals.2.size")
    return node | {step: assign(node.get(step), path, value, source, depth + 1)}


def lookup(node: Any, path: str) -> Any:
    """What stands at the path, or None."""
    return reduce(child, path.split("."), node)
