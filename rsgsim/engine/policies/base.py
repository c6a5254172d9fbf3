"""What the policies share.

A policy has two halves. Its `Policy` is plain Python: its keys, and what theory knows of it. Its rule is a NamedTuple
of arrays with the compiled methods `decide` and `remember`, which the kernel calls in every slot.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rsgsim.compiler.jit import inlined, method
from rsgsim.engine import random
from rsgsim.engine.job import LinkFacts
from rsgsim.engine.solvers import SolverFactory, solver_for
from rsgsim.engine.solvers.base import Ties
from rsgsim.engine.state import DONE, SEARCH_TOO_LONG, LinkSlot, State
from rsgsim.errors import FieldError
from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.model.topology import SingleHop


@method
def decide(self: Any, state: State, slot: int) -> Any:
    """Fill state.S with this slot's schedule, and return DONE or what went wrong."""


@method
def remember(self: Any, l: int, seen: LinkSlot) -> Any:
    """Update what the rule keeps for link l, once the slot has played out there."""


class Setup(NamedTuple):
    """What a policy builds its rule from, for the lanes of one pack."""

    prepared: Any  # by Policy.prepare
    links: LinkFacts
    gamma: np.ndarray  # of each lane
    lanes: int  # how many are in use
    keys: Callable[[int], np.ndarray]  # of a random stream, as [link, lane]
    kept: Callable[..., np.ndarray]  # kept(name, *shape) is state that starts at 0, and is saved with the lanes
    watch: Callable[[np.ndarray], None]  # names the state that is tested for drift, as [link, variable, lane]
    narrow: bool = False  # whether the state is in 32-bit integers: see Policy.heaviest_whole


class Chooser(NamedTuple):
    solver: Any
    ties: Ties


@inlined
def choose_heaviest(chooser: Chooser, state: State, slot: int) -> int:
    """S ∈ argmax Σ W·S."""
    found = chooser.solver.select(state.W, state.C, chooser.ties, slot, state.S)
    return DONE if found else SEARCH_TOO_LONG


@dataclass(frozen=True, kw_only=True)
class WeightPolicy(Policy):
    """A policy that gives each link a weight, and takes the heaviest schedule."""

    uses_solver = True

    def prepare(self, network: Network) -> SolverFactory:
        try:
            return solver_for(network.topology, self.solver, self.tie_break)
        except ValueError as error:
            raise FieldError("solver", str(error)) from None

    def chooser(self, setup: Setup) -> Chooser:
        solver = setup.prepared().narrowed() if setup.narrow else setup.prepared()
        return Chooser(solver, Ties.of(self.tie_break, setup.keys(random.TIES), setup.lanes))

    def finds_heaviest(self, network: Network) -> bool:
        """On a single hop, greedy is exact."""
        return self.solver == "exact" or isinstance(network.topology, SingleHop)
