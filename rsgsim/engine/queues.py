"""How packets join, leave and are dropped from one link's queue."""

from typing import NamedTuple, Self

import numpy as np

from rsgsim.compiler.arguments import structure
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import rows, where
from rsgsim.engine.packets import Packets, deliver, discard, expire, push
from rsgsim.engine.state import DONE, RING_FULL, State
from rsgsim.model.network import SLOT_ORDERS, Network

PAPER, ARRIVE_FIRST, SERVE_FIRST = range(len(SLOT_ORDERS))
NONE = -1  # for a buffer or a deadline


@structure("order", "saturated", "buffered", "drops_oldest", "any_drops_oldest", "has_deadlines")
class Queues(NamedTuple):
    """Its arrays have an entry for each link or, with flows, for each flow."""

    order: int
    saturated: np.ndarray
    buffered: np.ndarray
    drops_oldest: np.ndarray
    any_drops_oldest: bool
    has_deadlines: bool
    buffer: np.ndarray
    deadline: np.ndarray

    @classmethod
    def of(cls, network: Network) -> Self:
        def filled(limits: tuple[int | None, ...] | None) -> np.ndarray:
            values = network.by_row([NONE if limit is None else limit for limit in limits or ()], NONE)
            return np.where(network.saturated, NONE, values).astype(np.int32)

        buffer, deadline = filled(network.buffer), filled(network.deadline)
        return cls(
            order=SLOT_ORDERS.index(network.slot_order),
            saturated=network.saturated,
            buffered=buffer != NONE,
            drops_oldest=network.drops_oldest,
            any_drops_oldest=bool(network.drops_oldest.any()),
            has_deadlines=bool((deadline != NONE).any()),
            buffer=buffer,
            deadline=deadline,
        )


@inlined
def join(queues: Queues, state: State, l: int) -> None:
    Q, arriving = rows(state.Q), rows(state.A)[l]
    displaced = 0 * arriving
    if queues.buffered[np.uint64(l)]:
        over = Q[l] + arriving - queues.buffer[np.uint64(l)]
        excess = where(over > 0, over, 0)
        displaced = where(excess < Q[l], excess, Q[l]) * np.int32(queues.drops_oldest[np.uint64(l)])
        Q[l] -= displaced
        arriving -= excess - displaced
    Q[l] += arriving
    rows(state.dropped)[l] = rows(state.A)[l] - arriving + displaced
    rows(state.joined)[l], rows(state.displaced)[l] = arriving, displaced


@inlined
def serve(queues: Queues, state: State, l: int) -> None:
    """A saturated link sends all that it can, and its queue stays at 1."""
    Q, service, is_saturated = rows(state.Q), rows(state.service)[l], queues.saturated[np.uint64(l)]
    leaving = 0 * service if is_saturated else where(service < Q[l], service, Q[l])
    Q[l] -= leaving
    rows(state.leaving)[l], rows(state.sent)[l] = leaving, service if is_saturated else leaving


@inlined
def follow_arrivals(queues: Queues, packets: Packets | None, state: State, slot: int) -> None:
    """Do to the packets' times what `join` has done to their number."""
    if packets is None:
        return
    push(packets, state, slot)
    if queues.any_drops_oldest:
        discard(packets, state)


@inlined
def follow_packets(queues: Queues, packets: Packets | None, state: State, slot: int) -> int:
    """The same for all that happens after the decision. Then drop the packets that are overdue."""
    if packets is None:
        return DONE
    if queues.order == PAPER:
        follow_arrivals(queues, packets, state, slot)
    deliver(packets, state, slot)
    for l in range(len(state.Q)):
        if queues.saturated[np.uint64(l)]:  # its head packet has always just arrived
            rows(state.newest)[l] = where(rows(state.service)[l] > 0, slot + 1, rows(state.newest)[l])
            rows(state.oldest)[l] = slot + 1
    if queues.order == SERVE_FIRST:
        follow_arrivals(queues, packets, state, slot)
    if queues.has_deadlines:
        expire(packets, state, queues.deadline, slot)
    return RING_FULL if packets.full[0] else DONE
