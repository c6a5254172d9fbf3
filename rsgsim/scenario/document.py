"""YAML as a tree of mappings, lists and text, in which every node knows where it was written.

Nothing is converted here. YAML's own guesses (octal 010, base-60 10:30, `no` as false) never happen, and no tag is
acted on; the schema decides what each text means.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from itertools import pairwise
from typing import Any, NoReturn, Self

import yaml

from rsgsim.errors import DataError, FieldError, InputError, log, quoted
from rsgsim.model import limits
from rsgsim.readers.text import Guessed, looks_garbled

LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
EMPTY = ("", "~")
NULL = (*EMPTY, "null", "Null", "NULL")


class Text(str):
    __slots__ = ("where",)  # a matrix may hold a million

    where: str

    @classmethod
    def at(cls, value: Any, where: str) -> Self:
        text = cls(value)
        text.where = where
        return text


class Code(Text):
    """The name of a Python function that the caller has given. No file can produce one."""

    __slots__ = ("function",)
    function: Callable


class Drawn(Text):
    """A number that was drawn at random. A key that takes only whole numbers settles on `whole`."""

    __slots__ = ("number", "whole")
    number: float
    whole: float

    @classmethod
    def of(cls, number: float, whole: float, where: str) -> Self:
        drawn = cls.at(f"{number:.12g}", where)  # the digits that a table keeps
        drawn.number, drawn.whole = float(drawn), whole
        return drawn

    def settle_on_whole(self) -> float:
        self.number = float(self.whole)
        return self.number


class Map(dict):
    """Its methods and operators return a changed copy, which keeps its place. The original is never modified."""

    def __init__(self, items: Mapping, where: str, path: str | None = None) -> None:
        super().__init__(items)
        self.where = where
        self.path = path  # for messages, if it was written elsewhere than it now stands

    def _with_items(self, items: Mapping) -> "Map":
        return Map(items, self.where, self.path)

    def __or__(self, changes: Any) -> "Map":
        return self._with_items({**self, **changes})

    __ior__ = __or__

    def only(self, *keys: str) -> "Map":
        return self._with_items({key: value for key, value in self.items() if key in keys})

    def without(self, *keys: str) -> "Map":
        return self._with_items({key: value for key, value in self.items() if key not in keys})

    def filled(self) -> "Map":
        """Without the keys whose values are empty."""
        return self._with_items({key: value for key, value in self.items() if value is not None})

    def mapped(self, change: Callable[[str, Any], Any]) -> "Map":
        """With `change(key, value)` in place of each value."""
        return self._with_items({key: change(key, value) for key, value in self.items()})


class List(list):
    def __init__(self, items: Iterable, where: str) -> None:
        super().__init__(items)
        self.where = where

    def mapped(self, change: Callable[[Any], Any]) -> "List":
        return List(map(change, self), self.where)


class Repeated(List):
    """One value for each link, of which the user wrote only one. So a message names no item."""


_shared_text = lru_cache(maxsize=4096)(Text.at)  # a long trace or a large matrix repeats a few values


def child(node: Any, step: str) -> Any:
    """What stands under a key, or at a number that counts from 1. None if nothing does."""
    if isinstance(node, List) and step.isdecimal() and 1 <= int(step) <= len(node):
        return node[int(step) - 1]
    return node.get(step) if isinstance(node, Map) else None


def fail(node: Any, field: str, cause: str, kind: type[InputError] = InputError) -> NoReturn:
    error = kind(f"{getattr(node, 'where', 'scenario')}: {field} {cause}")
    error.without_place = f"{field} {cause}"
    raise error


@contextmanager
def refused_at(node: Any, field: str) -> Iterator[None]:
    """Give a parser's ValueError its place in the scenario."""
    try:
        yield
    except ValueError as error:
        fail(node, field, str(error))


@contextmanager
def faults_of(section: Map, path: str) -> Iterator[None]:
    """Give a fault that is found while building a section, or reading its file, its place in the scenario."""
    try:
        yield
    except FieldError as error:
        fail(section.get(error.field) or section, f"{path}.{error.field}", error.cause)
    except DataError as error:
        fail(section["file"], f"{path}.file", f"cannot be used. {error}")


def code_of(function: Callable, name: str, where: str) -> Text:
    code = Code.at(name, where)
    code.function = function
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
        return Map({Text.at(key, where): from_python(item, where, depth + 1) for key, item in value.items()}, where)
    if isinstance(value, list | tuple | range):
        if set(map(type, value)) <= {int, float}:
            return List((_shared_text(str(number), where) for number in value), where)
        return List((from_python(item, where, depth + 1) for item in value), where)
    return Text.at(value, where)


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
            node = self.mapping(self.keys_and_values(depth + 1), where)
        else:
            node = List(self.items(depth + 1, is_name), where)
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
        return _shared_text(value, where)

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
        touching = set(_touching(events))
        if len(touching) < len(events) - 1:  # otherwise no comma has a space, as in [0,4,0,3]
            pairs = [i for i in sorted(touching) if i - 1 not in touching and i + 1 not in touching]
            for i in (i for i in pairs if items[i] == "0"):
                _refuse_decimal_comma(items[i], items[i + 1])
        return items

    def keys_and_values(self, depth: int) -> list:
        events: list = []
        items: list = []
        for child in self.children():
            is_key = len(items) % 2 == 0
            events.append(child)
            items.append(self.node(child, depth, is_key or items[-1] == "case"))
        for i in _touching(events):
            if i % 2 == 1 and items[i + 2] is None:  # a value, and then a key that has none
                _refuse_decimal_comma(items[i], items[i + 1], key=items[i - 1])
        return items

    def count(self, values: int, where: str) -> None:
        self.values += values
        if self.values > limits.SCENARIO_VALUES:
            raise InputError(f"{where}: with its aliases, passes the limit of {limits.SCENARIO_VALUES:,} values")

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
            own = {**base, **own}
        return Map(own, where)


def _touching(events: list) -> list[int]:
    """The items that only a comma parts from the next."""
    return [i for i, (a, b) in enumerate(pairwise(events)) if b.start_mark.index - a.end_mark.index == 1]


def _refuse_decimal_comma(before: Any, after: Any, key: str = "") -> None:
    """Inside brackets, YAML reads the decimal comma of {rate: 0,225} or [0,4, 0,3] as a separator."""
    if re.fullmatch(r"-?\d+,\d+", number := f"{before},{after}"):
        fail(before, f"{key} {quoted(number)}".lstrip(), "looks like a decimal comma; write a point, or add a space")
