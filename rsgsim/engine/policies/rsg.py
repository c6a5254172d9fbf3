"""The Regular Service Guarantee policy (the paper's Definition 2), its case γ = 0, and two variants."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from rsgsim.compiler.arguments import structure
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import aligned, rows
from rsgsim.compiler.steps import Step
from rsgsim.engine.policies.base import Setup, SolverPlan, WeightPolicy
from rsgsim.engine.solvers.base import NarrowSolver
from rsgsim.engine.state import DONE, State
from rsgsim.model.flows import FlowNetwork
from rsgsim.model.formula import Expression, parse, substituted
from rsgsim.model.network import Network
from rsgsim.model.policy import DISTRIBUTED_SOLVERS, Policy, PolicyKeys, parsed

MOST_BINARY_PLACES = 16


@structure("alike", "unreliable")
class RsgRule(NamedTuple):
    state: State
    alike: bool  # the links have the same α and β, and share one row of the two arrays
    unreliable: bool
    on_queue: np.ndarray  # α, as [link, lane]
    on_tsls: np.ndarray  # γ·β
    success: np.ndarray


@inlined
def weigh(rule: RsgRule, slot: int, _: int) -> int:
    """W = (α·Q + γ·β·T)·C."""
    W, Q, T, C = rows(rule.state.W), rows(rule.state.Q), rows(rule.state.T), rows(rule.state.C)
    alpha, gamma_beta = rows(rule.on_queue), rows(rule.on_tsls)
    for l in range(len(rule.state.W)):
        row = 0 if rule.alike else l
        W[l] = (alpha[row] * Q[l] + gamma_beta[row] * T[l]) * C[l]
        if rule.unreliable:
            W[l] *= rule.success[np.uint64(l)]
    return DONE


def _made_whole(factors: np.ndarray) -> np.ndarray | None:
    """Each lane's factors times a modest power of two, if one makes them whole. That changes no decision."""
    scales = 2.0 ** np.arange(MOST_BINARY_PLACES + 1)
    scaled = factors[..., None] * scales
    whole = (scaled == scaled.round()).all(axis=(0, 1))
    return factors * scales[whole.argmax(axis=-1)] if whole.any(axis=-1).all() else None


@dataclass(frozen=True, kw_only=True)
class Rsg(WeightPolicy):
    uses_alpha = True
    urgency: ClassVar[str] = "gamma * beta * T"

    bias: float = 0.0  # with flows, the weight of a hop towards the destination

    @classmethod
    def own_fields(cls, section: PolicyKeys) -> dict[str, Any]:
        return {"gamma": section["gamma"], "bias": section["bias"]}

    def on_hops(self, network: FlowNetwork) -> Self:
        """The names of the hops are spelt so that no variable of the user's, as for a measure, can hide them."""
        meanings = {"bias": self.bias, "urgency": parse(self.urgency), "Q_next": "hop Q_next", "nearer": "hop nearer"}
        return replace(self, weight=substituted(parse(self.on_hops_text()), meanings))

    def on_hops_text(self) -> str:
        bias = " + bias * nearer * (Q > 0)" if self.bias else ""
        return f"(alpha * (Q - Q_next){bias} + urgency * (nearer > 0)) * C * success"

    @classmethod
    def on_links(cls) -> Expression:
        return parse(f"(alpha * Q + {cls.urgency}) * C * success")

    @property
    def stateless_weight(self) -> Expression:
        return self.on_links()

    def _factors(self, setup: Setup[SolverPlan]) -> np.ndarray:
        """α and γ·β, each as [link, lane]. Links that are all alike have one row."""
        alike = len(set(self.alpha)) == len(set(self.beta)) == 1
        count = 1 if alike else len(self.alpha)
        alpha, beta = np.array(self.alpha[:count]), np.array(self.beta[:count])
        return np.array([np.outer(alpha, np.ones_like(setup.gamma)), np.outer(beta, setup.gamma)])

    def heaviest_whole(self, setup: Setup[SolverPlan]) -> float | None:
        if self.weight or self.solver in DISTRIBUTED_SOLVERS or (setup.links.success < 1).any():
            return None
        whole = _made_whole(self._factors(setup))
        if whole is None or not isinstance(self.new_solver(setup), NarrowSolver):
            return None
        return whole.sum(axis=0).max()

    def rule(self, setup: Setup[SolverPlan], state: State) -> Step:
        if self.weight:
            return Step()
        factors, number, success = self._factors(setup), state.W.dtype.type, setup.links.success
        on_queue, on_tsls = (aligned(factors.shape[1], dtype=number) for _ in range(2))
        on_queue[:], on_tsls[:] = _made_whole(factors) if number is np.int32 else factors  # type: ignore[misc]
        return Step(weigh, RsgRule(state, len(on_queue) == 1, bool((success < 1).any()), on_queue, on_tsls, success))

    def is_rsg(self, network: Network) -> bool:
        return self.finds_heaviest(network) and not self.idle and not self.weight

    def throughput_optimal(self, network: Network) -> bool:
        """The paper's Proposition 1. docs/model.md extends it to flows and blocks, and beyond-the-paper.md to T²."""
        return self.finds_heaviest(network)


@dataclass(frozen=True, kw_only=True)
class Mws(Rsg):
    """Max-weight scheduling. With flows it is backpressure."""

    uses_alpha = False

    @classmethod
    def own_fields(cls, section: PolicyKeys) -> dict[str, Any]:
        return {"gamma": 0.0}

    def on_hops_text(self) -> str:
        return "(Q - Q_next) * C * success"


@dataclass(frozen=True, kw_only=True)
class Quadratic(Rsg):
    """This project's variant, whose term grows with T², as the Whittle index for the age of information does."""

    urgency = "gamma * beta * rate * ((T + 1) * (T + 2) * 0.5)"

    @classmethod
    def own_fields(cls, section: PolicyKeys) -> dict[str, Any]:
        return super().own_fields(section) | {"weight": cls.on_links()}


@dataclass(frozen=True, kw_only=True)
class Backlogged(Rsg):
    """The paper's variant, whose counter rises only while the link is unserved and has packets."""

    @classmethod
    def own_fields(cls, section: PolicyKeys) -> dict[str, Any]:
        texts = ("(alpha * Q + gamma * beta * waited) * C * success", "where(served, 0, waited + (Q > 0))")
        weight, update = (substituted(parse(text), {"waited": "_its counter"}) for text in texts)
        state = (("_its counter", update), *parsed(section["state"]))
        return {"gamma": section["gamma"], "weight": weight, "state": state}

    on_hops = Policy.on_hops
