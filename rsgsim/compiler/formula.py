"""Expressions as vector machine code, which the kernel calls once a slot.

The code is emitted straight from the checked trees. That takes milliseconds, so the cached kernel serves every formula.
"""

import ctypes
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from rsgsim.compiler.lanes import LANES, aligned, broadcast, call_llvm
from rsgsim.digests import digest
from rsgsim.model.formula import OVER_LINKS, Expression, names_in

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
SIGNATURE = ir.FunctionType(ir.VoidType(), [ir.IntType(64), ir.DoubleType().as_pointer()])  # (links, table)
INSTRUCTIONS = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
INTRINSICS = {"^": "pow", "sqrt": "sqrt", "log": "log", "exp": "exp", "abs": "fabs", "min": "minnum", "max": "maxnum"}
RESULT = "="  # a row that no variable can be named after


class Program(NamedTuple):
    """Assignments to a table of [link, row, lane]. All of them see the table as it was before."""

    rows: tuple[str, ...]
    assignments: tuple[tuple[str, Expression], ...]

    @property
    def address(self) -> int:
        return _library(self).get_pointer_to_function(self.name)

    @property
    def name(self) -> str:
        return f"formula_{digest(self)}"


def evaluate(expression: Expression, links: int, variables: Mapping[str, Any]) -> np.ndarray:
    """The expression's value on each link. A variable is one number, or one for each link."""
    program = Program((RESULT, *sorted(names_in(expression))), ((RESULT, expression),))
    table = aligned(links, len(program.rows))
    for row, name in enumerate(program.rows[1:], 1):
        table[:, row] = np.reshape(variables[name], (-1, 1))
    ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_void_p)(program.address)(links, table.ctypes.data)
    return table[:, 0, 0]


@cache
@global_compiler_lock
def _library(program: Program) -> Any:
    library = cpu_target.target_context.codegen().create_library("formula")
    module = library.create_ir_module("formula")
    _Emitter(program, ir.Function(module, SIGNATURE, program.name)).emit()
    library.add_ir_module(module)
    library.finalize()
    return library


class _Emitter:
    def __init__(self, program: Program, function: Any) -> None:
        self.program, self.builder = program, ir.IRBuilder(function.append_basic_block())
        self.links, table = function.args
        self.table = self.builder.bitcast(table, VECTOR.as_pointer())
        self.reduced: dict[Expression, Any] = {}

    def emit(self) -> None:
        for _, expression in self.program.assignments:
            self._reduce_within(expression)
        with cgutils.for_range(self.builder, self.links) as loop:
            values = [(name, self._value(expression, loop.index)) for name, expression in self.program.assignments]
            for name, value in values:
                self.builder.store(value, self._cell(name, loop.index), align=8)
        self.builder.ret_void()

    def _cell(self, name: str, link: Any) -> Any:
        rows, builder = self.program.rows, self.builder
        index = builder.add(builder.mul(link, link.type(len(rows))), link.type(rows.index(name)))
        return builder.gep(self.table, [index])

    def _reduce_within(self, node: Expression) -> None:
        """A loop for each mean, sum or most, the innermost first."""
        if not isinstance(node, tuple) or node in self.reduced:
            return
        for operand in node[1:]:
            self._reduce_within(operand)
        if node[0] not in OVER_LINKS:
            return
        builder, most = self.builder, node[0] == "most"
        so_far = cgutils.alloca_once_value(builder, ir.Constant(VECTOR, [-np.inf if most else 0.0] * LANES))
        with cgutils.for_range(builder, self.links) as loop:
            pair = builder.load(so_far), self._value(node[1], loop.index)
            builder.store(call_llvm(builder, "maxnum", VECTOR, *pair) if most else builder.fadd(*pair), so_far)
        result = builder.load(so_far)
        if node[0] == "mean":
            result = builder.fdiv(result, broadcast(builder, builder.sitofp(self.links, ir.DoubleType())))
        self.reduced[node] = result

    def _value(self, node: Expression, link: Any) -> Any:
        builder = self.builder
        if isinstance(node, float):
            return ir.Constant(VECTOR, [node] * LANES)
        if isinstance(node, str):
            return builder.load(self._cell(node, link), align=8)
        if node in self.reduced:
            return self.reduced[node]
        operation, operands = node[0], [self._value(operand, link) for operand in node[1:]]
        if operation in INSTRUCTIONS:
            return getattr(builder, INSTRUCTIONS[operation])(*operands)
        if operation in INTRINSICS:
            return call_llvm(builder, INTRINSICS[operation], VECTOR, *operands)
        return builder.uitofp(builder.fcmp_ordered(operation, *operands), VECTOR)


@intrinsic
def call_program(typing: Any, address: Any, links: Any, table: Any) -> tuple:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(table)(context, builder, values[2]).data
        builder.call(builder.inttoptr(values[0], SIGNATURE.as_pointer()), [values[1], data])
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, table), lower
