"""Linear programs over a region that is known only through its oracle, by column generation."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from rsgsim.errors import RunError
from rsgsim.model.processes import Process
from rsgsim.theory.service import Oracle

MOST_ROUNDS = 200
IDLE_ROUNDS = 30  # a corner that no mixture has used for so long is dropped
# Work is counted, never timed, so that every machine gives the same answer. This many visits take a few seconds.
BUDGET = 300_000_000
ENTRIES_A_VISIT = 20  # a pivot of the simplex method passes over this many of its matrix's entries in a visit's time
# Each round asks for corners at these points between the program's prices and the best prices so far. That damps
# the swings of plain column generation (Wentges's smoothing).
DAMPING = np.array([0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99])[:, None, None]


class Solution(NamedTuple):
    """A program's minimum over the mixtures of some corners."""

    value: float
    mixture: np.ndarray
    prices: np.ndarray  # [μ or ν, link]
    pivots: int


class Bracket(NamedTuple):
    """What is known of its minimum over the whole region."""

    lower: float
    centre: np.ndarray  # the prices that give `lower`
    inner: Solution  # its value is an upper bound


class Columns(NamedTuple):
    """The corners found so far, whose mixtures are an inner part of the region."""

    oracle: Oracle
    corners: np.ndarray

    @classmethod
    def start(cls, oracle: Oracle, channels: tuple[Process, ...]) -> Self:
        """Each link served alone, which needs no oracle."""
        alone = np.array([(channel.law.chance_on, channel.mean) for channel in channels])
        return cls(oracle, alone[:, :, None] * np.eye(len(channels))[:, None, :])

    def cost(self, solution: Solution) -> int:
        """The cost of a round, in visits to a link."""
        pivoting = solution.pivots * int(np.count_nonzero(self.corners[:, 1])) // ENTRIES_A_VISIT
        return pivoting + len(DAMPING) * self.oracle.cost

    def minimise(
        self, program: Callable[[np.ndarray], Solution], dual: Callable, tolerance: float
    ) -> tuple[Bracket, "Columns"]:
        """Add corners until the bounds are within the tolerance, or the budget is spent.

        `dual(prices, top)` gives the lower bounds that follow from prices at which no corner is worth more than `top`.
        """
        columns, lower, spent = self, -np.inf, 0
        centre: np.ndarray | None = None
        idle = np.zeros(len(self.corners))
        for _ in range(MOST_ROUNDS):
            inner = program(columns.corners)
            enough = inner.value - tolerance * abs(inner.value)
            centre = inner.prices if centre is None else centre
            if lower >= enough:
                break

            queries = DAMPING * centre + (1 - DAMPING) * inner.prices
            found = self.oracle.corners(queries)
            bounds = dual(queries, (queries * found).sum(axis=(1, 2)))
            if bounds.max() > lower:
                lower, centre = bounds.max(), queries[bounds.argmax()]
            spent += columns.cost(inner)
            if lower >= enough or spent > BUDGET:
                break

            idle = np.where(inner.mixture > 0, 0, idle + 1)
            kept = idle < IDLE_ROUNDS
            found = np.unique(found, axis=0)
            columns = Columns(self.oracle, np.concatenate([columns.corners[kept], found]))
            idle = np.concatenate([idle[kept], np.zeros(len(found))])
        assert centre is not None
        return Bracket(float(lower), centre, inner), columns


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
