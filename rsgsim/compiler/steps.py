"""Steps: functions with their arguments, which compiled code plays in turn.

In general code each step is compiled once, on its own, and is played through its address. So the times to compile them
add up, and do not multiply. In specialised code they are all inlined. The source is the same, and so are the numbers.
"""

import ctypes
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from rsgsim.activity import activity
from rsgsim.compiler import jit
from rsgsim.compiler.arguments import Flattened, Outline, Rebuilder, type_of
from rsgsim.compiler.formula import Program
from rsgsim.compiler.internals import naming_numba
from rsgsim.compiler.lanes import CACHE_LINE
from rsgsim.digests import digest

FEW_ARRAYS = 20  # with more, telling general code that they are distinct costs more in each slot than it gains
WORD = ir.IntType(64)
ENTRY = ir.FunctionType(WORD, [WORD.as_pointer(), WORD, WORD])  # as jit.ENTRY
CALL = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)  # which releases the GIL


Arguments = TypeVar("Arguments")


class Step:
    """An `inlined` function or a Program, with its arguments. A step without either is empty, and gives 0.

    One that is not `needed` is empty too. But general code compiles it, so that an edit of a scenario need not wait.
    """

    def __init__(
        self,
        function: Callable[[Arguments, int, int], int] | Program | None = None,
        arguments: Arguments | None = None,
        needed: bool = True,
    ) -> None:
        self.function: Callable[..., int] | Program | None = function
        self.arguments: object = arguments
        self.needed = needed

    def play(self, slot: int, other: int) -> int:
        """In compiled code this is function(arguments, slot, other). Most steps ignore the `other` number."""
        raise NotImplementedError("Python plays a step through Bound")


jit.method(Step.play)


class ByAddress(NamedTuple):
    code: int
    words: int

    def play(self, slot: int, other: int) -> int:
        return call_address(self.code, self.words, slot, other) if self.code else 0


class Skipped(NamedTuple):
    nothing: None = None

    def play(self, slot: int, other: int) -> int:
        return 0


@cache
def _inline(function: Callable | Program) -> Any:
    call = _as_function(function) if isinstance(function, Program) else function

    class Inline(NamedTuple):
        arguments: Any

        def play(self, slot: int, other: int) -> int:
            return call(self.arguments, slot, other)

    Inline.__name__ = Inline.__qualname__ = f"Inline_{_name_of(function)}"  # Numba tells types apart by their names
    return Inline


def _name_of(function: Callable | Program) -> str:
    return f"formula_{digest(function)}" if isinstance(function, Program) else function.__name__


@intrinsic
def call_address(typing: Any, code: Any, words: Any, slot: Any, other: Any) -> tuple:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function = builder.inttoptr(values[0], ENTRY.as_pointer())
        pointer = builder.inttoptr(values[1], WORD.as_pointer())
        return builder.call(function, [pointer, *values[2:]])

    return types.int64(*[types.int64] * 4), lower


class _CodeKey(NamedTuple):
    """All that decides a step's machine code."""

    function: Callable | Program
    outline: Outline
    pointers: int
    on_stack: tuple[tuple[int, int], ...]
    owns_arrays: bool  # whether no other code touches them while it runs, so that LLVM may keep them in registers


class Bound:
    """A step that is ready to be played, from Python or through its address. It keeps the step's arrays alive."""

    def __init__(self, step: Step, specialised: bool = False) -> None:
        assert step.function
        self._specialised = specialised
        self._parts: list[Bound] = []
        self._flat = flat = Flattened(step.arguments, specialised, self._resolve)  # which holds the arrays
        owns_arrays = not self._parts and (specialised or flat.pointers <= FEW_ARRAYS)
        self._key = _CodeKey(step.function, flat.outline, flat.pointers, flat.on_stack, owns_arrays)
        self.words = flat.words.ctypes.data
        self._call: Callable | None = None

    def _resolve(self, step: Step) -> tuple:
        if self._specialised:
            return _inline(step.function)(step.arguments) if step.function and step.needed else Skipped()
        if not step.function:
            return ByAddress(0, 0)
        self._parts.append(part := Bound(step))
        compiled = ByAddress(part.code, part.words)
        return compiled if step.needed else ByAddress(0, 0)

    @property
    def is_compiled(self) -> bool:
        """Whether its code is in memory or on disk."""
        return self._key in _code or jit.is_on_disk(_entry(self._key))

    @property
    def is_being_compiled(self) -> bool:
        """Whether another thread is busy with it."""
        return self._key in _awaited and self._key not in _code

    @property
    def code(self) -> int:
        if self._key not in _code:
            _awaited.add(self._key)
            with _lock, naming_numba(), activity("compiling"):
                if self._key not in _code:
                    _code[self._key] = _compiled(self._key)
        return _code[self._key][0]

    def play(self, slot: int = 0, other: int = 0) -> int:
        self._call = self._call or CALL(self.code)
        return self._call(self.words, slot, other)


