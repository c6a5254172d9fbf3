"""The slot loop. Every value in it is a vector of independent simulations, one per lane."""

from typing import Any, NamedTuple

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import rows, where
from rsgsim.engine.packets import Packets, count_queues, is_full
from rsgsim.engine.queues import ARRIVE_FIRST, PAPER, SERVE_FIRST, Queues, drop_overdue, join, serve
from rsgsim.engine.random import BLOCK, dither_of
from rsgsim.engine.state import DONE, OUT_OF_RANGE, RING_FULL, LinkSlot, State
from rsgsim.engine.streams import Stream, begin_block, draw
from rsgsim.engine.tallies import Tallies, excess_of, nothing_yet, tally_link, tally_network
from rsgsim.engine.width import Narrow, close_block, has_room


class Arguments(NamedTuple):
    arrivals: Stream
    channels: Stream
    successes: Stream | None
    rule: Any  # the policy's: see policies/base.py
    state: State
    queues: Queues
    packets: Packets | None
    tallies: Tallies
    narrow: Narrow | None
    start: int = 0
    stop: int = 0


@inlined
def simulate(run: Arguments) -> tuple[int, int]:
    """Play slots `start` to `stop` − 1. Returns the outcome, and the first slot that was not played."""
    slot = run.start
    outcome = int(np.int64(DONE))  # not a literal, or Numba would first compile for a constant
    while slot < run.stop and outcome == DONE:
        if not has_room(run.narrow, run.state, run.tallies):
            return OUT_OF_RANGE, slot
        next_block = slot - slot % BLOCK + BLOCK
        end, dither = min(next_block, run.stop), dither_of(slot)
        begin_block(run.arrivals, slot, dither)
        begin_block(run.channels, slot, dither)
        begin_block(run.successes, slot, dither)
        while slot < end and outcome == DONE:
            outcome = _one_slot(run, slot, dither)
            slot += 1
        close_block(run.narrow, run.tallies)
    return outcome, slot


@inlined
def _one_slot(run: Arguments, slot: int, dither: np.uint64) -> int:
    state, queues, packets = run.state, run.queues, run.packets
    Q, T, C, S, A = rows(state.Q), rows(state.T), rows(state.C), rows(state.S), rows(state.A)

    count_queues(packets, state, slot)
    draw(run.channels, slot, dither, state.C)
    draw(run.arrivals, slot, dither, state.A)  # the policy sees these only once they have joined
    if queues.order == ARRIVE_FIRST:
        for l in range(len(state.Q)):
            rows(state.found)[l] = Q[l]
            join(queues, packets, state, l, slot)

    outcome = run.rule.decide(state, slot)  # fills S
    if outcome != DONE:
        return outcome
    _fail_some(run.successes, state, slot, dither)

    overall = nothing_yet(state)
    for l in range(len(state.Q)):
        found = rows(state.found)[l] if queues.order == ARRIVE_FIRST else Q[l]
        service = _service(run.successes, state, l, C[l] * S[l])
        if queues.order == PAPER:
            join(queues, packets, state, l, slot)
        sent = serve(queues, packets, state, l, slot, service)  # with the join, Q ← (Q + A − C·S)⁺: equation 2
        if queues.order == SERVE_FIRST:
            join(queues, packets, state, l, slot)
        drop_overdue(queues, packets, state, l, slot)

        seen = LinkSlot(found, excess_of(run.tallies, l, found), T[l], C[l], A[l], service, sent)
        T[l] = where(service > 0, 0, T[l] + 1)  # equation 4
        run.rule.remember(l, seen)
        overall = tally_link(run.tallies, l, seen, overall)
    tally_network(run.tallies, overall)
    return RING_FULL if is_full(packets) else DONE


@inlined
def _fail_some(successes: Stream | None, state: State, slot: int, dither: np.uint64) -> None:
    if successes is not None:  # settled at compile time, as every test for None is
        draw(successes, slot, dither, state.through)


@inlined
def _service(successes: Stream | None, state: State, l: int, tried: Any) -> Any:
    if successes is None:
        return tried
    return tried * rows(state.through)[l]
