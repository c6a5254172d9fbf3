"""A policy whose weight is an expression, with parameters and state of its own."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rsgsim.compiler.formula import RESULT, Program, call_program, evaluate
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import Lanes, every, rows, to_bits, where
from rsgsim.compiler.specialise import structure
from rsgsim.engine import random
from rsgsim.engine.job import LinkFacts
from rsgsim.engine.policies.base import Chooser, Setup, WeightPolicy, choose_heaviest
from rsgsim.engine.policies.proportional_fair import moved_average
from rsgsim.engine.policies.terms import linear_terms
from rsgsim.engine.state import BAD_WEIGHT, LinkSlot, State
from rsgsim.errors import FieldError
from rsgsim.model.formula import Expression, is_counter, names_in, parse
from rsgsim.model.network import Network

UNUSED = -1


class VariableRows(NamedTuple):
    """The row of each variable that the kernel fills. Row 0 holds the weight."""

    Q: int
    T: int
    C: int
    D: int
    age: int
    R: int
    U: int
    sent: int
    served: int
    arrived: int


@structure("places", "has_state")
class FormulaRule(NamedTuple):
    chooser: Chooser
    places: VariableRows
    table: np.ndarray  # [link, row, lane]: all that the formulas read and write
    weigh: int  # the code's address
    update: int
    has_state: bool
    window: float
    keys: np.ndarray
    saturated: np.ndarray

    def decide(self, state: State, slot: int) -> int:
        links, at = len(state.Q), self.places
        for l in range(links):
            own, Q = rows(self.table[np.uint64(l)]), rows(state.Q)[l]
            _put(own, at.Q, Q)
            _put(own, at.T, rows(state.T)[l])
            _put(own, at.C, rows(state.C)[l])
            if at.D != UNUSED:
                own[at.D] = where(Q > 0, slot + 1 - rows(state.oldest)[l], 0)
            if at.age != UNUSED:
                own[at.age] = slot + 1 - rows(state.newest)[l]
            if at.U != UNUSED:
                own[at.U] = random.uniform(rows(self.keys)[l], slot)
        call_program(self.weigh, links, self.table)
        for l in range(links):
            rows(state.W)[l] = rows(self.table[np.uint64(l)])[0]
        if not _all_finite(state.W, self.chooser.ties.lanes):
            return BAD_WEIGHT
        return choose_heaviest(self.chooser, state, slot)

    def remember(self, l: int, seen: LinkSlot) -> None:
        own, at = rows(self.table[np.uint64(l)]), self.places
        _put(own, at.sent, seen.sent)
        _put(own, at.served, where(seen.service > 0, 1, 0))
        if at.arrived != UNUSED:
            own[at.arrived] = seen.sent if self.saturated[np.uint64(l)] else seen.A
        if l == len(self.table) - 1:
            _end_slot(self)


@inlined
def _put(own: Any, place: int, value: Lanes) -> None:
    if place != UNUSED:
        own[place] = value


@inlined
def _end_slot(rule: FormulaRule) -> None:
    at = rule.places
    if rule.has_state:
        call_program(rule.update, len(rule.table), rule.table)
    if at.R == UNUSED:
        return
    for l in range(len(rule.table)):
        own = rows(rule.table[np.uint64(l)])
        own[at.R] = moved_average(own[at.R], own[at.sent], rule.window)


@inlined
def _all_finite(weights: np.ndarray, lanes: int) -> bool:
    total, used = every(0.0), (1 << lanes) - 1
    for l in range(len(weights)):
        total += rows(weights)[l]
    finite = total - total == 0  # an infinity gives NaN
    return to_bits(finite) & used == used


@dataclass(frozen=True, kw_only=True)
class Formula(WeightPolicy):
    uses_alpha = True

    weight: Expression
    params: tuple[tuple[str, tuple[float, ...]], ...] = ()
    state: tuple[tuple[str, Expression], ...] = ()
    window: float

    @classmethod
    def own_fields(cls, section: Mapping[str, Any]) -> dict[str, Any]:
        if section["weight"] is None:
            raise FieldError("weight", "is missing; a formula policy needs one, such as (Q + gamma * T) * C")
        weight, state = parse(section["weight"]), tuple((name, parse(text)) for name, text in section["state"].items())
        gamma = section["gamma"] if "gamma" in _names(weight, state) else None
        params = tuple(section["params"].items())
        return {"weight": weight, "gamma": gamma, "params": params, "state": state, "window": section["window"]}

    @property
    def names(self) -> set[str]:
        return _names(self.weight, self.state)

    @property
    def watched(self) -> tuple[str, ...]:
        """A counter never settles, so only its effects are watched. A leading underscore marks any other such name."""
        own = [name for name, update in self.state if not name.startswith("_") and not is_counter(name, update)]
        return (*own, *self.names & {"R"})

    def _fixed(self, links: LinkFacts) -> dict[str, Any]:
        """The variables that are constant, with a value for each link."""
        known = {"alpha": self.alpha, "beta": self.beta, "rate": links.rate, "success": links.success}
        return known | {"mean_c": links.mean_c} | dict(self.params)

    def rule(self, setup: Setup) -> FormulaRule:
        implied = {"sent"} if "R" in self.names else set()  # R is its average
        names = (RESULT, *self.watched, *sorted((self.names | implied) - set(self.watched)))
        table = setup.kept("formula", len(self.alpha), len(names))
        setup.watch(table[:, 1 : 1 + len(self.watched)])
        fixed = {name: np.reshape(values, (-1, 1)) for name, values in self._fixed(setup.links).items()}
        for name, values in (fixed | {"gamma": setup.gamma}).items():
            if name in names:
                table[:, names.index(name)] = values
        places = VariableRows(*(names.index(name) if name in names else UNUSED for name in VariableRows._fields))
        weigh, update = Program(names, ((RESULT, self.weight),)), Program(names, self.state)
        code = weigh.address, update.address, bool(self.state)
        keys = setup.keys(random.FORMULAS)
        return FormulaRule(self.chooser(setup), places, table, *code, self.window, keys, setup.links.saturated)

    def _value(self, expression: Expression, network: Network, **changing: Any) -> np.ndarray:
        fixed = self._fixed(LinkFacts.of(network)) | {"gamma": self.gamma or 0}
        return evaluate(expression, network.links, fixed | changing)

    def weights(self, network: Network, Q: Any, T: Any, C: Any) -> np.ndarray | None:
        if self.state:
            return None
        wait = Q / np.where(network.rates > 0, network.rates, 1)
        return self._value(self.weight, network, Q=Q, T=T, C=C, D=wait, age=wait + T + 1, R=network.demands, U=0.5)

    def ignores_length(self) -> bool:
        return self.names.isdisjoint({"Q", "D", "age", "sent", "served", "arrived"})

    def _as_rsg(self, network: Network) -> tuple[np.ndarray, np.ndarray] | None:
        """If the weight is (a·Q + b·T)·C, then each link's a and b."""
        if self.state or not self.finds_heaviest(network):
            return None
        return linear_terms(self.weight, network, lambda constant: self._value(constant, network))

    def throughput_optimal(self, network: Network) -> bool:
        terms = self._as_rsg(network)
        return terms is not None and bool((terms[0] > 0).all() and (terms[1] >= 0).all())

    def is_rsg(self, network: Network) -> bool:
        if (terms := self._as_rsg(network)) is None or not self.throughput_optimal(network):
            return False
        definition = np.array([self.alpha, np.multiply(self.beta, self.gamma or 0)]) * network.chances
        return np.allclose(np.array(terms) / terms[0][0], definition / definition[0, 0], rtol=1e-12, atol=0)


def _names(weight: Expression, state: tuple[tuple[str, Expression], ...]) -> set[str]:
    return names_in(weight).union(*({name} | names_in(update) for name, update in state))
