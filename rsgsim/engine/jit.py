"""How the engine is compiled, and how the machine code is kept on disk."""

import threading
import types
from collections.abc import Callable
from typing import Any

import numba
from numba.extending import register_jitable

from rsgsim.digests import digest, source_digest

# The kernel allocates nothing, so it needs no reference counts (_nrt), which would cost more than a slot does.
OPTIONS = {"_nrt": False, "error_model": "numpy"}

inlined: Callable[[Callable], Callable] = register_jitable(forceinline=True, **OPTIONS)
outlined: Callable[[Callable], Callable] = register_jitable(**OPTIONS)

_lock = threading.Lock()
_entries: dict[tuple, Callable] = {}


def compiled(function: Callable, *arguments: Any) -> Callable:
    """`function` as serial machine code for arguments of these types. It releases the GIL."""
    signature = tuple(numba.typeof(argument) for argument in arguments)
    with _lock:
        if (function, signature) not in _entries:
            _entries[function, signature] = _compile(function, signature)
        return _entries[function, signature]


def _compile(function: Callable, signature: tuple) -> Callable:
    # Numba names a cache file after the function, and watches only that function's own source file. A name made
    # from all the engine's source catches every edit; one file per signature keeps processes from racing.
    copy = types.FunctionType(function.__code__, function.__globals__)
    copy.__qualname__ = f"{function.__name__}_{digest(source_digest('engine'), str(signature))}"
    try:
        return numba.njit(cache=True, nogil=True, **OPTIONS)(copy).compile(signature)
    except Exception:  # the cache is read-only, full or damaged; a fault of the code itself is raised again below
        return numba.njit(nogil=True, **OPTIONS)(copy).compile(signature)
