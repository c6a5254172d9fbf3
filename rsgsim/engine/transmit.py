"""From the schedule to the service: how many packets each link can really send. It is the same with flows."""

from typing import NamedTuple

import numpy as np

from rsgsim.compiler.arguments import scratch
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import rows
from rsgsim.engine.state import DONE


class Offer(NamedTuple):
    C: np.ndarray  # the true channel rate
    S: np.ndarray
    service: np.ndarray


@scratch("succeeds")
class Failures(NamedTuple):
    succeeds: np.ndarray  # 1 where a transmission would get through
    service: np.ndarray


@inlined
def offer(links: Offer, slot: int, _: int) -> int:
    for l in range(len(links.S)):
        rows(links.service)[l] = rows(links.C)[l] * rows(links.S)[l]
    return DONE


@inlined
def fail(links: Failures, slot: int, _: int) -> int:
    for l in range(len(links.service)):
        rows(links.service)[l] *= rows(links.succeeds)[l]
    return DONE
