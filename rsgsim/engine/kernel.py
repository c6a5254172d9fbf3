"""The slot loop. Every value in it is a vector of independent simulations, one per lane."""

from typing import NamedTuple

import numpy as np

from rsgsim.compiler.arguments import structure
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import rows, where
from rsgsim.compiler.steps import Step
from rsgsim.engine.packets import Packets, count_queues, count_waits
from rsgsim.engine.queues import ARRIVE_FIRST, PAPER, SERVE_FIRST, Queues, follow_arrivals, follow_packets, join, serve
from rsgsim.engine.random import STRETCH
from rsgsim.engine.state import DONE, OUT_OF_RANGE, LinkSlot, State
from rsgsim.engine.tallies import Tallies, excess_of, nothing_yet, tally_link, tally_network
from rsgsim.engine.width import Narrow, close_stretch, has_room

OBSERVE, ACT = range(2)
BEGINS_STRETCH = 1  # as the second number of `play`, it tells a stream to prepare a stretch of slots


@structure("blocks")
class Steps(NamedTuple):
    """What happens in a slot, in this order. A step that a scenario does not need is empty."""

    channels: Step  # draws C
    arrivals: Step  # draws A
    successes: Step
    uniforms: Step  # draws a formula's U
    begin_slot: Step  # of the links, as below, or of flows, as in hops.py
    report: Step  # makes what the policy knows late: see reports.py
    prepare_formulas: Step  # their costly terms that are the same in all blocks

    blocks: int  # how often the following steps are taken
    begin_block: Step  # see blocks.py
    formulas_before: Step  # a formula's weight, and what a Python function sees
    rule: Step  # a built-in policy's weights, or its schedule: see policies/
    weigh_links: Step  # with flows, each link takes its heaviest hop
    choose: Step  # S ∈ argmax Σ W·S: see choice.py
    offer: Step  # service = C·S, or the scenario's formula: see transmit.py
    grant: Step  # adds up the blocks, and forms their C·S itself

    combine_blocks: Step
    fail: Step
    end_slot: Step
    count_held: Step
    formulas_after: Step  # a formula's state, and the measures


class Run(NamedTuple):
    steps: Steps
    narrow: Narrow | None
    reached: np.ndarray  # the first slot that has not been played


@inlined
def begin(steps: Steps, slot: int) -> None:
    """Draw all that the slot brings."""
    steps.channels.play(slot, 0)
    steps.arrivals.play(slot, 0)  # the policy sees these only once they have joined
    steps.successes.play(slot, 0)  # and these never
    steps.uniforms.play(slot, 0)
    steps.begin_slot.play(slot, 0)
    steps.report.play(slot, 0)
    steps.prepare_formulas.play(slot, 0)


@inlined
def observe(steps: Steps, slot: int, block: int) -> None:
    steps.begin_block.play(slot, block)
    steps.formulas_before.play(slot, 0)


@inlined
def decide(steps: Steps, slot: int, block: int) -> int:
    """From what the policy sees to the schedule S, and from S and the true channel to the service."""
    clock = slot * steps.blocks + block  # so each block draws its ties afresh, and round-robin moves on
    steps.rule.play(clock, 0)
    steps.weigh_links.play(clock, 0)
    outcome = steps.choose.play(clock, 0)
    if outcome == DONE:
        outcome = steps.offer.play(slot, 0)
        steps.grant.play(slot, block)
    return outcome


@inlined
def transmit(steps: Steps, slot: int) -> int:
    """Settle the service, and then move and count the packets. Nothing here serves by S."""
    steps.combine_blocks.play(slot, 0)
    steps.fail.play(slot, 0)
    outcome = steps.end_slot.play(slot, 0)
    steps.count_held.play(slot, 0)
    steps.formulas_after.play(slot, 0)
    return outcome


@inlined
def play_slot(steps: Steps, slot: int) -> int:
    begin(steps, slot)
    for block in range(steps.blocks):
        observe(steps, slot, block)
        outcome = decide(steps, slot, block)
        if outcome != DONE:
            return outcome
    return transmit(steps, slot)


@inlined
def simulate(run: Run, slot: int, stop: int) -> int:
    """Play whole slots, up to `stop` − 1."""
    outcome = int(np.int64(DONE))  # not a literal, or Numba would first compile for a constant
    while slot < stop and outcome == DONE:
        if not has_room(run.narrow):
            outcome = OUT_OF_RANGE
            break
        end = min(slot - slot % STRETCH + STRETCH, stop)
        _begin_stretch(run.steps, slot)
        while slot < end and outcome == DONE:
            outcome = play_slot(run.steps, slot)
            slot += 1
        close_stretch(run.narrow)
    run.reached[0] = slot
    return outcome


@inlined
def half_block(run: Run, clock: int, half: int) -> int:
    """Play up to a decision, or on from it, so that Python can take it. The `clock` counts blocks."""
    steps = run.steps
    slot, block = clock // steps.blocks, clock % steps.blocks
    if half == ACT:
        outcome = decide(steps, slot, block)
        return transmit(steps, slot) if outcome == DONE and block == steps.blocks - 1 else outcome
    if block == 0:
        _begin_stretch(steps, slot)
        begin(steps, slot)
    observe(steps, slot, block)
    return DONE


@inlined
def _begin_stretch(steps: Steps, slot: int) -> None:
    steps.channels.play(slot, BEGINS_STRETCH)
    steps.arrivals.play(slot, BEGINS_STRETCH)
    steps.successes.play(slot, BEGINS_STRETCH)


# The paper's model: each link has its own queue, and each packet makes one hop.


class Links(NamedTuple):
    state: State
    queues: Queues
    packets: Packets | None


class SlotEnd(NamedTuple):
    """Its two steps are empty unless the packets' times are kept. Most runs then never compile them."""

    state: State
    queues: Queues
    tallies: Tallies
    tally_waits: Step
    move_packets: Step


@inlined
def begin_slot(links: Links, slot: int, _: int) -> int:
    state = links.state
    count_queues(links.packets, state, slot)
    if links.queues.order == ARRIVE_FIRST:
        for l in range(len(state.Q)):
            rows(state.found)[l] = rows(state.Q)[l]
            join(links.queues, state, l)
        follow_arrivals(links.queues, links.packets, state, slot)
    return DONE


@inlined
def end_slot(links: SlotEnd, slot: int, _: int) -> int:
    state, queues = links.state, links.queues
    Q, T, C, A, service = rows(state.Q), rows(state.T), rows(state.C), rows(state.A), rows(state.service)
    links.tally_waits.play(slot, 0)

    overall = nothing_yet(state)
    for l in range(len(state.Q)):
        found = rows(state.found)[l] if queues.order == ARRIVE_FIRST else Q[l]
        if queues.order == PAPER:
            join(queues, state, l)
        serve(queues, state, l)  # with the join, Q ← (Q + A − C·S)⁺: equation 2
        if queues.order == SERVE_FIRST:
            join(queues, state, l)
        excess = excess_of(links.tallies, l, found)
        seen = LinkSlot(found, excess, T[l], C[l], A[l], service[l], rows(state.sent)[l])
        T[l] = where(service[l] > 0, 0, T[l] + 1)  # equation 4
        overall = tally_link(links.tallies, l, seen, overall)
    tally_network(links.tallies, overall)
    return links.move_packets.play(slot, 0)


@inlined
def tally_waits(links: Links, slot: int, _: int) -> int:
    count_waits(links.packets, links.state, slot)
    return DONE


@inlined
def move_packets(links: Links, slot: int, _: int) -> int:
    return follow_packets(links.queues, links.packets, links.state, slot)
