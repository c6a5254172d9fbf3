"""The Regular Service Guarantee policy (the paper's Definition 2), and max-weight scheduling, its case γ = 0."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import rows
from rsgsim.compiler.specialise import structure
from rsgsim.engine.policies.base import Chooser, Setup, Weighing, choose_heaviest
from rsgsim.engine.state import Seen, State
from rsgsim.model.network import Network


@structure("plain")
class Coefficients(NamedTuple):
    plain: bool  # every α and β is 1
    alpha: np.ndarray
    beta: np.ndarray
    gamma: np.ndarray  # of each lane


@inlined
def weigh(coefficients: Coefficients, state: State, waited: np.ndarray) -> None:
    """W = (α·Q + γ·β·T)·C, with `waited` for T."""
    W, Q, T, C = rows(state.W), rows(state.Q), rows(waited), rows(state.C)
    gamma = rows(coefficients.gamma)[0]
    for l in range(len(state.W)):
        alpha = 1.0 if coefficients.plain else coefficients.alpha[np.uint64(l)]
        beta = 1.0 if coefficients.plain else coefficients.beta[np.uint64(l)]
        W[l] = (alpha * Q[l] + gamma * beta * T[l]) * C[l]


class Rule(NamedTuple):
    coefficients: Coefficients
    chooser: Chooser

    def decide(self, state: State, slot: int) -> int:
        weigh(self.coefficients, state, state.T)
        return choose_heaviest(self.chooser, state, slot)

    def remember(self, l: int, seen: Seen) -> None:
        pass


@dataclass(frozen=True, kw_only=True)
class Rsg(Weighing):
    uses_alpha = True

    @classmethod
    def own_fields(cls, section: Mapping[str, Any]) -> dict[str, Any]:
        return {"gamma": section["gamma"]}

    def coefficients(self, setup: Setup) -> Coefficients:
        plain = {*self.alpha, *self.beta} == {1}
        return Coefficients(plain, np.array(self.alpha, float), np.array(self.beta, float), setup.gamma)

    def rule(self, setup: Setup) -> Any:
        return Rule(self.coefficients(setup), self.chooser(setup))

    def is_rsg(self, network: Network) -> bool:
        return self.finds_heaviest(network)

    def weights(self, network: Network, Q: Any, T: Any, C: Any) -> np.ndarray:
        return (np.multiply(self.alpha, Q) + (self.gamma or 0) * np.multiply(self.beta, T)) * C


@dataclass(frozen=True, kw_only=True)
class Mws(Rsg):
    uses_alpha = False

    @classmethod
    def own_fields(cls, section: Mapping[str, Any]) -> dict[str, Any]:
        return {"gamma": 0.0}
