"""What the kernel, the policies and the tallies all see of the network."""

from typing import NamedTuple

import numpy as np

from rsgsim.compiler.lanes import Lanes
from rsgsim.compiler.specialise import scratch

# How a stretch of slots can end. After the last two, the pack makes room and goes on.
DONE, BAD_WEIGHT, SEARCH_TOO_LONG, OUT_OF_RANGE, RING_FULL = range(5)


@scratch("A", "S", "through", "found")
class State(NamedTuple):
    """Arrays of [link, lane]."""

    Q: np.ndarray  # the queue
    T: np.ndarray  # the time since last service
    C: np.ndarray  # this slot's channel rate
    A: np.ndarray  # its arrivals
    W: np.ndarray  # the policy's weight
    S: np.ndarray  # the schedule: 1 or 0
    through: np.ndarray  # 1 where a transmission would get through; drawn only if some may fail
    found: np.ndarray  # Q at the slot's start; kept only where arrivals join before the decision
    # These two follow the packets, where their times are kept.
    oldest: np.ndarray  # the slot in which the head packet arrived, if there is one
    newest: np.ndarray  # 1 + the slot in which the latest packet delivered arrived


class Seen(NamedTuple):
    """What one slot brought on one link."""

    Q: Lanes  # at the slot's start
    excess: Lanes  # Q less what it was when the sums began. Its sums keep the variance of a long queue
    T: Lanes
    C: Lanes
    A: Lanes
    service: Lanes  # C·S, or 0 after a failure
    sent: Lanes


class Overall(NamedTuple):
    """The same over all links. Only those whose slots are independent count in C and A."""

    excess: Lanes
    C: Lanes
    A: Lanes
    best: Lanes  # the greatest C
