"""How far an arrival rate vector lies from the boundary of the capacity region."""

from contextlib import suppress
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from rsgsim.errors import RunError
from rsgsim.model.network import Network
from rsgsim.model.processes import Process
from rsgsim.model.topology import Topology
from rsgsim.theory.faces import faces_of
from rsgsim.theory.service import Columns, oracle_of, solve

TOLERANCE = 1e-8
WIDEST_GAP = 1.03  # between the bounds of a load that is given as an estimate, which is trusted to 3%


class Load(NamedTuple):
    """λ / value lies on the boundary."""

    value: float
    exact: bool

    @property
    def basis(self) -> str:
        return "exact" if self.exact else "estimated"


class Search(NamedTuple):
    """Where a ray from the origin leaves the region."""

    columns: Columns
    direction: np.ndarray
    least: float  # bounds on the largest s with s·direction in the region
    most: float


@lru_cache(maxsize=256)
def load_of(network: Network) -> Load | None:
    """None where it cannot be had."""
    if faces := faces_of(network):
        return Load(float(f"{faces.load(network.rates / faces.speed):.10g}"), True)
    if not (search := search_along(network)):
        return None
    weights = search.columns.prices[1]
    scale = (weights @ network.rates) / (weights @ search.direction)  # this also undoes the direction's rounding
    closed = search.most - search.least <= TOLERANCE * search.least
    return Load(float(f"{scale / search.least:.10g}"), search.columns.oracle.exact and closed)


def search_along(network: Network) -> Search | None:
    """The search along λ, which all the loads of a sweep share. None where it does not come close to the boundary."""
    direction = tuple(float(f"{share:.9g}") for share in network.rates / network.rates.max())
    return _search(network.topology, network.channels, direction)


@lru_cache(maxsize=8)
def _search(topology: Topology, channels: tuple[Process, ...], shares: tuple[float, ...]) -> Search | None:
    if not (oracle := oracle_of(topology, channels)):
        return None
    direction = np.array(shares)
    with suppress(RunError):
        columns = Columns.start(oracle, topology.links)
        least, most = stretch(columns, np.zeros(topology.links), direction)
        if most < WIDEST_GAP * least:
            return Search(columns, direction, least, most)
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

    def dual(prices: np.ndarray, top: np.ndarray) -> np.ndarray:
        weights = prices[:, 1]
        return (weights @ base - top) / (weights @ direction)

    lower, upper = columns.minimise(partial(stretch_within, base, direction), dual, TOLERANCE)
    return -upper, -lower


def stretch_within(
    base: np.ndarray, direction: np.ndarray, corners: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """The least −s with base + s·direction below a mixture of these corners; then the mixture, and the prices."""
    count, unit = len(corners), direction.max()
    rows = np.block([[-corners[:, 1].T, direction[:, None] / unit], [np.ones(count), 0]])
    bounds = [(0, None)] * count + [(None, None)]
    result = solve(np.append(np.zeros(count), -1), A_ub=rows, b_ub=np.append(-base, 1), bounds=bounds)
    weights = (-result.ineqlin.marginals[:-1]).clip(0)
    return result.fun / unit, result.x[:-1], np.stack([np.zeros(len(base)), weights])
