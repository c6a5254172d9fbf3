"""Expressions as vector machine code. It is emitted straight from the checked trees."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from rsgsim.compiler.lanes import LANES, broadcast, call_llvm
from rsgsim.compiler.records import read_field
from rsgsim.model.formula import OVER_LINKS, Expression, names_in

DOUBLE = ir.DoubleType()
VECTOR = ir.VectorType(DOUBLE, LANES)
INSTRUCTIONS = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
INTRINSICS = {"^": "pow", "sqrt": "sqrt", "log": "log", "exp": "exp", "abs": "fabs", "min": "minnum", "max": "maxnum"}
SLOT = "this slot"  # a variable that needs no operand


class Operand(NamedTuple):
    """Where a variable lies. Link l has row l of the array, or row `places[l]`."""

    array: np.ndarray  # [row, lane], or [row] if all lanes have the same value
    places: np.ndarray | None = None


class Program(NamedTuple):
    """Assignments that are made on every link. All of them see the link's variables as they were before."""

    names: tuple[str, ...]  # of its operands
    assignments: tuple[tuple[str, Expression], ...]

    @classmethod
    def of(cls, assignments: Mapping[str, Expression]) -> Self:
        read = set().union(*map(names_in, assignments.values())) - {SLOT, *assignments}
        return cls((*assignments, *sorted(read)), tuple(assignments.items()))

    def emit(self, context: Any, builder: Any, kind: Any, operands: Any, slot: Any) -> None:
        """`operands` is a tuple of Numba's type `kind`, with an Operand for each name."""
        _Emitter(self, context, builder, kind, operands, slot).emit()


class _Emitter:
    def __init__(self, program: Program, context: Any, builder: Any, kind: Any, operands: Any, slot: Any) -> None:
        self.program, self.context, self.builder = program, context, builder
        values = cgutils.unpack_tuple(builder, operands, len(program.names))
        self.operands = {name: self._arrays(*pair) for name, *pair in zip(program.names, kind, values, strict=True)}
        self.links = builder.extract_value(self.operands[program.names[0]][0].shape, 0)
        self.known: dict[Expression, Any] = {SLOT: broadcast(builder, builder.sitofp(slot, DOUBLE))}  # on every link

    def _arrays(self, kind: Any, operand: Any) -> list:
        """An Operand's array, and its places if it has any."""
        context, builder = self.context, self.builder
        fields = ((field, read_field(context, builder, kind, operand, name)) for name, field in kind.fields.items())
        arrays = ((field, value) for field, value in fields if field != types.none)
        return [cgutils.create_struct_proxy(field)(context, builder, value) for field, value in arrays]

    def emit(self) -> None:
        for _, expression in self.program.assignments:
            self._reduce_within(expression)
        with cgutils.for_range(self.builder, self.links) as loop:
            values = [(name, self._value(expression, loop.index)) for name, expression in self.program.assignments]
            for name, value in values:
                self.builder.store(value, self._cell(name, loop.index), align=8)

    def _cell(self, name: str, link: Any) -> Any:
        builder, (array, *places) = self.builder, self.operands[name]
        row = builder.load(builder.gep(places[0].data, [link])) if places else link
        rows = array.data
        if array.shape.type.count == 2:  # each row has a value for each lane
            rows = builder.bitcast(rows, ir.VectorType(rows.type.pointee, LANES).as_pointer())
        return builder.gep(rows, [row])

    def _load(self, name: str, link: Any) -> Any:
        value = self.builder.load(self._cell(name, link), align=4)
        value = value if isinstance(value.type, ir.VectorType) else broadcast(self.builder, value)
        return value if value.type == VECTOR else self.builder.sitofp(value, VECTOR)

    def _reduce_within(self, node: Expression) -> None:
        """A loop for each mean, sum or most, the innermost first."""
        if not isinstance(node, tuple) or node in self.known:
            return
        for operand in node[1:]:
            self._reduce_within(operand)
        if node[0] not in OVER_LINKS:
            return
        builder, most = self.builder, node[0] == "most"
        so_far = cgutils.alloca_once_value(builder, _constant(-np.inf if most else 0.0))
        with cgutils.for_range(builder, self.links) as loop:
            pair = builder.load(so_far), self._value(node[1], loop.index)
            builder.store(call_llvm(builder, "maxnum", VECTOR, *pair) if most else builder.fadd(*pair), so_far)
        result = builder.load(so_far)
        if node[0] == "mean":
            result = builder.fdiv(result, broadcast(builder, builder.sitofp(self.links, DOUBLE)))
        self.known[node] = result

    def _value(self, node: Expression, link: Any) -> Any:
        builder = self.builder
        if isinstance(node, float):
            return _constant(node)
        if node in self.known:
            return self.known[node]
        if isinstance(node, str):
            return self._load(node, link)
        operation, operands = node[0], [self._value(operand, link) for operand in node[1:]]
        if operation in INSTRUCTIONS:
            return getattr(builder, INSTRUCTIONS[operation])(*operands)
        if operation in INTRINSICS:
            return call_llvm(builder, INTRINSICS[operation], VECTOR, *operands)
        if operation == "mod":  # with the sign of the divisor, as in Python
            quotient = call_llvm(builder, "floor", VECTOR, builder.fdiv(*operands))
            return builder.fsub(operands[0], builder.fmul(quotient, operands[1]))
        if operation == "where":
            return builder.select(builder.fcmp_unordered("!=", operands[0], _constant(0.0)), *operands[1:])
        return builder.select(builder.fcmp_ordered(operation, *operands), _constant(1.0), _constant(0.0))


def _constant(number: float) -> Any:
    return ir.Constant(VECTOR, [number] * LANES)
