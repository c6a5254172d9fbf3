"""Groups and flows: named parts of a network, whose sections merge into the scenario's own.

Both are written out as a value for each link, or for each flow, so that nothing further on needs to know of them.
"""

from collections.abc import Iterator
from itertools import count, islice
from typing import Any, NamedTuple

from rsgsim.errors import quoted
from rsgsim.model import limits
from rsgsim.scenario.document import List, Map, Text, fail, from_python
from rsgsim.scenario.draws import Place
from rsgsim.scenario.overrides import lookup, merge
from rsgsim.scenario.per_link import Members
from rsgsim.scenario.schema import Link, Section, keyword, known_keys, mapping, subsection, validate

OF_A_GROUP = ("count", "links", "arrivals", "channel", "queue", "policy", "satisfied")
# The keys that may differ from link to link, each with its default.
BY_LINK: dict[str, dict[str, Any]] = {
    "queue": {"buffer": "none", "deadline": "none", "initial": 0, "drop": "newest"},
    "policy": {"alpha": 1, "beta": 1},
}
RESERVED = ("topology", "arrivals", "channel", "queue", "policy", "policies", "run", "groups", "flows", "measure")


class Part(NamedTuple):
    name: str
    rows: tuple[int, ...]  # its links, or the flow's own number
    members: Members
    sections: Map
    path: str


class Membership(Section):
    count: Link | None = None
    links: tuple[Link, ...] = ()


def named_sections(tree: Map, kind: str) -> dict[Text, Map]:
    """The groups or the flows, by name. The name comes before a metric's in `video.loss`, so it has no dot."""
    named = subsection(tree, kind)
    for name in named:
        if not name.strip() or not name.isprintable() or "." in name or name in RESERVED:
            fail(name, f"{kind}: {quoted(name)}", "needs a printable name without a dot, and not that of a section")
    return {name: mapping(section, f"{kind}.{name}", name) for name, section in named.items()}


def groups_of(tree: Map) -> list[Part]:
    """A group with a `count` takes the next links that no group has listed."""
    sections = named_sections(tree, "groups")
    wanted = {name: _membership(section, f"groups.{name}") for name, section in sections.items()}
    if (total := sum(one.count or len(one.links) for one in wanted.values())) > limits.LINKS:
        fail(tree["groups"], "groups", f"have {total:,} links in all, above the limit of {limits.LINKS:,}")
    owner: dict[int, str] = {}
    for name, one in wanted.items():
        for link in one.links:
            if link in owner:
                cause = f"has link {link}, which is in {owner[link]} already"
                fail(sections[name]["links"], f"groups.{name}.links", cause)
            owner[link] = name
    free, groups = (link for link in count(1) if link not in owner), []
    for name, one in wanted.items():
        rows = tuple(link - 1 for link in one.links or islice(free, one.count))
        groups.append(Part(str(name), rows, Members("the group", len(rows)), sections[name], f"groups.{name}"))
    return groups


def _membership(section: Map, path: str) -> Membership:
    known_keys(section, path, OF_A_GROUP)
    membership = validate(Membership, section.only("count", "links").filled(), path)
    if bool(membership.count) == bool(membership.links):
        fail(section, path, "needs either `count` or `links`")
    return membership


def places_of(parts: list[Part], members: int) -> list[Place]:
    """Each member's part, and its place there. Those in no part are counted among themselves."""
    owned = {row: (part.name, place) for part in parts for place, row in enumerate(part.rows)}
    others = count()
    return [owned.get(row) or ("", next(others)) for row in range(members)]


def written_out(tree: Map, parts: list[Part], everyone: Members) -> Map:
    """The tree with the parts' sections merged in."""
    if (size := len(parts) * everyone.count) > limits.PART_ROWS:
        kind = parts[0].path.partition(".")[0]
        fail(tree[kind], kind, f"times {everyone.noun}s is {size:,}, above the limit of {limits.PART_ROWS:,}")
    for part in parts:
        if max(part.rows) >= everyone.count:
            fail(part.sections, part.path, f"reaches link {max(part.rows) + 1}, but the topology has {everyone.count}")
    given = {name for part in parts for name in part.sections.filled()}
    tree |= {name: _processes(tree, name, parts, everyone) for name in ("arrivals", "channel") if name in given}
    return tree | {name: _values(tree, name, parts, everyone) for name in BY_LINK if name in given}


def _own_sections(parts: list[Part], name: str) -> Iterator[tuple[Part, Any, str]]:
    """Each part that has this section, with the section and its path."""
    for part in parts:
        if (own := part.sections.get(name)) is not None:
            yield part, own, f"{part.path}.{name}"


def _processes(tree: Map, name: str, parts: list[Part], everyone: Members) -> List:
    base = tree.get(name)
    if keyword(lookup(base, "type")) == "joint":
        fail(base, name, "is joint, and so cannot be changed by a group")
    entries: list[Any] = [None] * everyone.count if base is None else everyone.sections(base, name)
    for part, own, path in _own_sections(parts, name):
        for row, entry in zip(part.rows, part.members.sections(own, path), strict=True):
            entries[row] = Map(merge(entries[row], entry), entry.where, path)
    if None in entries:
        row = entries.index(None)
        for part in (part for part in parts if row in part.rows):
            fail(part.sections, f"{part.path}.{name}", "is missing")
        fail(tree, f"{name} of link {row + 1}", "is missing")
    return List(entries, tree.where)


def _values(tree: Map, name: str, parts: list[Part], everyone: Members) -> Map:
    """The `queue` or the `policy` section, with a list for each key and parameter that some part sets."""
    section, defaults = subsection(tree, name), from_python(BY_LINK[name], tree.where)
    own_values, own_params = [], []
    for part, own, path in _own_sections(parts, name):
        known_keys(mapping(own, path), path, [*defaults, "params"] if name == "policy" else defaults)
        own_values.append((part, own.without("params").mapped(lambda key, value: value or defaults[key])))
        own_params.append((part, subsection(own, "params", path)))
    params = subsection(section, "params", name)
    for part, own in own_params:
        for key in (key for key in own if own[key] is None or params.get(key) is None):
            cause = "needs a value here, and one in policy.params for the other links"
            fail(key, f"{part.path}.{name}.params.{key}", cause)
    if params:
        section |= {"params": params | _overlaid(params, own_params, f"{name}.params", everyone)}
    return section | _overlaid(defaults | section.filled(), own_values, name, everyone)


def _overlaid(base: Map, changes: list[tuple[Part, Map]], path: str, everyone: Members) -> dict[str, List]:
    """For each key that some part changes, the value of every member."""
    lists: dict[str, List] = {}
    for part, own in changes:
        for key, node in own.items():
            if key not in lists:
                lists[key] = List(everyone.values(base[key], f"{path}.{key}"), node.where)
            for row, value in zip(part.rows, part.members.values(node, f"{part.path}.{path}.{key}"), strict=True):
                lists[key][row] = value
    return lists
