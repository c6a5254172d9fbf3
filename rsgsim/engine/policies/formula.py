"""A policy whose weight is the user's own expression."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rsgsim.compiler.formula import address_of, call_formula, evaluate
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import ALL_LANES, every, rows, to_bits
from rsgsim.engine.policies.base import Chooser, Setup, Weighing, choose_heaviest
from rsgsim.engine.state import BAD_WEIGHT, Seen, State
from rsgsim.errors import FieldError
from rsgsim.model.formula import Expression, parse, uses
from rsgsim.model.network import Network


@inlined
def all_finite(weights: np.ndarray) -> bool:
    total = every(0)
    for l in range(len(weights)):
        total += rows(weights)[l]
    finite = total - total == 0  # an infinity gives NaN
    return to_bits(finite) == ALL_LANES


class Rule(NamedTuple):
    chooser: Chooser
    code: int  # its address
    alpha: np.ndarray
    beta: np.ndarray
    gamma: np.ndarray
    rate: np.ndarray

    def decide(self, state: State, slot: int) -> int:
        arrays = (state.W, state.Q, state.T, state.C, self.alpha, self.beta, self.gamma, self.rate)
        call_formula(self.code, len(state.W), arrays)
        if not all_finite(state.W):
            return BAD_WEIGHT
        return choose_heaviest(self.chooser, state, slot)

    def remember(self, l: int, seen: Seen) -> None:
        pass


@dataclass(frozen=True, kw_only=True)
class Formula(Weighing):
    uses_alpha = True

    weight: Expression

    @classmethod
    def own_fields(cls, section: Mapping[str, Any]) -> dict[str, Any]:
        if section["weight"] is None:
            raise FieldError("weight", "is missing; a formula policy needs one, such as (Q + gamma * T) * C")
        weight = parse(section["weight"])
        return {"weight": weight, "gamma": section["gamma"] if uses(weight, "gamma") else None}

    def rule(self, setup: Setup) -> Rule:
        alpha, beta = np.array(self.alpha, float), np.array(self.beta, float)
        return Rule(self.chooser(setup), address_of(self.weight), alpha, beta, setup.gamma, setup.rates)

    def weights(self, network: Network, Q: Any, T: Any, C: Any) -> np.ndarray:
        fixed = {"alpha": self.alpha, "beta": self.beta, "gamma": self.gamma or 0, "rate": network.rates}
        return evaluate(self.weight, network.links, Q=Q, T=T, C=C, **fixed)
