"""How much work a slot costs the exact solver of a large conflict graph. It is counted in steps, and never timed."""

import numpy as np

from rsgsim.compiler.lanes import LANES
from rsgsim.engine.oracle import heaviest_schedules
from rsgsim.engine.solvers.base import Solver
from rsgsim.engine.solvers.branch import BranchAndBound
from rsgsim.engine.solvers.diagram import Diagram
from rsgsim.engine.solvers.graphs import Split
from rsgsim.engine.solvers.on_first import OnFirst
from rsgsim.engine.solvers.redraw import Redraw
from rsgsim.errors import RunError

STEPS_PER_SECOND = 2e8  # on one ordinary core. A step is a branch's visit to one link
STEPS_PER_BLOCK_ENTRY = 3
ON_FIRST_GAIN = 2.0**-20  # stands for the tiny weight that `on-first` gives even an idle link
TRIAL_SLOTS = 40
TRIAL_BRANCHES = 1_000_000
START_CHANCE = 0.25  # the chance of service that sets the trial's first T. Equal values would be far too hard


def steps_per_slot(solver: Solver, rates: np.ndarray, gamma: float, idle_weight: float = 0) -> float:
    """The solver's steps in one slot of one replication, or 0 for the solvers that are always quick."""
    match solver:
        case OnFirst():
            return steps_per_slot(solver.solver, rates, gamma, idle_weight=ON_FIRST_GAIN)
        case Split():
            return sum(steps_per_slot(part, rates, gamma, idle_weight) for part in solver)
        case Redraw():
            entries = np.diff(solver.blocks.around.starts)[solver.blocks.sweeps].sum()
            return STEPS_PER_BLOCK_ENTRY * float(entries) + steps_per_slot(solver.search, rates, gamma, idle_weight)
        case Diagram():
            return len(solver.nodes) / LANES
        case BranchAndBound():
            return _trial(solver, rates, gamma, idle_weight) * len(solver.order)
    return 0


def _trial(solver: BranchAndBound, rates: np.ndarray, gamma: float, idle_weight: float) -> float:
    """The mean branches per slot in a short run of RSG. The cost depends on the weights, not only on the graph."""
    generator, Q = np.random.default_rng(0), np.zeros(len(rates))
    T = generator.geometric(START_CHANCE, len(rates)) - 1
    for slot in range(1, TRIAL_SLOTS + 1):
        limited = solver._replace(most_branches=TRIAL_BRANCHES - int(solver.branches[0]))
        try:
            S = heaviest_schedules(limited, (Q + gamma * T + idle_weight)[None])[0]
        except RunError:
            return TRIAL_BRANCHES / slot
        Q, T = np.maximum(Q + generator.poisson(rates) - S, 0), (T + 1) * (1 - S)
    return int(solver.branches[0]) / TRIAL_SLOTS
