"""Narrow lanes: the same kernel on 32-bit integers, which is about twice as quick as on doubles.

Both widths compute the same whole numbers. Before each stretch of slots the kernel checks that nothing can overflow
in it, and otherwise the pack goes on in doubles. After each stretch it empties the narrow sums into the wide ones.
"""

from typing import NamedTuple

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import LANES, rows, to_bits, to_mask
from rsgsim.engine.random import STRETCH
from rsgsim.engine.state import State
from rsgsim.engine.tallies import Tallies

MOST = 2**31 - 1
MOST_EXCURSION = 4000  # the largest |Q − origin| for which a stretch's sum of squares fits
MOST_STEP = 15  # packets in a slot
MOST_SUM = 2.0**51  # beyond this, doubles may soon round, and would round differently stretch by stretch


class Narrow(NamedTuple):
    level: np.int32  # what Q and T may be at the start of a stretch
    excursion: np.int32  # and |Q − origin|
    used: int  # the lanes in use, as bits
    state: State
    tallies: Tallies


def limits_for(links: int, step: float, heaviest: float, totals: np.ndarray) -> tuple[np.int32, ...] | None:
    """The first two fields of Narrow, or None if narrow lanes cannot be used.

    `step` is the most packets that a link gets or sends in a slot. `heaviest` is the largest weight at Q = T = C = 1,
    or 0 if the weights stay doubles.
    """
    if step > MOST_STEP or abs(totals).max() > MOST_SUM:
        return None
    rise = STRETCH * max(step, 1)  # of one link in a stretch
    level = min(MOST // STRETCH, MOST // max(links * heaviest * step, 1)) - rise
    return (np.int32(level), np.int32(MOST_EXCURSION - rise)) if level > 0 else None


@inlined
def has_room(narrow: Narrow | None) -> bool:
    if narrow is None:  # settled at compile time, as every test for None is
        return True
    state, tallies = narrow.state, narrow.tallies
    Q, T, origin, outside = rows(state.Q), rows(state.T), rows(tallies.origin), to_mask(0)
    for l in range(len(state.Q)):
        outside |= (Q[l] > narrow.level) | (T[l] > narrow.level)
        outside |= (Q[l] - origin[l] > narrow.excursion) | (origin[l] - Q[l] > narrow.excursion)
    return to_bits(outside) & narrow.used == 0


@inlined
def close_stretch(narrow: Narrow | None) -> None:
    if narrow is None:
        return
    totals, sums = rows(narrow.tallies.totals), rows(narrow.tallies.sums)
    for i in range(narrow.tallies.sums.size // LANES):
        totals[i] += sums[i]
        sums[i] = 0
