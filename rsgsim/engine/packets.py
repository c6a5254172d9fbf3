"""The packets' slots of arrival, for delays, ages and deadlines.

Packets that arrive together are one burst. Each link and lane keeps its bursts in a ring, oldest first. When a ring
fills, the slot ends with RING_FULL and the pack builds larger ones. So memory follows the queue.
"""

from typing import Any, NamedTuple

import numpy as np

from rsgsim.compiler.arguments import structure
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import LANES, Integer, aligned, lowest_bit, rows, to_bits, where
from rsgsim.engine.metrics import PACKET_TALLIES
from rsgsim.engine.state import Delivery, State
from rsgsim.engine.tails import DELAY, FRAME, GAP, QUEUE, count_value, slots_stood_for
from rsgsim.engine.tallies import tally_burst

BURST = np.dtype([("slot", np.int64), ("count", np.int32), ("hops_made", np.int32)])
# Of the bursts that a ring has held, numbers `head` to `tail` − 1 are left. Number i is at start + (i & mask).
RING = np.dtype([(name, np.uint64) for name in ("start", "mask", "head", "tail")])
SUMS = (*PACKET_TALLIES, "age")  # the age is summed over the slots
AGE, HOPS = SUMS.index("age"), SUMS.index("hops")
# A frame is a burst as it arrived. These count the frames, those that lost a packet, and those delivered whole.
FRAME_SUMS = ("frames", "frames_lost", "frames_whole", "frame_delay")
ARRIVED, LOST, WHOLE, FRAME_DELAY = range(len(FRAME_SUMS))
DAMAGED = -1  # marks a frame that has lost a packet. It takes the place of `hops_made`, which only flows count
ONE = np.uint64(1)
WHOLE_BURST = 1 << 31  # more packets than any burst holds
LINKS_IN_A_WORD = 64 // LANES
SMALLEST_RING = 8  # bursts
LEAST_ROOM = 4096  # bursts in all the rings of a lane, so that a small network seldom outgrows them


@structure("wanted", "tails", "follows_heads", "follows_head_sizes", "frames")
class Packets(NamedTuple):
    bursts: np.ndarray
    rings: np.ndarray  # [link, lane]
    heads: np.ndarray  # [link, lane]: the packets left of the oldest burst
    full: np.ndarray  # one flag
    used: int  # the lanes in use, as bits
    sums: np.ndarray  # [link, one of SUMS, lane]
    wanted: np.ndarray  # for each tally of packets, whether this run needs it
    follows_heads: bool  # whether anything reads state.oldest
    follows_head_sizes: bool  # or `heads`
    frames: bool  # whether they are counted
    frame_sums: np.ndarray  # [link, one of FRAME_SUMS, lane]
    tails: bool
    histograms: np.ndarray
    longest: np.ndarray  # [link, kind of histogram, lane]


