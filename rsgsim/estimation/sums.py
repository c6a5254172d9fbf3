"""From a stretch's readings to the totals of each batch, and from those to means."""

from functools import cached_property

import numpy as np

from rsgsim.engine.checkpoints import by_name
from rsgsim.engine.job import keeps_times
from rsgsim.engine.metrics import LINK_TALLIES, Means, variance
from rsgsim.estimation.run_state import RunState
from rsgsim.scenario.points import Point

SEGMENTS = 8  # of a single replication, which stand in for replications
EXACT_UP_TO = 2.0**53

Totals = dict[str, np.ndarray]  # by name. The last axis is the link, and has one entry in `slots`


class Batches:
    """Arrays of [batch, lane, link]. The queues in `tallied` and `Q` are counted from their `centre`."""

    def __init__(self, point: Point, course: RunState) -> None:
        self.point, self.network = point, point.network
        self.timed = keeps_times(point.network, point.policy, point.run.tails)
        self.roomy = course.roomy
        self._read = by_name(course.readings)
        self.lanes = course.readings.shape[1]
        self.slots = np.diff(course.edges)[:, None, None] * np.ones((1, self.lanes, 1))
        self.centre = self._read["Q"][0].mean(axis=0).round()
        self.Q = self._read["Q"] - self.centre  # at each edge
        self.tallied = self._centred({name: np.diff(sums, axis=0) for name, sums in self._read.items()})
        self.queue = self.tallied["queue"] + self.centre * self.slots

    def _centred(self, sums: Totals) -> Totals:
        """The kernel counts each lane's queues from where they began. These count all from one place."""
        shift = self.Q[0]
        moved = {
            "queue": shift * self.slots,
            "queue_squared": 2 * shift * sums["queue"] + shift**2 * self.slots,
            "queue_by_arrived": shift * sums["arrived"],
            "queue_by_channel": shift * sums["channel"],
        }
        return sums | {name: sums[name] + part for name, part in moved.items()}

    @cached_property
    def regularity(self) -> np.ndarray:
        weights = self.network.demands * self.point.policy.beta
        return (self.tallied["tsls"] * weights).sum(axis=-1, keepdims=True)

    def total_queue(self, queue: np.ndarray) -> np.ndarray:
        return queue[..., ~self.network.saturated].sum(axis=-1, keepdims=True)

    def sums_of_queue(self) -> tuple[np.ndarray, np.ndarray]:
        """Each link's Σ Q and Σ Q²."""
        slots, centre = self.slots.sum(), self.centre
        excess, excess_squared = (self.tallied[name].sum(axis=(0, 1)) for name in ("queue", "queue_squared"))
        return excess + centre * slots, excess_squared + 2 * centre * excess + centre**2 * slots

    def totals(self, queue: np.ndarray) -> Totals:
        """All that the metrics need, with `queue` as the totals of the queues."""
        tallied = self.tallied
        kept = {name: tallied[name] for name in (*LINK_TALLIES, "delay", "delay_squared")}
        return kept | {
            **self._gaps(),
            "slots": self.slots,
            "queue": queue,
            "correction": queue - self.queue,
            "excess": tallied["queue"],
            "excess_squared": tallied["queue_squared"],
            "sent": self.sent,
            "offered": self.offered,
            "dropped": self.dropped,
            "age": tallied["age"] if self.timed else np.full_like(queue, np.nan),
        }

    @property
    def _gone(self) -> np.ndarray:
        return self.tallied["arrived"] - self.tallied["Q"]

    @property
    def sent(self) -> np.ndarray:
        return self.tallied["sent"] if LINK_TALLIES["sent"].needed(self.network) else self._gone

    @property
    def dropped(self) -> np.ndarray:
        return np.where(self.network.bounded, self._gone - self.sent, 0)

    @property
    def ages(self) -> np.ndarray:
        """Of the links that have a measured one."""
        return self.tallied["age"][..., self.timed & (self.network.rates > 0)]

    @property
    def offered(self) -> np.ndarray:
        return self.tallied["offered" if LINK_TALLIES["offered"].needed(self.network) else "services"]

    def _gaps(self) -> Totals:
        """Of the gaps between services that end in each batch.

        T counts 0, 1, ..., g − 1 through a gap of g slots. So the gaps cover the batch, but for T at its two ends,
        and each adds g(g − 1)/2 to Σ T.
        """
        T = self._read["T"]
        gaps = self.slots - np.diff(T, axis=0)
        of_ended_gaps = self.tallied["tsls"] - np.diff(T * (T - 1) / 2, axis=0)
        exact = self._read["tsls"][-1] < EXACT_UP_TO
        return {"gaps": gaps, "gaps_squared": np.where(exact, 2 * of_ended_gaps + gaps, np.nan)}


def in_blocks(totals: np.ndarray, count: int) -> np.ndarray:
    """The batches added up into this many blocks, or left alone if they are no more."""
    return np.add.reduceat(totals, np.unique(np.arange(count) * len(totals) // count), axis=0)


def in_groups(totals: np.ndarray) -> np.ndarray:
    """As [group, link], for groups that are independent: the replications, or the segments of a single one."""
    return totals.sum(axis=0) if totals.shape[1] > 1 else in_blocks(totals, SEGMENTS)[:, 0]


def means_of(point: Point, totals: Totals) -> Means:
    means = {name: values / totals["slots"] for name, values in totals.items()}
    spread = variance(means["excess"], means["excess_squared"])
    return Means(**means, queue_variance=spread, network=point.network, beta=np.array(point.policy.beta))
