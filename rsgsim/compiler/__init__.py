"""Vectors, specialisation, the code cache, and formulas as machine code. Only here is Numba touched."""

from rsgsim.compiler.internals import check_array_layout, naming_numba

with naming_numba():  # whichever module is asked for, its imports of Numba happen in here
    from rsgsim.compiler import formula, jit, lanes, specialise  # noqa: F401

    check_array_layout(specialise.DATA_FIELD, specialise.SHAPE_FIELD)
