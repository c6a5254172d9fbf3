"""What the policies share.

A policy has two halves. Its `Policy` is plain Python: its keys, and what theory knows of it. Its rule is a compiled
step that fills the weights W, or else the schedule S itself. A policy whose weight is a formula needs no rule.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rsgsim.compiler.steps import Step
from rsgsim.engine.job import LinkFacts
from rsgsim.engine.solvers import solver_for
from rsgsim.engine.solvers.distributed import distributed_solver
from rsgsim.engine.state import State
from rsgsim.errors import FieldError
from rsgsim.model import limits
from rsgsim.model.network import Network
from rsgsim.model.policy import DISTRIBUTED_SOLVERS, Policy
from rsgsim.model.topology import SingleHop


class Setup(NamedTuple):
    """What a policy builds its rule from, for the lanes of one pack."""

    prepared: Any  # by Policy.prepare
    links: LinkFacts
    gamma: np.ndarray  # of each lane
    lanes: int  # how many are in use
    keys: Callable[..., np.ndarray]  # of a random stream, as [link, lane]
    kept: Callable[..., np.ndarray]  # kept(name, *shape) is state that starts at 0, and is saved with the lanes


@dataclass(frozen=True, kw_only=True)
class WeightPolicy(Policy):
    """A policy that gives each link a weight, and takes the heaviest schedule."""

    uses_solver = True

    def prepare(self, network: Network) -> Any:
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

    def new_solver(self, setup: Setup) -> Any:
        if self.solver in DISTRIBUTED_SOLVERS:
            return distributed_solver(self.solver, setup.prepared, setup.keys, setup.kept, setup.lanes)
        return setup.prepared()

    def rule(self, setup: Setup, state: State) -> Step:
        return Step()

    def finds_heaviest(self, network: Network) -> bool:
        """On a single hop, greedy is exact."""
        return self.solver == "exact" or (self.solver == "greedy" and isinstance(network.topology, SingleHop))
