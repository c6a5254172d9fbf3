"""A tighter form of the refined bound for small fading networks, which follows each link's age in each channel state.

It sees that a heavily loaded network must serve a link whenever the others are off, however recently it was served.
"""

import numpy as np
from scipy import sparse

from rsgsim.model.network import Network
from rsgsim.theory.column_generation import solve
from rsgsim.theory.fading import channel_states

AGES = 48  # the last stands for all higher ones
MOST_UNKNOWNS = 10_000


def fading_bound(network: Network, weights: np.ndarray) -> float:
    """The least Σ weights·E[T], or 0 where the program would be too large or would add nothing."""
    links = network.links
    if links * AGES > MOST_UNKNOWNS or not (schedules := network.topology.schedules):
        return 0.0
    states = channel_states(network.channels)
    state, link = np.nonzero(states.rates)  # a pair for each state and each link that is on in it
    pairs, count = len(state), len(states.rates)
    if not states.exact or count == 1 or pairs * AGES + count * len(schedules) > MOST_UNKNOWNS:
        return 0.0

    # The unknowns: x[link, j] = P(T = j); y[pair, j] = P(T = j, served | state); θ[state, schedule].
    ages, over_ages = sparse.eye_array(AGES, format="csr"), np.ones((1, AGES))
    owner = sparse.eye_array(links, format="csr")[link]
    chance = owner.T @ sparse.diags_array(states.probabilities[state])
    holds = np.zeros((pairs, count, len(schedules)))
    holds[np.arange(pairs), state] = [[l in schedule for schedule in schedules] for l in link]
    carried = chance @ sparse.diags_array(states.rates[state, link].astype(float))
    at_most = sparse.block_array(
        [
            [-sparse.kron(owner, ages), sparse.eye_array(pairs * AGES), None],  # T is independent of the state
            [None, sparse.kron(sparse.eye_array(pairs), over_ages), sparse.csr_array(-holds.reshape(pairs, -1))],
            [None, None, sparse.kron(sparse.eye_array(count), np.ones((1, len(schedules))))],
            [None, -sparse.kron(carried, over_ages), None],
        ]
    )
    ageing = np.eye(AGES, k=-1)[1:]  # to age j + 1 from j, and from the last age to itself
    ageing[-1, -1] = 1
    one = sparse.eye_array(links)
    equal = sparse.block_array(
        [
            [sparse.kron(one, np.eye(AGES)[1:] - ageing), sparse.kron(chance, ageing), None],
            [sparse.kron(one, over_ages), None, sparse.csr_array((links, count * len(schedules)))],
        ]
    )
    cost = np.zeros(at_most.shape[1])
    cost[: links * AGES] = np.outer(weights / weights.max(), np.arange(AGES)).ravel()
    below = np.concatenate([np.zeros(pairs * (AGES + 1)), np.ones(count), -network.rates])
    sides = np.concatenate([np.zeros(links * (AGES - 1)), np.ones(links)])
    return weights.max() * solve(cost, A_ub=at_most, b_ub=below, A_eq=equal, b_eq=sides).fun
