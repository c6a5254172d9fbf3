"""Solvers that need only local messages. Each improves on the last slot's schedule, from a random maximal one."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import aligned, rows
from rsgsim.engine import random
from rsgsim.engine.solvers.base import Solver, Ties, members
from rsgsim.engine.solvers.greedy import Greedy

LAST_SCHEDULE = "last schedule"  # in a snapshot. It is all that these solvers remember


class RandomPick(NamedTuple):
    """A maximal schedule that takes the links in random order, which is the greedy one for equal weights."""

    greedy: Greedy
    order: Ties
    zeros: np.ndarray
    links: np.ndarray  # 1 on those that were picked

    @classmethod
    def of(cls, neighbours: list[set[int]], keys: Callable, lanes: int) -> Self:
        order = Ties.of("random", keys(random.PICKS), lanes)
        return cls(Greedy.of(neighbours), order, aligned(len(neighbours)), aligned(len(neighbours)))


@inlined
def _draw(pick: RandomPick, slot: int) -> None:
    pick.greedy.select(pick.zeros, pick.zeros, pick.order, slot, pick.links)


class PickAndCompare(NamedTuple):
    """Tassiulas (1998), with the comparison in each connected part of Modiano, Shah and Zussman (2006)."""

    pick: RandomPick
    last: np.ndarray
    part: np.ndarray  # the links of one connected part of the difference

    def select(self, W: np.ndarray, C: np.ndarray, ties: Ties, slot: int, S: np.ndarray) -> bool:
        _draw(self.pick, slot)
        for lane in range(ties.lanes):
            for link in range(len(W)):
                if self.pick.links[link, lane] != self.last[link, lane]:
                    _keep_heavier_side(self, W, link, lane)
        for l in range(len(W)):
            rows(S)[l] = rows(self.last)[l]
        return True


@inlined
def _keep_heavier_side(solver: PickAndCompare, W: np.ndarray, first: int, lane: int) -> None:
    """Find the part breadth first. A link that is found takes its old value in `picked`, so it is found only once."""
    picked = solver.pick.links
    last = solver.last
    neighbours = solver.pick.greedy.neighbours
    part = solver.part
    part[0], picked[first, lane] = first, last[first, lane]
    done, found, old, new = 0, 1, 0.0, 0.0
    while done < found:
        link, done = part[done], done + 1
        old, new = old + W[link, lane] * last[link, lane], new + W[link, lane] * (1 - last[link, lane])
        for at in members(neighbours, link):
            other = neighbours.items[at]
            if picked[other, lane] != last[other, lane]:
                part[found], picked[other, lane] = other, last[other, lane]
                found += 1
    for i in range(found if new >= old else 0):
        picked[part[i], lane] = last[part[i], lane] = 1 - last[part[i], lane]


class Csma(NamedTuple):
    """Q-CSMA (Ni, Tan and Srikant, 2012). At fixed weights, a schedule's chance is in proportion to e^(its weight)."""

    pick: RandomPick
    last: np.ndarray
    coins: np.ndarray  # their keys

    def select(self, W: np.ndarray, C: np.ndarray, ties: Ties, slot: int, S: np.ndarray) -> bool:
        _draw(self.pick, slot)
        neighbours = self.pick.greedy.neighbours
        for l in range(len(W)):
            active = rows(self.pick.zeros)[l]
            for at in members(neighbours, l):  # no neighbour of a picked link is picked, so none has changed yet
                active += rows(self.last)[neighbours.items[at]]
            rows(S)[l] = active
            for lane in range(ties.lanes):
                if self.pick.links[l, lane] and not S[l, lane]:
                    self.last[l, lane] = random.uniform(self.coins[l, lane], slot) * (1 + math.exp(-W[l, lane])) < 1
            rows(S)[l] = rows(self.last)[l]
        return True


def distributed_solver(name: str, neighbours: list[set[int]], keys: Callable, kept: Callable, lanes: int) -> Solver:
    """`keys` and `kept` are those of policies/base.py."""
    pick, last = RandomPick.of(neighbours, keys, lanes), kept(LAST_SCHEDULE, len(neighbours))
    return Csma(pick, last, keys(random.COINS)) if name == "csma" else PickAndCompare(pick, last, np.arange(len(last)))
