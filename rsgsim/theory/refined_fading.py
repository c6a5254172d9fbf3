"""A tighter form of the refined bound for small fading networks, which follows each link's age in each channel state.

It sees that a heavily loaded network must serve a link whenever the others are off, however recently it was served.
With the symbols of refined.py, let y(l, c, j) = P(T_l = j and l is served | C = c), which is 0 if c_l = 0. Then

    y(l, c, j) ≤ x(l, j)                           since T is independent of the slot's channel,
    Σ_j y(l, c, j) ≤ Σ_{S ∋ l} θ(c, S)             since a link is served only when scheduled,
    x(l, j + 1) = x(l, j) − Σ_c π_c·y(l, c, j)     by the update of T,
    Σ_c π_c·c_l·Σ_j y(l, c, j) ≥ λ_l               by stability,

and Σ_j x(l, j) = 1. Every stable policy gives such x, y and θ, so the least Σ β_l·λ_l·Σ_j j·x(l, j) is a lower bound.
The highest ages are lumped into one and counted as the least of them, which can only lower the sum.
"""

import math

import numpy as np
from scipy import sparse

from rsgsim.model.network import Network
from rsgsim.theory.column_generation import solve
from rsgsim.theory.fading import States, channel_states

AGES = 48  # at most. The last stands for all higher ones
NEGLIGIBLE = 1e-8  # a chance of the last age at which more ages would not raise the bound
MOST_UNKNOWNS = 10_000


def fading_bound(network: Network, weights: np.ndarray) -> float:
    """The least Σ weights·E[T], or 0 where the program would be too large or would add nothing."""
    links = network.links
    if links * AGES > MOST_UNKNOWNS or not (schedules := network.topology.schedules):
        return 0.0
    states = channel_states(network.channels)
    pairs, count = np.count_nonzero(states.rates), len(states.rates)  # a pair is a state, and a link that is on in it
    if not states.exact or count == 1 or pairs * AGES + count * len(schedules) > MOST_UNKNOWNS:
        return 0.0

    worst_off = max(1 - channel.law.chance_on for channel in network.channels)
    enough = links + math.ceil(math.log(NEGLIGIBLE) / math.log(worst_off or NEGLIGIBLE))  # a turn each, and an outage
    bound, chance_of_last = _solved(network, weights, states, min(enough, AGES))
    return bound if enough >= AGES or chance_of_last < NEGLIGIBLE else _solved(network, weights, states, AGES)[0]


def _solved(network: Network, weights: np.ndarray, states: States, depth: int) -> tuple[float, float]:
    """The bound with this many ages, and the greatest chance of the last."""
    links = network.links
    schedules = network.topology.schedules or []
    (state, link) = np.nonzero(states.rates)
    pairs, count = len(state), len(states.rates)

    # The unknowns: x[link, j] = P(T = j); y[pair, j] = P(T = j, served | state); θ[state, schedule].
    ages, over_ages = sparse.eye_array(depth, format="csr"), np.ones((1, depth))
    owner = sparse.eye_array(links, format="csr")[link]
    chance = owner.T @ sparse.diags_array(states.probabilities[state])
    holds = np.zeros((pairs, count, len(schedules)))
    holds[np.arange(pairs), state] = [[l in schedule for schedule in schedules] for l in link]
    carried = chance @ sparse.diags_array(states.rates[state, link].astype(float))
    at_most = sparse.block_array(
        [
            [-sparse.kron(owner, ages), sparse.eye_array(pairs * depth), None],  # T is independent of the state
            [None, sparse.kron(sparse.eye_array(pairs), over_ages), sparse.csr_array(-holds.reshape(pairs, -1))],
            [None, None, sparse.kron(sparse.eye_array(count), np.ones((1, len(schedules))))],
            [None, -sparse.kron(carried, over_ages), None],
        ]
    )
    ageing = np.eye(depth, k=-1)[1:]  # to age j + 1 from j, and from the last age to itself
    ageing[-1, -1] = 1
    one = sparse.eye_array(links)
    equal = sparse.block_array(
        [
            [sparse.kron(one, np.eye(depth)[1:] - ageing), sparse.kron(chance, ageing), None],
            [sparse.kron(one, over_ages), None, sparse.csr_array((links, count * len(schedules)))],
        ]
    )
    cost = np.zeros(at_most.shape[1])
    cost[: links * depth] = np.outer(weights / weights.max(), np.arange(depth)).ravel()
    below = np.concatenate([np.zeros(pairs * (depth + 1)), np.ones(count), -network.rates])
    sides = np.concatenate([np.zeros(links * (depth - 1)), np.ones(links)])
    result = solve(cost, A_ub=at_most, b_ub=below, A_eq=equal, b_eq=sides)
    return weights.max() * result.fun, result.x[depth - 1 : links * depth : depth][weights > 0].max()
