"""What the policies share.

A policy has two halves. Its `Policy` is plain Python: its keys, and what theory knows of it. Its rule is a compiled
step that fills the weights W, or else the schedule S itself. A policy whose weight is a formula needs no rule.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from rsgsim.compiler.steps import Step
from rsgsim.engine.formulas import constants_of, evaluate
from rsgsim.engine.job import LinkFacts
from rsgsim.engine.solvers import solver_for
from rsgsim.engine.solvers.base import Solver, SolverFactory
from rsgsim.engine.solvers.distributed import distributed_solver
from rsgsim.engine.state import State
from rsgsim.errors import FieldError
from rsgsim.model import limits
from rsgsim.model.formula import OF_BLOCKS, Expression, names_in
from rsgsim.model.network import Network
from rsgsim.model.policy import DISTRIBUTED_SOLVERS, PerLink, Policy
from rsgsim.model.topology import SingleHop

Prepared = TypeVar("Prepared")  # what a policy's `prepare` returns
SolverPlan = SolverFactory | list[set[int]]  # a distributed solver is built from each link's neighbours


class Setup(NamedTuple, Generic[Prepared]):
    """What a policy builds its rule from, for the lanes of one pack."""

    prepared: Prepared
    links: LinkFacts
    gamma: np.ndarray  # of each lane
    lanes: int  # how many are in use
    keys: Callable[[int], np.ndarray]  # of a random stream, as [link, lane]
    kept: Callable[..., np.ndarray]  # kept(name, *shape) is state that starts at 0, and is saved with the lanes


class KernelPolicy(Policy, Generic[Prepared]):
    """A policy that the kernel can run."""

    def prepare(self, network: Network) -> Prepared:
        raise NotImplementedError

    def rule(self, setup: Setup[Prepared], state: State) -> Step:
        """The step that fills the weights or the schedule. It is empty where a formula or a function does that."""
        return Step()

    def heaviest_whole(self, setup: Setup[Prepared]) -> float | None:
        """If its weights can be 32-bit integers, the greatest that it gives where Q = T = C = 1."""
        return None


@dataclass(frozen=True, kw_only=True)
class WeightPolicy(KernelPolicy[SolverPlan]):
    """A policy that gives each link a weight, and takes the heaviest schedule."""

    uses_solver = True

    def prepare(self, network: Network) -> SolverPlan:
        topology = network.topology
        if self.solver in DISTRIBUTED_SOLVERS:
            is_huge = isinstance(topology, SingleHop) and topology.links**2 > 2 * limits.CONFLICTS
            if is_huge or topology.neighbours is None:
                needs = f"at most {limits.CONFLICTS:,} conflicts" if is_huge else "conflicts between pairs of links"
                raise FieldError("solver", f"is {self.solver}, which needs {needs}; use solver: exact")
            return topology.neighbours
        try:
            return solver_for(topology, self.solver, self.tie_break)
        except ValueError as error:
            raise FieldError("solver", str(error)) from None

    def new_solver(self, setup: Setup[SolverPlan]) -> Solver:
        if callable(setup.prepared):
            return setup.prepared()
        return distributed_solver(self.solver, setup.prepared, setup.keys, setup.kept, setup.lanes)

    @property
    def stateless_weight(self) -> Expression | None:
        """Its weight as a formula, unless that rests on its own state, the frames, past schedules or the slot."""
        unknown = {*dict(self.state), *self.names & {"head", "held", "slot"}}
        return self.weight if names_in(self.weight or 0.0).isdisjoint(unknown) else None

    def value_of(self, expression: Expression, network: Network, **changing: PerLink) -> np.ndarray:
        constants = dict.fromkeys(OF_BLOCKS, 0.0) | constants_of(self, LinkFacts.of(network))  # as in the first block
        constants |= {"alpha": np.array(self.alpha), "gamma": self.gamma or 0}
        return evaluate(expression, network.links, constants | changing)

    def weights(self, network: Network, Q: PerLink, T: PerLink, C: PerLink) -> np.ndarray | None:
        if (weight := self.stateless_weight) is None:
            return None
        wait = Q / np.where(network.rates > 0, network.rates, 1)
        return self.value_of(weight, network, Q=Q, T=T, C=C, D=wait, age=wait + T + 1, R=network.demands, U=0.5)

    def finds_heaviest(self, network: Network) -> bool:
        """On a single hop, greedy is exact."""
        return self.solver == "exact" or (self.solver == "greedy" and isinstance(network.topology, SingleHop))
