"""The paper's variant of RSG, whose counter rises only while the link is unserved and has packets."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rsgsim.compiler.lanes import rows, where
from rsgsim.engine.policies.base import Chooser, Setup, choose_heaviest
from rsgsim.engine.policies.rsg import Coefficients, Rsg, weigh
from rsgsim.engine.state import LinkSlot, State
from rsgsim.model.network import Network


class BackloggedRule(NamedTuple):
    coefficients: Coefficients
    chooser: Chooser
    waited: np.ndarray

    def decide(self, state: State, slot: int) -> int:
        weigh(self.coefficients, state, self.waited)
        waited, Q = rows(self.waited), rows(state.Q)
        for l in range(len(state.Q)):  # by the queue as the policy sees it, which may hold this slot's arrivals
            waited[l] = where(Q[l] > 0, waited[l] + 1, waited[l])
        return choose_heaviest(self.chooser, state, slot)

    def remember(self, l: int, seen: LinkSlot) -> None:
        waited = rows(self.waited)
        waited[l] = where(seen.service > 0, 0, waited[l])


@dataclass(frozen=True, kw_only=True)
class Backlogged(Rsg):
    def rule(self, setup: Setup) -> BackloggedRule:
        return BackloggedRule(self.coefficients(setup), self.chooser(setup), setup.kept("waited", len(self.alpha)))

    def heaviest_whole(self, setup: Setup) -> None:
        return None  # width.py watches Q and T, but not this counter

    def is_rsg(self, network: Network) -> bool:
        return False

    def throughput_optimal(self, network: Network) -> bool:
        return self.finds_heaviest(network)
