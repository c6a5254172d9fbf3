"""Each policy's weight for a link. The solver then finds the heaviest schedule."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rsgsim.engine.formula import call_formula
from rsgsim.engine.jit import inlined
from rsgsim.engine.lanes import Lanes, every, rows, to_bits, where
from rsgsim.engine.specialise import structure

if TYPE_CHECKING:
    from rsgsim.engine.kernel import State

RSG, BACKLOGGED, FAIR, FORMULA = range(4)
RULES = {
    "rsg": RSG,
    "mws": RSG,  # with γ = 0 and α = 1
    "round-robin": RSG,  # its solver ignores the weights
    "rsg-backlogged": BACKLOGGED,
    "proportional-fair": FAIR,
    "formula": FORMULA,
}
LEAST_AVERAGE = 1e-6  # keeps the proportional-fair weight of a link that has been idle finite


@structure("kind", "plain")
class Rule(NamedTuple):
    kind: int
    plain: bool  # every α and β is 1
    alpha: np.ndarray
    beta: np.ndarray
    rate: np.ndarray
    gamma: np.ndarray  # one per lane
    window: float
    formula: int  # the address of its code


@inlined
def weigh(rule: Rule, state: "State") -> bool:
    """Fill state.W. False if a formula gave a weight that is not finite."""
    W, Q, C, gamma = rows(state.W), rows(state.Q), rows(state.C), rows(rule.gamma)[0]
    links = len(state.W)
    if rule.kind == FAIR:
        average = rows(state.memory)
        for l in range(links):
            W[l] = where(Q[l] > 0, C[l] / (average[l] + LEAST_AVERAGE), 0)
    elif rule.kind == FORMULA:
        arrays = (state.W, state.Q, state.T, state.C, rule.alpha, rule.beta, rule.gamma, rule.rate)
        call_formula(rule.formula, links, arrays)
        total = every(0)
        for l in range(links):
            total += W[l]
        return to_bits(total - total == 0) == to_bits(gamma == gamma)
    else:
        T = rows(state.memory) if rule.kind == BACKLOGGED else rows(state.T)
        for l in range(links):
            alpha, beta = (1.0, 1.0) if rule.plain else (rule.alpha[np.uint64(l)], rule.beta[np.uint64(l)])
            W[l] = (alpha * Q[l] + gamma * beta * T[l]) * C[l]  # Definition 2
    return True


@inlined
def remember(rule: Rule, memory: Lanes, l: int, queue: Lanes, served: Lanes, departed: Lanes) -> None:
    """Update what a policy keeps for link l besides Q and T."""
    if rule.kind == BACKLOGGED:
        memory[l] = where(served, 0, where(queue > 0, memory[l] + 1, memory[l]))
    elif rule.kind == FAIR:
        average = memory[l] + (departed - memory[l]) / rule.window
        memory[l] = where(average > 1e-100, average, 0)  # subnormal numbers are slow
