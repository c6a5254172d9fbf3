"""Vectors, specialisation, the code cache, and formulas as machine code. Only here is Numba touched."""
