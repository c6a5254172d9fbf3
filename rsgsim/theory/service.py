"""The service that a network can give, found by asking its exact solver.

A corner of the region is a pair (f, r) of vectors: how often each link is served, and at what mean rate. The corner
that maximises μ·f + ν·r comes from scheduling every channel state c by the weights μ·[c > 0] + ν·c.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rsgsim.engine.oracle import heaviest_schedules
from rsgsim.engine.solvers import exact_solver
from rsgsim.engine.solvers.branch import BranchAndBound
from rsgsim.errors import RunError
from rsgsim.model.processes import Law, Process
from rsgsim.model.topology import SingleHop, Topology
from rsgsim.theory.fading import States, channel_states, independent

MOST_LINKS = 300
MOST_ROUNDS = 200
# Each round asks for corners at these points between the program's prices and the best prices so far. That damps
# the swings of plain column generation (Wentges's smoothing).
DAMPING = np.array([0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99])[:, None, None]


class Oracle(NamedTuple):
    corners: Callable[[np.ndarray], np.ndarray]  # [query, μ or ν, link] → [query, f or r, link]
    exact: bool
    rounds: int  # how many rounds of questions it can answer in reasonable time
    service: Callable[[np.ndarray], Law]  # link weights → the law of one slot's greatest Σ weights·C·S


def oracle_of(topology: Topology, channels: tuple[Process, ...]) -> Oracle | None:
    if topology.links > MOST_LINKS or not (maker := exact_solver(topology, True)):
        return None
    if isinstance(topology, SingleHop) and independent(channels):
        laws = [channel.law.compact() for channel in channels]
        return Oracle(partial(_one_hop_corners, laws), True, MOST_ROUNDS, partial(one_hop_service, channels))
    states, solver = channel_states(channels), maker()
    if isinstance(solver, BranchAndBound):  # better an empty load than minutes of waiting for it
        solver = solver._replace(most_branches=200_000)
    effort = len(states.rates) * getattr(solver, "effort", topology.links)  # in link visits, for one corner
    rounds = min(MOST_ROUNDS, int(3e7 / effort))
    if rounds < 10:
        return None
    return Oracle(
        partial(_solved_corners, solver, states), states.exact, rounds, partial(_solved_service, solver, states)
    )


def _solved_service(solver: Any, states: States, weights: np.ndarray) -> Law:
    offered = states.rates * weights
    return Law((heaviest_schedules(solver, offered) * offered).sum(axis=1), states.probabilities)


def one_hop_service(channels: tuple[Process, ...], weights: np.ndarray) -> Law:
    """The law of the greatest weight·C among these links."""
    if not independent(channels):
        states = channel_states(channels)
        return Law((states.rates * weights).max(axis=1), states.probabilities)
    laws = [
        (channel.law.compact(), weight, times)
        for (channel, weight), times in Counter(zip(channels, weights, strict=True)).items()
    ]
    values = np.unique(np.concatenate([law.values * weight for law, weight, _ in laws]))
    none_above = np.ones(len(values))
    for law, weight, times in laws:
        at_most = np.append(0, law.probabilities.cumsum())
        none_above *= at_most[np.searchsorted(law.values * weight, values, side="right")] ** times
    return Law(values, np.diff(none_above, prepend=0))


def _solved_corners(solver: Any, states: States, prices: np.ndarray) -> np.ndarray:
    service = np.stack([states.rates > 0, states.rates])  # [f or r, state, link]
    weights = np.einsum("qkl,ksl->qsl", prices, service)
    schedules = heaviest_schedules(solver, weights.reshape(-1, weights.shape[-1])).reshape(weights.shape)
    return np.einsum("qsl,ksl->qkl", schedules, service * states.probabilities[:, None])


def _one_hop_corners(laws: list[Law], prices: np.ndarray) -> np.ndarray:
    """A link is served at rate c when it has that rate and no other link has a heavier one."""
    link = np.concatenate([np.full(len(law.values), l) for l, law in enumerate(laws)])
    rate, chance = np.concatenate([law.values for law in laws]), np.concatenate([law.probabilities for law in laws])
    corners = np.zeros_like(prices)
    for (mu, nu), corner in zip(prices, corners, strict=True):
        lighter = np.ones(len(laws))  # the chance that each link has none of the rates passed so far
        all_lighter = 1.0
        for i in np.argsort(-(mu[link] * (rate > 0) + nu[link] * rate) + (rate == 0), kind="stable"):
            if rate[i] == 0 or all_lighter < 1e-18:
                break
            wins = all_lighter / lighter[link[i]] * chance[i]
            corner[:, link[i]] += wins, wins * rate[i]
            lighter[link[i]] -= chance[i]
            all_lighter -= wins
    return corners


@dataclass
class Columns:
    """Column generation: the corners found so far, whose mixtures are an inner part of the region."""

    oracle: Oracle
    corners: np.ndarray
    prices: np.ndarray = field(init=False)  # those of the last program solved
    centre: np.ndarray = field(init=False)  # those that gave the best bound

    @classmethod
    def start(cls, oracle: Oracle, links: int) -> "Columns":
        """Begin with the best corner for each link."""
        prices = np.zeros((links, 2, links))
        prices[:, 1] = np.eye(links)
        return cls(oracle, np.unique(oracle.corners(prices), axis=0))

    def minimise(self, program: Callable, dual: Callable, tolerance: float) -> tuple[float, float]:
        """A lower and an upper bound on a minimum over the whole region.

        `program(corners)` gives its minimum over their mixtures, the mixture and the prices there. `dual(prices, top)`
        gives the lower bounds that follow from prices at which no corner is worth more than `top`.
        """
        lower, centre, idle = -np.inf, None, np.zeros(len(self.corners))
        for _ in range(self.oracle.rounds):
            upper, mixture, prices = program(self.corners)
            self.prices = prices
            if upper - lower <= tolerance * abs(upper):
                break
            queries = prices[None] if centre is None else DAMPING * centre + (1 - DAMPING) * prices
            found = self.oracle.corners(queries)
            bounds = dual(queries, (queries * found).sum(axis=(1, 2)))
            if bounds.max() > lower:
                lower, centre = bounds.max(), queries[bounds.argmax()]
                self.centre = centre
            idle = np.where(mixture > 0, 0, idle + 1)
            found, kept = np.unique(found, axis=0), idle < 30
            self.corners = np.concatenate([self.corners[kept], found])
            idle = np.concatenate([idle[kept], np.zeros(len(found))])
        return float(lower), float(upper)


def solve(cost: np.ndarray, **constraints: Any) -> Any:
    """Minimise with HiGHS."""
    from scipy.optimize import linprog

    pivots = 20 * (len(cost) + len(constraints["b_ub"]))
    result = linprog(cost, **constraints, method="highs-ds", options={"maxiter": pivots})
    if not result.success:  # the simplex method stalls on some highly symmetric programs
        result = linprog(cost, **constraints, method="highs-ipm", options={"maxiter": pivots})
    if not result.success:
        raise RunError(f"a linear program failed: {result.message}")
    return result
