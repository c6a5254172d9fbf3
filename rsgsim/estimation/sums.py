"""From a recording's checkpoints to the totals of each batch, and from those to means."""

from functools import cached_property
from typing import Any

import numpy as np

from rsgsim.engine.checkpoints import by_name, own_columns
from rsgsim.engine.job import MEASURE, keeps_times
from rsgsim.engine.metrics import LINK_TALLIES, Means, variance
from rsgsim.engine.packets import FRAME_SUMS
from rsgsim.engine.packets import SUMS as PACKET_SUMS
from rsgsim.estimation.run_state import RunState
from rsgsim.scenario.points import Point

SEGMENTS = 8  # a single replication is cut into this many segments, which take the place of replications
EXACT_UP_TO = 2.0**53

Totals = dict[str, np.ndarray]  # by name. The last axis is the link, and has one entry in `slots`


class Batches:
    """Arrays of [batch, lane, link]. The queues in `tallied` and `Q` are counted from their `centre`."""

    def __init__(self, point: Point, state: RunState) -> None:
        self.point, self.network = point, point.network
        run = point.run
        self.timed = keeps_times(point.network, point.policy, run.tails or run.is_transient or run.frames)
        self.links_with_slack_buffer = state.pilot.links_with_slack_buffer
        self._at_edges = by_name(state.recording.checkpoints)
        own = own_columns(state.recording.checkpoints)
        frame_sums = FRAME_SUMS if run.frames else ()
        self.of_frames = {name: np.diff(sums, axis=0) for name, sums in zip(frame_sums, own, strict=False)}
        own = own[len(frame_sums) :]
        measures = [name for name, _ in point.policy.measures]
        self.measured = {MEASURE + name: np.diff(sums, axis=0) for name, sums in zip(measures, own, strict=False)}
        watched = point.policy.watched_names(state.snapshots[0])
        self.policy_state = dict(zip(watched, own[len(measures) :], strict=False))
        self.lanes = state.recording.checkpoints.shape[1]
        self.slots = np.diff(state.recording.edges)[:, None, None] * np.ones((1, self.lanes, 1))
        self.centre = self._at_edges["Q"][0].mean(axis=0).round()
        self.Q = self._at_edges["Q"] - self.centre  # at each edge
        self.tallied = self._centred({name: np.diff(sums, axis=0) for name, sums in self._at_edges.items()})
        self._initial = self._at_edges["Q"][0] * (state.recording.start == 0)
        self.queue = self.tallied["queue"] + self.centre * self.slots

    def _centred(self, sums: Totals) -> Totals:
        """The kernel counts each lane's queue from its own first value. Shift the sums to one common centre."""
        shift = self.Q[0]
        moved = {
            "queue": shift * self.slots,
            "queue_squared": 2 * shift * sums["queue"] + shift**2 * self.slots,
            "queue_by_arrived": shift * sums["arrived"],
            "queue_by_channel": shift * sums["channel"],
        }
        return sums | {name: sums[name] + part for name, part in moved.items()}

    def total_queue(self, queue: np.ndarray) -> np.ndarray:
        return queue[..., self.network.sources & ~self.network.saturated].sum(axis=-1, keepdims=True)

    def sums_of_queue(self) -> tuple[np.ndarray, np.ndarray]:
        """Each link's Σ Q and Σ Q²."""
        slots, centre = self.slots.sum(), self.centre
        excess, excess_squared = (self.tallied[name].sum(axis=(0, 1)) for name in ("queue", "queue_squared"))
        return excess + centre * slots, excess_squared + 2 * centre * excess + centre**2 * slots

    def totals(self, queue: np.ndarray) -> Totals:
        """Every sum that the metrics use. `queue` may be corrected by control variates."""
        tallied = self.tallied
        kept = {name: tallied[name] for name in LINK_TALLIES}
        return kept | {
            **self.gaps,
            "slots": self.slots,
            "queue": queue,
            "correction": queue - self.queue,
            "excess": tallied["queue"],
            "excess_squared": tallied["queue_squared"],
            "arrived": self.arrived,
            "sent": self.sent,
            "offered": self.offered,
            "dropped": self.dropped,
            **{name: tallied[name] if self.timed else np.full_like(queue, np.nan) for name in PACKET_SUMS},
            "hops": tallied["hops"],
            **(self.of_frames | {"frames": self.frames} if self.of_frames else {}),
            **self.measured,
        }

    @property
    def arrived(self) -> np.ndarray:
        """The packets of `queue.initial` count as arrivals of the first batch, since they may be dropped too."""
        arrived = self.tallied["arrived"].copy()
        arrived[0] += self._initial
        return arrived

    @property
    def frames(self) -> np.ndarray:
        """In the same way, a link's initial packets count as one frame."""
        frames = self.of_frames["frames"].copy()
        frames[0] += self._initial > 0
        return frames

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
    def offered(self) -> np.ndarray:
        return self.tallied["offered" if LINK_TALLIES["offered"].needed(self.network) else "services"]

    @cached_property
    def gaps(self) -> Totals:
        """The sum and the sum of squares of the inter-service times that end in each batch.

        T counts 0, 1, ..., g − 1 through a gap of g slots. So the gaps cover the batch, except for T at its two ends,
        and each adds g(g − 1)/2 to Σ T.
        """
        T = self._at_edges["T"]
        gaps = self.slots - np.diff(T, axis=0)
        of_ended_gaps = self.tallied["tsls"] - np.diff(T * (T - 1) / 2, axis=0)
        exact = self._at_edges["tsls"][-1] < EXACT_UP_TO
        return {"gaps": gaps, "gaps_squared": np.where(exact, 2 * of_ended_gaps + gaps, np.nan)}


def in_blocks(totals: np.ndarray, count: int) -> np.ndarray:
    """The batches added up into this many blocks, or left alone if they are no more."""
    return np.add.reduceat(totals, np.unique(np.arange(count) * len(totals) // count), axis=0)


def in_groups(totals: np.ndarray) -> np.ndarray:
    """As [group, link], for groups that are independent: the replications, or the segments of a single one."""
    return totals.sum(axis=0) if totals.shape[1] > 1 else in_blocks(totals, SEGMENTS)[:, 0]


def means_of(totals: Totals, **about: Any) -> Means:
    means = {name: values / totals["slots"] for name, values in totals.items()}
    spread = variance(means["excess"], means["excess_squared"])
    return Means(**means, queue_variance=spread, **about)
