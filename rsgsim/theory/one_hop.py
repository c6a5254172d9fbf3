"""A single hop with independent channels, which needs a list of neither states nor schedules."""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from rsgsim.model.processes import Law, Process

NEGLIGIBLE = 1e-18  # a chance that no sum of doubles near 1 can see


class Levels(NamedTuple):
    """An entry for each rate above 0 of each link, a link's higher rates first."""

    link: np.ndarray
    rate: np.ndarray
    chance: np.ndarray
    at_most: np.ndarray  # the chance that the link has this rate or a lower one
    servers: int

    @classmethod
    def of(cls, channels: Sequence[Process], servers: int) -> Self:
        parts = []
        for link, channel in enumerate(channels):
            rates, chances = channel.law.compact()
            columns = np.stack([np.full(len(rates), link), rates, chances, chances.cumsum()])
            parts.append(columns[:, rates > 0][:, ::-1])
        links, rates, chances, at_most = np.concatenate(parts, axis=1)
        return cls(links.astype(int), rates, chances, at_most, servers)

    @property
    def cost(self) -> int:
        """The cost of a corner, in visits to a link."""
        if self.servers == 1:
            return 10 * len(self.link)
        return int(self.link[-1] + 1) * (1000 + len(self.link) * self.servers // 8)

    def corners(self, prices: np.ndarray) -> np.ndarray:
        """A link is served at a rate when it has that rate, and the links with heavier ones leave it a server."""
        corners = np.zeros_like(prices)
        for (mu, nu), corner in zip(prices, corners, strict=True):
            order = np.argsort(-(mu[self.link] + nu[self.link] * self.rate), kind="stable")
            room = self._none_heavier(order) if self.servers == 1 else self._few_heavier(order)
            order = order[: len(room)]
            served = room * self.chance[order]
            corner[0] = np.bincount(self.link[order], served, len(mu))
            corner[1] = np.bincount(self.link[order], served * self.rate[order], len(mu))
        return corners

    def _none_heavier(self, order: np.ndarray) -> np.ndarray:
        """For each level in this order, the chance that no other link is at an earlier one."""
        at_most = self.at_most[order]
        none_so_far = np.cumprod(1 - self.chance[order] / at_most)
        return np.append(1, none_so_far[:-1]) / at_most

    def _few_heavier(self, order: np.ndarray) -> np.ndarray:
        """The same for fewer other links than there are servers. It ends where that chance is negligible."""
        expected = self.chance[order].cumsum()
        surplus = (expected - self.servers - 1).clip(0)
        order = order[surplus**2 <= -2 * np.log(NEGLIGIBLE) * expected]  # Chernoff's bound
        link, chance = self.link[order], self.chance[order]
        counts = np.zeros((self.servers, len(order)))  # the chance of each number of links at earlier levels
        counts[0] = 1
        for other in np.unique(link):
            own = link == other
            earlier = np.cumsum(chance * own).clip(max=1) * ~own
            moved = counts * earlier
            counts -= moved
            counts[1:] += moved[:-1]
        return counts.sum(axis=0)


def heaviest_link(channels: Sequence[Process], weights: np.ndarray) -> Law:
    """The law of the greatest weight·C among these links."""
    kinds = Counter(zip(channels, weights, strict=True))
    laws = [(channel.law.compact(), weight, times) for (channel, weight), times in kinds.items()]
    values = np.unique(np.concatenate([law.values * weight for law, weight, _ in laws]))
    none_above = np.ones(len(values))
    for law, weight, times in laws:
        at_most = np.append(0, law.probabilities.cumsum())
        none_above *= at_most[np.searchsorted(law.values * weight, values, side="right")] ** times
    return Law(values, np.diff(none_above, prepend=0))


def mean_served(on: np.ndarray, servers: int) -> np.ndarray:
    """For each n, how many of the first n + 1 links can be served in a slot, on average. `on` holds their chances."""
    room = np.zeros(len(on))
    for link, (_, chances) in zip(range(len(on)), _counts_on(on, servers), strict=False):
        room[link] = chances.sum()
    return np.cumsum(room * on)


def links_served(on: np.ndarray, servers: int) -> Law:
    """The law of how many of these links can be served in a slot."""
    least, chances = deque(_counts_on(on, servers), maxlen=1).pop()
    counts = np.append(least + np.arange(len(chances)), servers)
    return Law(counts, np.append(chances, max(1 - chances.sum(), 0)))


def _counts_on(on: np.ndarray, servers: int) -> Iterator[tuple[int, np.ndarray]]:
    """The law of how many links are on, before the first link and after each, until the servers are surely full.

    Each is a least count, and the chances from there up. Negligible counts, and those that fill the servers, are cut.
    """
    least, chances = 0, np.ones(1)
    yield least, chances
    for chance in on:
        chances = np.convolve(chances, [1 - chance, chance])[: servers - least]
        (likely,) = np.nonzero(chances > NEGLIGIBLE)
        if not len(likely):
            yield servers, chances[:0]
            return
        least += likely[0]
        chances = chances[likely[0] : likely[-1] + 1]
        yield least, chances
