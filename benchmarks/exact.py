"""Networks whose mean queues are known exactly. Each gives a scenario and its links' mean queues at a load."""

from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

Model = tuple[dict, list[float]]


def _hop(rates: list[float], on: list[float]) -> dict:
    return {
        "topology": {"type": "single-hop", "links": len(rates)},
        "arrivals": {"type": "bernoulli", "rate": rates},
        "channel": {"type": "on-off", "p_on": on},
        "policy": {"type": "mws"},
    }


def one_link(load: float) -> Model:
    """A birth and death chain."""
    rate, on = 0.5 * load, 0.5
    up, down = rate * (1 - on), on * (1 - rate)
    return _hop([rate], [on]), [up / (down - up)]


def three_links(load: float) -> Model:
    """The total is served whenever it is not 0, so the mean drift of its square gives its mean."""
    rate, slack = load / 3, 1 - load
    variance = 3 * rate * (1 - rate)
    total = (variance + slack**2 - slack) / (2 * slack) + 2 * rate
    return _hop([rate] * 3, [1.0] * 3), [total / 3] * 3


def two_fading_links(load: float) -> Model:
    """Unequal in rate and channel, and solved as a Markov chain, which is cut off far beyond where it goes."""
    on = [0.9, 0.7]
    rates = [share * load * (1 - 0.1 * 0.3) for share in (0.62, 0.38)]
    longest, widest = int(40 + 3 / (1 - load)), 30
    Q = np.array([(q, q + d) for q in range(longest) for d in range(-widest, widest + 1) if q + d >= 0])
    index = np.full((longest + 1, longest + widest + 2), -1)
    index[Q[:, 0], Q[:, 1]] = here = np.arange(len(Q))

    moves = sparse.csr_array((len(Q), len(Q)))
    for *coins, served in product((0, 1), repeat=5):
        A, C = np.array(coins[:2]), np.array(coins[2:])
        chance = np.prod(np.where(coins, rates + on, 1 - np.array(rates + on)))
        lead = (Q * C)[:, served] - (Q * C)[:, 1 - served]
        after = (Q + A - C * np.eye(2, dtype=int)[served]).clip(0)
        there = index[after[:, 0], after[:, 1]]
        there = np.where(there < 0, here, there)
        moves += sparse.csr_array((chance * (1 + np.sign(lead)) / 2, (there, here)), moves.shape)
    balance = (sparse.eye_array(len(Q)) - moves).tocsc()
    weights = np.append(1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel()))
    return _hop(rates, on), list(weights @ Q / weights.sum())