def lay_out(held: np.ndarray, bursts: list[np.ndarray], margin: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rings with room to spare, filled with each lane's bursts in the order of the links. `held` is [link, lane].

    `margin` is the most bursts that a ring can gain in a slot, less one.
    """
    least = max(SMALLEST_RING, LEAST_ROOM // len(held))
    wanted = np.maximum(held + held // 2 + 1 + 2 * margin, least)
    sizes = 2 ** np.ceil(np.log2(wanted)).astype(np.int64)
    rings = np.zeros(held.shape, RING)
    rings["start"] = sizes.cumsum().reshape(held.shape) - sizes
    rings["mask"], rings["tail"] = sizes - 1, held
    store = np.zeros(sizes.sum(), BURST)
    for lane, own in enumerate(bursts):
        store[places(rings[:, lane])] = own
    heads = aligned(len(held))
    heads[:] = store["count"][rings["start"]]
    return store, rings, heads


def places(rings: np.ndarray) -> np.ndarray:
    """Where the bursts of these rings lie, ring after ring and oldest first."""
    start, mask, head, tail = (rings[name].astype(np.int64) for name in ("start", "mask", "head", "tail"))
    held = tail - head
    numbers = np.arange(held.sum()) + np.repeat(head - (held.cumsum() - held), held)
    return np.repeat(start, held) + (numbers & np.repeat(mask, held))


def longest_wait(packets: Packets, slot: int) -> int:
    rings = packets.rings[packets.rings["tail"] > packets.rings["head"]]
    return slot - int(packets.bursts[places(rings)]["slot"].min(initial=slot))


@inlined
def is_full(packets: Packets | None) -> bool:
    if packets is None:
        return False
    return packets.full[0]


@inlined
def count_queues(packets: Packets | None, state: State, slot: int) -> None:
    if packets is None:
        return
    times = slots_stood_for(slot) if packets.tails else 0
    for l in range(len(state.Q) if times else 0):
        for lane in range(LANES):
            if packets.used >> lane & 1:
                count_value(packets.histograms, packets.longest, QUEUE, l, lane, np.int64(state.Q[l, lane]), times)


@inlined
def _cells_above_zero(packets: Packets, counts: np.ndarray, first: int) -> int:
    """A bit for each lane of up to eight links. One loop over all of them spares the CPU most of its wrong guesses."""
    cells = 0
    for l in range(first, min(first + LINKS_IN_A_WORD, len(counts))):
        cells |= (to_bits(rows(counts)[l] > 0) & packets.used) << (l - first) * LANES
    return cells


@inlined
def _lowest_cell(cells: int, first: int) -> tuple[np.uint64, np.uint64]:
    """Its link and lane. They are unsigned, which spares a test for negative indices."""
    cell = np.uint64(lowest_bit(cells))
    return np.uint64(first) + cell // np.uint64(LANES), cell % np.uint64(LANES)


@inlined
def push(packets: Packets, state: State, slot: int) -> None:
    """Record the bursts that have joined in this slot."""
    for l in range(len(state.Q) if packets.frames else 0):
        sums, arrived = rows(packets.frame_sums[np.uint64(l)]), rows(state.A)[l]
        sums[ARRIVED] += where(arrived > 0, 1.0, 0.0)
        sums[LOST] += where(rows(state.joined)[l] < arrived, 1.0, 0.0)
    for first in range(0, len(state.Q), LINKS_IN_A_WORD):
        cells = _cells_above_zero(packets, state.joined, first)
        while cells:
            (link, lane), cells = _lowest_cell(cells, first), cells & (cells - 1)
            ring = packets.rings[link, lane]
            burst = packets.bursts[ring.start + (ring.tail & ring.mask)]
            burst.slot, burst.count = slot, state.joined[link, lane]
            if packets.frames:
                burst.hops_made = DAMAGED if burst.count < state.A[link, lane] else 0
            ring.tail += ONE
            note_head(packets, state, link, lane)
            if ring.tail - ring.head > ring.mask:
                packets.full[0] = True


@inlined
def _oldest(packets: Packets, ring: np.record) -> np.record:
    return packets.bursts[ring.start + (ring.head & ring.mask)]


@inlined
def take(packets: Packets, ring: np.record, most: Integer) -> tuple[Any, int]:
    """Remove up to `most` packets of the oldest burst. Returns their number and their slot of arrival."""
    burst = _oldest(packets, ring)
    taken = min(most, burst.count)
    burst.count -= taken
    ring.head += np.uint64(burst.count == 0)
    return taken, burst.slot


@inlined
def note_head(packets: Packets, state: State, l: Integer, lane: Integer) -> None:
    if packets.follows_heads:
        ring = packets.rings[l, lane]
        state.oldest[l, lane] = _oldest(packets, ring).slot
        if packets.follows_head_sizes:
            packets.heads[l, lane] = _oldest(packets, ring).count if ring.tail > ring.head else 0


@inlined
def _drop(packets: Packets, link: Integer, lane: Integer, most: Integer) -> int:
    """Drop up to `most` packets of the oldest burst, and return their number. A frame is lost only once."""
    ring = packets.rings[link, lane]
    if packets.frames:
        burst = _oldest(packets, ring)
        packets.frame_sums[link, LOST, lane] += burst.hops_made != DAMAGED
        burst.hops_made = DAMAGED
    return take(packets, ring, most)[0]


@inlined
def discard(packets: Packets, state: State) -> None:
    """Drop the packets that newer ones have displaced from a full buffer."""
    for first in range(0, len(state.Q), LINKS_IN_A_WORD):
        cells = _cells_above_zero(packets, state.displaced, first)
        while cells:
            (link, lane), cells = _lowest_cell(cells, first), cells & (cells - 1)
            left = int(state.displaced[link, lane])
            while left:
                left -= _drop(packets, link, lane, left)
            note_head(packets, state, link, lane)


@inlined
def expire(packets: Packets, state: State, deadlines: np.ndarray, slot: int) -> None:
    """Drop each burst whose deadline is this slot. No older one is left. A deadline below 0 is none."""
    for l in range(len(state.Q)):
        is_overdue = (rows(state.Q)[l] > 0) & (rows(state.oldest)[l] <= slot - deadlines[np.uint64(l)])
        rows(state.displaced)[l] = where(is_overdue, np.int32(deadlines[np.uint64(l)] >= 0), 0)
    for first in range(0, len(state.Q), LINKS_IN_A_WORD):
        cells = _cells_above_zero(packets, state.displaced, first)
        while cells:
            (link, lane), cells = _lowest_cell(cells, first), cells & (cells - 1)
            overdue = _drop(packets, link, lane, WHOLE_BURST)
            state.Q[link, lane] -= overdue
            state.dropped[link, lane] += overdue
            note_head(packets, state, link, lane)


@inlined
def deliver(packets: Packets, state: State, slot: int) -> None:
    """Take the sent packets from the rings, and tally their delays. Each round takes one burst from each ring."""
    for first in range(0, len(state.Q), LINKS_IN_A_WORD):
        unfinished = _cells_above_zero(packets, state.leaving, first)
        while unfinished:
            cells, unfinished = unfinished, 0
            while cells:
                link, lane = _lowest_cell(cells, first)
                burst = _oldest(packets, packets.rings[link, lane])
                taken, arrival = take(packets, packets.rings[link, lane], int(state.leaving[link, lane]))
                state.leaving[link, lane] -= taken
                unfinished |= np.int64(state.leaving[link, lane] > 0) << lowest_bit(cells)  # without a branch
                cells &= cells - 1
                count_delivered(packets, link, lane, taken, slot - arrival, 1)
                if packets.frames and burst.count == 0 and burst.hops_made != DAMAGED:
                    _count_whole_frame(packets, link, lane, slot - arrival)
                state.newest[link, lane] = arrival + 1
                note_head(packets, state, link, lane)


@inlined
def count_delivered(packets: Packets, row: Integer, lane: Integer, count: Integer, delay: int, hops: int) -> None:
    tally_burst(packets.sums[row, :, lane], packets.wanted, (count, Delivery(float(delay), float(hops))))
    if packets.tails:
        count_value(packets.histograms, packets.longest, DELAY, row, lane, delay, count)


@inlined
def _count_whole_frame(packets: Packets, link: Integer, lane: Integer, delay: int) -> None:
    packets.frame_sums[link, WHOLE, lane] += 1
    packets.frame_sums[link, FRAME_DELAY, lane] += delay
    if packets.tails:
        count_value(packets.histograms, packets.longest, FRAME, link, lane, delay, 1)


@inlined
def count_waits(packets: Packets | None, state: State, slot: int) -> None:
    """Tally the ages, and the gaps that a service ends, even of an empty queue. Call it before T changes."""
    if packets is None:
        return
    for l in range(len(state.Q)):
        rows(packets.sums[np.uint64(l)])[AGE] += (slot + 1) - rows(state.newest)[l]
    for first in range(0, len(state.Q) if packets.tails else 0, LINKS_IN_A_WORD):
        cells = _cells_above_zero(packets, state.service, first)
        while cells:
            (link, lane), cells = _lowest_cell(cells, first), cells & (cells - 1)
            count_value(packets.histograms, packets.longest, GAP, link, lane, np.int64(state.T[link, lane]) + 1, 1)
