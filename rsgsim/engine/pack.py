"""A pack is up to eight lanes of one job, laid out for the kernel."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from rsgsim.compiler.jit import compiled
from rsgsim.compiler.lanes import LANES, aligned
from rsgsim.engine import kernel, packets, random, tails, tallies, width
from rsgsim.engine.job import Job, Lane, ProcessTables, Snapshot
from rsgsim.engine.oracle import SEARCH_FAILED
from rsgsim.engine.policies.base import Setup
from rsgsim.engine.state import BAD_WEIGHT, OUT_OF_RANGE, RING_FULL, SEARCH_TOO_LONG, State
from rsgsim.engine.streams import Stream
from rsgsim.errors import RunError
from rsgsim.model import limits

# A specialised kernel takes seconds to compile, so it pays only for long runs on networks that are not huge.
MOST_LINKS_SPECIALISED = 512
LEAST_SLOTS_SPECIALISED = 3_000_000
FEW_LINKS = 16  # with more links, proportionally fewer slots are enough
HEADROOM = 2  # of a histogram's range, when it is widened


class LaneError(RunError):
    """A failure of some lanes of a pack. The others can go on without them."""

    def __init__(self, message: str, lanes: Sequence[int]) -> None:
        super().__init__(message, lanes)
        self.lanes = lanes

    def __str__(self) -> str:
        return self.args[0]


class Pack:
    def __init__(self, job: Job, lanes: Sequence[Lane], horizon: int) -> None:
        """`horizon` is the expected total of slots in all packs of this kind, which decides on specialising."""
        self.job, self._most_counted = job, 0
        self.used, self.links = len(lanes), len(job.links.rate)
        self._used_bits = (1 << self.used) - 1
        runs_long = horizon * max(self.links / FEW_LINKS, 1) >= LEAST_SLOTS_SPECIALISED
        self._specialised = runs_long and self.links <= MOST_LINKS_SPECIALISED
        self._lay_out(lanes, may_be_narrow=self._specialised)

    def _lay_out(self, lanes: Sequence[Lane], may_be_narrow: bool) -> None:
        job, links = self.job, self.links
        self.lanes = [*lanes, *[lanes[0]] * (LANES - self.used)]
        self.saved: Snapshot = {}
        self.totals = self._kept("tallies", links + 1, tallies.ROWS)

        gamma = np.array([lane.gamma for lane in self.lanes], float)
        setup = Setup(
            job.prepared,
            job.links,
            gamma,
            self.used,
            self._keys,
            self._kept,
            partial(self.saved.__setitem__, "watched"),
        )
        self.narrow = self._narrow(setup) if may_be_narrow else None
        number = np.int32 if self.narrow else np.float64

        kept = {name: self._kept(name, links, dtype=number) for name in "QT"}
        fresh = {name: aligned(links, dtype=number) for name in ("C", "A", "W", "S", "through", "found")}
        times = {name: self._kept(name, links) if job.keeps_times else aligned(1) for name in ("oldest", "newest")}
        self.state = State(**kept, **fresh, **times)
        self.state.Q[job.queues.saturated] = 1
        self.packets = self._packets() if job.keeps_times else None
        sums = aligned(links + 1, tallies.ROWS, dtype=number) if self.narrow else self.totals

        self._arguments = kernel.Arguments(
            self._stream(job.arrivals, random.ARRIVALS),
            self._stream(job.channels, random.CHANNELS),
            self._stream(job.successes, random.FAILURES) if job.successes else None,
            job.policy.rule(setup._replace(narrow=bool(self.narrow))),
            self.state,
            job.queues,
            self.packets,
            tallies.Tallies(job.wanted, sums, self._kept("origin", links, dtype=number)),
            self.narrow,
        )
        self._simulate = compiled(kernel.simulate, self._arguments, self._specialised)

    def _kept(self, name: str, *shape: int, dtype: type = np.float64) -> np.ndarray:
        """An array that is filled from the lanes' snapshots, and goes into the next ones."""
        array = self.saved[name] = aligned(*shape, dtype=dtype)
        for i, lane in enumerate(self.lanes):
            if name in lane.snapshot:
                array[..., i] = lane.snapshot[name]
        return array

    def _narrow(self, setup: Setup) -> width.Narrow | None:
        heaviest = self.job.policy.heaviest_whole(setup)
        if heaviest is None:
            return None
        narrow = width.narrow_for(self.links, self.job.step, heaviest, self._used_bits, self.totals)
        level = max(np.max(lane.snapshot.get(name, 0)) for lane in self.lanes for name in ("Q", "T", "origin"))
        return narrow if narrow and level <= narrow.level else None

    def _keys(self, stream: int) -> np.ndarray:
        """The keys of a random stream, as [link, lane]."""
        keys = aligned(self.links, dtype=np.uint64)
        for i, lane in enumerate(self.lanes):
            keys[:, i] = random.stream_keys(lane.seed, stream, lane.replication, self.links)
        return keys

    def _stream(self, side: ProcessTables, stream: int) -> Stream:
        keys = self._keys(stream)
        keys[:] = keys[side.draws_with]
        offsets = np.array([_trace_offset(lane) for lane in self.lanes], np.int64)
        phases = self._kept(f"phases{stream}", self.links, dtype=np.int32)
        return Stream(side.tables, keys, offsets, phases, np.zeros(side.tables.cuts_scanned, np.int32))

    def _packets(self) -> packets.Packets:
        snapshots = [lane.snapshot for lane in self.lanes[: self.used]]
        held = np.zeros((self.links, LANES), np.int64)
        for i, snapshot in enumerate(snapshots):
            held[:, i] = snapshot.get("held", 0)
        if too_many := np.flatnonzero(held.sum(axis=0) > limits.BURSTS).tolist():
            raise LaneError(_too_many_packets(int(held[:, too_many[0]].argmax())), too_many)
        return packets.Packets(
            *packets.lay_out(held, [snapshot.get("bursts", np.zeros(0, packets.BURST)) for snapshot in snapshots]),
            full=np.zeros(1, bool),
            used=self._used_bits,
            sums=self._kept("packet_sums", self.links, len(packets.SUMS)),
            follows_heads=self.job.policy.needs_times or self.job.queues.has_deadlines,
            tails=self.job.tails,
            histograms=tails.new_histograms(self.links if self.job.tails else 0, self._most_counted),
            longest=self._kept("longest", self.links, tails.KINDS),
        )

    def run(self, start: int, stop: int) -> None:
        """Simulate slots start to stop − 1."""
        if self.job.tails:
            self._widen_histograms(start, stop)
        while start < stop:
            outcome, start = self._simulate(self._arguments._replace(start=start, stop=stop))
            if outcome == SEARCH_TOO_LONG:
                raise RunError(SEARCH_FAILED)
            if outcome == BAD_WEIGHT:
                raise self._bad_weight()
            if outcome in (OUT_OF_RANGE, RING_FULL):
                self._lay_out_again(may_be_narrow=bool(self.narrow) and outcome != OUT_OF_RANGE)

    def _lay_out_again(self, may_be_narrow: bool) -> None:
        lanes = [lane._replace(snapshot=now) for lane, now in zip(self.lanes, self.snapshots(), strict=False)]
        del self._arguments, self.packets  # which may be large
        self._lay_out(lanes, may_be_narrow)

    def _widen_histograms(self, start: int, stop: int) -> None:
        """Make the histograms wide enough for any value that these slots can produce."""
        assert self.packets
        highest = max(self.state.Q.max(), self.state.T.max(), packets.longest_wait(self.packets, start))
        most = int(highest + (stop - start) * max(self.job.step, 1))
        if most > self._most_counted:
            self._most_counted = HEADROOM * most
            self._lay_out_again(may_be_narrow=bool(self.narrow))

    def _bad_weight(self) -> LaneError:
        state = self.state
        with np.errstate(all="ignore"):
            bad = ~np.isfinite(state.W.cumsum(axis=0))
        lane, link = np.argwhere(bad.T)[0]
        values = ", ".join(f"{name} = {getattr(state, name)[link, lane]:g}" for name in "QTC")
        message = f"policy.weight is {state.W[link, lane]:g} on link {link + 1} at {values}"
        return LaneError(f"{message}; keep it finite, as in log(1 + Q) or Q / max(T, 1)", [int(lane)])

    def snapshots(self) -> list[Snapshot]:
        snapshots = [self._snapshot(i) for i in range(self.used)]
        if self.packets and self.job.tails:
            counts = tails.counts_by_lane(self.packets.histograms)
            for snapshot, lane, new in zip(snapshots, self.lanes, counts, strict=False):
                snapshot["histograms"] = np.concatenate([lane.snapshot.get("histograms", new[:0]), new])
        return snapshots

    def _snapshot(self, i: int) -> Snapshot:
        snapshot = {name: array[..., i].astype(float) for name, array in self.saved.items()}
        if self.packets:
            rings = self.packets.rings[:, i]
            snapshot["held"] = (rings["tail"] - rings["head"]).astype(np.int64)
            snapshot["bursts"] = self.packets.bursts[packets.places(rings)]
        return snapshot


def _trace_offset(lane: Lane) -> int:
    """The first replication plays its traces from their start, the others from a random slot."""
    if lane.replication == 0:
        return 0
    (key,) = random.stream_keys(lane.seed, random.OFFSETS, lane.replication, 1)
    return int(key) >> 16  # 48 bits, so that adding a slot cannot overflow


def _too_many_packets(link: int) -> str:
    return (
        f"the queues hold packets of more than {limits.BURSTS:,} slots, the limit for keeping their times, and link"
        f" {link + 1} has the most. It is probably unstable: lower the load or run.slots, or set a queue.buffer"
    )
