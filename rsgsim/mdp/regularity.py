"""The least regularity of any stable policy. The caps are raised until its error is small."""

import math
from typing import NamedTuple

import numpy as np

from rsgsim.mdp.chain import Chain
from rsgsim.mdp.choices import TOO_SLOW, TooLargeError, UnsolvedError
from rsgsim.mdp.iteration import Costs, Report, SteadyState, optimal
from rsgsim.mdp.problem import MOST_GROWTHS, Problem, prefixed, raised
from rsgsim.theory.column_generation import solve

TOLERANCE = 5e-4  # the width of its bracket, as a share of it
MOST_PLANES = 80
MOST_PLANE_BYTES = 500_000_000  # of all planes' policies, since any of them may enter the mixture
NO_SHARE = 1e-9  # of a policy in a mixture
NO_SHORTFALL = 1e-7  # of the traffic


class Least(NamedTuple):
    value: float
    error: float


class Plane(NamedTuple):
    """A policy that is optimal at some prices of the links' rates."""

    steady: SteadyState
    cost: float
    carried: np.ndarray  # the service that it offers each link


class Mixture(NamedTuple):
    shares: np.ndarray  # of each plane's policy
    cost: float
    shortfall: float  # the traffic that it does not carry
    prices: np.ndarray  # the dual solution


def least_regularity(problem: Problem, report: Report) -> Least:
    """Raises UnsolvedError if no caps that fit give a policy that serves every link."""
    weights = problem.weights
    if not weights.any():
        return Least(0.0, 0.0)
    caps, prices = problem.first_caps, np.zeros(len(weights))
    low, high = 0.0, math.inf
    for _ in range(MOST_GROWTHS):
        try:
            chain = problem.chain(caps)
        except UnsolvedError:
            if math.isinf(high):
                raise
            break
        lower, prices, mixed = _cutting_planes(problem, chain, prices, prefixed(report, f"{chain.size:,} states"))
        allowed = TOLERANCE * max(lower, weights.sum() / 100) / 2
        uncounted = np.sum([share * problem.uncounted(plane.steady, allowed) for share, plane in mixed], axis=0)
        counted = sum(share * plane.cost for share, plane in mixed)
        low, high = max(low, lower), min(high, counted + np.sum(uncounted))
        if high - low <= 2 * allowed:
            break
        caps = raised(caps, uncounted > allowed / np.count_nonzero(weights))
        del chain, mixed  # before a larger chain is built
    if not (1 - TOLERANCE) * low <= high < math.inf:
        raise UnsolvedError(TOO_SLOW)
    return Least(float(low + high) / 2, float(abs(high - low)) / 2)


def _cutting_planes(
    problem: Problem, chain: Chain, prices: np.ndarray, report: Report
) -> tuple[float, np.ndarray, list[tuple[float, Plane]]]:
    """Gives a lower bound, the prices of the links' rates that prove it, and the best mixture of policies."""
    cost, rates, scale = problem.age_cost(chain), problem.network.rates, problem.weights.sum()
    offered = np.array(problem.choices.options) * problem.network.chances  # [option, link]
    value, mass = np.zeros(chain.shape), np.full(chain.shape, 1 / chain.size)
    lower, best_prices, gap = -math.inf, prices, scale
    shortfall_price = max(2 * prices.max(), scale / rates.sum())
    planes: list[Plane] = []
    for number in range(MOST_PLANES):
        report_plane = prefixed(report, f"plane {number + 1}")
        allowed = TOLERANCE * max(lower, scale / 100) / 3
        policy = optimal(chain, Costs(cost, offered @ prices), value, max(gap, allowed) / 20, report_plane)
        if policy.least + prices @ rates > lower:
            lower, best_prices = policy.least + prices @ rates, prices
        steady = SteadyState(chain, policy, mass, report_plane)
        value, mass = policy.value, steady.mass
        planes.append(Plane(steady, (mass * cost).sum(), steady.option_shares @ offered))

        mixture = _best_mixture(planes, rates, shortfall_price)
        gap, is_short = mixture.cost - lower, mixture.shortfall > NO_SHORTFALL * rates.sum()
        if gap <= allowed and not is_short:
            mixed = zip(mixture.shares, planes, strict=True)
            return lower, best_prices, [(share, plane) for share, plane in mixed if share > NO_SHARE]
        if is_short and gap < scale / 10:
            shortfall_price *= 2
        if len(planes) * steady.size_in_bytes > MOST_PLANE_BYTES:
            raise TooLargeError(chain.size)
        is_damped = number % 2 == 0  # since the plain method swings
        prices = (mixture.prices + best_prices) / 2 if is_damped else mixture.prices
    raise UnsolvedError(TOO_SLOW)


def _best_mixture(planes: list[Plane], rates: np.ndarray, shortfall_price: float) -> Mixture:
    """A link's rate may fall short, at a price. That keeps the dual prices near those that were tried."""
    count, links = len(planes), len(rates)
    costs = np.append([plane.cost for plane in planes], [shortfall_price] * links)
    carried = np.hstack([np.transpose([plane.carried for plane in planes]), np.eye(links)])
    result = solve(costs, A_ub=-carried, b_ub=-rates, A_eq=[[1] * count + [0] * links], b_eq=[1])
    return Mixture(result.x[:count], result.fun, result.x[count:].sum(), (-result.ineqlin.marginals).clip(0))
