"""A policy whose weight is an expression, with parameters and state of its own. engine/formulas.py runs it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rsgsim.engine.policies.base import WeightPolicy
from rsgsim.engine.policies.terms import linear_terms
from rsgsim.errors import FieldError
from rsgsim.model.flows import FlowNetwork
from rsgsim.model.formula import OF_BLOCKS, Expression, names_in, parse
from rsgsim.model.network import Network
from rsgsim.model.policy import PolicyKeys, parsed


@dataclass(frozen=True, kw_only=True)
class Formula(WeightPolicy):
    uses_alpha = is_users = True

    weight: Expression

    @classmethod
    def own_fields(cls, section: PolicyKeys) -> dict[str, Any]:
        if section["weight"] is None:
            raise FieldError("weight", "is missing; a formula policy needs one, such as (Q + gamma * T) * C")
        weight, state = parse(section["weight"]), parsed(section["state"])
        has_gamma = any("gamma" in names_in(formula) for formula in (weight, *dict(state).values()))
        gamma = section["gamma"] if has_gamma else None
        return {"weight": weight, "gamma": gamma, "params": tuple(section["params"].items()), "state": state}

    def on_hops(self, network: FlowNetwork) -> Self:
        return self

    def ignores_length(self) -> bool:
        return self.names.isdisjoint({"Q", "D", "age", "head", "dropped", "sent", "served", "arrived", "Q_next"})

    def _as_rsg(self, network: Network) -> tuple[np.ndarray, np.ndarray] | None:
        """If the weight is (a·Q + b·T)·C, then each link's a and b."""
        if self.stateless_weight is None or network.has_flows or not self.finds_heaviest(network):
            return None
        if names_in(self.weight).intersection(OF_BLOCKS, self.names):
            return None
        return linear_terms(self.weight, network, lambda constant: self.value_of(constant, network))

    def throughput_optimal(self, network: Network) -> bool:
        terms = self._as_rsg(network)
        return terms is not None and bool((terms[0] > 0).all() and (terms[1] >= 0).all())

    def is_rsg(self, network: Network) -> bool:
        if (terms := self._as_rsg(network)) is None or self.idle or not self.throughput_optimal(network):
            return False
        definition = np.array([self.alpha, np.multiply(self.beta, self.gamma or 0)]) * network.chances
        return np.allclose(np.array(terms) / terms[0][0], definition / definition[0, 0], rtol=1e-12, atol=0)
