"""Telling a user's own code from installed libraries, and noticing when it has changed."""

import dis
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from rsgsim.digests import digest

PLAIN = (type(None), bool, int, float, complex, str, bytes)


def is_library(module: str) -> bool:
    """Whether the module of this name belongs to Python, to rsgsim or to an installed package."""
    name = module.partition(".")[0]
    if name in sys.stdlib_module_names or name == "rsgsim":
        return True
    package = sys.modules.get(name)
    places = getattr(package, "__path__", None) or [getattr(package, "__file__", None)]
    return any(_has_installed_packages(Path(place).parent) for place in places if place)


@cache
def _has_installed_packages(folder: Path) -> bool:
    return any(folder.glob("*.dist-info"))


def function_digest(function: Callable) -> str:
    """A hash of the function's code and of all that it refers to, at any depth, short of a library's own globals."""
    waiting: list[Any] = [function]
    found: list[object] = []
    visited: dict[int, tuple[int, object]] = {}  # each with its place. It is kept, so that its id is not used again
    while waiting:
        value = waiting.pop()
        if type(value) in PLAIN:
            found.append(value)
        elif id(value) in visited:
            found.append(visited[id(value)][0])
        else:
            if not isinstance(value, tuple):  # the compiler may or may not share equal tuples
                visited[id(value)] = len(found), value
            parts = [type(value).__name__]
            with suppress(Exception):  # it cannot be taken apart, as a lock or an open file cannot
                parts += _parts(value)
            waiting += [len(parts), *parts]
    return digest(*found)


def _parts(value: Any) -> Iterator[Any]:
    if type(value) in (list, tuple):
        yield from value
    elif type(value) is dict:
        yield from value.items()
    elif isinstance(value, set | frozenset):
        yield from sorted(value, key=repr)
    elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        yield digest(value.dtype, value.shape, value.tobytes())
    elif isinstance(value, CodeType):
        yield from (value.co_code, value.co_names, value.co_consts)
    elif isinstance(value, FunctionType):
        yield from _parts_of_a_function(value)
    elif isinstance(value, type | ModuleType):
        yield value.__name__
        if not is_library(value.__module__ if isinstance(value, type) else value.__name__):
            yield getattr(value, "__bases__", ())
            yield {name: one for name, one in vars(value).items() if callable(one) or not name.startswith("__")}
    else:
        yield from _parts_of_an_object(value)


def _parts_of_a_function(function: FunctionType) -> Iterator[Any]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__, vars(function))
    if not is_library(function.__globals__.get("__name__", "")):
        names = ["__plugin_text__", *_global_names(function.__code__)]
        yield {name: function.__globals__.get(name) for name in names}
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # the name has no value yet
            yield cell.cell_contents


def _global_names(code: CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            yield instruction.argval
        elif isinstance(instruction.argval, CodeType):
            yield from _global_names(instruction.argval)


def _parts_of_an_object(value: Any) -> Iterator[Any]:
    yield type(value)
    if isinstance(value, property):
        yield value.fget
    elif is_library(type(value).__module__) and hasattr(value, "__wrapped__"):  # by Numba, a cache or the like
        yield value.__wrapped__
    elif is_library(type(value).__module__) and hasattr(value, "tolist"):  # a tensor, whose pickle holds an address
        yield value.tolist()
    else:
        yield getattr(value, "__dict__", None)
        yield from (list(part) if isinstance(part, Iterator) else part for part in value.__reduce_ex__(4))
