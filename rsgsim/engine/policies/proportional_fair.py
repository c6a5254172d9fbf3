"""Proportional-fair: a link with packets weighs its channel rate against what it has lately been sending."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import Lanes, rows, where
from rsgsim.engine.policies.base import Chooser, Setup, WeightPolicy, choose_heaviest
from rsgsim.engine.state import LinkSlot, State

LEAST_AVERAGE = 1e-6  # keeps the weight of a link that has been idle finite
FORGOTTEN = 1e-100  # a smaller average counts as 0, since subnormal numbers are slow


@inlined
def moved_average(average: Lanes, sent: Lanes, window: float) -> Lanes:
    moved = average + (sent - average) / window
    return where(moved > FORGOTTEN, moved, 0)


class ProportionalFairRule(NamedTuple):
    chooser: Chooser
    window: float
    average: np.ndarray
    success: np.ndarray

    def decide(self, state: State, slot: int) -> int:
        W, Q, C, R = rows(state.W), rows(state.Q), rows(state.C), rows(self.average)
        for l in range(len(state.W)):
            W[l] = where(Q[l] > 0, C[l] * self.success[np.uint64(l)] / (R[l] + LEAST_AVERAGE), 0)
        return choose_heaviest(self.chooser, state, slot)

    def remember(self, l: int, seen: LinkSlot) -> None:
        R = rows(self.average)
        R[l] = moved_average(R[l], seen.sent, self.window)


@dataclass(frozen=True, kw_only=True)
class ProportionalFair(WeightPolicy):
    window: float  # the slots over which the throughput is averaged

    @classmethod
    def own_fields(cls, section: Mapping[str, Any]) -> dict[str, Any]:
        return {"window": section["window"]}

    @property
    def watched(self) -> tuple[str, ...]:
        return ("R",)

    def rule(self, setup: Setup) -> ProportionalFairRule:
        average = setup.kept("average", len(self.alpha))
        setup.watch(average[:, None])
        return ProportionalFairRule(self.chooser(setup), self.window, average, setup.links.success)

    def ignores_length(self) -> bool:
        return True
