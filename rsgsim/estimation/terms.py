"""The control variates' terms: sums over a batch whose mean is 0. Each is an array of [batch, lane].

A term such as Σ Q·(A − λ) has mean 0 only because rare large values balance many small ones. In a run that has seen
few of those, it is nearly −λ·Σ Q, and a fit would take off the queue itself. So a term needs enough such events.
"""

import numpy as np

from rsgsim.estimation.sums import Batches
from rsgsim.model.processes import Process
from rsgsim.theory.service import best_channel

LEAST_EVENTS = 100
MOST_OF_NETWORK, MOST_OF_A_LINK = 11, 6  # terms


class Terms:
    def __init__(self, batches: Batches) -> None:
        self._batches, network = batches, batches.network
        self._total = batches.Q.sum(axis=-1)
        self._busy = _busy_slots(batches)
        self._inputs = [
            _Input(batches, "arrived", network.arrivals, self._busy),
            _Input(batches, "channel", network.channels, self._busy),
        ]

    def at_most(self, count: int) -> list[np.ndarray]:
        """At most `count` terms: those of the whole network and, if they fit, those of each link."""
        terms = [] if _has_rare_drops(self._batches) else self.of_network()
        if terms and self._batches.network.links < count and len(terms) + len(own := self.of_links()) <= count:
            terms += own
        return terms if len(terms) <= count else []

    def of_network(self) -> list[np.ndarray]:
        terms = []
        for source in self._inputs:
            if source.is_seen(source.random):
                terms.append(source.surprise[..., source.random].sum(axis=-1))
            if source.is_seen(source.fresh):
                surprise = source.surprise[..., source.fresh].sum(axis=-1)
                terms.append(self._by_total(source.name, source.mean[source.fresh].sum(), surprise))
                terms.append(source.by_queue[..., source.fresh].sum(axis=-1))
        if not terms:
            return []
        levels = (self._total, self._total**2, (self._batches.Q**2).sum(axis=-1))
        return [*terms, *self._of_best_channel(), *(np.diff(level, axis=0) for level in levels)]

    def of_links(self) -> list[np.ndarray]:
        """Terms for each link, which help where links are unequal. All are used or none, since sums link them."""
        if not all((source.events[source.random] >= LEAST_EVENTS).all() for source in self._inputs):
            return []
        terms = [np.diff(self._batches.Q, axis=0), np.diff(self._batches.Q**2, axis=0)]
        for source in self._inputs:
            terms += [source.surprise[..., source.random], source.by_queue[..., source.fresh]]
        return list(np.moveaxis(np.concatenate(terms, axis=-1), -1, 0))

    def _of_best_channel(self) -> list[np.ndarray]:
        channels = self._batches.network.channels
        is_news = all(channel.iid for channel in channels) and any(channel.fresh for channel in channels)
        if not is_news or not (law := best_channel(channels)) or self._busy.max() * law.rarity < LEAST_EVENTS:
            return []
        surprise = self._batches.tallied["best"] - law.moment(1) * self._batches.slots[..., 0]
        return [surprise, self._by_total("best", law.moment(1), surprise)]

    def _by_total(self, name: str, mean: float, surprise: np.ndarray) -> np.ndarray:
        """Σ (the total queue) · (a value − its mean). The kernel counts the total from where it began in each lane."""
        tallied, first = self._batches.tallied, self._total[0]
        from_first = tallied["queue"].sum(axis=-1) - first * self._batches.slots[..., 0]
        return tallied[f"total_by_{name}"] - mean * from_first + first * surprise


class _Input:
    """The arrivals, or the channels, of every link."""

    def __init__(self, batches: Batches, name: str, processes: tuple[Process, ...], busy: np.ndarray) -> None:
        facts = {one: (one.mean, one.law.variance, one.law.rarity) for one in set(processes)}
        self.name = name
        self.mean, variance, rarity = np.array([facts[process] for process in processes]).T
        self.random = np.array([process.random for process in processes])
        self.fresh = np.array([process.fresh for process in processes])  # only a fresh draw is independent of the queue

        self.surprise = batches.tallied[name] - self.mean * batches.slots
        self.by_queue = batches.tallied[f"queue_by_{name}"] - self.mean * batches.tallied["queue"]
        self.events = busy * rarity
        self._noise = variance * batches.tallied["queue_squared"].sum(axis=(0, 1))  # the variance of `by_queue`

    def is_seen(self, links: np.ndarray) -> bool:
        """Whether a sum over these links has enough events, where each link counts by its share of the noise."""
        noisy = links & (self._noise > 0) & (self.events > 0)
        noise, events = self._noise[noisy], self.events[noisy]
        return bool(noisy.any() and noise.sum() ** 2 >= LEAST_EVENTS * (noise**2 / events).sum())


def _has_rare_drops(batches: Batches) -> bool:
    """Whether some link drops too rarely for the fit, which would then estimate the unlimited queue's mean."""
    dropping = (batches.dropped > 0).sum(axis=(0, 1))
    rare = np.flatnonzero(batches.network.bounded & (batches.network.rates > 0) & (dropping < LEAST_EVENTS))
    return bool(dropping[rare].any()) or not set(rare) <= set(batches.links_with_slack_buffer)


def _busy_slots(batches: Batches) -> np.ndarray:
    """For each link, roughly the number of slots that contribute to the noise of its Σ Q."""
    queue, squared = batches.sums_of_queue()
    return np.minimum(queue**2 / np.maximum(squared, 1), batches.tallied["queue_squared"].sum(axis=(0, 1)))
