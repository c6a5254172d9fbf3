"""Vectors, steps as machine code, the code cache, and formulas. Only here is Numba touched."""

from rsgsim.compiler.internals import naming_numba

with naming_numba():  # whichever module is asked for, its imports of Numba happen in here
    from rsgsim.compiler import arguments, formula, jit, lanes, steps  # noqa: F401
