"""The steps of a slot where packets make several hops. A queue then belongs to a flow and a node, and not to a link.

Few hops are active in a slot, so their packets are moved lane by lane. The tallies have a row for each flow, and then
one for each link. A link's queue is the sum of those that its hops draw on.
"""

from typing import NamedTuple, Self

import numpy as np

from rsgsim.compiler.arguments import structure
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import Integer, Lanes, every, lowest_bit, rows, to_bits, where
from rsgsim.engine import hop_packets
from rsgsim.engine.packets import HOPS, Packets, count_queues, count_waits, is_full
from rsgsim.engine.queues import ARRIVE_FIRST, NONE, PAPER, SERVE_FIRST, Queues
from rsgsim.engine.random import uniform
from rsgsim.engine.state import DONE, RING_FULL, LinkSlot, State
from rsgsim.engine.tallies import Tallies, excess_of, nothing_yet, tally_link
from rsgsim.model.flows import FlowNetwork


@structure("may_share")
class Routes(NamedTuple):
    """The first five fields are those of the network's `hops`."""

    flow: np.ndarray
    sender: np.ndarray
    receiver: np.ndarray
    queue_flow: np.ndarray
    entry: np.ndarray
    first_hop: np.ndarray  # of each link, and then the number of hops
    lengths: np.ndarray  # for each flow, the hops of its route, or 0 if it has none
    may_share: bool  # whether several links may draw on one queue in a slot
    most_forwarded: int  # the packets that can reach one node in a slot
    most_sent: int  # the packets that all links can send in a slot

    @classmethod
    def of(cls, network: FlowNetwork, top: np.ndarray) -> Self:
        """`top` is the most packets that each link can send in a slot."""
        hops = network.hops
        return cls(
            *(hops.flow, hops.sender, hops.receiver, hops.queue_flow, hops.entry),
            first_hop=np.searchsorted(hops.link, np.arange(network.links + 1)),
            lengths=np.array([max(len(flow.route) - 1, 0) for flow in network.flows]),
            may_share=network.may_share_a_queue,
            most_forwarded=int(np.bincount(np.ravel(network.ends), top.repeat(2)).max()),
            most_sent=int(top.sum()),
        )


@structure("breaks_ties")
class Flows(NamedTuple):
    routes: Routes
    queues: Queues  # by flow
    packets: Packets | None  # with a ring for each queue
    tallies: Tallies
    breaks_ties: bool  # at random
    used: int  # the number of lanes in use
    tallied: State  # by row
    links: State  # by link: C, W, S, `service` and `sent`
    nodes: State  # by queue: Q, `oldest`, and as A all that has come in this slot
    A: np.ndarray  # by flow
    chosen: np.ndarray  # each link's heaviest hop. It means nothing where no weight is above 0
    hop_W: np.ndarray
    tie_keys: np.ndarray  # by link
    served_in: np.ndarray  # for each hop, 1 + the slot of its last service
    active: np.ndarray  # [lane, i]: the links that have service in this slot
    actives: np.ndarray  # how many of them each lane has
    order: np.ndarray  # the active links of one lane, the heaviest first
    on_the_way: hop_packets.OnTheWay
    packet_sums: np.ndarray  # as in Packets. The hops are counted even where times are not kept


@inlined
def begin_flow_slot(net: Flows, slot: int, _: int) -> int:
    count_queues(net.packets, net.tallied, slot)
    for row in range(len(net.tallied.Q)):
        rows(net.tallied.found)[row] = rows(net.tallied.Q)[row]
        rows(net.tallied.service)[row] = rows(net.tallied.sent)[row] = 0
    for queue in range(len(net.nodes.A)):
        rows(net.nodes.A)[queue] = 0
    for lane in range(net.used if net.queues.order == ARRIVE_FIRST else 0):
        _arrive(net, lane, slot)
    return DONE


