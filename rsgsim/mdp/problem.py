"""What the least regularity and the frontier share: the choices, the first caps, and the cost of waiting."""

import math

import numpy as np

from rsgsim.mdp.ages import check_caps
from rsgsim.mdp.chain import Chain
from rsgsim.mdp.choices import Choices
from rsgsim.mdp.iteration import Report, SteadyState
from rsgsim.model.network import Network

GROWTH = 1.35  # of a cap
MOST_GROWTHS = 20
LONG_OUTAGE = 0.03  # the chance of the outages that a first cap covers


class Problem:
    """Raises UnsolvedError, without solving anything, if even the first caps do not fit."""

    def __init__(self, network: Network, beta: tuple[float, ...]) -> None:
        self.network, self.weights = network, network.rates * beta
        through = network.chances * [channel.law.chance_on for channel in network.channels]
        through[network.never_on] = 1  # such a link has no traffic, so its waits do not count
        self._least_wait = (1 - through) / through  # once at its cap, T has on average at least this much more to go
        long_outage = np.ceil(math.log(LONG_OUTAGE) / np.log((1 - through).clip(1e-9)))
        caps = len(network.topology.cycle) + 1 + np.where(through < 1, long_outage, 0)
        self.first_caps = np.where(self.weights > 0, caps, 0).astype(int)
        check_caps(self.first_caps)
        self.choices = Choices.of(network)
        self.chain(self.first_caps)

    def chain(self, age_caps: np.ndarray, queue_caps: np.ndarray | None = None) -> Chain:
        return Chain(self.network, self.choices, age_caps, () if queue_caps is None else queue_caps.tolist())

    def age_cost(self, chain: Chain) -> np.ndarray:
        """A lower bound on Σ β·λ·T in each state."""
        is_at_cap = chain.ages == chain.age_caps
        return chain.by_ages((chain.ages + is_at_cap * self._least_wait) @ self.weights)

    def uncounted(self, steady: SteadyState, negligible: float) -> np.ndarray:
        """Each link's part of a policy's regularity that `age_cost` leaves out."""
        chain, parts = steady.chain, np.zeros(len(self.weights))
        at_cap = steady.mass.reshape(len(chain.ages), -1).sum(axis=1) @ (chain.ages == chain.age_caps)
        for link in np.flatnonzero(self.weights).tolist():
            past = steady.time_past_cap(link, negligible / self.weights[link] / 100)
            parts[link] = self.weights[link] * max(past - at_cap[link] * self._least_wait[link], 0)
        return parts


def raised(caps: np.ndarray, which: np.ndarray) -> np.ndarray:
    return np.where(which, np.ceil(caps * GROWTH), caps).astype(int)


def prefixed(report: Report, prefix: str) -> Report:
    return lambda step: report(f"{prefix}, {step}")
