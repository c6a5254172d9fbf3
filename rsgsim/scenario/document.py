"""YAML as a tree of mappings, lists and text, in which every node knows where it was written.

Nothing is converted here. YAML's own guesses (octal 010, base-60 10:30, `no` as false) never happen, and no tag is
acted on; the schema decides what each text means.
"""

import logging
import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import pairwise
from typing import Any, NoReturn, TypeVar

import yaml

from rsgsim.errors import InputError, quoted
from rsgsim.model import limits
from rsgsim.readers.text import Guessed, looks_garbled

log = logging.getLogger("rsgsim")

LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
EMPTY = ("", "~")
NULL = (*EMPTY, "null", "Null", "NULL")


class Text(str):
    __slots__ = ("where",)  # a matrix may hold a million

    where: str


class Code(Text):
    """The name of a Python function that the caller has given. No file can produce one."""

    __slots__ = ("function",)
    function: Callable


class Map(dict):
    where: str
    path: str | None = None  # for messages, if it was written elsewhere than it now stands


class List(list):
    where: str


class Repeated(List):
    """One value for each link, of which the user wrote only one. So a message names no item."""


Node = TypeVar("Node", Text, Map, List)


def located(node: Node, where: str) -> Node:
    node.where = where
    return node


@lru_cache(maxsize=4096)
def _text(value: str, where: str) -> Text:
    """A long trace or a large matrix repeats a few values, which then share their nodes."""
    return located(Text(value), where)


def fail(node: Any, field: str, cause: str) -> NoReturn:
    raise InputError(f"{getattr(node, 'where', 'scenario')}: {field} {cause}")


def code_of(function: Callable, name: str, where: str) -> Text:
    code = Code(name)
    code.function, code.where = function, where
    return code


def from_python(value: Any, where: str, depth: int = 0) -> Any:
    """The tree that this value would give if it were written as YAML."""
    if depth > limits.NESTING:
        raise InputError(f"{where}: nests deeper than the limit of {limits.NESTING} levels")
    if value is None or isinstance(value, Text | Map | List):
        return value
    if callable(value):
        return code_of(value, getattr(value, "__name__", type(value).__name__), where)
    if getattr(value, "ndim", 0) and getattr(value, "dtype", None) == "bool":  # a channel that is on or off
        value = value.astype(int)
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        items = {from_python(str(key), where): from_python(item, where, depth + 1) for key, item in value.items()}
        return located(Map(items), where)
    if isinstance(value, list | tuple | range):
        if set(map(type, value)) <= {int, float}:
            return located(List(_text(str(number), where) for number in value), where)
        return located(List(from_python(item, where, depth + 1) for item in value), where)
    return located(Text(value), where)


def parse(text: str, source: str, numbered: bool = True) -> Any:
    """`source` names the text in messages, followed by the line if `numbered`."""
    parser = _Parser(text, source, numbered)
    try:
        return parser.document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line if mark else 0
        cause = f"is not valid YAML: {' '.join(filter(None, (error.problem, error.context)))}"
        for near in (line, line - 1):
            if re.match(r"[ -]*\t", "".join(text.split("\n")[near : near + 1])):
                line, cause = near, "is indented with a tab; YAML needs spaces"
        raise InputError(f"{parser.place(line)}: {cause}") from None
    except (yaml.YAMLError, UnicodeError):
        odd = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, odd.start() if odd else 0)
        raise InputError(f"{parser.place(line)}: holds a control character") from None