@inlined
def weigh_links(net: Flows, slot: int, _: int) -> int:
    """Each link takes its heaviest hop, and one of several equal ones at random."""
    W = rows(net.hop_W)
    for l in range(len(net.links.W)):
        hops, best, total, ties = _hops_of(net.routes, l), every(0.0), every(0.0), every(0.0)
        for hop in hops:
            best, total = where(W[hop] > best, W[hop], best), total + W[hop]
        for hop in hops:
            ties += where(W[hop] == best, 1.0, 0.0)
        to_pass = ties * uniform(rows(net.tie_keys)[l], slot) if net.breaks_ties else every(0.5)
        chosen = every(1.0 * hops.start)
        for hop in hops:
            to_pass -= where(W[hop] == best, 1.0, 0.0)
            chosen += where(to_pass > 0, 1.0, 0.0)
        nan_unless_finite = total - total  # so that `choose` notices a bad weight on any hop
        rows(net.links.W)[l], rows(net.chosen)[l] = best + nan_unless_finite, chosen
    return DONE


@inlined
def _hops_of(routes: Routes, link: int) -> range:
    return range(np.uint64(routes.first_hop[np.uint64(link)]), np.uint64(routes.first_hop[np.uint64(link + 1)]))


@inlined
def end_flow_slot(net: Flows, slot: int, _: int) -> int:
    _list_active_links(net)
    for lane in range(net.used):
        if net.queues.order == PAPER:
            _arrive(net, lane, slot)
        _send(net, lane, slot)
        if net.queues.order == SERVE_FIRST:
            _arrive(net, lane, slot)
        if net.queues.has_deadlines:
            _drop_overdue(net, lane, slot)
        _forward(net, lane, slot)
    _tally(net, slot)
    return RING_FULL if is_full(net.packets) else DONE


@inlined
def _list_active_links(net: Flows) -> None:
    links = net.links
    for lane in range(net.used):
        net.actives[lane] = 0
    for l in range(len(links.S)):
        rows(links.sent)[l] = 0
        lanes = to_bits(rows(links.service)[l] > 0) & ((1 << net.used) - 1)
        while lanes:
            own, lanes = np.uint64(lowest_bit(lanes)), lanes & (lanes - 1)
            net.active[own, net.actives[own]] = l
            net.actives[own] += np.uint64(1)


@inlined
def _arrive(net: Flows, lane: int, slot: int) -> None:
    for flow in range(len(net.A)):
        if net.A[flow, lane] > 0:
            _join(net, flow, net.routes.entry[flow], lane, np.int64(net.A[flow, lane]), slot, 0)


@inlined
def _join(net: Flows, flow: int, queue: int, lane: int, count: Integer, arrival: int, hops: int) -> None:
    Q, place = net.nodes.Q, (np.uint64(queue), np.uint64(lane))
    net.nodes.A[place] += count
    displaced = 0
    if net.queues.buffered[np.uint64(flow)]:
        excess = max(np.int64(Q[place]) + count - net.queues.buffer[flow], 0)
        displaced = int(min(excess, np.int64(Q[place]))) if net.queues.drops_oldest[np.uint64(flow)] else 0
        count -= excess - displaced
    hop_packets.join(net.packets, net.nodes, net.on_the_way, queue, lane, displaced, (arrival, count, hops))
    Q[place] += count - displaced
    net.tallied.Q[np.uint64(flow), np.uint64(lane)] += count - displaced


