"""The `policy` section, and the named `policies` that merge into it."""

import keyword as python
from functools import partial
from typing import Any, NamedTuple

from rsgsim.columns.registry import COLUMNS, WITH_MEASURES
from rsgsim.errors import quoted
from rsgsim.model import formula
from rsgsim.model.policy import Parameter
from rsgsim.scenario.document import List, Map, Text, fail, from_python
from rsgsim.scenario.draws import Draw, Draws
from rsgsim.scenario.flows import flow_params
from rsgsim.scenario.overrides import overlay
from rsgsim.scenario.parts import BY_LINK
from rsgsim.scenario.per_link import Members
from rsgsim.scenario.schema import keyword, mapping, subsection, validate
from rsgsim.scenario.settings import PolicySection

MOST_OWN_NAMES = 32  # of `params`, and of `state`
# A named policy with one of these names is of that type. Any other name is the user's own, whatever types are added
# later, so this list must never grow.
RESERVED_NAMES = {"mws", "rsg", "rsg-backlogged", "round-robin", "proportional-fair", "formula", "random"}
RESERVED_NAMES |= {"max-rate", "max-age", "oldest-first", "m-lwdf", "exp-rule", "islip", "pim"}


# A measure cannot have the name of a column that is as old as measures are. A newer column gives way to it.
TAKEN_NAMES = {name for table in WITH_MEASURES for name, column in COLUMNS[table].items() if column.since <= (1, 2)}


class Settings(NamedTuple):
    section: Map
    path: str
    values: dict[str, Any]  # checked
    drawn: list[Draw]


def policy_sections(tree: Map, links: Members, traffic: Members) -> tuple[Settings, dict[str, Settings]]:
    """α and β have a value for each of `traffic`, which is the links or the flows."""
    base, named = mapping(tree["policy"], "policy"), {}
    by_flow = flow_params(tree, subsection(base, "params", "policy"))
    checked = partial(_checked, links=links, traffic=traffic, measures=_measures(tree), by_flow=by_flow)
    own = checked(base, "policy", base)
    overrides = subsection(tree, "policies")
    for name, override in overrides.items():
        if not name.strip() or not name.isprintable():
            fail(name, f"the policy {quoted(name)}", "needs a name of printable characters")
        path = f"policies.{name}"
        override = Map({}, overrides.where) if override is None else mapping(override, path)
        settings = checked(_merged(base, override, keyword(name)), path, override)
        is_taken = keyword(name) in RESERVED_NAMES or name == own.values["type"]
        if is_taken and settings.values["type"] != keyword(name):
            fail(name, path, f"has the name of one type, but is {settings.values['type']}; choose another name")
        named[str(name)] = settings
    return own, named


def _merged(base: Map, override: Map, name: str) -> Map:
    """A named policy's section, merged over `policy` so that all policies weigh the regularity by the same β."""
    section = Map(overlay(base.without("label", "version"), override), override.where)
    implied = name if name in RESERVED_NAMES else implied_type(override) or _type_in_release_1_2(name, base)
    if implied and "type" not in override:
        section |= {"type": Text.at(implied, override.where)}
    return section


def _type_in_release_1_2(name: str, base: Map) -> str | None:
    """That release let two more names choose the type. They still do, where nothing of the user's own is meant."""
    if name == "function" and base.get("function"):
        return name
    return name if name == "rsg-quadratic" and keyword(base.get("type")) != "formula" else None


def implied_type(section: Map) -> str | None:
    if section.get("weight") and section.get("function"):
        fail(section["function"], "function", "takes the place of `weight`, so give only one of them")
    return "formula" if section.get("weight") else "function" if section.get("function") else None


def _measures(tree: Map) -> Map:
    measures = subsection(tree, "measure")
    if len(measures) > MOST_OWN_NAMES:
        fail(measures, "measure", f"has more names than the limit of {MOST_OWN_NAMES}")
    for name, text in measures.items():
        if not name.isidentifier() or name.endswith("_ci") or name.lower() in TAKEN_NAMES:
            fail(name, "measure", f"cannot have the name {quoted(name)}; use a word that no column has, such as power")
        if not isinstance(text, Text):
            fail(name, f"measure.{name}", 'needs a formula, such as "2 * S"')
    return measures


