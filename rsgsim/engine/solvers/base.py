"""What the solvers share.

A solver is a NamedTuple of arrays with the compiled method `select`. One whose work is not in proportion to the links
estimates it as `cost`, in visits to a link. One that also works in narrow lanes has the method `narrowed`.
"""

from collections.abc import Collection, Sequence
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np

from rsgsim.compiler.arguments import structure
from rsgsim.compiler.jit import inlined, method
from rsgsim.compiler.lanes import rows
from rsgsim.engine.random import uniform


@structure("on_first")
class Ties(NamedTuple):
    random: bool
    on_first: bool  # only the heaviest schedules with the most links that are on take part in the draw
    keys: np.ndarray  # [link, lane]
    lanes: int  # how many are in use; code that goes lane by lane skips the rest

    @classmethod
    def of(cls, tie_break: str, keys: np.ndarray, lanes: int) -> Self:
        return cls(tie_break != "first", tie_break == "on-first", keys, lanes)


class Lists(NamedTuple):
    """List i is items[starts[i]:starts[i + 1]]."""

    starts: np.ndarray
    items: np.ndarray


def pack_lists(lists: Sequence[Collection[int]]) -> Lists:
    starts = np.cumsum([0, *map(len, lists)], dtype=np.uint32)
    return Lists(starts, np.fromiter(chain.from_iterable(map(sorted, lists)), np.uint32))


@inlined
def members(lists: Lists, i: int) -> range:
    """The positions of list i in `items`. They are unsigned, which spares a test for negative indices."""
    return range(lists.starts[np.uint64(i)], lists.starts[np.uint64(i + 1)])


@inlined
def clear(array: np.ndarray) -> None:
    for l in range(len(array)):
        rows(array)[l] = 0


@inlined
def draw_priorities(ties: Ties, slot: int, out: np.ndarray) -> None:
    """A random relabelling of the links, as a priority in [1, 2) for each. All are 0 under `first`."""
    for l in range(len(out)):
        rows(out)[l] = (uniform(rows(ties.keys)[l], slot) + 1) * int(ties.random)


@method
def select(self: Any, W: np.ndarray, C: np.ndarray, ties: Ties, slot: int, S: np.ndarray) -> Any:
    """Set S to 1 on the links of a heaviest maximal schedule and to 0 elsewhere. False only if the solver gave up."""


@inlined
def solve(problem: tuple[Any, np.ndarray, np.ndarray, Ties, np.ndarray], slot: int, _: int) -> int:
    """`select` as a step."""
    solver, W, C, ties, S = problem
    return int(solver.select(W, C, ties, slot, S))
