"""Recognising RSG in a formula, however it is written, by multiplying it out."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from rsgsim.model.formula import CHANGING, Expression, names_in
from rsgsim.model.network import Network

Polynomial = dict[str, Any]  # from a product of variables, such as "CQ", to each link's coefficient
Evaluate = Callable[[Expression], np.ndarray]
MOST_DEGREE = 2


def linear_terms(weight: Expression, network: Network, evaluate: Evaluate) -> tuple[np.ndarray, np.ndarray] | None:
    """If the weight is (a·Q + b·T)·C, then each link's a and b. `evaluate` gives the value of a constant part."""
    steady = all(len(channel.law.compact().values) == 1 for channel in set(network.channels))
    variables: dict[str, Polynomial] = {"Q": {"Q": 1.0}, "T": {"T": 1.0}}
    variables["C"] = {"": network.top_rates} if steady else {"C": 1.0}
    with np.errstate(all="ignore"):
        polynomial = _expand(weight, variables, evaluate)
    wanted = ("Q", "T") if steady else ("CQ", "CT")
    if polynomial is None or any(np.any(factor) for term, factor in polynomial.items() if term not in wanted):
        return None
    per_rate = network.top_rates if steady else np.ones(network.links)
    on_queue, on_tsls = (polynomial.get(term, 0.0) / per_rate for term in wanted)
    return on_queue, on_tsls


def _expand(node: Expression, variables: dict[str, Polynomial], evaluate: Evaluate) -> Polynomial | None:
    if names_in(node).isdisjoint(CHANGING):
        return {"": evaluate(node)}
    if not isinstance(node, tuple):
        return variables.get(str(node))
    if node[0] not in ("+", "-", "*", "/"):
        return None
    left, right = (_expand(operand, variables, evaluate) for operand in node[1:])
    if left is None or right is None:
        return None
    if node[0] == "/":
        return _product(left, {"": 1 / right[""]}) if set(right) == {""} else None
    if node[0] == "*":
        return _product(left, right)
    sign = 1 if node[0] == "+" else -1
    return {term: left.get(term, 0.0) + sign * right.get(term, 0.0) for term in left | right}


def _product(left: Polynomial, right: Polynomial) -> Polynomial | None:
    product: Polynomial = defaultdict(float)
    for one, a in left.items():
        for other, b in right.items():
            product["".join(sorted(one + other))] += a * b
    return product if max(map(len, product)) <= MOST_DEGREE else None
