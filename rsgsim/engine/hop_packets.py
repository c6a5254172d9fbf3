"""The packets' times where they make several hops. A burst keeps the slot in which it arrived at its source.

Packets that took different ways overtake each other, so the head of a queue need not be its oldest.
"""

from typing import NamedTuple

import numpy as np

from rsgsim.compiler.arguments import structure
from rsgsim.compiler.jit import inlined
from rsgsim.engine.packets import HOPS, ONE, Packets, count_delay, note_head, take
from rsgsim.engine.state import State


@structure("is_kept")
class OnTheWay(NamedTuple):
    """The bursts that one lane has sent in this slot."""

    is_kept: bool  # whether times are
    margin: int  # the most bursts that a ring can gain in a slot
    bursts: np.ndarray
    filled: np.ndarray  # how many of them
    starts: np.ndarray  # of each link's
    stops: np.ndarray
    earliest: np.ndarray  # [queue, lane]: no packet in the queue arrived before this slot
    newest: np.ndarray  # [flow, lane]: as in State, but with this slot's deliveries


@inlined
def exchange(
    packets: Packets | None,
    nodes: State,
    way: OnTheWay,
    queue: int,
    lane: int,
    displaced: int,
    count: int,
    arrival: int,
    hops: int,
) -> None:
    """Drop `displaced` packets from the head of a queue, and add a burst at its tail."""
    if packets is None:
        return
    if way.is_kept and count:
        ring = packets.rings[queue, lane]
        while displaced:
            displaced -= take(packets, ring, displaced)[0]
        burst = packets.bursts[ring.start + (ring.tail & ring.mask)]
        burst.slot, burst.count, burst.hops = arrival, count, hops
        ring.tail += ONE
        way.earliest[queue, lane] = min(way.earliest[queue, lane], arrival)
        note_head(packets, nodes, queue, lane)
        packets.full[0] |= ring.tail - ring.head + np.uint64(way.margin) > ring.mask


@inlined
def send(packets: Packets | None, nodes: State, way: OnTheWay, queue: int, link: int, lane: int, count: int) -> None:
    if packets is None:
        return
    if way.is_kept:
        ring, way.starts[link] = packets.rings[queue, lane], way.filled[0]
        while count:
            burst = way.bursts[way.filled[0]]
            burst.hops = packets.bursts[ring.start + (ring.head & ring.mask)].hops + 1
            burst.count, burst.slot = take(packets, ring, count)
            count -= burst.count
            way.filled[0] += 1
        way.stops[link] = way.filled[0]
        note_head(packets, nodes, queue, lane)


@inlined
def deliver(packets: Packets | None, way: OnTheWay, flow: int, link: int, lane: int, slot: int) -> None:
    """Tally what a link has just sent to the flow's destination."""
    if packets is None:
        return
    for at in range(way.starts[link], way.stops[link] if way.is_kept else 0):
        burst = way.bursts[at]
        count_delay(packets, flow, lane, slot - burst.slot, np.int64(burst.count))
        packets.sums[flow, HOPS, lane] += float(burst.count) * burst.hops
        way.newest[flow, lane] = max(way.newest[flow, lane], burst.slot + 1)


@inlined
def expire(packets: Packets | None, nodes: State, way: OnTheWay, queue: int, lane: int, due: int) -> int:
    """Drop the packets that arrived in slot `due` or before, and return their number."""
    if packets is None:
        return 0
    if way.earliest[queue, lane] > due:
        return 0
    ring, gone, earliest = packets.rings[queue, lane], 0, np.inf
    kept = ring.head
    for number in range(ring.head, ring.tail):
        burst = packets.bursts[ring.start + (number & ring.mask)]
        if burst.slot <= due:
            gone += burst.count
        else:
            earliest = min(earliest, burst.slot)
            packets.bursts[ring.start + (kept & ring.mask)] = burst
            kept += ONE
    ring.tail, way.earliest[queue, lane] = kept, earliest
    note_head(packets, nodes, queue, lane)
    return gone
