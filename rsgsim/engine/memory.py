"""The arrays of a pack: filled from its lanes' snapshots, and read back into new ones."""

from collections.abc import Sequence

import numpy as np

from rsgsim.compiler.lanes import LANES, aligned
from rsgsim.engine import clarke, packets, periodic, random, tails
from rsgsim.engine.job import OF_FRAMES, Job, Lane, ProcessTables, Snapshot
from rsgsim.engine.state import State
from rsgsim.engine.streams import Stream
from rsgsim.errors import RunError
from rsgsim.model import limits


class LaneError(RunError):
    """A failure of some lanes of a pack. The others can go on without them."""

    def __init__(self, message: str, lanes: Sequence[int]) -> None:
        super().__init__(message, lanes)
        self.lanes = lanes

    def __str__(self) -> str:
        return self.args[0]


class Memory:
    def __init__(self, job: Job, lanes: Sequence[Lane]) -> None:
        self.job, self.used = job, len(lanes)
        self.lanes = [*lanes, *[lanes[0]] * (LANES - self.used)]
        self.used_bits = (1 << self.used) - 1
        self.saved: Snapshot = {}
        self.packets: packets.Packets | None = None  # if times are kept

    def kept(self, name: str, *shape: int, dtype: type = np.float64) -> np.ndarray:
        """An array that is filled from the lanes' snapshots, and goes into the next ones."""
        array = self.saved[name] = aligned(*shape, dtype=dtype)
        for i, lane in enumerate(self.lanes):
            if name in lane.snapshot:
                array[..., i] = lane.snapshot[name]
        return array

    def state(self, size: int, number: type = np.float64, /, **given: np.ndarray) -> State:
        """With new arrays for the fields that are not given."""
        return State._make(given[name] if name in given else aligned(size, dtype=number) for name in State._fields)

    def times(self, name: str, size: int) -> np.ndarray:
        return self.kept(name, size) if self.job.keeps_times else aligned(size)

    def keys(self, stream: int, count: int | None = None) -> np.ndarray:
        """The keys of a random stream, as [link, lane]."""
        keys = aligned(count or len(self.job.subbands), dtype=np.uint64)
        for i, lane in enumerate(self.lanes):
            keys[:, i] = random.stream_keys(lane.seed, stream, lane.replication, len(keys))
        return keys

    def stream(self, side: ProcessTables, stream: int, out: np.ndarray) -> Stream:
        keys = self.keys(stream, len(out))
        keys[:] = keys[side.draws_with]
        offsets = np.array([_trace_offset(lane) for lane in self.lanes], np.int64)
        phases = self.kept(f"phases{stream}", len(out), dtype=np.int32)
        filters = self.kept(f"filters{stream}", len(out), clarke.ROWS) if side.tables.fading else aligned(0, 0)
        bursts = aligned(0 if side.tables.periods is None else len(out), periodic.ROWS)
        bounds = np.zeros(side.tables.cuts_scanned, np.int32)
        return Stream(side.tables, keys, offsets, phases, bounds, out, filters, bursts)

    def lay_out_packets(self, queues: int, most_counted: int, margin: int = 0) -> packets.Packets | None:
        """None where their times are not kept."""
        if not self.job.keeps_times:
            return None
        job, held = self.job, np.zeros((queues, LANES), np.int64)
        snapshots = [lane.snapshot for lane in self.lanes[: self.used]]
        for i, snapshot in enumerate(snapshots):
            held[:, i] = snapshot.get("held", 0)
        if too_many := np.flatnonzero(held.sum(axis=0) > limits.BURSTS).tolist():
            raise LaneError(self._too_many_packets(int(held[:, too_many[0]].argmax())), too_many)
        if held.shape[0] * margin > limits.BURSTS:
            raise RunError("the links send too many packets a slot to keep their times; raise `packet_bytes`")
        bursts = [snapshot.get("bursts", np.zeros(0, packets.BURST)) for snapshot in snapshots]
        frame_shape = (job.rows, len(packets.FRAME_SUMS))
        self.packets = packets.Packets(
            *packets.lay_out(held, bursts, margin),
            full=np.zeros(1, bool),
            used=self.used_bits,
            sums=self.kept("packet_sums", job.rows, len(packets.SUMS)),
            wanted=job.wanted.on_packets,
            follows_heads=job.policy.needs_times or job.queues.has_deadlines,
            follows_head_sizes="head" in job.policy.names,
            frames=job.frames,
            frame_sums=self.kept(OF_FRAMES, *frame_shape) if job.frames else aligned(0, 0),
            tails=job.tails,
            histograms=tails.new_histograms(job.rows if job.tails else 0, most_counted),
            longest=self.kept("longest", job.rows, tails.KINDS),
        )
        return self.packets

    def _too_many_packets(self, queue: int) -> str:
        owner = f"flow {self.job.routes.queue_flow[queue] + 1}" if self.job.routes else f"link {queue + 1}"
        return (
            f"the queues hold packets of more than {limits.BURSTS:,} slots, the limit for keeping their times, and"
            f" {owner} has the most. It is probably unstable: lower the load or run.slots, or set a queue.buffer"
        )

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
