"""What the kernel, the policies and the tallies all see of the network."""

from typing import NamedTuple

import numpy as np

from rsgsim.compiler.lanes import Lanes
from rsgsim.compiler.specialise import scratch

# How a slot can end.
DONE, BAD_WEIGHT, SEARCH_TOO_LONG = range(3)


@scratch("S", "A")
class State(NamedTuple):
    """Arrays of [link, lane]."""

    Q: np.ndarray  # the queue
    T: np.ndarray  # the time since last service
    C: np.ndarray  # this slot's channel rate
    A: np.ndarray  # its arrivals
    W: np.ndarray  # the policy's weight
    S: np.ndarray  # the schedule: 1 or 0


class Seen(NamedTuple):
    """What one slot brought on one link."""

    Q: Lanes  # at the slot's start
    T: Lanes
    service: Lanes  # C·S
    sent: Lanes
