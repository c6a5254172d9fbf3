"""Fair ties on a graph whose maximal schedules cannot be counted.

A search finds one heaviest schedule. Then one block of nearby links after another is drawn anew, uniformly among the
ways to fill it that keep the schedule heaviest and maximal. That is a Gibbs sampler, whose stationary law is uniform.
A set of links within a block is a 64-bit integer.
"""

from collections import Counter
from statistics import fmean
from typing import NamedTuple, Self

import numpy as np

from rsgsim.compiler.jit import inlined, outlined
from rsgsim.compiler.lanes import lowest_bit
from rsgsim.engine.random import second_key, uniform
from rsgsim.engine.solvers.base import Lists, Solver, SolverFactory, Ties, members, pack_lists

MOST_IN_BLOCK = 63
MOST_SWEEPS = 8
MOST_STEPS = 2_000  # a block with more ways to fill it is left as it is


class Blocks(NamedTuple):
    inside: Lists  # the links of each block
    conflicts: np.ndarray  # for each entry of `inside`: the links of the block that it blocks, itself included
    around: Lists  # those links and their neighbours
    blockers: np.ndarray  # for each entry of `around`: the links of the block that block it
    sweeps: np.ndarray  # the blocks in the order that they are drawn, some more than once


def blocks_of(neighbours: list[set[int]], links: list[int]) -> Blocks:
    """A block is a link and its neighbours, or as many of them as fit."""
    inside = [sorted([link, *sorted(neighbours[link])][:MOST_IN_BLOCK]) for link in links]
    around, conflicts, blockers = [], [], []
    for block in inside:
        blocked_by: Counter[int] = Counter()
        for bit, link in enumerate(block):
            blocked_by.update(dict.fromkeys(neighbours[link] | {link}, 1 << bit))
        around.append(sorted(blocked_by))
        conflicts += [blocked_by[link] for link in block]
        blockers += [blocked_by[link] for link in around[-1]]
    sweeps = _sweeps(neighbours, links)
    return Blocks(pack_lists(inside), np.array(conflicts), pack_lists(around), np.array(blockers), sweeps)


def _sweeps(neighbours: list[set[int]], links: list[int]) -> np.ndarray:
    """The order in which to redraw the blocks. Those near a hub recur, since a random fill is most biased there."""
    near = {link: neighbours[link] | {link} for link in links}
    excess = {link: len(near[link]) / fmean(len(near[other]) for other in near[link]) for link in links}
    turns = [round(max(excess[other] for other in near[link]) ** 2) for link in links]
    hubs_first = sorted(range(len(links)), key=lambda block: -len(near[links[block]]))
    return np.array([block for sweep in range(MOST_SWEEPS) for block in hubs_first if sweep < max(turns[block], 1)])


class Redraw(NamedTuple):
    search: Solver
    links: np.ndarray  # those that it decides
    neighbours: Lists
    blocks: Blocks
    blocked: np.ndarray  # for each link, how many of its neighbours are scheduled
    order: np.ndarray
    needs: np.ndarray  # for each link that the rest of the schedule leaves unblocked, its blockers in the block
    stack: np.ndarray  # for each depth: the links taken, those open, the first need not met, and the options left
    total: np.ndarray  # the weight taken above each depth
    fillings: np.ndarray  # the heaviest found

    @classmethod
    def of(cls, search: SolverFactory, neighbours: list[set[int]], links: list[int], blocks: Blocks) -> Self:
        return cls(
            search=search(),
            links=np.array(links),
            neighbours=pack_lists(neighbours),
            blocks=blocks,
            blocked=np.zeros(len(neighbours), np.int64),
            order=np.array(links),
            needs=np.zeros(len(links), np.int64),
            stack=np.zeros((MOST_IN_BLOCK + 1, 4), np.int64),
            total=np.zeros(MOST_IN_BLOCK + 1),
            fillings=np.zeros(MOST_STEPS, np.int64),
        )

    def select(self, W: np.ndarray, C: np.ndarray, ties: Ties, slot: int, S: np.ndarray) -> bool:
        if not self.search.select(W, C, ties, slot, S):
            return False
        for lane in range(ties.lanes):
            key = _refill(self, W, S, lane, ties.keys[0, lane], slot)
            for i in range(len(self.blocks.sweeps)):
                key = second_key(key)
                _redraw_block(self, self.blocks.sweeps[i], W, S, lane, uniform(key, slot))
        return True