_lock = threading.Lock()
_awaited: set[_CodeKey] = set()
_code: dict[_CodeKey, tuple[int, object]] = {}  # the address, and the object that owns the code


def _compiled(key: _CodeKey) -> tuple[int, object]:
    if isinstance(key.function, Program):
        return _formula(key.function, key.outline, key.pointers)
    owner = jit.entry_point(_entry(key))
    return owner.address, owner


def _pointers_in(builder: Any, words: Any, count: int) -> list:
    cells = (builder.load(cgutils.gep_inbounds(builder, words, i)) for i in range(count))
    return [builder.inttoptr(cell, cgutils.voidptr_t) for cell in cells]


@cache
def _entry(key: _CodeKey) -> Callable:
    """The Python function of an entry point."""
    function, outline, count, on_stack, owns_arrays = key
    pointers_type = types.UniTuple(types.voidptr, count)

    def load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_tuple(builder, pointers_type, _pointers_in(builder, values[0], count))

    def rebuild(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if owns_arrays:
            builder.function.attributes.add("noinline")  # inlining would forget that the pointers are distinct
            builder.function.attributes.alignstack = CACHE_LINE  # or spilled vectors may straddle two cache lines
        pointers = cgutils.unpack_tuple(builder, values[0], count)
        numbers = cgutils.gep_inbounds(builder, values[1], count)
        return Rebuilder(context, builder, pointers, numbers, on_stack).value(outline)

    name, identity = _name_of(function), (function.__module__, outline, on_stack)
    tree_of = intrinsic(lambda typing, pointers, words: (type_of(outline)(pointers, words), rebuild))
    body = jit.named(_body, f"{name}_body", *identity, play_step=function, tree_of=tree_of)
    body = (jit.with_distinct_pointers if owns_arrays else jit.inlined)(body)
    pointers_of = intrinsic(lambda typing, words: (pointers_type(words), load))
    return jit.named(_enter, name, *identity, body=body, pointers_of=pointers_of)


def _enter(words: Any, slot: int, other: int) -> int:
    return body(pointers_of(words), words, slot, other)  # type: ignore[name-defined]  # noqa: F821


def _body(pointers: Any, words: Any, slot: int, other: int) -> int:
    return play_step(tree_of(pointers, words), slot, other)  # type: ignore[name-defined]  # noqa: F821


def _as_function(program: Program) -> Callable:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        program.emit(context, builder, signature.args[0], *values[:2])
        return WORD(0)

    return intrinsic(lambda typing, operands, slot, other: (types.int64(operands, types.int64, types.int64), lower))


@global_compiler_lock
def _formula(program: Program, outline: Outline, count: int) -> tuple[int, object]:
    """A formula alone goes straight to LLVM. That takes milliseconds, so it is not kept on disk."""
    context, name = cpu_target.target_context, f"formula_{digest(program, outline)}"
    library = context.codegen().create_library("formula")
    module = library.create_ir_module("formula")
    function = ir.Function(module, ENTRY, name)
    builder, (words, slot, _) = ir.IRBuilder(function.append_basic_block()), function.args
    pointers, numbers = _pointers_in(builder, words, count), cgutils.gep_inbounds(builder, words, count)
    operands = Rebuilder(context, builder, pointers, numbers).value(outline)
    program.emit(context, builder, type_of(outline), operands, slot)
    builder.ret(WORD(0))
    library.add_ir_module(module)
    library.finalize()
    return library.get_pointer_to_function(name), library
