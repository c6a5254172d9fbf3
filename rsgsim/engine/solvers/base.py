"""What the solvers share."""

from collections.abc import Callable, Collection, Sequence
from itertools import chain
from typing import NamedTuple, Protocol, Self, runtime_checkable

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


class Solver(Protocol):
    """A NamedTuple of arrays. If its work is not in proportion to the links, it has a `cost` in visits to a link."""

    def select(self, W: np.ndarray, C: np.ndarray, ties: Ties, slot: int, S: np.ndarray) -> bool:
        """Compiled: set S to 1 on a heaviest maximal schedule and to 0 elsewhere. False only if the solver gave up."""


@runtime_checkable
class NarrowSolver(Solver, Protocol):
    def narrowed(self) -> Solver:
        """The same solver for weights that are 32-bit integers."""


SolverFactory = Callable[[], Solver]  # a solver holds scratch space, so each thread makes its own
method(Solver.select)


@inlined
def solve(problem: tuple[Solver, np.ndarray, np.ndarray, Ties, np.ndarray], slot: int, _: int) -> int:
    """`select` as a step."""
    solver, W, C, ties, S = problem
    return int(solver.select(W, C, ties, slot, S))
