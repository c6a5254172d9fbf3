"""How a tree of tuples, arrays and numbers reaches compiled code: as a flat array of 64-bit words.

The tree's outline says where each part lies, and decides which code is compiled. A general outline has only types.
A specialised one also has constants: the shape of every [.., lane] array, and each field that is marked as
`structure`. LLVM then unrolls short loops, and drops the branches that the network never takes. Rates and weights stay
in the words, so one compilation serves a whole sweep.

A field that is marked as `scratch` is filled anew in each slot. Specialised code keeps it on the stack, and from there
in registers, so the caller's array is left as it was.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils

from rsgsim.compiler.lanes import CACHE_LINE, LANES
from rsgsim.compiler.records import RecordPointer, new_record

MOST_SCRATCH_ROWS = 64
MOST_CONSTANT_ITEMS = 4096  # of a `structure` array
NUMBERS = {bool: "bool_", int: "int64", float: "float64"}
Number = int | float | np.generic

Record = TypeVar("Record", bound=type)
_roles: dict[tuple[type, int], str] = {}


def _marker(role: str, *fields: str) -> Callable[[Record], Record]:
    def mark(record: Any) -> Any:
        _roles.update({(record, record._fields.index(field)): role for field in fields})
        return record

    return mark


structure, scratch = partial(_marker, "structure"), partial(_marker, "scratch")


class TupleOutline(NamedTuple):
    record: type
    items: tuple


class ArrayOutline(NamedTuple):
    dtype: np.dtype
    pointer: int  # its number among the distinct arrays
    shape: tuple  # of NumberOutline


class NumberOutline(NamedTuple):
    kind: str  # the name of Numba's type
    word: int | None  # its number among the words that follow the pointers
    constant: Any = None


class TableOutline(NamedTuple):
    """An array whose values are constants."""

    dtype: np.dtype
    values: tuple


Outline = TupleOutline | ArrayOutline | NumberOutline | TableOutline | None


class Flattened:
    """`words` holds the address of each distinct array, and then the numbers. The arrays must not overlap."""

    def __init__(self, tree: Any, specialised: bool, resolve: Callable[[Any], Any]) -> None:
        """`resolve` turns any other object in the tree into a tuple."""
        self._specialised, self._resolve = specialised, resolve
        self._arrays: dict[int, tuple[int, np.ndarray]] = {}  # by identity. This also keeps them alive
        self._numbers: list[int] = []
        self._on_stack: dict[int, int] = {}
        self.outline = self._outline(tree, None)
        del self._resolve  # a method of the owner would make a cycle, which keeps the arrays until the next collection
        self.pointers, self.on_stack = len(self._arrays), tuple(sorted(self._on_stack.items()))
        addresses = [array.ctypes.data for _, array in self._arrays.values()]
        self.words = np.array([*addresses, *self._numbers, 0], np.int64)

    def _outline(self, value: Any, role: str | None) -> Outline:
        if value is None:
            return None
        if isinstance(value, np.ndarray):
            return self._array(value, role if self._specialised else None)
        if isinstance(value, Number):
            return self._number(value, is_constant=self._specialised and role == "structure")
        if not isinstance(value, tuple):
            return self._outline(self._resolve(value), role)
        record = type(value)
        items = [self._outline(item, role or _roles.get((record, i))) for i, item in enumerate(value)]
        return TupleOutline(record, tuple(items))

    def _array(self, array: np.ndarray, role: str | None) -> Outline:
        assert array.flags.c_contiguous
        if role == "structure" and array.ndim == 1 and len(array) <= MOST_CONSTANT_ITEMS:
            return TableOutline(array.dtype, tuple(array.tolist()))
        pointer, _ = self._arrays.setdefault(id(array), (len(self._arrays), array))
        has_lanes = self._specialised and array.ndim > 1 and array.shape[-1] == LANES
        if role == "scratch" and has_lanes and len(array) <= MOST_SCRATCH_ROWS:
            self._on_stack[pointer] = array.nbytes
        first_word = None if has_lanes else len(self._numbers)
        self._numbers += () if has_lanes else array.shape
        return _array_outline(array.dtype, pointer, array.shape, first_word)

    def _number(self, number: Any, is_constant: bool) -> NumberOutline:
        kind = NUMBERS.get(type(number)) or number.dtype.name.replace("bool", "bool_")
        if is_constant:
            return NumberOutline(kind, None, number)
        word = np.float64(number).view(np.int64) if kind == "float64" else number
        self._numbers.append(int(word))
        return NumberOutline(kind, len(self._numbers) - 1)


@lru_cache(maxsize=4096)
def _array_outline(dtype: np.dtype, pointer: int, shape: tuple[int, ...], first_word: int | None) -> ArrayOutline:
    """Without a first word, the shape is constant. Every pack asks for much the same hundred outlines."""
    if first_word is None:
        return ArrayOutline(dtype, pointer, tuple(NumberOutline("int64", None, size) for size in shape))
    return ArrayOutline(dtype, pointer, tuple(NumberOutline("int64", first_word + i) for i in range(len(shape))))


def type_of(outline: Outline) -> Any:
    match outline:
        case TupleOutline(record, items):
            kinds = tuple(map(type_of, items))
            return types.BaseTuple.from_types(kinds) if record is tuple else RecordPointer(record, kinds)
        case ArrayOutline(dtype, _, shape):
            return types.Array(from_dtype(dtype), len(shape), "C")
        case TableOutline(dtype, _):
            return types.Array(from_dtype(dtype), 1, "C")
        case NumberOutline(kind):
            return getattr(types, kind)
    return types.none


class Rebuilder:
    """Emits the code that builds a tree again, from its arrays' addresses and a pointer to its numbers."""

    def __init__(self, context: Any, builder: Any, pointers: Sequence, numbers: Any, on_stack: Sequence = ()) -> None:
        self.context, self.builder, self.pointers, self.numbers = context, builder, list(pointers), numbers
        for pointer, size in on_stack:
            self.pointers[pointer] = cgutils.alloca_once(builder, cgutils.intp_t, math.ceil(size / 8))
            self.pointers[pointer].align = CACHE_LINE

    def value(self, outline: Outline) -> Any:
        context, builder, kind = self.context, self.builder, type_of(outline)
        match outline:
            case TupleOutline(record, items):
                values = [self.value(item) for item in items]
                return context.make_tuple(builder, kind, values) if record is tuple else new_record(builder, values)
            case ArrayOutline():
                return self._array(outline, kind)
            case TableOutline(dtype, values):
                return context.make_constant_array(builder, kind, np.array(values, dtype))
            case NumberOutline(_, None, constant):
                return context.get_constant(kind, constant)
            case NumberOutline(_, word):
                bits = builder.load(cgutils.gep_inbounds(builder, self.numbers, word))
                if kind == types.float64:
                    return builder.bitcast(bits, context.get_value_type(kind))
                return context.cast(builder, bits, types.int64, kind)
        return context.get_dummy_value()

    def _array(self, outline: ArrayOutline, kind: Any) -> Any:
        """Field by field, since Numba's own helpers would import most of Numba, for which a formula has no need."""
        builder = self.builder
        array = cgutils.create_struct_proxy(kind)(self.context, builder)
        shape = [*map(self.value, outline.shape)]
        strides = [cgutils.intp_t(outline.dtype.itemsize)]
        for size in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], size))
        array.data = builder.bitcast(self.pointers[outline.pointer], array.data.type)
        array.shape, array.strides = cgutils.pack_array(builder, shape), cgutils.pack_array(builder, strides)
        array.itemsize, array.nitems = strides[-1], reduce(builder.mul, shape)
        return array._getvalue()
