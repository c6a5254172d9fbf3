"""Proportional-fair: a link with packets weighs its channel rate against what it has lately been sending."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import Lanes, rows, where
from rsgsim.engine.policies.base import Chooser, Setup, Weighing, choose_heaviest
from rsgsim.engine.state import Seen, State
from rsgsim.model import limits
from rsgsim.model.policy import key

LEAST_AVERAGE = 1e-6  # keeps the weight of a link that has been idle finite
FORGOTTEN = 1e-100  # a smaller average counts as 0, since subnormal numbers are slow


def window_key() -> float:
    """The slots over which it averages."""
    return key(100.0, least=1, most=limits.SLOTS)


@inlined
def moved_average(average: Lanes, sent: Lanes, window: float) -> Lanes:
    moved = average + (sent - average) / window
    return where(moved > FORGOTTEN, moved, 0)


class Rule(NamedTuple):
    chooser: Chooser
    window: float
    average: np.ndarray
    success: np.ndarray

    def decide(self, state: State, slot: int) -> int:
        W, Q, C, R = rows(state.W), rows(state.Q), rows(state.C), rows(self.average)
        for l in range(len(state.W)):
            W[l] = where(Q[l] > 0, C[l] * self.success[np.uint64(l)] / (R[l] + LEAST_AVERAGE), 0)
        return choose_heaviest(self.chooser, state, slot)

    def remember(self, l: int, seen: Seen) -> None:
        R = rows(self.average)
        R[l] = moved_average(R[l], seen.sent, self.window)


@dataclass(frozen=True, kw_only=True)
class ProportionalFair(Weighing):
    window: float = window_key()

    def rule(self, setup: Setup) -> Rule:
        return Rule(self.chooser(setup), self.window, setup.kept("average", len(self.alpha)), setup.links.success)

    def ignores_length(self) -> bool:
        return True
