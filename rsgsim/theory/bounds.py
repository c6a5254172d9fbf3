"""The paper's propositions. Each is None where its assumptions fail or its ingredients cannot be had."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache

import numpy as np

from rsgsim.engine.oracle import heaviest_schedules
from rsgsim.engine.solvers import exact_solver
from rsgsim.errors import RunError
from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.theory.capacity import Load, additive_margin
from rsgsim.theory.refined import refined_bound
from rsgsim.theory.refined_fading import fading_bound
from rsgsim.theory.scopes import LOWER_BOUND, REFINED_BOUND, UPPER_BOUNDS


@lru_cache(maxsize=256)
def regularity_lower(network: Network, load: Load | None, beta: tuple[float, ...]) -> float | None:
    """Proposition 3, for any stable policy. Its proof needs a steady state, but not independent slots."""
    if not LOWER_BOUND.allows(network) or load is None or load.value >= 1:
        return None
    if not (solver := exact_solver(network.topology, True)):
        return None
    weights = network.rates * beta
    if not weights.any():
        return 0.0
    with suppress(RunError):
        if listed := network.topology.schedules:  # which needs no compiled code
            heaviest = max(weights[list(schedule)].sum() for schedule in listed)
        else:
            heaviest = (heaviest_schedules(solver(), weights[None])[0] * weights).sum()
        return float(f"{(weights.sum() / heaviest - 1) * weights.sum() / 2:.10g}")
    return None


@lru_cache(maxsize=256)
def regularity_lower_refined(network: Network, load: Load | None, beta: tuple[float, ...]) -> float | None:
    """This project's bound, for any stable policy on channels that are independent over time."""
    if not REFINED_BOUND.allows(network) or not all(channel.iid for channel in network.channels):
        return None
    lower = regularity_lower(network, load, beta)
    if lower is None or not (load and load.exact):
        return None
    if not (weights := network.rates * beta).any():
        return 0.0
    fluid = network.fluid(network.rates)
    with suppress(RunError):
        if (refined := refined_bound(fluid, weights)) is not None:
            return max(lower, float(f"{max(refined, fading_bound(fluid, weights)):.8g}"))
    return None


def queue_upper(
    network: Network, load: Load | None, policy: Policy, find_margin: Callable | None = None
) -> float | None:
    """Proposition 1, on Σ α·E[Q]."""
    if not _has_upper_bounds(network, load, policy):
        return None
    if (margin := (find_margin or margin_of)(network)) <= 0:
        return None
    drift = 4 * (policy.gamma or 0) * network.top_rates.max() * sum(policy.beta) + _second_moments(network, policy)
    return drift / (2 * margin)


def regularity_upper(network: Network, load: Load | None, policy: Policy, served: np.ndarray) -> float | None:
    """Proposition 4, given the share of the slots in which each link was served. There 1 + ε = 1 / load."""
    if not (load and policy.gamma and _has_upper_bounds(network, load, policy)):
        return None
    unserved = float(((1 - served) * policy.beta).sum())
    return load.value * (network.top_rates.max() * unserved + _second_moments(network, policy) / (2 * policy.gamma))


def _has_upper_bounds(network: Network, load: Load | None, policy: Policy) -> bool:
    inside = load is not None and load.exact and load.value < 1
    is_iid = all(process.iid for process in network.arrivals + network.channels)
    return inside and is_iid and UPPER_BOUNDS.allows(network) and policy.is_rsg(network)


@lru_cache(maxsize=256)
def margin_of(network: Network) -> float:
    with suppress(RunError):
        return additive_margin(network.fluid(network.rates))
    return 0.0


def _second_moments(network: Network, policy: Policy) -> float:
    """Σ α·E[A² + C²]."""
    moments = {process: process.law.moment(2) for process in {*network.arrivals, *network.channels}}
    links = zip(policy.alpha, network.arrivals, network.channels, strict=True)
    return sum(alpha * (moments[arrivals] + moments[channel]) for alpha, arrivals, channel in links)
