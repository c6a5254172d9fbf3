"""The heaviest matching of a switch, by shortest augmenting paths (the Hungarian method).

It takes one lane at a time and uses the vectors for eight outputs at once. A set of outputs is a 64-bit integer.
Tied matchings cannot be counted quickly, so a Markov chain moves among them, whose stationary law is uniform.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from rsgsim.compiler.jit import inlined, outlined
from rsgsim.compiler.lanes import LANES, aligned, every, lowest_bit, rows, smallest, to_bits, to_mask, where
from rsgsim.engine.random import second_key, shuffle, uniform
from rsgsim.engine.solvers.base import Ties, clear

MOST_PORTS = 64
SWEEPS = 2  # of the chain, in each slot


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
    reach: np.ndarray  # for each output, those that a chain of moves leads to from it
    wanted: np.ndarray  # the output that each input of a walk has drawn
    degree: np.ndarray  # how many outputs each input has in the heaviest matchings
    choices: np.ndarray  # [input, k]: the k-th of them

    @classmethod
    def of(cls, ports: int) -> Self:
        vectors = math.ceil(ports / LANES)
        prices = (aligned(vectors).ravel() for _ in range(4))
        lists = [np.arange(ports) for _ in range(9)]
        cost, choices = aligned(ports, vectors).reshape(ports, -1), np.zeros((ports, ports), np.int64)
        return cls._make([cost, *prices, *lists, choices])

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
            _find_tight(self)
            if ties.random:
                _list_choices(self)
                _wander(self, ties.keys[0, lane], slot)
            else:
                _prefer_first(self)
            for i in range(n):
                S[self.inputs[i] * n + self.outputs[self.output_of[i]], lane] = 1
        return True


@inlined
def _all_outputs(ports: int) -> int:
    return -1 if ports == 64 else (1 << ports) - 1


@outlined
def _match(m: Assignment) -> None:
    n, vectors = len(m.cost), len(m.v) // LANES
    cost, v, distance = rows(m.cost), rows(m.v), rows(m.distance)
    for k in range(vectors):
        least = cost[k]
        for i in range(1, n):
            least = where(cost[i * vectors + k] < least, cost[i * vectors + k], least)
        v[k] = least
    everything = _all_outputs(n)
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


@inlined
def _find_tight(m: Assignment) -> None:
    """The heaviest matchings are those whose links all cost what their ports' prices add up to."""
    n, vectors = len(m.cost), len(m.v) // LANES
    for i in range(n):
        tight = 1 << m.output_of[i]
        for k in range(vectors):
            tight |= to_bits(rows(m.cost)[i * vectors + k] - m.u[i] - rows(m.v)[k] <= 0) << k * LANES
        m.tight[i] = tight & _all_outputs(n)


@outlined
def _list_choices(m: Assignment) -> None:
    """A tight link is in some heaviest matching if moves lead from its output back to the one that its input leaves."""
    n = len(m.cost)
    for j in range(n):
        m.reach[j] = m.tight[m.input_of[j]]
    for through in range(n):  # Warshall's closure
        onward = m.reach[through]
        for j in range(n):
            m.reach[np.uint64(j)] |= onward if m.reach[np.uint64(j)] >> through & 1 else 0
    for i in range(n):
        own, outputs, degree = m.output_of[i], m.tight[i], 0
        while outputs:
            j = lowest_bit(outputs)
            outputs &= outputs - 1
            m.choices[i, degree] = j
            degree += m.reach[j] >> own & 1
        m.degree[i] = degree


@outlined
def _wander(m: Assignment, key: np.uint64, slot: int) -> None:
    """From each input in turn, walk until a cycle closes, and move every input of the cycle to the output it drew.

    An input draws one of its other outputs, and the walk goes on from the input that holds it. The move that undoes a
    cycle is as likely as the cycle was, so the chain is symmetric. Half the walks are left out, to avoid a period.
    """
    for _ in range(SWEEPS):
        for start in range(len(m.cost)):
            if m.degree[start] == 1:
                continue
            key = second_key(key)
            if uniform(key, slot) < 0.5:
                continue
            i, passed = start, 0
            while not passed >> i & 1:
                passed |= 1 << i
                key, last = second_key(key), m.degree[i] - 1
                j = m.choices[i, int(uniform(key, slot) * last)]
                m.wanted[i] = m.choices[i, last] if j == m.output_of[i] else j
                i = m.input_of[m.wanted[i]]
            while m.output_of[i] != m.wanted[i]:
                j = m.wanted[i]
                displaced = m.input_of[j]
                m.output_of[i], m.input_of[j] = j, i
                i = displaced


@outlined
def _prefer_first(m: Assignment) -> None:
    """Among the heaviest matchings, move to the one that gives each input in turn its lowest output."""
    n = len(m.cost)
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
