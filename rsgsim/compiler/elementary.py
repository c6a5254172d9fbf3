"""Elementary functions of vectors that give the same bits on every CPU, which those of the C library do not."""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import LANES, REAL, Lanes, call_llvm

FRACTION_BITS = 52  # of a double
BITS_OF_ONE = 0x3FF0000000000000
BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
BITS_OF_TWO_TO_52 = 0x4330000000000000
EXPONENT_BIAS = 1023
LN_2 = 0.6931471805599453


def _exact(name: str) -> Any:
    """One of the operations whose result IEEE 754 fixes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return call_llvm(builder, name, values[0].type, values[0])

    return intrinsic(lambda typing, vector: (REAL(REAL), lower))


sqrt, floor = _exact("sqrt"), _exact("floor")


@intrinsic
def _split(typing: Any, vector: Any) -> tuple:
    """A positive number as mantissa · 2^exponent, with a whole exponent and a mantissa from √½ to √2."""
    words, doubles = ir.VectorType(ir.IntType(64), LANES), ir.VectorType(ir.DoubleType(), LANES)

    def word(value: int) -> Any:
        return ir.Constant(words, [value] * LANES)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shifted = builder.add(builder.bitcast(values[0], words), word(BITS_OF_ONE - BITS_OF_ROOT_HALF))
        fraction = builder.and_(shifted, word(2**FRACTION_BITS - 1))
        mantissa = builder.bitcast(builder.add(fraction, word(BITS_OF_ROOT_HALF)), doubles)
        # A small whole number in the low bits of 2^52 adds itself to that double. Few CPUs convert 64 bits quickly.
        biased = builder.or_(builder.lshr(shifted, word(FRACTION_BITS)), word(BITS_OF_TWO_TO_52))
        offset = ir.Constant(doubles, [math.ldexp(1, FRACTION_BITS) + EXPONENT_BIAS] * LANES)
        exponent = builder.fsub(builder.bitcast(biased, doubles), offset)
        return context.make_tuple(builder, signature.return_type, [mantissa, exponent])

    return types.UniTuple(REAL, 2)(REAL), lower


@inlined
def log(x: Lanes) -> Lanes:
    """The natural logarithm of a positive number, to within 2e-11, by the series of 2·artanh((m − 1) / (m + 1))."""
    mantissa, exponent = _split(x)
    s = (mantissa - 1) / (mantissa + 1)
    s2 = s * s
    s4 = s2 * s2
    series = (2 + s2 * (2 / 3)) + s4 * ((2 / 5 + s2 * (2 / 7)) + s4 * (2 / 9 + s2 * (2 / 11)))
    return exponent * LN_2 + s * series
