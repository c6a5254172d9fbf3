"""How far an arrival rate vector lies from the boundary of the capacity region."""

from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rsgsim.errors import RunError
from rsgsim.model.network import Network
from rsgsim.theory.faces import faces_of
from rsgsim.theory.service import Columns, oracle_of, solve

TOLERANCE = 1e-8


class Load(NamedTuple):
    """λ / value lies on the boundary."""

    value: float
    exact: bool

    @property
    def basis(self) -> str:
        return "exact" if self.exact else "estimated"


@lru_cache(maxsize=256)
def load_of(network: Network) -> Load | None:
    """None where it cannot be had."""
    if faces := faces_of(network):
        return Load(float(f"{faces.load(network.rates / faces.speed):.10g}"), True)
    if oracle := oracle_of(network.topology, network.channels):
        with suppress(RunError):
            least, most = stretch(Columns.start(oracle, network.links), np.zeros(network.links), network.rates)
            if most < 1.05 * least:
                return Load(float(f"{1 / least:.10g}"), oracle.exact and most - least <= TOLERANCE * least)
    return None


def additive_margin(network: Network) -> float:
    """The largest ε with λ + ε·1 in the region, or a little less. The load must be known and below 1."""
    if faces := faces_of(network):
        low, high = 0.0, max(channel.mean for channel in network.channels)
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if faces.load((network.rates + middle) / faces.speed) <= 1 else (low, middle)
        return low
    oracle = oracle_of(network.topology, network.channels)
    assert oracle
    return stretch(Columns.start(oracle, network.links), network.rates, np.ones(network.links))[0]


def stretch(columns: Columns, base: np.ndarray, direction: np.ndarray) -> tuple[float, float]:
    """Bounds on the largest s with base + s·direction in the region."""
    links, unit = len(base), direction.max()

    def program(corners: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        count = len(corners)
        rows = np.block([[-corners[:, 1].T, direction[:, None] / unit], [np.ones(count), 0]])
        bounds = [(0, None)] * count + [(None, None)]
        result = solve(np.append(np.zeros(count), -1), A_ub=rows, b_ub=np.append(-base, 1), bounds=bounds)
        prices = np.stack([np.zeros(links), (-result.ineqlin.marginals[:-1]).clip(0)])
        return result.fun / unit, result.x[:-1], prices

    def dual(prices: np.ndarray, top: np.ndarray) -> np.ndarray:
        return ((prices[:, 1] * base).sum(axis=1) - top) / (prices[:, 1] * direction).sum(axis=1)

    lower, upper = columns.minimise(program, dual, TOLERANCE)
    return -upper, -lower
