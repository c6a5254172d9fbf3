"""What a scheduler can choose in each state of the channels, and what may come of it."""

from itertools import product
from math import prod
from typing import NamedTuple, Self

import numpy as np

from rsgsim.model.network import Network
from rsgsim.model.topology import Schedule
from rsgsim.theory.fading import channel_states

MOST_OUTCOMES = 2000
MOST_PAIRS = 200_000  # of a channel state and a schedule
MOST_COMPARISONS = 10**9  # of a link's service in two schedules, to find those that no other beats
TOO_SLOW = "the iteration does not converge, as happens at a load near 1, or where a link waits for hundreds of slots"

Service = tuple[int, ...]  # the packets that each link can send in a slot


class UnsolvedError(Exception):
    """Its text says why the problem cannot be solved."""


class TooLargeError(UnsolvedError):
    def __init__(self, states: float) -> None:
        super().__init__(f"it is too large, with up to {states:.2g} states; try fewer links")


class Choices(NamedTuple):
    options: list[Service]  # C·S, for every channel state and schedule
    outcomes: list[list[tuple[float, Service]]]  # of each option: some transmissions may fail
    channel_rates: np.ndarray  # [channel state, link]
    chances: np.ndarray  # of each channel state
    offered: list[list[int]]  # the options in each channel state

    @classmethod
    def of(cls, network: Network) -> Self:
        states, schedules = channel_states(network.channels), network.topology.schedules
        if not schedules or not states.exact or len(states.rates) * len(schedules) > MOST_PAIRS:
            raise _too_large(network)
        members = _members(network, schedules, most=MOST_COMPARISONS // len(states.rates))
        numbers: dict[Service, int] = {}
        offered = []
        for rates in states.rates.astype(int):
            services = np.unique(members * rates, axis=0)
            undominated = [one for one in services if (services >= one).all(axis=1).sum() == 1]  # more never hurts
            offered.append([numbers.setdefault(tuple(one.tolist()), len(numbers)) for one in undominated])
        may_fail = (np.array(list(numbers)) > 0) & (network.chances < 1)
        if (2.0 ** may_fail.sum(axis=1)).sum() > MOST_OUTCOMES:
            raise _too_large(network)
        outcomes = [_outcomes(option, network.chances) for option in numbers]
        return cls(list(numbers), outcomes, states.rates, states.probabilities, offered)


def _members(network: Network, schedules: list[Schedule], most: int) -> np.ndarray:
    """The schedules' distinct sets of links with traffic, as [set, link]. `most` limits their comparisons."""
    with_traffic = set(np.flatnonzero(network.rates).tolist())
    sets = {frozenset(with_traffic.intersection(schedule)) for schedule in schedules}
    if len(sets) ** 2 * network.links > most:
        raise _too_large(network)
    members = np.zeros((len(sets), network.links), bool)
    for row, links in zip(members, sets, strict=True):
        row[list(links)] = True
    return members


def _too_large(network: Network) -> TooLargeError:
    """With a rough count of the states: each link's rates, times the values of its T."""
    ages = len(network.topology.cycle) + 2.0
    counts = [len(channel.law.compact().values) * ages for channel in network.channels]
    return TooLargeError(min(prod(counts), 1e300))


def _outcomes(option: Service, success: np.ndarray) -> list[tuple[float, Service]]:
    """Each way in which the option's transmissions may get through or fail, with its chance."""
    by_link = []
    for rate, chance in zip(option, success, strict=True):
        may_fail = rate > 0 and chance < 1
        by_link.append([(chance, rate), (1 - chance, 0)] if may_fail else [(1.0, rate)])
    outcomes: list[tuple[float, Service]] = []
    for combination in product(*by_link):
        chances, rates = zip(*combination, strict=True)
        outcomes.append((prod(chances), rates))
    return outcomes
