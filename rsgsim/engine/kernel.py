"""The slot loop. Every value in it is a vector of independent simulations, one per lane."""

from typing import Any, NamedTuple

import numpy as np

from rsgsim.engine.jit import inlined
from rsgsim.engine.lanes import rows, where
from rsgsim.engine.solvers.base import Ties
from rsgsim.engine.specialise import scratch
from rsgsim.engine.streams import Stream, Tables, draw
from rsgsim.engine.tails import Tails, record
from rsgsim.engine.tallies import block_length, close_block, tally
from rsgsim.engine.weights import Rule, remember, weigh

DONE, BAD_WEIGHT, SEARCH_TOO_LONG = range(3)


@scratch("S", "A")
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
    log: np.ndarray | None
    start: int
    stop: int


@inlined
def simulate(arguments: Arguments) -> int:
    block = block_length(arguments.log)
    for first in range(arguments.start, arguments.stop, block):
        steps = min(block, arguments.stop - first)
        for step in range(steps):
            outcome = _one_slot(arguments, first + step, step)
            if outcome != DONE:
                return outcome
        close_block(arguments.log, arguments.state, steps)
    return DONE


@inlined
def _one_slot(arguments: Arguments, slot: int, step: int) -> int:
    arrivals, channels, arrival_stream, channel_stream, rule, solver, ties, state, tails, log, _, _ = arguments
    Q, T, C, S, A = rows(state.Q), rows(state.T), rows(state.C), rows(state.S), rows(state.A)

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
        remember(rule, rows(state.memory), l, q, served, departed)
        tally(log, state, l, step, (q, t, service, departed))
    return DONE
