"""Narrow lanes: the same kernel on 32-bit integers, which is about twice as quick as on doubles.

Both widths compute the same whole numbers. Before each stretch of slots the kernel checks that nothing can overflow
in it, and otherwise the pack goes on in doubles. After each stretch it empties the narrow sums into the wide ones.
"""

from typing import NamedTuple, Self

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import LANES, rows, to_bits, to_mask
from rsgsim.engine.metrics import LINK_TALLIES, Term
from rsgsim.engine.random import STRETCH
from rsgsim.engine.state import LinkSlot, State
from rsgsim.engine.tallies import Tallies

MOST = 2**31 - 1
MOST_TERM = MOST // STRETCH  # of a narrow tally, and so also of Q and T
MOST_EXCURSION = 4000  # of |Q − origin|, whose square is a term
MOST_STEP = 15  # packets in a slot
MOST_SUM = 2.0**51  # beyond this, doubles may soon round, and would round differently stretch by stretch


class Limits(NamedTuple):
    """What narrow lanes may hold at the start of a stretch."""

    level: np.int32  # of Q and T
    excursion: np.int32  # of |Q − origin|


class Narrow(NamedTuple):
    limits: Limits
    used: int  # the lanes in use, as bits
    state: State
    tallies: Tallies


def limits_for(links: int, step: float, heaviest: float, totals: np.ndarray) -> Limits | None:
    """None if narrow lanes cannot be used.

    `step` is the most packets that a link gets or sends in a slot. `heaviest` is the largest weight at Q = T = C = 1,
    or 0 if the weights stay doubles.
    """
    if step > MOST_STEP or abs(totals).max() > MOST_SUM:
        return None
    rise = STRETCH * max(step, 1)  # of one link in a stretch
    level = min(MOST_TERM, MOST // max(links * heaviest * step, 1)) - rise
    return Limits(np.int32(level), np.int32(MOST_EXCURSION - rise)) if level > 0 else None


class _Magnitude:
    """A bound on the size of a whole number in narrow lanes. Arithmetic on it gives a bound for the result."""

    def __init__(self, most: "int | _Magnitude") -> None:
        self.most: int = most.most if isinstance(most, _Magnitude) else abs(most)
        if not isinstance(self.most, int) or self.most > MOST_TERM:
            raise OverflowError

    def __add__(self, other: int | Self) -> "_Magnitude":
        return _Magnitude(self.most + _Magnitude(other).most)

    def __mul__(self, other: int | Self) -> "_Magnitude":
        return _Magnitude(self.most * _Magnitude(other).most)

    def __lt__(self, other: int | Self) -> "_Magnitude":
        return _Magnitude(1)

    __radd__ = __sub__ = __rsub__ = __add__
    __rmul__ = __mul__
    __gt__ = __le__ = __ge__ = __eq__ = __lt__  # type: ignore[assignment]


def check_narrow(term: Term[LinkSlot]) -> None:
    """Refuse a term whose sum over a stretch might not fit into 32 bits, by working it out on the limits."""
    limits = dict.fromkeys(LinkSlot._fields, MOST_STEP) | {"Q": MOST_TERM, "T": MOST_TERM, "excess": MOST_EXCURSION}
    try:
        term(LinkSlot._make(map(_Magnitude, limits.values())))
    except (OverflowError, TypeError, NotImplementedError):
        raise ValueError(f"the tally {term.__name__} may not fit into 32 bits; declare it without `narrow`") from None


for _tally in LINK_TALLIES.values():
    if _tally.narrow:
        check_narrow(_tally.term)


@inlined
def has_room(narrow: Narrow | None) -> bool:
    if narrow is None:  # settled at compile time, as every test for None is
        return True
    state, tallies, level, excursion = narrow.state, narrow.tallies, narrow.limits.level, narrow.limits.excursion
    Q, T, origin, outside = rows(state.Q), rows(state.T), rows(tallies.origin), to_mask(0)
    for l in range(len(state.Q)):
        outside |= (Q[l] > level) | (T[l] > level)
        outside |= (Q[l] - origin[l] > excursion) | (origin[l] - Q[l] > excursion)
    return to_bits(outside) & narrow.used == 0


@inlined
def close_stretch(narrow: Narrow | None) -> None:
    if narrow is None:
        return
    totals, sums = rows(narrow.tallies.totals), rows(narrow.tallies.sums)
    for i in range(narrow.tallies.sums.size // LANES):
        totals[i] += sums[i]
        sums[i] = 0
