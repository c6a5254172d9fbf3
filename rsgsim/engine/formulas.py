"""A policy's formulas as three steps: at the start of the slot, before each decision, and after the slot.

A formula's variables are expressions of the kernel's own arrays, so nothing is copied for them. The names of those
arrays begin with `kernel`, and so differ from any that a user can write.
"""

from collections.abc import Callable, Mapping

import numpy as np

from rsgsim.compiler.formula import SLOT, Operand, Program
from rsgsim.compiler.lanes import aligned
from rsgsim.compiler.steps import Bound, Step
from rsgsim.engine.job import MEASURE, STATE, LinkFacts
from rsgsim.model.formula import OF_BLOCKS, Expression, names_in, parse, substituted
from rsgsim.model.policy import PerLink, Policy

AT_THE_DECISION = ("Q", "T", "D", "age", "head", "Q_next", "held")  # `state` sees these as before the slot
OF_THE_LAST_SLOT = ("S", "sent", "arrived")  # for a Python function
OF_A_BLOCK = ("Q", "T", "C", "D", *OF_BLOCKS)  # a weight's other variables stay the same in a slot
OF_A_QUEUE = ("Q", "D", "arrived")
SAME_FOR_A_FLOW = ("alpha", "beta", "gamma", "rate", "deadline", "buffer", "slot")
COSTLY = ("^", "exp", "log")  # each is a call of the C library, for every lane
FORGOTTEN = 1e-100  # a smaller average counts as 0, since subnormal numbers are slow


def of_the_kernel(texts: Mapping[str, str]) -> dict[str, Expression]:
    """Expressions whose variables are the kernel's arrays, and `slot`."""
    trees = {name: parse(text) for name, text in texts.items()}
    arrays = {name: f"kernel {name}" for tree in trees.values() for name in names_in(tree)}
    return {name: substituted(tree, arrays | {"slot": SLOT}) for name, tree in trees.items()}


WAITS = {"D": "where(Q > 0, slot + 1 - oldest, 0)", "age": "slot + 1 - newest"}
ON_LINKS = of_the_kernel(
    {name: name for name in ("Q", "T", "C", "S", "U", "sent", "dropped", "held", "slot")}
    | WAITS
    | {"served": "service > 0", "arrived": "where(saturated, sent, A)", "head": "where(saturated, 1, head)"}
    | {"block": "0", "granted": "reported_C * S"}
)


def constants_of(policy: Policy, links: LinkFacts) -> dict[str, np.ndarray]:
    """The variables that never change, with a value for each link or hop."""
    alpha = policy.measured_alpha or policy.alpha
    known = {"alpha": np.take(alpha, links.source), "beta": np.take(policy.beta, links.source)}
    known |= {name: getattr(links, name) for name in ("rate", "success", "mean_c", "deadline", "buffer", "nearer")}
    known |= {"hop nearer": links.nearer, "hop share": links.share}
    for name, values in policy.params:
        table = np.array(values)
        known[name] = table[links.link] if table.ndim == 1 else table[links.source, links.link]
    return known


def summand(formula: Expression, policy: Policy, links: LinkFacts) -> Expression:
    """The formula for a sum over hops. A term that reads only a queue is shared among the hops that leave the queue."""
    names = _varying_in(formula, policy)
    if (links.share == 1).all() or names.isdisjoint(OF_A_QUEUE):
        return formula
    if names.issubset(OF_A_QUEUE):
        return ("*", formula, "hop share")
    if not isinstance(formula, tuple):
        return formula
    operation, *operands = formula
    varies = [bool(_varying_in(operand, policy)) for operand in operands]
    is_scaled = (operation == "*" and not all(varies)) or (operation == "/" and not varies[1])
    if operation in ("+", "-") or is_scaled:
        return (operation, *(summand(operand, policy, links) for operand in operands))
    return formula


def _varying_in(formula: Expression, policy: Policy) -> set[str]:
    """The variables that the formula reads, itself or through the policy's state, other than the constants."""
    names, state = names_in(formula), dict(policy.state)
    for _ in state:
        names = names.union(*(names_in(state[name]) for name in names & state.keys()))
    return names - {*state, *dict(policy.params), *SAME_FOR_A_FLOW}


def evaluate(expression: Expression, links: int, variables: Mapping[str, PerLink]) -> np.ndarray:
    """The expression's value on each link. A variable is one number, or one for each link."""
    result = aligned(links)
    operands = {name: Operand(np.full(links, variables[name], float)) for name in names_in(expression)}
    Bound(step_of({"kernel W": expression}, operands | {"kernel W": Operand(result)})).play()
    return result[:, 0]


def step_of(assignments: Mapping[str, Expression], operands: Mapping[str, Operand]) -> Step:
    if not assignments:
        return Step()
    program = Program.of(assignments)
    return Step(program, tuple(operands[name] for name in program.names))


