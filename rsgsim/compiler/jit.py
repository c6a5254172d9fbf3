"""How the engine is compiled, and how the machine code is kept on disk."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial, wraps
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.compiler import Compiler
from numba.extending import overload_method, register_jitable

from rsgsim.activity import activity
from rsgsim.compiler.internals import naming_numba
from rsgsim.compiler.specialise import constants_of, folder
from rsgsim.digests import digest, source_digest


class _PartCompiler(Compiler):
    """Leaves a function unoptimised until it is inlined, when the lengths of its loops may be known."""

    def define_pipelines(self) -> list:
        library = self.state.library = self.state.targetctx.codegen().create_library("part")
        library._optimize_final_module = lambda: None
        library._finalize_specific = partial(_finish_without_code, library, library._finalize_specific)
        return super().define_pipelines()


def _finish_without_code(library: Any, finish: Callable) -> None:
    """Skip the machine code of an inlined function. It never runs alone, and takes a third of the compile time."""
    library._finalized = True
    library._get_module_for_linking()  # the callers' copy, which keeps the functions
    for function in library._final_module.functions:
        if not function.is_declaration:
            function.linkage = "available_externally"
    finish()


class _EntryCompiler(Compiler):
    """Tells LLVM that the arrays are distinct, like C's `restrict`, so that it may keep them in registers."""

    def define_pipelines(self) -> list:
        self.state.flags.noalias = True
        return super().define_pipelines()


# The kernel allocates nothing, so it needs no reference counts (_nrt), which would cost more than a slot does.
OPTIONS = {"_nrt": False, "error_model": "numpy"}
INLINE = {"forceinline": True, "pipeline_class": _PartCompiler, **OPTIONS}
ENTRY = {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": _EntryCompiler, **OPTIONS}

inlined: Callable[[Callable], Callable] = register_jitable(**INLINE)
outlined: Callable[[Callable], Callable] = register_jitable(**OPTIONS)


def method(prototype: Callable) -> None:
    """Let compiled code call a method of this name and signature, on any NamedTuple that defines one."""

    @wraps(prototype)
    def own(record: Any, *arguments: Any) -> Callable:
        return getattr(record.instance_class, prototype.__name__)

    overload_method(types.BaseNamedTuple, prototype.__name__, strict=False, jit_options=INLINE)(own)


_lock = threading.Lock()
_entries: dict[tuple, Callable] = {}


def compiled(function: Callable, arguments: tuple, specialise: bool = False) -> Callable:
    """An `inlined` function as serial machine code that releases the GIL. Call it with one tuple like `arguments`.

    No array that it writes may overlap another.
    """
    constants = constants_of(arguments) if specialise else ()
    key = (function, _outline(arguments), constants)
    if key not in _entries:
        with _lock, naming_numba(), activity("compiling"):
            _entries[key] = _entries.get(key) or _compile(function, numba.typeof(arguments), constants)
    return _entries[key]


def _outline(value: Any) -> Any:
    """A key for the value's Numba type. Asking Numba for the type takes milliseconds, as long as a short round."""
    if isinstance(value, tuple):
        return type(value), *map(_outline, value)
    if isinstance(value, np.ndarray):
        layout = "C" if value.flags.c_contiguous else "F" if value.flags.f_contiguous else "any"
        return value.dtype, value.ndim, layout, value.flags.writeable
    return type(value) if value is None or isinstance(value, int | float | np.number) else numba.typeof(value)


def _compile(function: Callable, kind: Any, constants: tuple) -> Callable:
    fold = folder(constants)

    def template(arguments: tuple) -> Any:
        return _function(_fold(arguments))  # type: ignore[name-defined]  # noqa: F821

    # Numba names a cache file after the function, and watches only that function's own source file. A name made
    # from all the engine's source catches every edit; one file per signature keeps processes from racing.
    entry = FunctionType(template.__code__, {"_function": function, "_fold": fold, "__name__": __name__})
    entry.__qualname__ = f"{function.__name__}_{digest(source_digest('compiler', 'engine'), str(kind), constants)}"
    with suppress(Exception):  # the cache is read-only or full; a fault of the code itself is raised again below
        return _through_cache(entry, kind)
    return numba.njit(**ENTRY)(entry).compile((kind,))


def _through_cache(entry: Callable, kind: Any) -> Callable:
    """Numba would run whatever bytes it finds, and never replaces damaged ones. So its files get a checksum."""
    dispatcher = numba.njit(cache=True, **ENTRY)(entry)
    cache, name = Path(dispatcher.stats.cache_path), entry.__qualname__
    seal = cache / f"{name}.checksum"

    def files() -> list[Path]:
        return sorted(cache.glob(f"*{name}*.nb[ic]"))

    def checksum() -> bytes:
        return digest(*(file.read_bytes() for file in files())).encode()

    if not seal.exists() or seal.read_bytes() != checksum():
        for file in (seal, *files()):
            file.unlink(missing_ok=True)
    code = dispatcher.compile((kind,))
    if dispatcher.stats.cache_misses:
        with suppress(OSError):  # the code is good all the same
            seal.write_bytes(checksum())
    return code
