"""The controlled Markov chain, with a cap on each time since last service and on each queue.

A value or a distribution is an array of [ages, Q of the first link, Q of the second, …]. Its first axis lists the
vectors of T that can occur. A chain without queues has only that axis.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from rsgsim.mdp.ages import AgeCodes, most_vectors
from rsgsim.mdp.choices import Choices, Service, TooLargeError
from rsgsim.model.network import Network
from rsgsim.model.processes import Law

MOST_STATES = 4_000_000
MOST_CELLS = 60_000_000  # states times the arrays that an iteration holds. That keeps the memory below 2 GB
DECISIONS_PER_CELL = 4  # a decision has 16 bits, and each state has one for each state of the channels
SERVED_ARRAYS = 3  # an iteration holds so many arrays over the queues after their service


class Chain:
    """Raises UnsolvedError, before any large array is made, if it would not fit."""

    def __init__(
        self, network: Network, choices: Choices, age_caps: np.ndarray, queue_caps: Sequence[int] = ()
    ) -> None:
        self.choices, self.age_caps, self.queue_caps = choices, age_caps, tuple(map(int, queue_caps))
        self.services = list(dict.fromkeys(service for outcomes in choices.outcomes for _, service in outcomes))
        # The queues pass through y = Q − service, from −top to the cap, and then the arrivals join.
        self._tops = np.max(self.services, axis=0)[: len(self.queue_caps)]
        queue_shape = [cap + 1 for cap in self.queue_caps]

        age_codes, is_served = AgeCodes(age_caps), np.array(self.services) > 0
        codes = age_codes.reachable(is_served, self._most_ages(queue_shape))
        if codes is None:
            raise TooLargeError(most_vectors(np.append(age_caps, self.queue_caps)))
        self.codes, self.code_of, self.ages = codes, age_codes.code_of, age_codes.ages_of(codes)
        self.shape = (len(codes), *queue_shape)
        self.size = math.prod(self.shape)

        following = np.searchsorted(codes, age_codes.after(self.ages, is_served)).astype(np.int32)
        self._next = dict(zip(self.services, following, strict=True))
        self._moves = dict(zip(self.services, _as_matrices(following), strict=True))

        joins_first = network.slot_order == "paper"  # arrive-first has the chain of serve-first, seen a step later
        self._joins, self._overflows = [], []
        for arrivals, cap, top in zip(network.arrivals, self.queue_caps, self._tops, strict=False):
            join, overflow = _arrivals(arrivals.law.compact(), cap, top, joins_first)
            self._joins.append(join)
            self._overflows.append(overflow)

    def _most_ages(self, queue_shape: list[int]) -> int:
        """The vectors of T that fit in memory beside these queues."""
        served_shape = [size + int(top) for size, top in zip(queue_shape, self._tops, strict=True)]
        join_cells = sum(before * after for before, after in zip(served_shape, queue_shape, strict=True))
        if join_cells > MOST_CELLS // 2:
            return 0
        decisions = len(self.choices.chances) // DECISIONS_PER_CELL
        arrays = max(len(self.services) + len(self.choices.options) + len(self.age_caps), 2 * decisions)
        most_states = min(MOST_STATES, MOST_CELLS // arrays)
        return min(most_states // math.prod(queue_shape), MOST_CELLS // SERVED_ARRAYS // math.prod(served_shape))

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


def _as_matrices(following: np.ndarray) -> list[sparse.csc_array]:
    """For each service, the matrix that moves a distribution over the ages on by a slot. They share their arrays."""
    count = following.shape[1]
    ones, starts = np.ones(count), np.arange(count + 1, dtype=np.int32)
    return [sparse.csc_array((ones, places, starts), shape=(count, count)) for places in following]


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