@inlined
def _send(net: Flows, lane: int, slot: int) -> None:
    routes, links, count, own = net.routes, net.links, net.actives[lane], np.uint64(lane)
    for i in range(count if routes.may_share else np.uint64(0)):  # an insertion sort, so equal links keep their order
        j = np.int64(i)
        while j > 0 and links.W[net.order[j - 1], own] < links.W[net.active[own, i], own]:
            net.order[j], j = net.order[j - 1], j - 1
        net.order[j] = net.active[own, i]
    net.on_the_way.filled[0] = 0
    for i in range(count):
        link = net.order[i] if routes.may_share else net.active[own, i]
        hop, service = np.uint64(net.chosen[link, own]), links.service[link, own]
        flow, sender = np.uint64(routes.flow[hop]), np.uint64(routes.sender[hop])
        sent = links.sent[link, own] = min(service, net.nodes.Q[sender, own])
        net.served_in[hop, own] = slot + 1
        net.nodes.Q[sender, own] -= sent
        net.tallied.Q[flow, own] -= sent
        is_last = routes.receiver[hop] == len(routes.queue_flow)
        net.tallied.service[flow, own] += service * is_last
        net.tallied.sent[flow, own] += sent * is_last
        if not net.on_the_way.keeps_times:  # no packet is dropped, so every hop counts in the end
            hops_made = routes.lengths[flow] * is_last if routes.lengths[flow] else 1
            net.packet_sums[flow, HOPS, own] += sent * hops_made
        hop_packets.send(net.packets, net.nodes, net.on_the_way, sender, link, lane, np.int64(sent))
        if is_last:
            hop_packets.deliver(net.packets, net.on_the_way, flow, link, lane, slot)


@inlined
def _drop_overdue(net: Flows, lane: int, slot: int) -> None:
    for queue in range(len(net.routes.queue_flow)):
        flow = net.routes.queue_flow[queue]
        if net.queues.deadline[flow] != NONE:
            due = slot - net.queues.deadline[flow]
            gone = hop_packets.expire(net.packets, net.nodes, net.on_the_way, queue, lane, due)
            net.nodes.Q[queue, lane] -= gone
            net.tallied.Q[flow, lane] -= gone


@inlined
def _forward(net: Flows, lane: int, slot: int) -> None:
    """The packets that were sent join their next queues, in the order of the links, unless they are overdue."""
    routes, way, own = net.routes, net.on_the_way, np.uint64(lane)
    for i in range(net.actives[lane]):
        link = net.active[own, i]
        hop = np.uint64(net.chosen[link, own])
        flow, receiver = routes.flow[hop], routes.receiver[hop]
        if receiver == len(routes.queue_flow):
            continue
        for at in range(way.starts[link], way.stops[link]) if way.keeps_times else range(1):
            burst, deadline = way.bursts[at], net.queues.deadline[np.uint64(flow)]
            count = np.int64(burst.count) if way.keeps_times else np.int64(net.links.sent[link, own])
            if not net.queues.has_deadlines or deadline == NONE or burst.slot + deadline > slot:
                _join(net, flow, receiver, lane, count, burst.slot, burst.hops_made)


@inlined
def _tally(net: Flows, slot: int) -> None:
    tallied, links, flows = net.tallied, net.links, len(net.A)
    count_waits(net.packets, tallied, slot)
    for flow in range(flows):
        latest, no_channel = rows(net.on_the_way.newest)[flow], every(np.nan)
        rows(tallied.newest)[flow] = where(latest > rows(tallied.newest)[flow], latest, rows(tallied.newest)[flow])
        _tally_row(net, flow, no_channel, rows(net.A)[flow], rows(tallied.service)[flow], rows(tallied.sent)[flow])
    for l in range(len(links.S)):
        no_arrivals = waiting = every(0.0)
        _tally_row(net, flows + l, rows(links.C)[l], no_arrivals, rows(links.service)[l], rows(links.sent)[l])
        for hop in _hops_of(net.routes, l):
            waiting += rows(net.nodes.Q)[net.routes.sender[hop]]
        rows(tallied.Q)[flows + l] = waiting


@inlined
def _tally_row(net: Flows, row: int, C: Lanes, A: Lanes, service: Lanes, sent: Lanes) -> None:
    found, T = rows(net.tallied.found)[row], rows(net.tallied.T)
    seen = LinkSlot(found, excess_of(net.tallies, row, found), T[row], C, A, service, sent)
    tally_link(net.tallies, row, seen, nothing_yet(net.tallied))
    T[row] = where(service > 0, 0, T[row] + 1)