class FormulaSteps:
    """`meanings` are the variables as expressions of the kernel's `arrays`. `kept` makes an array that is saved.

    `in_a_block` has those that mean something else to the policy while it decides. Where `arrays` has a
    "late X" beside X, the policy's weight, state and view read that one. Measures and rewards read the truth.
    """

    def __init__(
        self,
        policy: Policy,
        links: LinkFacts,
        gamma: np.ndarray,
        meanings: Mapping[str, Expression],
        in_a_block: Mapping[str, Expression],
        arrays: Mapping[str, Operand],
        kept: Callable[..., np.ndarray],
    ) -> None:
        self._policy, self._count, self._kept = policy, len(links.rate), kept
        self._operands = {f"kernel {name}": operand for name, operand in arrays.items()}
        self._late = {f"kernel {name}": f"kernel late {name}" for name in arrays if f"late {name}" in arrays}
        self._operands["gamma"] = Operand(aligned(1) + gamma, np.zeros(self._count, np.int64))
        self._meanings = {name: one for name, one in meanings.items() if name not in dict(policy.state + policy.params)}
        self._in_a_block = {name: one for name, one in in_a_block.items() if name in self._meanings}
        self._meanings["hop Q_next"] = meanings.get("Q_next", 0.0)
        constants = constants_of(policy, links)
        for name, values in constants.items():
            if name == "success" and (values == 1).all():  # which spares a multiplication
                self._meanings[name] = 1.0
            self._operands[name] = Operand(np.array(values, float))
        self._outcomes = {name: meanings[name] for name in OF_THE_LAST_SLOT}
        self._constants = {"gamma", *constants} - dict(policy.state).keys()
        self._has_blocks = "blocks" in arrays
        self._once: dict[str, Expression] = {}
        self._each_slot: dict[str, Expression] = {}
        self._before: dict[str, Expression] = {}
        self._after: dict[str, Expression] = {}

        if policy.weight is not None:
            self._before["kernel W"] = self._seen(self._hoisted(policy.weight))
        for name, update in policy.state:
            self._keep(name, STATE + name, self._as_decided(update, self._as_reported))
        for name, formula in policy.measures:
            term = summand(formula, policy, links)
            self._keep(MEASURE + name, MEASURE + name, ("+", MEASURE + name, self._as_decided(term, self._live)))
        if "R" in policy.names:
            moved = ("+", "R", ("/", ("-", meanings["sent"], "R"), policy.window))
            self._keep("R", STATE + "R", ("where", (">", moved, FORGOTTEN), moved, 0.0))

    def _live(self, formula: Expression) -> Expression:
        return substituted(formula, self._meanings)

    def _as_reported(self, formula: Expression) -> Expression:
        return substituted(self._live(formula), self._late)

    def _seen(self, formula: Expression) -> Expression:
        return substituted(substituted(formula, self._meanings | self._in_a_block), self._late)

    def _hoisted(self, formula: Expression) -> Expression:
        """The weight, with a variable for each costly term that stays the same in the whole run, or in a slot."""
        if not isinstance(formula, tuple):
            return formula
        if formula[0] in COSTLY and names_in(formula) <= self._constants:
            assignments = self._once
        elif formula[0] in COSTLY and self._has_blocks and names_in(formula).isdisjoint(OF_A_BLOCK):
            assignments = self._each_slot
        else:
            return (formula[0], *map(self._hoisted, formula[1:]))
        name = f"term {len(self._operands)}"
        self._operands[name], assignments[name] = Operand(aligned(self._count)), self._seen(formula)
        return name

    def _as_decided(self, formula: Expression, meaning_of: Callable[[Expression], Expression]) -> Expression:
        """The formula for use after the slot. It reads copies of the variables that the slot has changed."""
        changed = names_in(formula).intersection(AT_THE_DECISION, self._meanings)
        copies = {name: f"decided {meaning_of(name)}" for name in sorted(changed)}
        for name, copy in copies.items():
            self._operands.setdefault(copy, Operand(aligned(self._count)))
            self._before[copy] = meaning_of(name)
        return meaning_of(substituted(formula, copies))

    def _keep(self, variable: str, saved_as: str, update: Expression) -> None:
        self._operands[variable], self._after[variable] = Operand(self._kept(saved_as, self._count)), update

    def show(self, name: str, out: np.ndarray) -> None:
        """Have a variable copied to `out` before each decision."""
        if name in OF_THE_LAST_SLOT:
            self._keep(f"last {name}", f"last {name}", self._outcomes[name])
        self._operands[f"shown {name}"] = Operand(out)
        self._before[f"shown {name}"] = f"last {name}" if name in OF_THE_LAST_SLOT else self._seen(name)

    def show_afterwards(self, formula: Expression, out: np.ndarray) -> None:
        """Have a formula written to `out` after each slot. It sees the queues and times that the slot has left."""
        name = f"afterwards {len(self._after)}"
        self._operands[name] = Operand(out)
        self._after[name] = substituted(self._live(formula), {SLOT: ("+", SLOT, 1.0), "R": self._after.get("R", 0.0)})

    def steps(self) -> tuple[Step, Step, Step]:
        if self._once:
            Bound(step_of(self._once, self._operands)).play()
        each_slot, before, after = (
            step_of(one, self._operands) for one in (self._each_slot, self._before, self._after)
        )
        return each_slot, before, after
