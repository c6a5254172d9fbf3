"""The slot loop. Every value in it is a vector of independent simulations, one per lane."""

from typing import Any, NamedTuple

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import rows, where
from rsgsim.engine.state import DONE, Seen, State
from rsgsim.engine.streams import Stream, Tables, draw
from rsgsim.engine.tails import Tails, record
from rsgsim.engine.tallies import Tallies, block_length, close_block, tally


class Arguments(NamedTuple):
    arrivals: Tables
    channels: Tables
    arrival_stream: Stream
    channel_stream: Stream
    rule: Any  # the policy's: see policies/base.py
    state: State
    tallies: Tallies
    tails: Tails | None
    log: np.ndarray | None
    lanes: int  # how many are in use
    start: int = 0
    stop: int = 0


@inlined
def simulate(run: Arguments) -> int:
    block = block_length(run.log)
    for first in range(run.start, run.stop, block):
        steps = min(block, run.stop - first)
        for step in range(steps):
            outcome = _one_slot(run, first + step, step)
            if outcome != DONE:
                return outcome
        close_block(run.tallies, run.log, steps)
    return DONE


@inlined
def _one_slot(run: Arguments, slot: int, step: int) -> int:
    state = run.state
    Q, T, C, S, A = rows(state.Q), rows(state.T), rows(state.C), rows(state.S), rows(state.A)

    draw(run.channels, run.channel_stream, slot, state.C)
    draw(run.arrivals, run.arrival_stream, slot, state.A)  # the policy does not see these

    outcome = run.rule.decide(state, slot)  # fills S
    if outcome != DONE:
        return outcome
    record(run.tails, run.arrivals, state, run.lanes, slot)

    for l in range(len(state.Q)):
        service = C[l] * S[l]
        waiting = Q[l] + A[l]
        sent = where(service < waiting, service, waiting)
        seen = Seen(Q[l], T[l], service, sent)
        Q[l] = waiting - sent  # (Q + A − C·S)⁺, equation 2
        T[l] = where(service > 0, 0, T[l] + 1)  # equation 4
        run.rule.remember(l, seen)
        tally(run.tallies, run.log, l, step, seen)
    return DONE
