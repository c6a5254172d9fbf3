"""Folding a small network's structure into the kernel as constants.

LLVM then unrolls the loops over links and schedules, and drops the branches that the network never takes. The source
is the same, and so are the numbers. What is folded: the shape of every [.., lane] array, and each field of a
NamedTuple that is marked as `structure`. Rates and weights are not, so one compilation serves a whole sweep.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from numba import types
from numba.extending import intrinsic

from rsgsim.engine.lanes import LANES

SHAPE_FIELD = -2  # in Numba's array struct, followed by the strides


Record = TypeVar("Record", bound=type)
_structure: dict[type, list[int]] = {}


def structure(*fields: str) -> Callable[[Record], Record]:
    def mark(record: Any) -> Any:
        _structure[record] = [record._fields.index(field) for field in fields]
        return record

    return mark


def constants_of(arguments: tuple) -> tuple:
    """What to fold, as (path of tuple indices, kind, value)."""
    return tuple(_find(arguments, (), False))


def _find(value: Any, path: tuple[int, ...], structural: bool) -> Iterator[tuple]:
    if isinstance(value, tuple):
        for i, item in enumerate(value):
            yield from _find(item, (*path, i), structural or i in _structure.get(type(value), ()))
    elif structural:
        yield (path, "array", tuple(value.tolist())) if isinstance(value, np.ndarray) else (path, "number", value)
    elif isinstance(value, np.ndarray) and value.ndim > 1 and value.shape[-1] == LANES:
        yield path, "shape", value.shape


def folder(constants: tuple) -> Callable:
    """A compiled function that returns a tuple of arguments with these constants put in."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = values[0]
        for path, what, value in constants:
            kind = signature.args[0]
            for i in path:
                kind = kind[i]
            if what == "shape":
                path = (*path, len(context.get_value_type(kind).elements) + SHAPE_FIELD)
                kind = types.UniTuple(types.intp, len(value))
            elif what == "array":
                value = np.array(value, kind.dtype.name)
            arguments = builder.insert_value(arguments, context.get_constant_generic(builder, kind, value), path)
        return arguments

    return intrinsic(lambda typing, arguments: (arguments(arguments), lower))
