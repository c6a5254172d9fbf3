"""Groups and flows: named parts of a network, whose sections merge into the scenario's own.

Both are written out as a value for each link, or for each flow, so that nothing further on needs to know of them.
"""

from itertools import count, islice
from typing import Any, NamedTuple

from rsgsim.errors import quoted
from rsgsim.model.topology import SingleHop, Topology
from rsgsim.scenario.document import List, Map, Text, fail, from_python, located
from rsgsim.scenario.overrides import merge
from rsgsim.scenario.per_link import per_link, split
from rsgsim.scenario.schema import Link, Section, keyword, known_keys, mapping, validate

OF_A_GROUP = ("count", "links", "arrivals", "channel", "queue", "policy")
# The keys that may differ from link to link, each with its default.
BY_LINK = {
    "queue": {"buffer": "none", "deadline": "none", "initial": 0, "drop": "newest"},
    "policy": {"alpha": 1, "beta": 1},
}
RESERVED = ("topology", "arrivals", "channel", "queue", "policy", "policies", "run", "groups", "flows", "measure")


class Part(NamedTuple):
    name: str
    members: tuple[int, ...]  # its links, or the flow's own number
    sections: Map
    path: str


class Membership(Section):
    count: Link | None = None
    links: tuple[Link, ...] | None = None


def named_sections(tree: Map, kind: str) -> dict[Text, Map]:
    """The groups or the flows, by name. The name comes before a metric's in `video.loss`, so it has no dot."""
    named = mapping(tree[kind], kind) if tree.get(kind) else {}
    for name in named:
        if not name.strip() or not name.isprintable() or "." in name or name in RESERVED:
            fail(name, f"{kind}: {quoted(name)}", "needs a printable name without a dot, and not that of a section")
    return {name: mapping(section, f"{kind}.{name}", name) for name, section in named.items()}


def groups_of(tree: Map) -> list[Part]:
    """A group with a `count` takes the next links that no group has listed."""
    sections, wanted = named_sections(tree, "groups"), {}
    for name, section in sections.items():
        known_keys(section, f"groups.{name}", OF_A_GROUP)
        given = located(Map({key: section[key] for key in ("count", "links") if key in section}), section.where)
        wanted[name] = validate(Membership, given, f"groups.{name}")
        if bool(wanted[name].count) == bool(wanted[name].links):
            fail(section, f"groups.{name}", "needs either `count` or `links`")
    owner: dict[int, str] = {}
    for name, one in wanted.items():
        for link in one.links or ():
            if link - 1 in owner:
                fail(
                    sections[name]["links"],
                    f"groups.{name}.links",
                    f"has link {link}, which is in {owner[link - 1]} already",
                )
            owner[link - 1] = name
    free = (link for link in count() if link not in owner)
    members = {
        name: [link - 1 for link in one.links or ()] or [*islice(free, one.count)] for name, one in wanted.items()
    }
    return [Part(str(name), tuple(members[name]), section, f"groups.{name}") for name, section in sections.items()]


def written_out(tree: Map, parts: list[Part], shape: Topology) -> Map:
    """The tree with the parts' sections merged in. `shape` has a link for each member that a part could have."""
    for part in parts:
        if max(part.members) >= shape.links:
            fail(part.sections, part.path, f"reaches link {max(part.members) + 1}, but the topology has {shape.links}")
    given = {name for part in parts for name in part.sections if part.sections[name] is not None}
    processes = {name: _processes(tree, name, parts, shape) for name in ("arrivals", "channel") if name in given}
    return located(
        Map(tree | processes | {name: _values(tree, name, parts, shape) for name in BY_LINK if name in given}),
        tree.where,
    )


def _processes(tree: Map, name: str, parts: list[Part], shape: Topology) -> List:
    base = tree.get(name)
    if isinstance(base, Map) and keyword(base.get("type")) == "joint":
        fail(base, name, "is joint, and so cannot be changed by a group")
    entries: list[Any] = [None] * shape.links if base is None else split(base, name, shape)
    for part in parts:
        if (own := part.sections.get(name)) is not None:
            path = f"{part.path}.{name}"
            for member, entry in zip(part.members, split(own, path, SingleHop(len(part.members))), strict=True):
                entries[member] = located(Map(merge(entries[member], entry)), entry.where)
                entries[member].path = path
    for member in (member for member, entry in enumerate(entries) if entry is None):
        owner = next((part for part in parts if member in part.members), None)
        fail(
            owner.sections if owner else tree,
            f"{owner.path}.{name}" if owner else f"{name} of link {member + 1}",
            "is missing",
        )
    return located(List(entries), tree.where)


def _values(tree: Map, name: str, parts: list[Part], shape: Topology) -> Map:
    section = located(Map(mapping(tree.get(name) or from_python({}, tree.where), name)), tree.where)
    defaults = from_python(BY_LINK[name], tree.where)
    for part in (part for part in parts if part.sections.get(name) is not None):
        own = mapping(part.sections[name], path := f"{part.path}.{name}")
        known_keys(own, path, [*defaults, "params"] if name == "policy" else [*defaults])
        for key in own.keys() & defaults.keys():
            section[key] = _overlaid(
                section.get(key) or defaults[key], own[key] or defaults[key], part, f"{name}.{key}", shape
            )
        for key, value in mapping(own["params"], f"{path}.params").items() if own.get("params") else ():
            params = mapping(section.get("params") or from_python({}, own.where), f"{name}.params")
            if params.get(key) is None or value is None:
                fail(key, f"{path}.params.{key}", "needs a value here, and one in policy.params for the other links")
            section["params"] = located(
                Map(params | {key: _overlaid(params[key], value, part, f"{name}.params.{key}", shape)}), params.where
            )
    return section


def _overlaid(base: Any, own: Any, part: Part, path: str, shape: Topology) -> List:
    values = list(per_link(base, 0, path, shape))
    for member, value in zip(
        part.members, per_link(own, 0, f"{part.path}.{path}", SingleHop(len(part.members))), strict=True
    ):
        values[member] = value
    return located(List(values), own.where)
