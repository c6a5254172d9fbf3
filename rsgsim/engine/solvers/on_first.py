"""`on-first` for solvers that never see tied schedules side by side: each link that is on gains a tiny weight."""

import math
from typing import NamedTuple, Self

import numpy as np

from rsgsim.compiler.lanes import aligned
from rsgsim.engine.solvers.base import Solver, SolverFactory, Ties

# The gain is a power of two, this many bits below the sum of all weights. That leaves a double's last bits free, so
# sums that were exact stay exact.
BITS_BELOW = 48


class OnFirst(NamedTuple):
    solver: Solver
    weights: np.ndarray

    @classmethod
    def of(cls, maker: SolverFactory, links: int) -> Self:
        return cls(maker(), aligned(links))

    def select(self, W: np.ndarray, C: np.ndarray, ties: Ties, slot: int, S: np.ndarray) -> bool:
        for lane in range(ties.lanes):
            total = 0.0
            for l in range(len(W)):
                total += abs(W[l, lane])
            gain = math.ldexp(1.0, math.frexp(total)[1] - BITS_BELOW)
            for l in range(len(W)):
                self.weights[l, lane] = W[l, lane] + gain * (C[l, lane] > 0)
        return self.solver.select(self.weights, C, ties, slot, S)
