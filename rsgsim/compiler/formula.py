"""A weight expression as vector machine code, which the kernel calls once a slot.

The code is emitted straight from the checked tree. That takes milliseconds, so the cached kernel serves every formula.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from rsgsim.compiler.lanes import LANES, broadcast, call_llvm
from rsgsim.model.formula import VARIABLES, Expression

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
# (links, the array of weights to fill, an array for each of VARIABLES)
SIGNATURE = ir.FunctionType(ir.VoidType(), [ir.IntType(64)] + [ir.DoubleType().as_pointer()] * (1 + len(VARIABLES)))
PER_LINK = ("alpha", "beta", "rate")  # the other variables are vectors
INSTRUCTIONS = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
INTRINSICS = {"^": "pow", "sqrt": "sqrt", "log": "log", "exp": "exp", "abs": "fabs", "min": "minnum", "max": "maxnum"}


def address_of(expression: Expression) -> int:
    return _library(expression).get_pointer_to_function(_name(expression))


def evaluate(expression: Expression, links: int, **variables: Any) -> np.ndarray:
    """Each link's weight, from Python. A variable is one number, or one for each link."""
    arrays: list[np.ndarray] = [np.zeros((links, LANES))]
    for name in VARIABLES:
        values = np.full(links, variables[name], float)
        arrays.append(values if name in PER_LINK else values.repeat(LANES))
    function = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * len(arrays))(address_of(expression))
    function(links, *(array.ctypes.data for array in arrays))
    return arrays[0][:, 0]


def _name(expression: Expression) -> str:
    return "weigh_" + repr(expression).encode().hex()


@cache
@global_compiler_lock
def _library(expression: Expression) -> Any:
    library = cpu_target.target_context.codegen().create_library("formula")
    module = library.create_ir_module("formula")
    function = ir.Function(module, SIGNATURE, _name(expression))
    builder = ir.IRBuilder(function.append_basic_block())
    links, weights, *inputs = function.args
    arrays = dict(zip(VARIABLES, inputs, strict=True))

    def row(array: Any, index: Any) -> Any:
        return builder.gep(builder.bitcast(array, VECTOR.as_pointer()), [index])

    def emit(node: Expression, link: Any) -> Any:
        if isinstance(node, float):
            return ir.Constant(VECTOR, [node] * LANES)
        if node in PER_LINK:
            return broadcast(builder, builder.load(builder.gep(arrays[node], [link])))
        if isinstance(node, str):
            return builder.load(row(arrays[node], link.type(0) if node == "gamma" else link), align=8)
        operation, operands = node[0], [emit(operand, link) for operand in node[1:]]
        if operation in INSTRUCTIONS:
            return getattr(builder, INSTRUCTIONS[operation])(*operands)
        if operation in INTRINSICS:
            return call_llvm(builder, INTRINSICS[operation], VECTOR, *operands)
        return builder.uitofp(builder.fcmp_ordered(operation, *operands), VECTOR)

    with cgutils.for_range(builder, links) as loop:
        builder.store(emit(expression, loop.index), row(weights, loop.index), align=8)
    builder.ret_void()
    library.add_ir_module(module)
    library.finalize()
    return library


@intrinsic
def call_formula(typing: Any, address: Any, links: Any, arrays: Any) -> tuple:
    """Run the code at `address` on a tuple of arrays: the weights, then VARIABLES."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(arrays, cgutils.unpack_tuple(builder, values[2]), strict=True)
        data = [context.make_array(kind)(context, builder, array).data for kind, array in pairs]
        builder.call(builder.inttoptr(values[0], SIGNATURE.as_pointer()), [values[1], *data])
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, arrays), lower
