"""The service that a network can give, found by asking its exact solver.

A corner of the region is a pair (f, r) of vectors: how often each link is served, and at what mean rate. The corner
that maximises μ·f + ν·r comes from scheduling every channel state c by the weights μ·[c > 0] + ν·c.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from rsgsim.engine.oracle import heaviest_schedules
from rsgsim.engine.solvers import exact_solver
from rsgsim.engine.solvers.branch import BranchAndBound
from rsgsim.model.processes import Law, Process
from rsgsim.model.topology import SingleHop, Topology
from rsgsim.theory.fading import MOST_CELLS, States, channel_states, independent
from rsgsim.theory.one_hop import Levels, heaviest_link

TOLERANCE = 1e-8
SAMPLE_TOLERANCE = 1e-3  # a sample of the channel states is no more precise than this
MOST_LINKS = 300
MOST_COST = 3_000_000  # for one corner; a search needs hundreds
MOST_BRANCHES = 200_000  # beyond this the load is left empty, rather than taking minutes


class Oracle(NamedTuple):
    corners: Callable[[np.ndarray], np.ndarray]  # [query, μ or ν, link] → [query, f or r, link]
    exact: bool  # False where it works on a sample of the channel states
    cost: int  # the cost of a corner, in visits to a link

    @property
    def tolerance(self) -> float:
        """How closely it is worth locating a face."""
        return TOLERANCE if self.exact else SAMPLE_TOLERANCE


def rate_prices(weights: np.ndarray) -> np.ndarray:
    """The prices (μ, ν) that value the rates alone."""
    return np.stack([np.zeros_like(weights), weights], axis=-2)


def oracle_of(topology: Topology, channels: tuple[Process, ...]) -> Oracle | None:
    if topology.links > MOST_LINKS:
        return None
    if isinstance(topology, SingleHop) and independent(channels):
        levels = Levels.of(channels, topology.servers)
        if levels.cost <= MOST_COST:
            return Oracle(levels.corners, True, levels.cost)
    if (solver := _solver_of(topology)) is None:
        return None
    states = channel_states(channels)
    cost = len(states.rates) * getattr(solver, "cost", topology.links)
    return Oracle(partial(_solved_corners, solver, states), states.exact, cost) if cost <= MOST_COST else None


def best_service(topology: Topology, channels: tuple[Process, ...], weights: np.ndarray, seed: int = 0) -> Law:
    """The law of a slot's greatest Σ weights·C·S, over a sample where the channel states are too many."""
    if topology == SingleHop(topology.links) and independent(channels):
        return heaviest_link(channels, weights)
    states = channel_states(channels, seed)
    offered = states.rates * weights
    if isinstance(topology, SingleHop):
        return Law(np.sort(offered)[:, -topology.servers :].sum(axis=1), states.probabilities)
    schedules = heaviest_schedules(_solver_of(topology), offered)
    return Law((schedules * offered).sum(axis=1), states.probabilities)


@lru_cache(maxsize=8)
def best_channel(channels: tuple[Process, ...]) -> Law | None:
    """The law of a slot's greatest C. None where it could only be estimated."""
    if not independent(channels) and not channel_states(channels).exact:
        return None
    return best_service(SingleHop(len(channels)), channels, np.ones(len(channels)))


def _solver_of(topology: Topology) -> Any:
    maker = exact_solver(topology, True)
    solver = maker() if maker else None
    return solver._replace(most_branches=MOST_BRANCHES) if isinstance(solver, BranchAndBound) else solver


def _solved_corners(solver: Any, states: States, prices: np.ndarray) -> np.ndarray:
    service = np.stack([states.rates > 0, states.rates])  # [f or r, state, link]
    mean_service = service * states.probabilities[:, None]
    at_once = max(MOST_CELLS // states.rates.size, 1)  # queries, to keep the memory small
    corners = []
    for start in range(0, len(prices), at_once):
        weights = np.einsum("qkl,ksl->qsl", prices[start : start + at_once], service)
        schedules = heaviest_schedules(solver, weights.reshape(-1, weights.shape[-1]))
        corners.append(np.einsum("qsl,ksl->qkl", schedules.reshape(weights.shape), mean_service))
    return np.concatenate(corners)
