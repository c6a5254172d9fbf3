"""Folding a network's structure into the kernel as constants.

LLVM then unrolls short loops over links and schedules, and drops the branches that the network never takes. The source
is the same, and so are the numbers. What is folded: the shape of every [.., lane] array, and each field of a
NamedTuple that is marked as `structure`. Rates and weights are not, so one compilation serves a whole sweep.

A field that is marked as `scratch` is filled anew in each slot. It moves to the stack, and from there into registers,
so the caller's array is left as it was.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from rsgsim.compiler.lanes import CACHE_LINE, LANES

DATA_FIELD, SHAPE_FIELD = -3, -2  # in Numba's array struct
MOST_SCRATCH_ROWS = 64

Record = TypeVar("Record", bound=type)
_roles: dict[tuple[type, int], str] = {}


def _marker(role: str, *fields: str) -> Callable[[Record], Record]:
    def mark(record: Any) -> Any:
        _roles.update({(record, record._fields.index(field)): role for field in fields})
        return record

    return mark


structure, scratch = partial(_marker, "structure"), partial(_marker, "scratch")


def constants_of(arguments: tuple) -> tuple:
    """What to fold, as (path of tuple indices, kind, value)."""
    return tuple(_find(arguments, (), None))


def _find(value: Any, path: tuple[int, ...], role: str | None) -> Iterator[tuple]:
    if isinstance(value, tuple):
        for i, item in enumerate(value):
            yield from _find(item, (*path, i), role or _roles.get((type(value), i)))
    elif role == "structure":
        yield (path, "array", tuple(value.tolist())) if isinstance(value, np.ndarray) else (path, "number", value)
    elif isinstance(value, np.ndarray) and value.ndim > 1 and value.shape[-1] == LANES:
        yield path, "shape", value.shape
        if role == "scratch" and len(value) <= MOST_SCRATCH_ROWS:
            yield path, "stack", value.size


def folder(constants: tuple) -> Callable:
    """A compiled function that returns a tuple of arguments with these constants put in."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = values[0]
        for path, what, value in constants:
            kind = signature.args[0]
            for i in path:
                kind = kind[i]
            if what == "stack":
                path = (*path, len(context.get_value_type(kind).elements) + DATA_FIELD)
                part = cgutils.alloca_once(builder, context.get_value_type(kind.dtype), value)
                part.align = CACHE_LINE
            elif what == "shape":
                path = (*path, len(context.get_value_type(kind).elements) + SHAPE_FIELD)
                part = context.get_constant_generic(builder, types.UniTuple(types.intp, len(value)), value)
            else:
                value = np.array(value, kind.dtype.name) if what == "array" else value
                part = context.get_constant_generic(builder, kind, value)
            arguments = builder.insert_value(arguments, part, path)
        return arguments

    return intrinsic(lambda typing, arguments: (arguments(arguments), lower))
