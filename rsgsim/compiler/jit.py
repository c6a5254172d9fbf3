"""How the engine's functions are compiled, and how the machine code is kept on disk."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import partial, wraps
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

from numba import types
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.compiler import Compiler
from numba.core.decorators import cfunc
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.extending import overload_method, register_jitable

from rsgsim.compiler.records import RecordPointer
from rsgsim.digests import digest, source_digest

Function = TypeVar("Function", bound=Callable[..., object])

# Every entry point takes the words of its arguments, and two whole numbers such as a slot.
ENTRY = types.int64(types.CPointer(types.int64), types.int64, types.int64)

# These only arrange compiled code, so an edit of them needs no new compilation. A test holds them to that.
NOT_COMPILED = (
    "engine/checkpoints.py",
    "engine/memory.py",
    "engine/pack.py",
    "engine/policies/classics.py",
    "engine/policies/function.py",
    "engine/policies/user_code.py",
    "engine/wiring.py",
)


# Numba's passes for closures, `with`, array expressions and inlining, of which the engine uses none.
NEEDLESS_PASSES = ("inline_closure_likes", "with_lifting", "nopython_rewrites", "inline_overloads", "inline_inlinables")


class _PartCompiler(Compiler):
    """An inlined function never runs alone, so it gets no machine code.

    It is optimised once it is inlined, when the lengths of its loops may be known.
    """

    def define_pipelines(self) -> list:
        codegen = copy(self.state.targetctx.codegen())
        codegen.set_env = _do_nothing
        library = self.state.library = codegen.create_library("part")
        library._optimize_final_module = _do_nothing
        library._finalize_final_module = partial(setattr, library, "_finalized", True)
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [(one, text) for one, text in pipeline.passes if one.name() not in NEEDLESS_PASSES]
        pipeline.finalize()
        return [pipeline]


def _do_nothing(*_: object) -> None:
    pass


class _DistinctCompiler(_PartCompiler):
    """Tells LLVM that the pointers are distinct, like C's `restrict`, so that it may keep the arrays in registers."""

    def define_pipelines(self) -> list:
        self.state.flags.noalias = True
        return super().define_pipelines()


# The kernel allocates nothing, so it needs no reference counts (_nrt), which would cost more than a slot does.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
INLINE = {"forceinline": True, "no_cfunc_wrapper": True, "pipeline_class": _PartCompiler, **OPTIONS}


def inlined(function: Function) -> Function:
    return register_jitable(**INLINE)(function)


def outlined(function: Function) -> Function:
    return register_jitable(no_cfunc_wrapper=True, **OPTIONS)(function)


with_distinct_pointers = register_jitable(pipeline_class=_DistinctCompiler, no_cfunc_wrapper=True, **OPTIONS)


def method(prototype: Callable) -> None:
    """Let compiled code call a method of this name and signature, on any NamedTuple that defines one."""

    @wraps(prototype)
    def own(record: Any, *arguments: Any) -> Callable:
        return getattr(record.record, prototype.__name__)

    overload_method(RecordPointer, prototype.__name__, strict=False, jit_options=INLINE)(own)


def named(template: Callable, name: str, *identity: object, **names: Any) -> Callable:
    """A copy of a function that finds these `names` as globals.

    Numba names machine code and cache files after the function, and watches only that function's own source file.
    A name made from all compiled source catches every edit, and a file for each identity spares processes a race.
    """
    twin = FunctionType(template.__code__, names | {"__name__": __name__})
    source = source_digest("compiler", "engine", without=NOT_COMPILED)
    twin.__qualname__ = f"{name}_{digest(source, _processor(), *identity)}"
    return twin


def _processor() -> tuple[str, ...]:
    """The system, the CPU and its features. Machines that differ in them may share a cache, but no file in it."""
    return cpu_target.target_context.codegen().magic_tuple()


def is_on_disk(entry: Callable) -> bool:
    with suppress(Exception):  # no folder can hold a cache
        return _seal(entry).exists()
    return False


def entry_point(entry: Callable) -> Any:
    """A `named` function as machine code, with its `address`."""
    with suppress(Exception):  # the cache is read-only or full; a fault of the code itself is raised again below
        return _through_cache(entry)
    return cfunc(ENTRY, **OPTIONS)(entry)


def _seal(entry: Callable) -> Path:
    return Path(FunctionCache(entry).cache_path) / f"{entry.__qualname__}.checksum"


class _QuickCache(FunctionCache):
    """Loads machine code without first importing all that Numba can compile, which takes a fifth of a short run."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return self._load_overload(signature, context)


def _through_cache(entry: Callable) -> Any:
    """Numba would run whatever bytes it finds, and never replaces damaged ones. So its files get a checksum."""
    seal = _seal(entry)

    def files() -> list[Path]:
        return sorted(seal.parent.glob(f"*{entry.__qualname__}*.nb[ic]"))

    def checksum() -> bytes:
        return digest(*(file.read_bytes() for file in files())).encode()

    if not seal.exists() or seal.read_bytes() != checksum():
        for file in (seal, *files()):
            file.unlink(missing_ok=True)
    code = CFunc(entry, (ENTRY.args, ENTRY.return_type), {}, OPTIONS)
    code._cache = _QuickCache(entry)  # type: ignore[attr-defined]
    code.compile()
    if not code.cache_hits:
        with suppress(OSError):  # the code is good all the same
            seal.write_bytes(checksum())
    return code
