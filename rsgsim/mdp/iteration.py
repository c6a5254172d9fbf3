"""Relative value iteration, and the long-run averages of the policy that it finds."""

from collections.abc import Callable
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

Report = Callable[[str], None]  # takes a description of the work that is under way


class Optimal(NamedTuple):
    least: float  # no policy has a lower mean cost
    most: float  # and this one has no higher
    value: np.ndarray
    decisions: list[np.ndarray]  # for each channel state, the option that it takes in each state


class Costs(NamedTuple):
    of_states: np.ndarray
    rewards: np.ndarray  # of the options
    of_overflow: float = 0  # of a packet that passes a queue's cap


def optimal(chain: Chain, costs: Costs, value: np.ndarray, tolerance: float, report: Report) -> Optimal:
    """`value` is a first guess."""
    choices = chain.choices
    for iteration in range(1, MOST_ITERATIONS + 1):
        options = chain.option_values(value, costs.of_overflow)
        options = [ahead - reward if reward else ahead for ahead, reward in zip(options, costs.rewards, strict=True)]
        change = costs.of_states - value
        for chance, offered in zip(choices.chances, choices.offered, strict=True):
            change += chance * reduce(np.minimum, (options[option] for option in offered))
        least, most = float(change.min()), float(change.max())  # Odoni's bounds
        value = value + STEP * (change - least)
        if most - least <= tolerance:
            break
        report(f"iteration {iteration:,}, error {most - least:.2g}, aiming at {tolerance:.2g}")
    decisions = []
    for offered in choices.offered:
        best = np.argmin([options[option] for option in offered], axis=0)
        decisions.append(np.array(offered, np.int16)[best])
    return Optimal(least, most, value - value.min(), decisions)


class SteadyState:
    """Of a policy, from a first guess of the distribution."""

    def __init__(self, chain: Chain, policy: Optimal, mass: np.ndarray, report: Report) -> None:
        self.chain, self._decisions = chain, policy.decisions
        shares = self._shares()
        for iteration in range(1, MOST_ITERATIONS + 1):
            change = chain.following(mass, shares) - mass
            mass = mass + STEP * change
            if abs(change).sum() <= SETTLED:
                break
            report(f"the policy's steady state, iteration {iteration:,}")
        else:
            report("the policy's steady state, by GMRES")
            mass = self._solved(mass, shares)
        self.mass = mass
        self.option_shares = np.array([(mass * share).sum() for share in shares])

    def _shares(self) -> list[np.ndarray]:
        """For each option, its chance in each state. They are not kept, since many steady states may be."""
        choices = self.chain.choices
        shares = [np.zeros(self.chain.shape) for _ in choices.options]
        for chance, offered, decision in zip(choices.chances, choices.offered, self._decisions, strict=True):
            for option in offered:
                shares[option] += chance * (decision == option)
        return shares

    @property
    def size_in_bytes(self) -> int:
        return self.mass.nbytes + sum(decision.nbytes for decision in self._decisions)

    def _solved(self, guess: np.ndarray, shares: list[np.ndarray]) -> np.ndarray:
        """By GMRES. A cycle of n slots takes it n steps, where the plain iteration needs about n²."""

        def loss(mass: np.ndarray) -> np.ndarray:
            return mass - self.chain.following(mass.reshape(guess.shape), shares).ravel()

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
        other_axes = tuple(axis for axis in range(self.mass.ndim) if axis != link + 1)
        return self.mass.sum(axis=other_axes)

    def time_past_cap(self, link: int, negligible: float) -> float:
        """The mean of T − cap, where that is above 0. It is infinite if the policy starves the link."""
        cap, shares = self.chain.age_caps[link], self._shares()
        at_cap = self.chain.by_ages(self.chain.ages[:, link] == cap)
        waiting, total = self.mass * at_cap, 0.0
        for _ in range(SLOTS_PAST_CAP * cap):
            waiting = self.chain.following(waiting, shares) * at_cap
            total += waiting.sum()
            if waiting.sum() <= negligible:
                return total
        return np.inf