@inlined
def _put(r: Redraw, S: np.ndarray, link: int, lane: int, change: int) -> None:
    """Add a link to the schedule with `change` 1, or remove it with −1."""
    S[link, lane] += change
    for at in members(r.neighbours, link):
        r.blocked[r.neighbours.items[at]] += change


@outlined
def _refill(r: Redraw, W: np.ndarray, S: np.ndarray, lane: int, key: np.uint64, slot: int) -> np.uint64:
    """Keep the links that have weight, and add others in random order, so that the search's order favours none.

    Returns the last key that it used.
    """
    for i in range(len(r.links)):
        key = second_key(key)
        j = int(uniform(key, slot) * (i + 1))
        r.order[i] = r.order[j]
        r.order[j] = r.links[i]
        r.blocked[r.links[i]] = 0
    for i in range(len(r.links)):
        link = r.links[i]
        kept = S[link, lane] > 0 and W[link, lane] > 0
        S[link, lane] = 0
        if kept:
            _put(r, S, link, lane, 1)
    for i in range(len(r.links)):
        link = r.order[i]
        if S[link, lane] == 0 and r.blocked[link] == 0:
            _put(r, S, link, lane, 1)
    return key


@outlined
def _redraw_block(r: Redraw, block: int, W: np.ndarray, S: np.ndarray, lane: int, draw: float) -> None:
    inside, around = r.blocks.inside, r.blocks.around
    first, filling, open_, needs = int(np.int64(inside.starts[block])), 0, 0, 0
    for at in members(inside, block):
        if S[inside.items[at], lane] > 0:
            filling |= 1 << (at - first)
            _put(r, S, inside.items[at], lane, -1)
    for at in members(inside, block):
        open_ |= (r.blocked[inside.items[at]] == 0) << (at - first)
    for at in members(around, block):
        link = around.items[at]
        r.needs[needs] = r.blocks.blockers[at]
        needs += (r.blocked[link] == 0) & (S[link, lane] == 0)
    found = _list_fillings(r, first, open_, needs, W, lane)
    if found:
        filling = r.fillings[int(draw * found)]
    while filling:
        _put(r, S, inside.items[first + lowest_bit(filling)], lane, 1)
        filling &= filling - 1


@inlined
def _list_fillings(r: Redraw, first: int, open_: int, needs: int, W: np.ndarray, lane: int) -> int:
    """How many heaviest sets of open links meet every need, or 0 if listing them takes too long.

    It tries each link that meets the first unmet need, and closes it to the later tries, so no set is found twice.
    """
    best, found, depth = -np.inf, 0, 0
    taken, total, need, options = 0, 0.0, 0, r.needs[0] & open_ if needs else 0
    for _ in range(MOST_STEPS):
        if not options:
            if depth == 0:
                return found
            depth -= 1
            taken = r.stack[depth, 0]
            open_ = r.stack[depth, 1]
            need = r.stack[depth, 2]
            options = r.stack[depth, 3]
            total = r.total[depth]
            continue
        bit = lowest_bit(options)
        options, open_ = options ^ 1 << bit, open_ ^ 1 << bit
        if options:
            r.stack[depth, 0] = taken
            r.stack[depth, 1] = open_
            r.stack[depth, 2] = need
            r.stack[depth, 3] = options
            r.total[depth] = total
            depth += 1
        taken |= 1 << bit
        open_ &= ~r.blocks.conflicts[first + bit]
        total += W[r.blocks.inside.items[first + bit], lane]
        while need < needs and r.needs[need] & taken:
            need += 1
        options = r.needs[need] & open_ if need < needs else 0
        if need == needs and total >= best:
            found = found if total == best else 0
            best, r.fillings[found] = total, taken
            found += 1
    return 0