class _Parser:
    def __init__(self, text: str, source: str, numbered: bool) -> None:
        self.text, self.source, self.numbered = text, source, numbered
        self.events: Iterator[Any] = yaml.parse(str(text), LOADER)  # the C loader refuses a subclass of str
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0

    def place(self, line: int) -> str:
        return f"{self.source}:{line + 1}" if self.numbered else self.source

    def document(self) -> Any:
        documents = [self.node(next(self.events), 0) for e in self.events if isinstance(e, yaml.DocumentStartEvent)]
        documents = [document for document in documents if document is not None]
        if len(documents) > 1:
            raise InputError(f"{documents[1].where}: starts a second document; a file holds one scenario")
        return documents[0] if documents else None

    def node(self, event: Any, depth: int, is_name: bool = False) -> Any:
        """The node that starts at this event. In a name, `null` is text and not an empty value."""
        where, before = self.place(event.start_mark.line), self.values
        if depth > limits.NESTING:
            raise InputError(f"{where}: nests deeper than the limit of {limits.NESTING} levels")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(f"{where}: the alias {quoted(event.anchor)} refers to no finished anchor")
            node, size = self.anchors[str(event.anchor)]
            self.count(size, where)
            return node
        if event.tag and not re.fullmatch("!|tag:yaml.org,2002:(str|int|float|bool|null|seq|map)", event.tag):
            raise InputError(f"{where}: the tag {quoted(event.tag)} is not supported")
        self.count(1, where)
        if isinstance(event, yaml.ScalarEvent):
            node = self.scalar(event, where, is_name)
        elif isinstance(event, yaml.MappingStartEvent):
            node = located(self.mapping(self.keys_and_values(depth + 1), where), where)
        else:
            node = located(List(self.items(depth + 1, is_name)), where)
        if event.anchor:
            self.anchors[event.anchor] = node, self.values - before
        return node

    def scalar(self, event: Any, where: str, is_name: bool) -> Text | None:
        value = event.value
        if not event.style and value in (EMPTY if is_name else NULL):
            return None
        if not value.isascii() and isinstance(self.text, Guessed):
            if looks_garbled(value):
                raise InputError(f"{where}: holds text in an unknown code page; save the file as UTF-8")
            log.warning(f"{where}: read {quoted(value)} as Western European text; if it is not, save the file as UTF-8")
        return _text(value, where)

    def children(self) -> Iterator[Any]:
        while not isinstance(child := next(self.events), yaml.CollectionEndEvent):
            yield child

    def items(self, depth: int, are_names: bool) -> list:
        events, items = [], []
        line, known = -1, dict[str, Text]()  # a row of a large matrix repeats a few numbers
        for child in self.children():
            if child.start_mark.line != line:
                line, known = child.start_mark.line, {}
            is_bare = type(child) is yaml.ScalarEvent and not (child.style or child.tag or child.anchor)
            if is_bare and child.value in known:
                item = known[child.value]
                self.count(1, item.where)
            else:
                item = self.node(child, depth, are_names)
                if is_bare and item is not None:
                    known[child.value] = item
            events.append(child)
            items.append(item)
        if any(b.start_mark.index - a.end_mark.index > 1 for a, b in pairwise(events)):
            touches = [False, *(b.start_mark.index - a.end_mark.index == 1 for a, b in pairwise(events)), False]
            pairs = [i for i in range(len(items) - 1) if not (touches[i] or touches[i + 2])]  # unlike 0,0,0
            self.refuse_commas(events, items, [i for i in pairs if items[i] == "0"])
        return items

    def keys_and_values(self, depth: int) -> list:
        events: list = []
        items: list = []
        for child in self.children():
            is_key = len(items) % 2 == 0
            events.append(child)
            items.append(self.node(child, depth, is_key or items[-1] == "case"))
        self.refuse_commas(events, items, [i for i in range(1, len(items) - 2, 2) if items[i + 2] is None])
        return items

    def count(self, values: int, where: str) -> None:
        self.values += values
        if self.values > limits.SCENARIO_VALUES:
            raise InputError(f"{where}: with its aliases, passes the limit of {limits.SCENARIO_VALUES:,} values")

    def refuse_commas(self, events: list, items: list, suspects: list[int]) -> None:
        """Inside brackets, YAML reads the decimal comma of {rate: 0,225} or [0,4, 0,3] as a separator."""
        for i in suspects:
            if events[i + 1].start_mark.index - events[i].end_mark.index != 1:
                continue
            if re.fullmatch(r"-?\d+,\d+", joined := f"{items[i]},{items[i + 1]}"):
                field = f"{items[i - 1]} " if i % 2 and items[min(i + 2, len(items) - 1)] is None else ""
                fail(items[i], field + quoted(joined), "looks like a decimal comma; write a point, or add a space")

    def mapping(self, items: list, where: str) -> Map:
        keys: dict[str, Text] = {}
        for key in items[::2]:
            if not isinstance(key, Text):
                raise InputError(f"{where}: a key must be plain text")
            if key in keys:
                fail(key, f"the key {quoted(key)}", f"is given twice; the first is at {keys[key].where}")
            keys[key] = key
        own = dict(zip(items[::2], items[1::2], strict=True))
        merged = own.pop("<<", [])
        for base in merged if isinstance(merged, list) else [merged]:
            if not isinstance(base, Map):
                raise InputError(f"{where}: << must refer to a mapping")
            own = base | own
        return Map(own)
