"""The packets' times where they make several hops. A burst keeps the slot in which it arrived at its source.

Packets that took different ways overtake each other, so the head of a queue need not be its oldest.
"""

from typing import NamedTuple

import numpy as np

from rsgsim.compiler.arguments import structure
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import Integer
from rsgsim.engine.packets import ONE, Packets, count_delivered, note_head, take
from rsgsim.engine.state import State

NewBurst = tuple[int, Integer, int]  # the fields of a BURST


@structure("keeps_times")
class OnTheWay(NamedTuple):
    """The bursts that one lane has sent in this slot."""

    keeps_times: bool
    margin: int  # the most bursts that a ring can gain in a slot
    bursts: np.ndarray
    filled: np.ndarray  # one number: how many bursts there are
    starts: np.ndarray  # where each link's bursts begin
    stops: np.ndarray
    earliest: np.ndarray  # [queue, lane]: no packet in the queue arrived before this slot
    newest: np.ndarray  # [flow, lane]: as in State, but with this slot's deliveries


@inlined
def join(
    packets: Packets | None, nodes: State, way: OnTheWay, queue: int, lane: int, displaced: int, new: NewBurst
) -> None:
    """Drop `displaced` packets from the head of a queue, and add a burst at its tail."""
    arrival, count, _ = new
    if packets is None or not way.keeps_times or not count:
        return
    ring = packets.rings[queue, lane]
    while displaced:
        displaced -= take(packets, ring, displaced)[0]
    burst = packets.bursts[ring.start + (ring.tail & ring.mask)]
    burst.slot, burst.count, burst.hops_made = new
    ring.tail += ONE
    way.earliest[queue, lane] = min(way.earliest[queue, lane], arrival)
    note_head(packets, nodes, queue, lane)
    packets.full[0] |= ring.tail - ring.head + np.uint64(way.margin) > ring.mask


@inlined
def send(
    packets: Packets | None, nodes: State, way: OnTheWay, queue: Integer, link: int, lane: int, count: Integer
) -> None:
    if packets is None or not way.keeps_times:
        return
    ring, way.starts[link] = packets.rings[queue, lane], way.filled[0]
    while count:
        burst = way.bursts[way.filled[0]]
        burst.hops_made = packets.bursts[ring.start + (ring.head & ring.mask)].hops_made + 1
        burst.count, burst.slot = take(packets, ring, count)
        count -= burst.count
        way.filled[0] += 1
    way.stops[link] = way.filled[0]
    note_head(packets, nodes, queue, lane)


@inlined
def deliver(packets: Packets | None, way: OnTheWay, flow: Integer, link: int, lane: int, slot: int) -> None:
    """Tally what a link has just sent to the flow's destination."""
    if packets is None or not way.keeps_times:
        return
    for at in range(way.starts[link], way.stops[link]):
        burst = way.bursts[at]
        count_delivered(packets, flow, lane, np.int64(burst.count), slot - burst.slot, burst.hops_made)
        way.newest[flow, lane] = max(way.newest[flow, lane], burst.slot + 1)


@inlined
def expire(packets: Packets | None, nodes: State, way: OnTheWay, queue: int, lane: int, due: int) -> int:
    """Drop the packets that arrived in slot `due` or before, and return their number."""
    if packets is None or way.earliest[queue, lane] > due:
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
