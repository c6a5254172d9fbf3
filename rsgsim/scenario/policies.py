"""The `policy` section, and the named `policies` that merge into it."""

import keyword as python
from functools import partial
from typing import Any, NamedTuple

from rsgsim.engine.metrics import LINK_METRICS, NETWORK_METRICS
from rsgsim.engine.policies import POLICIES
from rsgsim.errors import quoted
from rsgsim.model import formula
from rsgsim.model.topology import Topology
from rsgsim.scenario.document import Map, Text, fail, from_python, located
from rsgsim.scenario.overrides import overlay
from rsgsim.scenario.per_link import spread
from rsgsim.scenario.schema import keyword, mapping, validate
from rsgsim.scenario.settings import PolicySection

MOST_OWN_NAMES = 32  # of `params`, and of `state`


COLUMN_NAMES = {
    *LINK_METRICS,
    *NETWORK_METRICS,
    "scenario",
    "case",
    "policy",
    "gamma",
    "load",
    "model",
    "link",
    "links",
}
COLUMN_NAMES |= {
    "slots",
    "warmup",
    "seed",
    "replication",
    "replications",
    "status",
    "status_note",
    "arrival_rate",
    "solver",
}
COLUMN_NAMES |= {
    "alpha",
    "beta",
    "label",
    "group",
    "flow",
    "slot_ms",
    "packet_bytes",
    "load_basis",
    "queue_upper",
    "value",
}
COLUMN_NAMES |= {"interservice_max", "outcome", "policy_label"}


class Settings(NamedTuple):
    section: Map
    path: str
    values: dict[str, Any]  # checked


def policy_sections(tree: Map, topology: Topology, sources: Topology) -> tuple[Settings, dict[str, Settings]]:
    """α and β have a value for each link of `sources`, which with flows stands for a flow."""
    checked = partial(_checked, topology=topology, sources=sources, measures=_measures(tree))
    base, named = mapping(tree["policy"], "policy"), {}
    own = checked(base, "policy", base)
    overrides = mapping(tree.get("policies") or located(Map(), tree.where), "policies")
    for name, override in overrides.items():
        if not name.strip() or not name.isprintable():
            fail(name, f"the policy {quoted(name)}", "needs a name of printable characters")
        path = f"policies.{name}"
        override = located(Map(), overrides.where) if override is None else mapping(override, path)
        settings = checked(_merged(base, override, name), path, override)
        if keyword(name) in POLICIES and settings.values["type"] != keyword(name):
            fail(name, path, f"has the name of one type, but is {settings.values['type']}; choose another name")
        named[str(name)] = settings
    return own, named


def _merged(base: Map, override: Map, name: str) -> Map:
    """A named policy's section, merged over `policy` so that all policies weigh the regularity by the same β.

    Without a type of its own, it is the type that it is named after, or that which its keys imply.
    """
    inherited = located(Map({key: base[key] for key in base if key not in ("label", "version")}), base.where)
    section = located(overlay(inherited, override), override.where)
    implied = keyword(name) if keyword(name) in POLICIES else implied_type(override)
    if implied and "type" not in override:
        return located(Map(section | {"type": from_python(implied, override.where)}), override.where)
    return section


def implied_type(section: Map) -> str | None:
    if section.get("weight") and section.get("function"):
        fail(section["function"], "function", "takes the place of `weight`, so give only one of them")
    return "formula" if section.get("weight") else "function" if section.get("function") else None


def _measures(tree: Map) -> Map:
    measures = mapping(tree.get("measure") or located(Map(), tree.where), "measure")
    if len(measures) > MOST_OWN_NAMES:
        fail(measures, "measure", f"has more names than the limit of {MOST_OWN_NAMES}")
    for name, text in measures.items():
        if (
            not name.isidentifier()
            or name.endswith("_ci")
            or name.lower() in COLUMN_NAMES
            or name.lower().startswith(("loss_", "regularity_"))
        ):
            fail(name, "measure", f"cannot have the name {quoted(name)}; use a word that no column has, such as power")
        if not isinstance(text, Text):
            fail(name, f"measure.{name}", 'needs a formula, such as "2 * S"')
    return measures


def _checked(section: Map, path: str, own: Map, topology: Topology, sources: Topology, measures: Map) -> Settings:
    """`own` holds the keys that the policy has not inherited."""
    one = from_python(1, section.where)
    lists: dict[str, Any] = {}
    for name in ("alpha", "beta"):
        if name not in section or section[name] is not None:
            lists[name] = spread(section.get(name, one), f"{path}.{name}", sources)
    if isinstance(params := section.get("params"), Map):
        for name in params:
            if params[name] is None:
                fail(name, f"{path}.params.{name}", "is empty")
        given = {name: spread(value, f"{path}.params.{name}", topology) for name, value in params.items()}
        lists["params"] = located(Map(given), params.where)
    values = validate(PolicySection, located(Map(section | lists), section.where), path).model_dump()
    _check_names(section, path, values, measures, has_flows=sources is not topology)
    if values["type"] == "formula" and values["function"] and (own.get("function") or not values["weight"]):
        values["type"] = "function"
    values["measure"] = {str(name): str(text) for name, text in measures.items()}
    values |= {"callable": getattr(section.get("function"), "function", None), "has_own_gamma": "gamma" in own}
    return Settings(section, path, values)


def _check_names(section: Map, path: str, values: dict[str, Any], measures: Map, has_flows: bool) -> None:
    known = list(formula.VARIABLES)
    for part in ("params", "state"):
        if len(values[part]) > MOST_OWN_NAMES:
            fail(section[part], f"{path}.{part}", f"has more names than the limit of {MOST_OWN_NAMES}")
        for name in section.get(part) or ():
            if not (name.isascii() and name.isidentifier()) or python.iskeyword(name):
                fail(name, f"{path}.{part}", f"cannot have the name {quoted(name)}; use a word such as debt or k2")
            is_in_view = bool(values["function"]) and name in ("slot", "graph", "memory", "random")
            if is_in_view or (name in (*known, *formula.OUTCOMES, *formula.FUNCTIONS) and name != "where"):
                fail(name, f"{path}.{part}", f"cannot have the name {quoted(name)}, which already has a meaning")
            known.append(str(name))
    known += [*formula.LIMITS, *(formula.OF_HOPS if has_flows else ())]
    after = (*formula.OUTCOMES, formula.SCHEDULED)
    formulas = [(section["state"][name], f"{path}.state.{name}", after) for name in section.get("state") or ()]
    formulas += [(text, f"measure.{name}", after) for name, text in measures.items()]
    weights = [(section["weight"], f"{path}.weight", ())] if values["weight"] else []
    for node, field, also in [*formulas, *weights]:
        try:
            formula.check_names(formula.parse(node), list(dict.fromkeys([*known, *also])))
        except ValueError as error:
            is_of_a_named = field.startswith("measure") and path != "policy"
            fail(node, field, f"{error}" + (f", under {path}" if is_of_a_named else ""))
