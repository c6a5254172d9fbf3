"""A SIMD vector type for Numba, so that the kernel reads like scalar code and runs eight simulations at once.

The vectors are LLVM's portable ones. They hold doubles, or 32-bit integers, which take half the registers.
Arithmetic and comparisons work between vectors, and between a vector and a number. The result is whole only if both
sides are: 32-bit integers, or whole numbers written in the source. A store converts to the type of its array.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

LANES = 8
ALL_LANES = (1 << LANES) - 1  # as bits
CACHE_LINE = 64  # bytes
Integer: TypeAlias = int | np.integer  # compiled code often makes an index unsigned, which spares a test for its sign


class Lanes:
    """A vector in compiled code, as a type checker sees it. A comparison gives a mask, which counts as 1 or 0."""

    def __add__(self, other: "Lanes | float | np.number") -> "Lanes":
        raise NotImplementedError("vectors exist only in compiled code")

    __sub__ = __mul__ = __truediv__ = __radd__ = __rsub__ = __rmul__ = __add__
    __lt__ = __le__ = __gt__ = __ge__ = __and__ = __or__ = __xor__ = __rshift__ = __add__
    __eq__ = __add__  # type: ignore[assignment]


def aligned(*shape: int, dtype: type = np.float64) -> np.ndarray:
    """Zeros of this shape times LANES, where no vector straddles two cache lines."""
    size = math.prod(shape) * LANES * np.dtype(dtype).itemsize
    raw = np.zeros(size + CACHE_LINE, np.uint8)
    start = -raw.__array_interface__["data"][0] % CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(*shape, LANES)


class Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"{type(self).__name__}({dtype})")

    def unify(self, typing: Any, other: Any) -> Any:
        return REAL if {self, other} == {WHOLE, REAL} else None


class Rows(types.Type):
    """A contiguous array, seen as a sequence of vectors."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Rows({dtype})")


REAL, WHOLE, MASK = Vector(types.float64), Vector(types.int32), Vector(types.boolean)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), LANES))


@register_model(Rows)
class _RowsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Rows) -> None:
        super().__init__(manager, kind, manager.lookup(Vector(kind.dtype)).get_value_type().as_pointer())


def broadcast(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), None)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def call_llvm(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    """Call one of LLVM's intrinsics on vectors of doubles."""
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64"), operands)


def _common(*kinds: Any) -> Vector:
    """The vector type to which these vectors and numbers are all converted."""
    has_numbers = WHOLE in kinds or REAL in kinds  # a mask then counts as 1 or 0
    for kind in kinds:
        if isinstance(kind, Vector) and not has_numbers:  # a mask or a key
            return kind
    whole = all(kind in (WHOLE, MASK, types.int32) or _is_small_literal(kind) for kind in kinds)
    return WHOLE if whole else REAL


def _is_small_literal(kind: Any) -> bool:
    return isinstance(kind, types.IntegerLiteral) and abs(kind.literal_value) < 2**31


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, dtype: Any) -> Any:
    if not isinstance(kind, Vector):
        return broadcast(builder, context.cast(builder, value, kind, dtype))
    if kind.dtype == dtype:
        return value
    if kind == MASK:
        return builder.select(value, *(broadcast(builder, context.get_constant(dtype, bit)) for bit in (1, 0)))
    convert = {(WHOLE, REAL): builder.sitofp, (REAL, WHOLE): builder.fptosi}[kind, Vector(dtype)]
    return convert(value, context.get_value_type(Vector(dtype)))


@lower_cast(Vector, Vector)
def _cast(context: Any, builder: Any, source: Vector, target: Vector, value: Any) -> Any:
    return _as_vector(context, builder, value, source, target.dtype)


def _define(operation: Callable, emit: Callable, result: Vector | None = None) -> None:
    """Teach Numba a binary operator, given the code that it emits for two vectors."""

    class Typer(AbstractTemplate):
        key = operation
        prefer_literal = True

        def generic(self, kinds: tuple, keywords: dict) -> Any:
            if len(kinds) == 2 and any(isinstance(kind, Vector) for kind in kinds):
                return (result or _common(*kinds))(*kinds)
            return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        dtype = (REAL if result == REAL else _common(*signature.args)).dtype
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, value, kind, dtype) for value, kind in pairs))

    infer_global(operation)(Typer)
    for pair in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(operation, *pair)(lower)


def _instruction(whole: str, real: str = "") -> Callable:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        if a.type.element == ir.DoubleType():  # with no signed zeros, adding where(mask, x, 0) is one masked addition
            return getattr(builder, real)(a, b, flags=["nsz"])
        return getattr(builder, whole)(a, b)

    return emit


def _comparison(sign: str) -> Callable:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return (builder.fcmp_ordered if a.type.element == ir.DoubleType() else builder.icmp_signed)(sign, a, b)

    return emit


