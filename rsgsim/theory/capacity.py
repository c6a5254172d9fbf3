"""How far an arrival rate vector lies from the boundary of the capacity region."""

from contextlib import suppress
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from rsgsim.activity import activity
from rsgsim.errors import RunError
from rsgsim.model.flows import FlowNetwork
from rsgsim.model.network import Network
from rsgsim.model.processes import Process
from rsgsim.model.topology import Topology
from rsgsim.theory.column_generation import Bracket, Columns, Solution, solve
from rsgsim.theory.faces import faces_of
from rsgsim.theory.flows import face_of
from rsgsim.theory.periods import depend_on_phases
from rsgsim.theory.scopes import LOAD
from rsgsim.theory.service import TOLERANCE, best_service, oracle_of, rate_prices

LEAST_SHARE = 1e-8  # the linear program treats a rate below this share of the greatest as 0
UNSEEN_LOAD = 1e-7  # what such links may add to the load, as a share of it
BISECTIONS = 60  # more than a double has bits
WIDEST_GAP = 1.03  # the largest ratio between the bounds of an estimated load
MOST_SEARCHES = 256  # are remembered. A run finds all its instances' loads first, and needs each search twice more


class Load(NamedTuple):
    """λ / value lies on the boundary."""

    value: float
    exact: bool

    @classmethod
    def rounded(cls, value: float, exact: bool) -> "Load":
        """Without the last digits, which depend on the machine."""
        return cls(float(f"{value:.10g}"), exact)

    def basis(self, network: Network) -> str:
        """It is `ideal` where it leaves out the network's late reports or its service."""
        if not network.is_ideal:
            return "ideal"
        return "exact" if self.exact else "estimated"


class Search(NamedTuple):
    """Where a ray leaves the region: bounds on the largest s with base + s·direction inside it."""

    columns: Columns
    direction: np.ndarray
    bracket: Bracket  # of −s

    @property
    def least(self) -> float:
        return -float(self.bracket.inner.value)

    @property
    def most(self) -> float:
        return -self.bracket.lower


@lru_cache(maxsize=4096)
def load_of(network: Network) -> Load | None:
    """The network's load. None if it is out of scope, too costly to compute, or differs between replications."""
    if not LOAD.allows(network) or depend_on_phases(network.channels) or not network.rates.any():
        return None
    network = network.fluid(network.rates)
    if isinstance(network, FlowNetwork):
        face = face_of(network)
        if not face or face.most >= WIDEST_GAP * face.least:
            return None
        return Load.rounded(1 / face.least, face.exact)
    if faces := faces_of(network):
        return Load.rounded(faces.load(network.rates / faces.speed), True)
    if not (search := search_along(network)):
        return None
    weights = search.bracket.inner.prices[1]
    scale = (weights @ network.rates) / (weights @ search.direction)  # this also undoes the direction's rounding
    has_converged = search.most - search.least <= TOLERANCE * search.least
    return Load.rounded(scale / search.least, search.columns.oracle.exact and has_converged)


def search_along(network: Network) -> Search | None:
    """The search along λ, which all the loads of a sweep share. None where it does not come close to the boundary."""
    unseen = network.rates < LEAST_SHARE * network.rates.max()
    alone = network.rates / [channel.mean for channel in network.channels]
    if alone[unseen].sum() > UNSEEN_LOAD * alone.max():
        return None
    direction = tuple(float(f"{share:.9g}") for share in network.rates / network.rates.max())
    return _search(network.topology, network.channels, direction)


@lru_cache(maxsize=MOST_SEARCHES)
def _search(topology: Topology, channels: tuple[Process, ...], shares: tuple[float, ...]) -> Search | None:
    direction = np.array(shares)
    with activity("finding the load"), suppress(RunError):
        if not (oracle := oracle_of(topology, channels)):
            return None
        search = scale_to_boundary(Columns.start(oracle, channels), np.zeros(topology.links), direction)
        ends = [search.least, search.most]
        if not oracle.exact:  # the search overfits its sample of states, so measure its face on another sample
            weights = search.bracket.centre[1]
            ends.append(best_service(topology, channels, weights, seed=1).moment(1) / (weights @ direction))
        if max(ends) < WIDEST_GAP * min(ends):
            return search
    return None


def additive_margin(network: Network) -> float:
    """The largest ε with λ + ε·1 in the region, or a little less. The load must be known and below 1."""
    if faces := faces_of(network):
        low, high = 0.0, max(channel.mean for channel in network.channels)
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if faces.load((network.rates + middle) / faces.speed) <= 1 else (low, middle)
        return low
    search = search_along(network)
    assert search
    with activity("finding the bound on the queue"):
        return scale_to_boundary(search.columns, network.rates, np.ones(network.links)).least


def scale_to_boundary(columns: Columns, base: np.ndarray, direction: np.ndarray) -> Search:
    def dual(prices: np.ndarray, top: np.ndarray) -> np.ndarray:
        weights = prices[:, 1]
        return (weights @ base - top) / (weights @ direction)

    bracket, columns = columns.minimise(partial(scale_within, base, direction), dual, columns.oracle.tolerance)
    return Search(columns, direction, bracket)


def scale_within(base: np.ndarray, direction: np.ndarray, corners: np.ndarray) -> Solution:
    """The least −s with base + s·direction below a mixture of these corners."""
    count, unit = len(corners), direction.max()
    rows = np.block([[-corners[:, 1].T, direction[:, None] / unit], [np.ones(count), 0]])
    bounds = [(0, None)] * count + [(None, None)]
    result = solve(np.append(np.zeros(count), -1), A_ub=rows, b_ub=np.append(-base, 1), bounds=bounds)
    weights = (-result.ineqlin.marginals[:-1]).clip(0)
    return Solution(result.fun / unit, result.x[:-1], rate_prices(weights), result.nit)
