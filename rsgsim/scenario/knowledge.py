"""The `knowledge` section and `service`: what the scheduler knows, and what a link really sends."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from rsgsim.errors import quoted
from rsgsim.model import formula, limits
from rsgsim.model.network import Network, Service
from rsgsim.scenario.document import Map, Text, fail, refused_at
from rsgsim.scenario.overrides import lookup
from rsgsim.scenario.policies import Settings
from rsgsim.scenario.schema import Section, Whole, subsection, validate

Delay = Annotated[Whole, Field(ge=0, le=limits.DELAY)]


class KnowledgeSection(Section):
    channel_delay: Delay = 0
    queue_delay: Delay = 0


def with_knowledge(network: Network, tree: Map, own: Settings, named: dict[str, Settings]) -> Network:
    """The network with the scenario's delays and its service. `own` is the `policy` section."""
    delays = validate(KnowledgeSection, subsection(tree, "knowledge").filled(), "knowledge").model_dump()
    service = None if tree.get("service") is None else _service(tree["service"], own, named)
    return replace(network, **delays, service=service) if service or any(delays.values()) else network


def _service(text: Text, own: Settings, named: dict[str, Settings]) -> Service | None:
    if not isinstance(text, Text):
        fail(text, "service", 'needs one formula for all links, such as "C_true * (held >= 2)"')
    params = own.values["params"]
    with refused_at(text, "service"):
        expression = formula.parse(text)
    names, known = formula.names_in(expression), [*formula.OF_THE_SERVICE, *params]
    for name in sorted(names.difference(known)):
        fail(text, "service", f"cannot use {quoted(name)}; choose from {', '.join(known)}, or add it to policy.params")
    used = {name: params[name] for name in sorted(names.intersection(params))}
    for name in (name for name in used if isinstance(used[name][0], tuple)):
        fail(text, "service", f"belongs to a link, so it cannot use {quoted(name)}, of which a flow has its own value")
    for section, path, values, _ in named.values():
        for name in (name for name in used if values["params"].get(name, used[name]) != used[name]):
            cause = "is read by `service`, which must be the same under every policy"
            advice = f"rename it here, or vary policy.params.{name} with a sweep or with `cases`"
            fail(lookup(section, f"params.{name}"), f"{path}.params.{name}", f"{cause}; {advice}")
    return Service(expression, tuple(used.items())) if used or expression != formula.TRUE_RATE else None