for _name, _instructions in {
    "add": ("add", "fadd"),
    "sub": ("sub", "fsub"),
    "mul": ("mul", "fmul"),
    "truediv": ("", "fdiv"),
    "rshift": ("lshr",),
    "and": ("and_",),
    "or": ("or_",),
    "xor": ("xor",),
}.items():
    for _form in (f"__{_name}__", f"__i{_name}__"):
        _define(getattr(operator, _form), _instruction(*_instructions), REAL if _name == "truediv" else None)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), _comparison(_sign), MASK)


@type_callable(operator.getitem)
def _type_load(context: Any) -> Callable:
    return lambda view, index: Vector(view.dtype) if isinstance(view, Rows) else None


@lower_builtin(operator.getitem, Rows, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.load(builder.gep(values[0], [index]), align=8)


@type_callable(operator.setitem)
def _type_store(context: Any) -> Callable:
    return lambda view, index, value: types.none if isinstance(view, Rows) else None


@lower_builtin(operator.setitem, Rows, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    value = _as_vector(context, builder, values[2], signature.args[2], signature.args[0].dtype)
    builder.store(value, builder.gep(values[0], [index]), align=8)
    return context.get_dummy_value()


def _primitive(result: Any, kinds: tuple, emit: Callable) -> tuple:
    """An intrinsic's signature and code, where `emit` takes the builder and the values."""
    return result(*kinds), lambda context, builder, signature, values: emit(builder, *values)


@intrinsic
def rows(typing: Any, array: Any) -> tuple:
    """View an array as vectors: rows(x)[i] is x.reshape(-1, LANES)[i]. There is no bounds check."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(data, context.get_value_type(signature.return_type))

    assert array.layout == "C"
    return Rows(array.dtype)(array), lower


@intrinsic(prefer_literal=True)
def every(typing: Any, number: Any) -> tuple:
    """The number in every lane."""
    result = _common(number)
    return _primitive(result, (result.dtype,), broadcast)


@intrinsic(prefer_literal=True)
def where(typing: Any, mask: Any, yes: Any, no: Any) -> tuple:
    result = _common(yes, no)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        choices = (_as_vector(context, builder, values[i], signature.args[i], result.dtype) for i in (1, 2))
        return builder.select(values[0], *choices)

    return result(mask, yes, no), lower


@intrinsic
def low_word(typing: Any, number: Any) -> tuple:
    """The low 32 bits, of a vector or a single number."""
    if isinstance(number, Vector):
        return _primitive(WHOLE, (number,), lambda b, n: b.trunc(n, ir.VectorType(ir.IntType(32), LANES)))
    return _primitive(types.int32, (types.uint64,), lambda b, n: b.trunc(n, ir.IntType(32)))


@intrinsic
def share_of(typing: Any, count: Any, draw: Any) -> tuple:
    """⌊count · draw / 2^31⌋, for whole numbers from 0 to 2^31 − 1."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        narrow, wide = (ir.VectorType(ir.IntType(bits), LANES) for bits in (32, 64))
        whole = _as_vector(context, builder, values[0], count, types.int32)
        doubled = builder.add(values[1], values[1])
        product = builder.mul(builder.zext(whole, wide), builder.zext(doubled, wide))
        return builder.trunc(builder.lshr(product, ir.Constant(wide, [32] * LANES)), narrow)

    return WHOLE(count, draw), lower


@intrinsic
def gather(typing: Any, array: Any, first: Any, indices: Any) -> tuple:
    """In each lane, array[first + index]. There is no bounds check."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        found = ir.Constant(context.get_value_type(signature.return_type), None)
        for lane in map(ir.IntType(32), range(LANES)):
            item = builder.load(builder.gep(start, [builder.extract_element(values[2], lane)]))
            found = builder.insert_element(found, item, lane)
        return found

    assert array.layout == "C" and indices == WHOLE
    return Vector(array.dtype)(array, types.int64, indices), lower


@intrinsic
def smallest(typing: Any, vector: Any) -> tuple:
    """The least of the lanes, none of which may be NaN."""

    def emit(builder: Any, value: Any) -> Any:
        least = call_llvm(builder, "vector.reduce.fmin", ir.DoubleType(), value)
        least.fastmath.add("nnan")
        return least

    return _primitive(types.float64, (vector,), emit)


@intrinsic
def to_bits(typing: Any, mask: Any) -> tuple:
    """A mask as an integer, with lane i in bit i."""
    return _primitive(types.int64, (mask,), lambda b, m: b.zext(b.bitcast(m, ir.IntType(LANES)), ir.IntType(64)))


@intrinsic
def to_mask(typing: Any, bits: Any) -> tuple:
    kind = ir.VectorType(ir.IntType(1), LANES)
    return _primitive(MASK, (types.int64,), lambda b, n: b.bitcast(b.trunc(n, ir.IntType(LANES)), kind))


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> tuple:
    """The position of an integer's lowest set bit."""
    return _primitive(types.int64, (types.int64,), lambda b, n: b.cttz(n, ir.IntType(1)(0)))


@intrinsic
def highest_bit(typing: Any, bits: Any) -> tuple:
    """The position of a positive integer's highest set bit."""
    return _primitive(types.int64, (types.int64,), lambda b, n: b.sub(n.type(63), b.ctlz(n, ir.IntType(1)(0))))
