"""Relative value iteration, and the long-run averages of the policy that it finds."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from rsgsim.mdp.chain import MOST_CELLS, Chain
from rsgsim.mdp.choices import TOO_SLOW, UnsolvedError

STEP = 0.8  # the rest of each step stays where it was, which keeps a periodic policy from making the iteration swing
MOST_ITERATIONS = 3000
SETTLED = 1e-8  # the change of a distribution in a step, summed over the states
SLOTS_PAST_CAP = 20  # times the cap. A link that waits longer counts as starved


class Optimal(NamedTuple):
    least: float  # no policy has a lower mean cost
    most: float  # and this one has no higher
    value: np.ndarray
    decisions: list[np.ndarray]  # for each channel state, the option that it takes in each state


def optimal(
    chain: Chain, cost: np.ndarray, value: np.ndarray, tolerance: float, rewards: np.ndarray, penalty: float = 0
) -> Optimal:
    """`cost` is that of a state, `rewards` those of the options, and `value` a first guess."""
    choices = chain.choices
    for _ in range(MOST_ITERATIONS):
        options = [
            ahead - reward if reward else ahead
            for ahead, reward in zip(chain.option_values(value, penalty), rewards, strict=True)
        ]
        change = cost - value
        for chance, offered in zip(choices.chances, choices.offered, strict=True):
            change += chance * reduce(np.minimum, (options[option] for option in offered))
        least, most = float(change.min()), float(change.max())  # Odoni's bounds
        value = value + STEP * (change - least)
        if most - least <= tolerance:
            break
    decisions = [
        np.array(offered, np.int16)[np.argmin([options[option] for option in offered], axis=0)]
        for offered in choices.offered
    ]
    return Optimal(least, most, value - value.min(), decisions)


class SteadyState:
    """Of a policy, from a first guess of the distribution."""

    def __init__(self, chain: Chain, policy: Optimal, mass: np.ndarray) -> None:
        self.chain, self._shares = chain, [np.zeros(chain.shape) for _ in chain.choices.options]
        for chance, offered, decision in zip(
            chain.choices.chances, chain.choices.offered, policy.decisions, strict=True
        ):
            for option in offered:
                self._shares[option] += chance * (decision == option)
        for _ in range(MOST_ITERATIONS):
            change = chain.following(mass, self._shares) - mass
            mass = mass + STEP * change
            if abs(change).sum() <= SETTLED:
                break
        else:
            mass = self._solved(mass)
        self.mass = mass
        self.option_shares = np.array([(mass * share).sum() for share in self._shares])

    def _solved(self, guess: np.ndarray) -> np.ndarray:
        """By GMRES. A cycle of n slots takes it n steps, where the plain iteration needs about n²."""

        def loss(mass: np.ndarray) -> np.ndarray:
            return mass - self.chain.following(mass.reshape(guess.shape), self._shares).ravel()

        size, flat = guess.size, guess.ravel()
        restart = min(MOST_ITERATIONS, MOST_CELLS // size // 2)
        change, failed = gmres(
            LinearOperator((size, size), loss, dtype=float),
            -loss(flat),
            rtol=0,
            atol=SETTLED / size**0.5,
            restart=restart,
            maxiter=MOST_ITERATIONS // restart,
        )
        if failed:
            raise UnsolvedError(TOO_SLOW)
        return (flat + change).clip(0).reshape(guess.shape)

    def queue_law(self, link: int) -> np.ndarray:
        return self.mass.sum(axis=tuple(axis for axis in range(self.mass.ndim) if axis != link + 1))

    def time_past_cap(self, link: int, negligible: float) -> float:
        """The mean of T − cap, where that is above 0. It is infinite if the policy starves the link."""
        cap = self.chain.age_caps[link]
        at_cap, total = self.chain.by_ages(self.chain.ages[:, link] == cap), 0.0
        waiting = self.mass * at_cap
        for _ in range(SLOTS_PAST_CAP * cap):
            waiting = self.chain.following(waiting, self._shares) * at_cap
            total += waiting.sum()
            if waiting.sum() <= negligible:
                return total
        return np.inf
