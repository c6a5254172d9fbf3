"""How packets join, leave and are dropped from one link's queue."""

from typing import NamedTuple, Self

import numpy as np

from rsgsim.compiler.arguments import structure
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import Lanes, rows, where
from rsgsim.engine.packets import Packets, deliver, discard, expire, push, send_fresh
from rsgsim.engine.state import State
from rsgsim.model.network import SLOT_ORDERS, Network

PAPER, ARRIVE_FIRST, SERVE_FIRST = range(len(SLOT_ORDERS))
NONE = -1  # for a buffer or a deadline


@structure("order", "drop_oldest", "saturated", "buffered", "has_deadlines")
class Queues(NamedTuple):
    order: int
    drop_oldest: bool
    saturated: np.ndarray
    buffered: np.ndarray
    has_deadlines: bool
    buffer: np.ndarray
    deadline: np.ndarray

    @classmethod
    def of(cls, network: Network) -> Self:
        def filled(limits: tuple[int | None, ...] | None) -> np.ndarray:
            values = network.by_row([NONE if limit is None else limit for limit in limits or ()], NONE)
            return np.where(network.saturated, NONE, values).astype(np.int32)

        order, drop_oldest = SLOT_ORDERS.index(network.slot_order), network.drop == "oldest"
        buffer, deadline = filled(network.buffer), filled(network.deadline)
        has_deadlines = bool((deadline != NONE).any())
        return cls(order, drop_oldest, network.saturated, buffer != NONE, has_deadlines, buffer, deadline)


@inlined
def join(queues: Queues, packets: Packets | None, state: State, l: int, slot: int) -> None:
    Q, arriving = rows(state.Q), rows(state.A)[l]
    if queues.buffered[np.uint64(l)]:
        over = Q[l] + arriving - queues.buffer[np.uint64(l)]
        excess = where(over > 0, over, 0)
        displaced = where(excess < Q[l], excess, Q[l]) * np.int32(queues.drop_oldest)
        discard(packets, state, l, displaced)
        Q[l] -= displaced
        arriving -= excess - displaced
    push(packets, state, l, slot, arriving)
    Q[l] += arriving


@inlined
def serve(queues: Queues, packets: Packets | None, state: State, l: int, slot: int, service: Lanes) -> Lanes:
    """Returns the packets sent."""
    Q = rows(state.Q)
    if queues.saturated[np.uint64(l)]:
        send_fresh(packets, state, l, slot, service)
        return service
    sent = where(service < Q[l], service, Q[l])
    deliver(packets, state, l, slot, service, sent)
    Q[l] -= sent
    return sent


@inlined
def drop_overdue(queues: Queues, packets: Packets | None, state: State, l: int, slot: int) -> None:
    if packets is None:
        return
    deadline = queues.deadline[np.uint64(l)]
    if queues.has_deadlines and deadline != NONE:
        expire(packets, state, l, slot - deadline)
