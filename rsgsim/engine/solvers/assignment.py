"""The heaviest matching of a switch, by shortest augmenting paths (the Hungarian method).

It takes one lane at a time and uses the vectors for eight outputs at once. A set of outputs is a 64-bit integer.
"""

from typing import NamedTuple, Self

import numpy as np

from rsgsim.compiler.jit import inlined, outlined
from rsgsim.compiler.lanes import LANES, aligned, every, lowest_bit, rows, smallest, to_bits, to_mask, where
from rsgsim.engine.random import shuffle
from rsgsim.engine.solvers.base import Ties, clear

MOST_PORTS = 64


class Assignment(NamedTuple):
    cost: np.ndarray  # [input, output], padded to whole vectors
    u: np.ndarray  # the dual prices of inputs
    v: np.ndarray  # and of outputs
    distance: np.ndarray
    via: np.ndarray  # the input from which the shortest path reaches each output
    inputs: np.ndarray  # this slot's relabelling
    outputs: np.ndarray
    output_of: np.ndarray
    input_of: np.ndarray
    tight: np.ndarray  # for each input, the outputs that some heaviest matching may give it
    fallback: np.ndarray

    @classmethod
    def of(cls, ports: int) -> Self:
        vectors = -(-ports // LANES)
        prices = (aligned(vectors).ravel() for _ in range(4))
        return cls(aligned(ports, vectors).reshape(ports, -1), *prices, *(np.arange(ports) for _ in range(6)))

    def select(self, W: np.ndarray, C: np.ndarray, ties: Ties, slot: int, S: np.ndarray) -> bool:
        n = len(self.cost)
        clear(S)
        for lane in range(ties.lanes):
            if ties.random:
                shuffle(self.inputs, ties.keys, lane, slot)
                shuffle(self.outputs, ties.keys[n:], lane, slot)
            for i in range(n):
                first = self.inputs[i] * n
                for j in range(n):
                    self.cost[np.uint64(i), np.uint64(j)] = -W[np.uint64(first + self.outputs[np.uint64(j)]), lane]
            _match(self)
            if not ties.random:
                _prefer_first(self)
            for i in range(n):
                S[self.inputs[i] * n + self.outputs[self.output_of[i]], lane] = 1
        return True


@outlined
def _match(m: Assignment) -> None:
    n, vectors = len(m.cost), len(m.v) // LANES
    cost, v, distance = rows(m.cost), rows(m.v), rows(m.distance)
    for k in range(vectors):
        least = cost[k]
        for i in range(1, n):
            least = where(cost[i * vectors + k] < least, cost[i * vectors + k], least)
        v[k] = least
    everything = -1 if n == 64 else (1 << n) - 1
    free = everything
    for start in range(n):
        m.u[start] = 0
        j, length, unseen = _shortest_path(m, start, everything, free)
        free &= ~(1 << j)
        seen = everything & ~unseen
        for k in range(vectors):
            v[k] -= where(to_mask(seen >> k * LANES), length - distance[k], 0)
        m.u[start] = length
        while seen:
            passed = lowest_bit(seen)
            m.u[m.input_of[passed]] += length - m.distance[passed]
            seen &= seen - 1
        while True:
            i = int(m.via[j])
            m.input_of[j] = i
            m.output_of[i], j = j, m.output_of[i]
            if i == start:
                break


@inlined
def _shortest_path(m: Assignment, start: int, unseen: int, free: int) -> tuple[int, float, int]:
    """Dijkstra's search from an input to the nearest free output: that output, its distance, and those not passed."""
    vectors = len(m.v) // LANES
    cost, v, distance, via = rows(m.cost), rows(m.v), rows(m.distance), rows(m.via)
    for k in range(vectors):
        distance[k] = np.inf
    i, length = start, 0.0
    while True:
        nearest, base = every(np.inf), length - m.u[i]
        for k in range(vectors):
            open_, through = to_mask(unseen >> k * LANES), cost[i * vectors + k] - v[k] + base
            shorter = open_ & (through < distance[k])
            reach = where(shorter, through, distance[k])
            distance[k], via[k] = reach, where(shorter, i, via[k])
            nearest = where(open_ & (reach < nearest), reach, nearest)
        length, reached = smallest(nearest), 0
        for k in range(vectors):
            reached |= to_bits(distance[k] == length) << k * LANES
        if reached & free:
            return lowest_bit(reached & free), length, unseen
        j = lowest_bit(reached & unseen)
        unseen &= ~(1 << j)
        i = m.input_of[j]


@outlined
def _prefer_first(m: Assignment) -> None:
    """Among the heaviest matchings, move to the one that gives each input in turn its lowest output."""
    n = len(m.cost)
    for i in range(n):
        m.tight[i] = 1 << m.output_of[i]
        for j in range(n):
            m.tight[i] |= (m.cost[i, j] - m.u[i] - m.v[j] <= 0) << j
    for i in range(n):
        # The outputs that later inputs can give up, by a chain of moves that ends on the output that i leaves.
        available, before = 1 << m.output_of[i], 0
        while available != before:
            before = available
            for later in range(i + 1, n):
                if m.tight[later] & available and not available >> m.output_of[later] & 1:
                    m.fallback[later] = lowest_bit(m.tight[later] & available)
                    available |= 1 << m.output_of[later]
        mover, j = i, lowest_bit(m.tight[i] & available)
        while True:
            displaced = m.input_of[j]
            m.input_of[j], m.output_of[mover] = mover, j
            if displaced == i:
                break
            mover, j = displaced, m.fallback[displaced]
