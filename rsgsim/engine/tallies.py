"""Adding up the tallies that metrics.py declares. They are whole numbers held in doubles, which is exact below 2^53.

A specialised kernel would run out of registers for them. So it only writes a block of slots to a log, and then adds
up one link at a time.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import aligned, rows
from rsgsim.engine.metrics import TALLIES
from rsgsim.engine.state import Seen

LOG_ENTRIES = 96  # links times slots, few enough for the fastest cache


class Tallies(NamedTuple):
    sums: np.ndarray  # [link, tally, lane]
    origin: np.ndarray  # Q when the sums began. Tallies see Q − origin, which keeps the variance of a long queue


def by_name(sums: np.ndarray, axis: int = -1) -> dict[str, np.ndarray]:
    """An array with an axis of tallies, as one array for each."""
    return dict(zip(TALLIES, np.moveaxis(sums, axis, 0), strict=True))


def new_log(links: int) -> np.ndarray:
    return aligned(links, LOG_ENTRIES // max(links, 8), len(Seen._fields))


@inlined
def block_length(log: np.ndarray | None) -> int:
    return 1 << 60 if log is None else log.shape[1]


@inlined
def tally(tallies: Tallies, log: np.ndarray | None, l: int, step: int, seen: Seen) -> None:
    """Count what link l saw in this step of a block."""
    if log is None:  # settled at compile time
        _add(tallies, l, seen)
    else:
        entry = rows(log[np.uint64(l), np.uint64(step)])
        entry[0], entry[1], entry[2], entry[3] = seen


@inlined
def close_block(tallies: Tallies, log: np.ndarray | None, steps: int) -> None:
    if log is None:
        return
    for l in range(len(log)):
        for step in range(steps):
            entry = rows(log[np.uint64(l), np.uint64(step)])
            _add(tallies, l, Seen(entry[0], entry[1], entry[2], entry[3]))


def _adder(terms: list[Callable]) -> Callable:
    """Compiled code that adds term i to row i of a link's sums."""
    if not terms:
        return inlined(lambda sums, seen: None)
    add_earlier, last, term = _adder(terms[:-1]), len(terms) - 1, inlined(terms[-1])

    def add(sums: Any, seen: Seen) -> None:
        add_earlier(sums, seen)
        sums[last] += term(seen)

    return inlined(add)


_add_terms = _adder(list(TALLIES.values()))


@inlined
def _add(tallies: Tallies, l: int, seen: Seen) -> None:
    excess = seen.Q - rows(tallies.origin)[l]
    _add_terms(rows(tallies.sums[np.uint64(l)]), Seen(excess, seen.T, seen.service, seen.sent))
