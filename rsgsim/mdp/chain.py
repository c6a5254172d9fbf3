"""The controlled Markov chain, with a cap on each time since last service and on each queue.

A value or a distribution is an array of [ages, Q of the first link, Q of the second, …]. Its first axis lists the
vectors of T that can occur. A chain without queues has only that axis.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from rsgsim.mdp.choices import TOO_SLOW, Choices, Service, TooLargeError, UnsolvedError
from rsgsim.model.network import Network
from rsgsim.model.processes import Law

MOST_AGE = 2000
MOST_STATES = 4_000_000
MOST_CELLS = 60_000_000  # states times the arrays that an iteration holds. That keeps the memory below 2 GB


class Chain:
    def __init__(
        self, network: Network, choices: Choices, age_caps: np.ndarray, queue_caps: Sequence[int] = ()
    ) -> None:
        if age_caps.max() > MOST_AGE:
            raise UnsolvedError(TOO_SLOW)
        self.choices, self.age_caps, self.queue_caps = choices, age_caps, tuple(map(int, queue_caps))
        self.services = list(dict.fromkeys(service for outcomes in choices.outcomes for _, service in outcomes))
        queue_states = math.prod(cap + 1 for cap in self.queue_caps)
        most = min(MOST_STATES, MOST_CELLS // (len(self.services) + len(choices.options) + network.links))
        self.codes = self._reachable(most // queue_states, queue_states)
        self.ages = self._ages_of(self.codes)
        self.shape = (len(self.codes), *(cap + 1 for cap in self.queue_caps))
        self._next = {
            service: np.searchsorted(self.codes, self._after(self.ages, service)) for service in self.services
        }
        self._moves = {service: _as_matrix(following) for service, following in self._next.items()}

        # The queues pass through y = Q − service, from −top to the cap, and then the arrivals join.
        self._tops = np.max(self.services, axis=0)[: len(self.queue_caps)]
        joins_first = network.slot_order == "paper"  # arrive-first has the chain of serve-first, seen a step later
        laws = (arrivals.law.compact() for arrivals in network.arrivals)
        pairs = [
            _arrivals(law, cap, top, joins_first)
            for law, cap, top in zip(laws, self.queue_caps, self._tops, strict=False)
        ]
        self._joins = [matrix for matrix, _ in pairs]
        self._overflows = [overflow for _, overflow in pairs]

    def code_of(self, ages: np.ndarray) -> np.ndarray:
        return np.ravel_multi_index(tuple(np.minimum(ages, self.age_caps).T), self.age_caps + 1)

    def _ages_of(self, codes: np.ndarray) -> np.ndarray:
        return np.array(np.unravel_index(codes, self.age_caps + 1), np.int16).T

    def _after(self, ages: np.ndarray, service: Service) -> np.ndarray:
        return self.code_of(np.where(np.array(service) > 0, 0, ages + 1))

    def _reachable(self, most: int, queue_states: int) -> np.ndarray:
        """Breadth first, from the state in which no link has been served for long."""
        bound = math.prod(float(cap + 1) for cap in self.age_caps)
        if bound > 2.0**62 or not most:
            raise TooLargeError(bound * queue_states)
        known = newest = self.code_of(self.age_caps[None])
        while len(newest):
            ages = self._ages_of(newest)
            newest = np.setdiff1d(np.concatenate([self._after(ages, service) for service in self.services]), known)
            if len(known := np.union1d(known, newest)) > most:
                raise TooLargeError(bound * queue_states)
        return known

    def along(self, link: int, values: np.ndarray) -> np.ndarray:
        """Values by the length of a link's queue, in the shape that broadcasts against a state."""
        return values.reshape(-1, *[1] * (len(self.queue_caps) - link - 1))

    def by_ages(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, *[1] * len(self.queue_caps))

    def most_overflow(self, link: int, queue_law: np.ndarray) -> float:
        """The packets a slot that would pass a queue's cap, even if it were not served."""
        return float(queue_law @ self._overflows[link][self._tops[link] :])

    def _window(self, service: Service) -> tuple[slice, ...]:
        starts = (top - sent for top, sent in zip(self._tops, service, strict=False))
        return (
            slice(None),
            *(slice(start, start + cap + 1) for start, cap in zip(starts, self.queue_caps, strict=True)),
        )

    def option_values(self, value: np.ndarray, penalty: float = 0) -> list[np.ndarray]:
        """For each option, the expected value of the next state. A packet beyond a queue's cap costs `penalty`."""
        for link, (join, overflow) in enumerate(zip(self._joins, self._overflows, strict=True)):
            value = _applied(join, value, link + 1) + self.along(link, penalty * overflow)
        after = {service: value[self._window(service)][following] for service, following in self._next.items()}
        return [_mixed((chance, after[service]) for chance, service in outcomes) for outcomes in self.choices.outcomes]

    def following(self, mass: np.ndarray, shares: Sequence[np.ndarray]) -> np.ndarray:
        """The distribution a slot later, if each option is taken with these chances in each state."""
        served = np.zeros((len(mass), *(len(join) for join in self._joins)))
        for outcomes, share in zip(self.choices.outcomes, shares, strict=True):
            taking = (mass * share).reshape(len(mass), -1)
            for chance, service in outcomes:
                served[self._window(service)] += chance * (self._moves[service] @ taking).reshape(mass.shape)
        for link, join in enumerate(self._joins):
            served = _applied(join.T, served, link + 1)
        return served


def _as_matrix(following: np.ndarray) -> sparse.csr_array:
    count = len(following)
    return sparse.csr_array((np.ones(count), (following, np.arange(count))), shape=(count, count))


def _arrivals(law: Law, cap: int, top: int, joins_first: bool) -> tuple[np.ndarray, np.ndarray]:
    """From each y, the chance of each next queue, and the mean number of packets that would pass the cap."""
    y = np.arange(-top, cap + 1)
    matrix, overflow = np.zeros((len(y), cap + 1)), np.zeros(len(y))
    for count, chance in zip(law.values.astype(int), law.probabilities, strict=True):
        queue = (y + count).clip(0) if joins_first else y.clip(0) + count
        matrix[np.arange(len(y)), queue.clip(max=cap)] += chance
        overflow += chance * (queue - cap).clip(0)
    return matrix, overflow


def _applied(matrix: np.ndarray, array: np.ndarray, axis: int) -> np.ndarray:
    before, after = array.shape[:axis], array.shape[axis + 1 :]
    if not after:
        return (array.reshape(-1, array.shape[-1]) @ matrix.T).reshape(*before, -1)
    return (matrix @ array.reshape(math.prod(before), array.shape[axis], -1)).reshape(*before, -1, *after)


def _mixed(terms: Iterable[tuple[float, np.ndarray]]) -> np.ndarray:
    first, *others = (values if chance == 1 else chance * values for chance, values in terms)
    return sum(others, first)
