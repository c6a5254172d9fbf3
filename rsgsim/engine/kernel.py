"""The slot loop. Every value in it is a vector of independent simulations, one per lane.

Q, T and the tallies are whole numbers held in doubles, which is exact below 2^53.
"""

from typing import Any, NamedTuple

import numpy as np

from rsgsim.engine.jit import inlined
from rsgsim.engine.lanes import rows, where
from rsgsim.engine.solvers.base import Ties
from rsgsim.engine.streams import Stream, Tables, draw
from rsgsim.engine.tails import Tails, record
from rsgsim.engine.weights import Rule, remember, weigh

DONE, BAD_WEIGHT, SEARCH_TOO_LONG = range(3)
TALLIES = QUEUE, QUEUE_SQUARES, TSLS, SERVICES, GAPS, GAP_SQUARES, DEPARTED, UNUSED = range(8)


class State(NamedTuple):
    """Arrays of [link, lane]."""

    Q: np.ndarray
    T: np.ndarray
    C: np.ndarray
    S: np.ndarray
    A: np.ndarray
    W: np.ndarray
    memory: np.ndarray  # the policy's own
    origin: np.ndarray  # Q when the tallies began; tallying Q − origin keeps the variance of a long queue
    tallies: np.ndarray  # [link, one of TALLIES, lane]


class Arguments(NamedTuple):
    arrivals: Tables
    channels: Tables
    arrival_stream: Stream
    channel_stream: Stream
    rule: Rule
    solver: Any
    ties: Ties
    state: State
    tails: Tails | None
    start: int
    stop: int


@inlined
def simulate(arguments: Arguments) -> int:
    arrivals, channels, arrival_stream, channel_stream, rule, solver, ties, state, tails, start, stop = arguments
    Q, T, C, S, A = rows(state.Q), rows(state.T), rows(state.C), rows(state.S), rows(state.A)
    memory, origin = rows(state.memory), rows(state.origin)
    for slot in range(start, stop):
        draw(channels, channel_stream, slot, state.C)
        draw(arrivals, arrival_stream, slot, state.A)  # the policy does not see these

        if not weigh(rule, state):
            return BAD_WEIGHT
        if not solver.select(state.W, ties, slot, state.S):  # S ∈ argmax Σ W·S
            return SEARCH_TOO_LONG
        record(tails, arrivals, state, ties.lanes, slot)

        for l in range(len(state.Q)):
            q, t, a, service = Q[l], T[l], A[l], C[l] * S[l]
            served = service > 0
            departed = where(service < q + a, service, q + a)
            Q[l] = q + a - departed  # (Q + A − C·S)⁺, equation 2
            T[l] = where(served, 0, t + 1)  # equation 4
            remember(rule, memory, l, q, served, departed)

            tally, excess, gap = rows(state.tallies[np.uint64(l)]), q - origin[l], where(served, t + 1, 0)
            tally[QUEUE] += excess
            tally[QUEUE_SQUARES] += excess * excess
            tally[TSLS] += t
            tally[SERVICES] += where(served, 1, 0)
            tally[GAPS] += gap
            tally[GAP_SQUARES] += gap * gap
            tally[DEPARTED] += departed
            tally[UNUSED] += service - departed
    return DONE
