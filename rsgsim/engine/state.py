"""What the steps of a slot share."""

from typing import NamedTuple

import numpy as np

from rsgsim.compiler.arguments import scratch
from rsgsim.compiler.lanes import Lanes

# How a step can end. After the last two, the pack makes room and goes on.
DONE, BAD_WEIGHT, BAD_SERVICE, SEARCH_TOO_LONG, OUT_OF_RANGE, RING_FULL = range(6)


@scratch("A", "S", "service", "sent", "dropped", "found", "joined", "displaced", "leaving")
class State(NamedTuple):
    """Arrays of [link, lane]."""

    Q: np.ndarray  # the queue
    T: np.ndarray  # the time since last service
    C: np.ndarray  # this slot's channel rate
    A: np.ndarray  # its arrivals
    W: np.ndarray  # the policy's weight
    S: np.ndarray  # the schedule: 1 or 0. Of a slot in blocks, the share of them
    service: np.ndarray  # the packets that the link can send: see transmit.py
    sent: np.ndarray
    dropped: np.ndarray  # by the buffer or the deadline
    found: np.ndarray  # Q at the slot's start

    # The rest serve to follow the packets, where their times are kept.
    joined: np.ndarray  # those of A that the buffer took
    displaced: np.ndarray  # older packets that they pushed out
    leaving: np.ndarray  # those of `sent` that are still in their ring
    oldest: np.ndarray  # the slot in which the head packet arrived, if there is one
    newest: np.ndarray  # 1 + the slot in which the latest packet delivered arrived


class LinkSlot(NamedTuple):
    """What one slot brought on one link."""

    Q: Lanes  # at the slot's start
    excess: Lanes  # Q minus its value when the tallies began, which keeps a long queue's variance exact
    T: Lanes
    C: Lanes
    A: Lanes
    service: Lanes  # as in State
    sent: Lanes


class Delivery(NamedTuple):
    """A packet that reaches its destination. Those of a saturated link do not count, since they never wait."""

    delay: float
    hops: float


class NetworkSlot(NamedTuple):
    """Sums over all links. C and A include only the links whose draws are independent from slot to slot."""

    excess: Lanes
    C: Lanes
    A: Lanes
    best: Lanes  # the greatest C
