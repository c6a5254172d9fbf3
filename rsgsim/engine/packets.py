"""The packets' slots of arrival, for delays, ages and deadlines.

Packets that arrive together are one burst. Each link and lane keeps its bursts in a ring, oldest first. When a ring
fills, the slot ends with RING_FULL and the pack builds larger ones. So memory follows the queue.
"""

from typing import NamedTuple

import numpy as np

from rsgsim.compiler.arguments import structure
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import LANES, Lanes, lane_of, lowest_bit, rows, to_bits, to_mask, where
from rsgsim.engine.state import State
from rsgsim.engine.tails import DELAY, GAP, QUEUE, count_value, slots_stood_for

BURST = np.dtype([("slot", np.int64), ("count", np.int32), ("hops", np.int32)])  # those that they have made
# Of the bursts that a ring has held, numbers `head` to `tail` − 1 are left. Number i is at start + (i & mask).
RING = np.dtype([(name, np.uint64) for name in ("start", "mask", "head", "tail")])
SUMS = ("age", "delay", "delay_squared", "hops")  # the first over the slots, the others over the packets delivered
AGE, DELAYS, SQUARED_DELAYS, HOPS = range(len(SUMS))
ONE = np.uint64(1)
WHOLE_BURST = 1 << 31  # more packets than any burst holds
SMALLEST_RING = 8  # bursts
LEAST_ROOM = 4096  # bursts in all the rings of a lane, so that a small network seldom outgrows them


@structure("tails", "follows_heads")
class Packets(NamedTuple):
    bursts: np.ndarray
    rings: np.ndarray  # [link, lane]
    full: np.ndarray  # one flag
    used: int  # the lanes in use, as bits
    sums: np.ndarray  # [link, one of SUMS, lane]
    follows_heads: bool  # whether anything reads state.oldest
    tails: bool
    histograms: np.ndarray
    longest: np.ndarray  # [link, kind of histogram, lane]


def lay_out(held: np.ndarray, bursts: list[np.ndarray], margin: int) -> tuple[np.ndarray, np.ndarray]:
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
    return store, rings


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
def push(packets: Packets | None, state: State, l: int, slot: int, arriving: Lanes) -> None:
    """Record a burst of arrivals. Call it before Q grows."""
    if packets is None:
        return
    if packets.follows_heads:
        rows(state.oldest)[l] = where(rows(state.Q)[l] > 0, rows(state.oldest)[l], slot)
    lanes = to_bits(arriving > 0) & packets.used
    while lanes:
        lane, lanes = lowest_bit(lanes), lanes & (lanes - 1)
        ring = packets.rings[np.uint64(l), np.uint64(lane)]
        burst = packets.bursts[ring.start + (ring.tail & ring.mask)]
        burst.slot, burst.count = slot, np.int64(lane_of(arriving, lane))
        ring.tail += ONE
        if ring.tail - ring.head > ring.mask:
            packets.full[0] = True


@inlined
def take(packets: Packets, ring: np.record, most: int) -> tuple[int, int]:
    """Remove up to `most` packets of the oldest burst. Returns their number and their slot of arrival."""
    burst = packets.bursts[ring.start + (ring.head & ring.mask)]
    taken = min(most, burst.count)
    burst.count -= taken
    ring.head += np.uint64(burst.count == 0)
    return taken, burst.slot


@inlined
def note_head(packets: Packets, state: State, l: int, lane: int) -> None:
    if packets.follows_heads:
        ring = packets.rings[l, lane]
        state.oldest[l, lane] = packets.bursts[ring.start + (ring.head & ring.mask)].slot


@inlined
def discard(packets: Packets | None, state: State, l: int, count: Lanes) -> None:
    """Drop this many of the oldest packets."""
    if packets is None:
        return
    lanes = to_bits(count > 0) & packets.used
    while lanes:
        lane, lanes = lowest_bit(lanes), lanes & (lanes - 1)
        ring, left = packets.rings[l, lane], np.int64(lane_of(count, lane))
        while left:
            left -= take(packets, ring, left)[0]
        note_head(packets, state, l, lane)


@inlined
def expire(packets: Packets, state: State, l: int, due: int) -> None:
    """Drop the burst that arrived in slot `due`. No older one is left."""
    Q, oldest = rows(state.Q), rows(state.oldest)
    lanes = to_bits((Q[l] > 0) & (oldest[l] <= due)) & packets.used
    while lanes:
        lane, lanes = lowest_bit(lanes), lanes & (lanes - 1)
        ring = packets.rings[np.uint64(l), np.uint64(lane)]
        gone = take(packets, ring, WHOLE_BURST)[0]
        Q[l] = where(to_mask(1 << lane), Q[l] - np.int32(gone), Q[l])
        note_head(packets, state, np.uint64(l), np.uint64(lane))


@inlined
def deliver(packets: Packets | None, state: State, l: int, slot: int, service: Lanes, sent: Lanes) -> None:
    """Take the sent packets from the ring, and tally age and delay. Call it once a slot, before T changes."""
    if packets is None:
        return
    count_age(packets, state, l, slot)
    counted = service if packets.tails else sent  # the service of an empty queue ends a gap too
    link, lanes = np.uint64(l), to_bits(counted > 0) & packets.used
    while lanes:
        lane, lanes = np.uint64(lowest_bit(lanes)), lanes & (lanes - 1)
        count_gap(packets, state, link, lane)
        ring, left = packets.rings[link, lane], np.int64(lane_of(sent, lane))
        while left:
            taken, arrival = take(packets, ring, left)
            left -= taken
            delay = slot - arrival
            packets.sums[link, DELAYS, lane] += float(taken) * delay
            if packets.tails:
                packets.sums[link, SQUARED_DELAYS, lane] += float(taken) * delay * delay
                count_value(packets.histograms, packets.longest, DELAY, link, lane, delay, taken)
            state.newest[link, lane] = arrival + 1
        note_head(packets, state, link, lane)


@inlined
def send_fresh(packets: Packets | None, state: State, l: int, slot: int, service: Lanes) -> None:
    """`deliver` for a saturated link, whose head packet has always just arrived."""
    if packets is None:
        return
    count_age(packets, state, l, slot)
    for lane in range(LANES if packets.tails else 0):
        if (to_bits(service > 0) & packets.used) >> lane & 1:
            count_gap(packets, state, l, lane)
    rows(state.newest)[l] = where(service > 0, slot + 1, rows(state.newest)[l])
    rows(state.oldest)[l] = slot + 1


@inlined
def count_age(packets: Packets, state: State, l: int, slot: int) -> None:
    rows(packets.sums[np.uint64(l)])[AGE] += (slot + 1) - rows(state.newest)[l]


@inlined
def count_gap(packets: Packets, state: State, l: int, lane: int) -> None:
    if packets.tails:
        count_value(packets.histograms, packets.longest, GAP, l, lane, np.int64(state.T[l, lane]) + 1, 1)
