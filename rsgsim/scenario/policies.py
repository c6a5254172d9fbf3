"""The `policy` section, and the named `policies` that merge into it."""

import keyword as python
from typing import Any, NamedTuple

from rsgsim.engine.policies import POLICIES
from rsgsim.errors import quoted
from rsgsim.model import formula
from rsgsim.model.topology import Topology
from rsgsim.scenario.document import Map, fail, from_python, located
from rsgsim.scenario.overrides import overlay
from rsgsim.scenario.per_link import spread
from rsgsim.scenario.schema import keyword, mapping, validate
from rsgsim.scenario.settings import PolicySection

MOST_OWN_NAMES = 32  # of `params`, and of `state`


class Settings(NamedTuple):
    section: Map
    path: str
    values: dict[str, Any]  # checked


def policy_sections(tree: Map, topology: Topology) -> tuple[Settings, dict[str, Settings]]:
    base, named = mapping(tree["policy"], "policy"), {}
    own = _checked(base, "policy", topology)
    overrides = mapping(tree.get("policies") or located(Map(), tree.where), "policies")
    for name, override in overrides.items():
        if not name.strip() or not name.isprintable():
            fail(name, f"the policy {quoted(name)}", "needs a name of printable characters")
        path = f"policies.{name}"
        override = located(Map(), overrides.where) if override is None else mapping(override, path)
        settings = _checked(_merged(base, override, name), path, topology)
        if keyword(name) in POLICIES and settings.values["type"] != keyword(name):
            fail(name, path, f"has the name of one type, but is {settings.values['type']}; choose another name")
        named[str(name)] = settings
    return own, named


def _merged(base: Map, override: Map, name: str) -> Map:
    """A named policy's section, merged over `policy` so that all policies weigh the regularity by the same β.

    Without a type of its own, it is the type that it is named after, or a formula if it has a weight.
    """
    section = located(overlay(base, override), override.where)
    implied = keyword(name) if keyword(name) in POLICIES else "formula" if override.get("weight") else None
    if implied and "type" not in override:
        return located(Map(section | {"type": from_python(implied, override.where)}), override.where)
    return section


def _checked(section: Map, path: str, topology: Topology) -> Settings:
    one = from_python(1, section.where)
    lists: dict[str, Any] = {}
    for name in ("alpha", "beta"):
        if name not in section or section[name] is not None:
            lists[name] = spread(section.get(name, one), f"{path}.{name}", topology)
    if isinstance(params := section.get("params"), Map):
        for name in params:
            if params[name] is None:
                fail(name, f"{path}.params.{name}", "is empty")
        given = {name: spread(value, f"{path}.params.{name}", topology) for name, value in params.items()}
        lists["params"] = located(Map(given), params.where)
    values = validate(PolicySection, located(Map(section | lists), section.where), path).model_dump()
    _check_names(section, path, values)
    return Settings(section, path, values)


def _check_names(section: Map, path: str, values: dict[str, Any]) -> None:
    known = list(formula.VARIABLES)
    for part in ("params", "state"):
        if len(values[part]) > MOST_OWN_NAMES:
            fail(section[part], f"{path}.{part}", f"has more names than the limit of {MOST_OWN_NAMES}")
        for name in section.get(part) or ():
            if not (name.isascii() and name.isidentifier()) or python.iskeyword(name):
                fail(name, f"{path}.{part}", f"cannot have the name {quoted(name)}; use a word such as debt or k2")
            if name in (*known, *formula.OUTCOMES, *formula.FUNCTIONS):
                fail(name, f"{path}.{part}", f"cannot have the name {quoted(name)}, which already has a meaning")
            known.append(str(name))
    formulas = [(section["state"][name], f"state.{name}", formula.OUTCOMES) for name in section.get("state") or ()]
    weights = [(section["weight"], "weight", ())] if values["weight"] else []
    for node, field, also in [*formulas, *weights]:
        try:
            formula.check_names(formula.parse(node), [*known, *also])
        except ValueError as error:
            fail(node, f"{path}.{field}", str(error))