def _checked(
    section: Map, path: str, own: Map, links: Members, traffic: Members, measures: Map, by_flow: dict[str, List]
) -> Settings:
    """`own` holds the keys that the policy has not inherited."""
    draws = Draws(links.instance, policy=path)
    links, traffic = links.drawing(draws), traffic.drawing(draws)
    weights = from_python(BY_LINK["policy"], section.where) | section.only(*BY_LINK["policy"])
    lists = weights.filled().mapped(lambda name, value: traffic.values(value, f"{path}.{name}"))
    if isinstance(params := section.get("params"), Map):
        for name in (name for name in params if params[name] is None):
            fail(name, f"{path}.params.{name}", "is empty")
        lists |= {"params": params.mapped(lambda name, value: links.values(value, f"{path}.params.{name}"))}
    values = validate(PolicySection, section | lists, path).model_dump()
    for name, nodes in by_flow.items():
        if own is section or name not in subsection(own, "params", path):  # a named policy's value wins, as over groups
            values["params"][name] = _rows_of_flows(nodes, values["params"][name], traffic, path, name)
    _check_names(section, path, values, measures, formula.OF_HOPS if traffic.noun == "flow" else ())
    if values["type"] == "formula" and values["function"] and (own.get("function") or not values["weight"]):
        values["type"] = "function"
    values["measure"] = {str(name): str(text) for name, text in measures.items()}
    values |= {"callable": getattr(section.get("function"), "function", None), "has_own_gamma": "gamma" in own}
    return Settings(section, path, values, draws.made)


def _rows_of_flows(nodes: List, by_link: tuple[float, ...], flows: Members, path: str, name: str) -> Parameter:
    """A parameter on each link, for each flow. A flow's own value holds on all of them."""
    filled = flows.values(nodes.mapped(lambda node: "0" if node is None else node), f"{path}.params.{name}")
    numbers = validate(PolicySection, from_python({"params": {name: filled}}, nodes.where), path).params[name]
    return tuple(by_link if node is None else (own,) * len(by_link) for node, own in zip(nodes, numbers, strict=True))


def _check_names(section: Map, path: str, values: dict[str, Any], measures: Map, of_hops: tuple[str, ...]) -> None:
    own_names: list[str] = []
    for part in ("params", "state"):
        if len(values[part]) > MOST_OWN_NAMES:
            fail(section[part], f"{path}.{part}", f"has more names than the limit of {MOST_OWN_NAMES}")
        for name in section.get(part) or ():
            if not (name.isascii() and name.isidentifier()) or python.iskeyword(name):
                fail(name, f"{path}.{part}", f"cannot have the name {quoted(name)}; use a word such as debt or k2")
            is_in_view = bool(values["function"]) and name in ("slot", "graph", "memory", "random")
            if is_in_view or name in formula.RESERVED or name in own_names:
                fail(name, f"{path}.{part}", f"cannot have the name {quoted(name)}, which already has a meaning")
            own_names.append(str(name))
    known = [*formula.VARIABLES, *own_names, *formula.LIMITS, *formula.OF_BLOCKS, *(of_hops or [formula.HEAD])]
    known += [formula.HELD, formula.SLOT]
    after = (*formula.OUTCOMES, formula.SCHEDULED, *(() if of_hops else [formula.DROPPED]))
    formulas = [(section["state"][name], f"{path}.state.{name}", after) for name in section.get("state") or ()]
    formulas += [(text, f"measure.{name}", after) for name, text in measures.items()]
    weights = [(section["weight"], f"{path}.weight", ())] if values["weight"] else []
    for node, field, also in [*formulas, *weights]:
        try:
            formula.check_names(formula.parse(node), list(dict.fromkeys([*known, *also])))
        except ValueError as error:
            under = f", under {path}" if field.startswith("measure") and path != "policy" else ""
            fail(node, field, f"{error}{under}")
