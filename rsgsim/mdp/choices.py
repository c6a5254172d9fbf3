"""What a scheduler can choose in each state of the channels, and what may come of it."""

from itertools import product
from math import prod
from typing import NamedTuple, Self

import numpy as np

from rsgsim.model.network import Network
from rsgsim.theory.fading import channel_states

MOST_OUTCOMES = 2000

Service = tuple[int, ...]  # the packets that each link can send in a slot


class TooLargeError(Exception):
    """The problem has this many states, or about as many."""

    def __init__(self, states: float) -> None:
        self.states = states


class Choices(NamedTuple):
    options: list[Service]  # C·S, for every channel state and schedule
    outcomes: list[list[tuple[float, Service]]]  # of each option: some transmissions may fail
    channel_rates: np.ndarray  # [channel state, link]
    chances: np.ndarray  # of each channel state
    offered: list[list[int]]  # the options in each channel state

    @classmethod
    def of(cls, network: Network) -> Self:
        states, schedules = channel_states(network.channels), network.topology.schedules
        combinations = (
            prod(len(channel.law.compact().values) for channel in network.channels)
            if not states.exact
            else len(states.rates)
        )
        if not schedules or not states.exact or combinations * len(schedules) > 100 * MOST_OUTCOMES:
            raise TooLargeError(float(combinations) * (len(network.topology.cycle) + 2.0) ** min(network.links, 100))
        members = np.array([np.isin(np.arange(network.links), schedule) for schedule in schedules]) & (
            network.rates > 0
        )
        numbers: dict[Service, int] = {}
        offered = []
        for rates in states.rates.astype(int):
            services = np.unique(members * rates, axis=0)
            best = [
                tuple(one.tolist()) for one in services if (services >= one).all(axis=1).sum() == 1
            ]  # more never hurts
            offered.append([numbers.setdefault(service, len(numbers)) for service in best])
        if (
            sum(2 ** int(np.count_nonzero(np.array(option) * (network.chances < 1))) for option in numbers)
            > MOST_OUTCOMES
        ):
            raise TooLargeError(float(combinations) * (len(network.topology.cycle) + 2.0) ** min(network.links, 100))
        return cls(
            list(numbers),
            [_outcomes(option, network.chances) for option in numbers],
            states.rates,
            states.probabilities,
            offered,
        )


def _outcomes(option: Service, success: np.ndarray) -> list[tuple[float, Service]]:
    each = [
        [(p, rate), (1 - p, 0)] if rate and p < 1 else [(1.0, rate)] for rate, p in zip(option, success, strict=True)
    ]
    return [(prod(chance for chance, _ in one), tuple(rate for _, rate in one)) for one in product(*each)]
