"""Late reports: the policy is told the channels and the queues of some slots ago."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import aligned, rows
from rsgsim.engine.state import DONE


class DelayLine(NamedTuple):
    """Without a delay it does nothing, and `reported` is the very array `present`."""

    delay: int
    present: np.ndarray
    past: np.ndarray  # a ring of delay + 1 slots. It is flat, so that one specialised code serves every delay
    reported: np.ndarray

    @classmethod
    def of(cls, name: str, present: np.ndarray, delay: int, kept: Callable[..., np.ndarray]) -> Self:
        if not delay:
            return cls(0, present, np.zeros(0), present)
        return cls(delay, present, kept(f"past {name}", delay + 1, len(present)).reshape(-1), aligned(len(present)))


class Reports(NamedTuple):
    rates: DelayLine  # of the channels, by subband
    Q: DelayLine
    oldest: DelayLine  # as in State, but moved on by the report's age, so that D is the wait as it was then
    head: DelayLine


@inlined
def report(reports: Reports, slot: int, _: int) -> int:
    _pass_on(reports.rates, slot)
    _pass_on(reports.Q, slot)
    _pass_on(reports.head, slot)
    oldest = reports.oldest
    _pass_on(oldest, slot)
    for row in range(len(oldest.reported) if oldest.delay else 0):
        rows(oldest.reported)[row] += min(oldest.delay, slot)
    return DONE


@inlined
def _pass_on(line: DelayLine, slot: int) -> None:
    """Until the run is as old as the delay, the report is that of slot 0."""
    if not line.delay:
        return
    size, slots = len(line.present), line.delay + 1
    now, then = slot % slots * size, max(slot - line.delay, 0) % slots * size
    for row in range(size):
        rows(line.past)[now + row] = rows(line.present)[row]
        rows(line.reported)[row] = rows(line.past)[then + row]
