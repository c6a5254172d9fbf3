"""The model of docs/model.md in plain Python, packet by packet, with nothing taken from the package."""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations, pairwise, product
from math import exp, floor, inf, sqrt
from statistics import fmean
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

TIES, FAILURES, FORMULAS, ROUNDINGS, SERVICES = 2, 4, 5, 20, 21  # the random streams
STEPS = {
    "paper": ("decide", "join", "serve"),
    "arrive-first": ("join", "decide", "serve"),
    "serve-first": ("decide", "serve", "join"),
}


def maximal_schedules(links, conflicts):
    """By trying every subset. In lexicographic order."""
    pairs = {frozenset(pair) for pair in conflicts}
    subsets = (subset for size in range(1, links + 1) for subset in combinations(range(links), size))
    return maximal([s for s in subsets if not any(frozenset(pair) in pairs for pair in combinations(s, 2))])


def maximal(schedules):
    sets = {frozenset(schedule) for schedule in schedules}
    return sorted(tuple(sorted(s)) for s in sets if not any(s < other for other in sets))


def switch_conflicts(ports):
    return [(a, b) for a, b in combinations(range(ports**2), 2) if a // ports == b // ports or a % ports == b % ports]


def heaviest(schedules, weights):
    totals = [sum(weights[link] for link in schedule) for schedule in schedules]
    return [schedule for schedule, total in zip(schedules, totals, strict=True) if total == max(totals)]


def draws(seed, stream, replication, links, slots):
    """Each slot's 31 random bits for each link, as a fraction."""
    keys = np.random.SeedSequence(seed, spawn_key=(stream, replication)).generate_state(links, np.uint64).tolist()
    for slot in range(slots):
        z = (slot + 1) * 0x9E3779B97F4A7C15 % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        high, low = divmod(z ^ z >> 31, 2**32)
        yield [((key | 1) * low + (key >> 32) * high) % 2**32 // 2 / 2**31 for key in keys]


class Slot(NamedTuple):
    """What happened on one link in one slot. The first three are as at the slot's start."""

    Q: int
    T: int
    age: int
    S: float  # the share of the blocks
    offered: int
    arrived: int
    dropped: int
    delays: list[int]  # of the packets delivered


@dataclass
class Link:
    alpha: float = 1
    beta: float = 1
    success: float = 1
    mean_c: float = 1
    saturated: bool = False
    buffer: float = inf
    deadline: float = inf
    drop: str = "newest"
    channel_delay: int = 0
    queue_delay: int = 0
    service: Callable = lambda link, scheduled: link.C_true

    packets: deque = field(default_factory=deque)  # the slot in which each arrived
    newest: int = -1  # the same, of the newest packet delivered
    now: int = 0
    T: int = 0
    R: float = 0
    held: int = 0
    history: list = field(default_factory=list)  # the subbands and the queue, as they stood at each slot's decision
    waited: int = 0  # the counter of rsg-backlogged
    own: dict = field(default_factory=dict)  # a formula's parameters and state
    lost_frames: set = field(default_factory=set)  # by their slots of arrival
    frame_delays: list = field(default_factory=list)  # of those delivered whole

    @property
    def Q(self):
        return 1 if self.saturated else len(self.packets)

    @property
    def D(self):
        return self.now - self.packets[0] + 1 if self.packets else int(self.saturated)

    @property
    def age(self):
        return self.now - self.newest

    @property
    def head(self):
        return self.packets.count(self.packets[0]) if self.packets else int(self.saturated)

    def begin(self, now, A, subbands, U, luck, rounding, own_U):
        self.now, self.arrived, self.U, self.own_U = now, A, U, own_U
        self.subbands, self.real = subbands, 0  # the sum of its blocks' service
        self.granted, self.S, self.rounding = Fraction(0), Fraction(0), Fraction(rounding)
        self.through, self.dropped = luck >= 1 - self.success, 0
        self.at_start = self.Q, self.T, self.age

    def report(self):
        self.history.append(SimpleNamespace(subbands=self.subbands, Q=self.Q, D=self.D, head=self.head))
        self.told = self.history[max(self.now - self.queue_delay, 0)]
        self.told_subbands = self.history[max(self.now - self.channel_delay, 0)].subbands
        self.C = fmean(self.told_subbands)

    def seen_in(self, block, blocks):
        Q = 1 if self.saturated else max(self.told.Q - floor(self.granted), 0)
        changed = {
            "Q": Q,
            "T": 0 if self.granted else self.T,
            "D": self.told.D if Q else 0,
            "age": self.age,
            "head": self.told.head,
        }
        subband = block * len(self.subbands) // blocks
        changed |= {"C": self.told_subbands[subband], "C_true": self.subbands[subband], "granted": float(self.granted)}
        return SimpleNamespace(**vars(self) | changed, block=block)

    def join(self):
        self.packets.extend([self.now] * self.arrived)
        while len(self.packets) > self.buffer:
            self.lost_frames.add(self.packets.popleft() if self.drop == "oldest" else self.packets.pop())
            self.dropped += 1

    def serve(self):
        self.offered = floor(self.real + self.rounding) * self.through
        if self.saturated:
            leaving = [self.now] * self.offered
        else:
            leaving = [self.packets.popleft() for _ in range(min(self.offered, self.Q))]
            self.frame_delays += [self.now - frame for frame in set(leaving) - {*self.packets} - self.lost_frames]
        self.delays = [self.now - arrival for arrival in leaving]
        self.newest = max([self.newest, *leaving])

    def end(self, window):
        while self.packets and self.packets[0] + self.deadline <= self.now:
            self.lost_frames.add(self.packets.popleft())
            self.dropped += 1
        self.T = 0 if self.offered else self.T + 1
        self.held = self.held + 1 if self.S else 0
        self.waited = 0 if self.offered else self.waited + (self.seen.Q > 0)
        self.R += (len(self.delays) - self.R) / window
        arrived = self.offered if self.saturated else self.arrived
        return Slot(*self.at_start, float(self.S), self.offered, arrived, self.dropped, self.delays)


def exp_rule(link, links, gamma):
    """In Shakkottai and Stolyar's own form."""
    mean = fmean(other.alpha * other.D for other in links)
    urgency = exp((link.alpha * link.D - mean) / (1 + sqrt(mean)))
    return link.alpha * link.C * link.success / link.mean_c * urgency if link.Q else 0


WEIGHTS = {
    "mws": lambda l, links, gamma: l.Q * l.C * l.success,
    "rsg": lambda l, links, gamma: (l.alpha * l.Q + gamma * l.beta * l.T) * l.C * l.success,
    "rsg-backlogged": lambda l, links, gamma: (l.alpha * l.Q + gamma * l.beta * l.waited) * l.C * l.success,
    "proportional-fair": lambda l, links, gamma: l.C * l.success / (l.R + 1e-6) if l.Q else 0,
    "random": lambda l, links, gamma: l.U,
    "max-rate": lambda l, links, gamma: l.C * l.success,
    "max-age": lambda l, links, gamma: l.alpha * l.age,
    "oldest-first": lambda l, links, gamma: l.D * l.C * l.success,
    "m-lwdf": lambda l, links, gamma: l.alpha * l.D * l.C * l.success / l.mean_c,
    "exp-rule": exp_rule,
}


def max_weight(schedules, weight, gamma, tie_draws):
    """Of n heaviest schedules, number ⌊u·n⌋."""

    def decide(links, clock):
        best = heaviest(schedules, [weight(link, links, gamma) for link in links])
        return best[int(tie_draws[clock] * len(best))]

    return decide


class Islip:
    def __init__(self, ports, iterations):
        self.ports, self.iterations = ports, iterations
        self.grant, self.accept = [0] * ports, [0] * ports

    def __call__(self, links, clock):
        n, matched = self.ports, {}
        for iteration in range(self.iterations):
            grants = {}
            for j in set(range(n)) - set(matched.values()):
                if asking := [i for i in range(n) if i not in matched and links[i * n + j].Q]:
                    grants.setdefault(self._first(asking, self.grant[j]), []).append(j)
            for i, outputs in grants.items():
                matched[i] = j = self._first(outputs, self.accept[i])
                if iteration == 0:
                    self.grant[j], self.accept[i] = (i + 1) % n, (j + 1) % n
        return [i * n + j for i, j in matched.items()]

    def _first(self, candidates, pointer):
        return min(candidates, key=lambda port: (port - pointer) % self.ports)


def share_out(links, decide, slot, blocks):
    for link in links:
        link.report()
        link.seen = link.seen_in(0, blocks)
    for block in range(blocks):
        seen = [link.seen_in(block, blocks) for link in links]
        schedule = decide(seen, slot * blocks + block)
        for l in schedule:
            links[l].real += Fraction(links[l].service(seen[l], len(schedule))) / blocks
            links[l].granted += Fraction(seen[l].C, blocks)
            links[l].S += Fraction(1, blocks)


def simulate(links, decide, arrivals, channels, seed, replication, order, window, learn=None, blocks=1):
    """For each slot, each link's Slot. `channels` has the rates as [slot][link][subband].

    `decide(links, clock)` gives a schedule, where the clock counts blocks. `learn` sees the outcome.
    """
    kinds = (FORMULAS, FAILURES, ROUNDINGS, SERVICES)
    streams = (draws(seed, stream, replication, len(links), len(arrivals)) for stream in kinds)
    for slot, drawn in enumerate(zip(arrivals, channels, *streams, strict=True)):
        for link, A, subbands, u, luck, rounding, own_u in zip(links, *drawn, strict=True):
            link.begin(slot, A, subbands, u + 2**-32, luck, rounding + 2**-32, own_u + 2**-32)
        for step in STEPS[order]:
            if step == "decide":
                share_out(links, decide, slot, blocks)
            else:
                for link in links:
                    getattr(link, step)()
        outcome = [link.end(window) for link in links]
        if learn:
            learn(links, outcome)
        yield outcome


def greedy(links, conflicts, weights):
    chosen = []
    for link in sorted(range(links), key=lambda link: -weights[link]):
        if not any((link, other) in conflicts or (other, link) in conflicts for other in chosen):
            chosen.append(link)
    return tuple(sorted(chosen))


def fifo_delays(arrivals, service, since=0):
    """The delay of each packet that leaves one link from slot `since` on."""
    queue, delays = deque(), []
    for slot, (arrived, offered) in enumerate(zip(arrivals, service, strict=True)):
        queue.extend([slot] * arrived)
        left = [slot - queue.popleft() for _ in range(min(offered, len(queue)))]
        delays += left if slot >= since else []
    return delays


def gaps(service, since=0):
    """The inter-service times that end from slot `since` on. The slot before the first counts as served."""
    served = [-1, *(slot for slot, offered in enumerate(service) if offered)]
    return [b - a for a, b in pairwise(served) if b >= since]


class FlowReference:
    """Flows over several hops. A hop is (flow, link, sender, receiver), and a packet [slot of arrival, hops made]."""

    def __init__(self, edges, flows, directed, order):
        self.flows, self.order, self.queues = flows, order, defaultdict(deque)
        self.delivered, self.dropped = ({name: [] for name in flows} for _ in range(2))
        arcs = [(link, a, b) for link, edge in enumerate(edges) for a, b in [edge, edge[::-1]][: 2 - directed]]
        self.nearer = {}
        for name, flow in flows.items():
            away = {flow["to"]: 0}
            for _, (_, a, b) in product(arcs, arcs):
                away[a] = min(away.get(a, inf), away.get(b, inf) + 1)
            for link, a, b in arcs:
                if (a, b) in pairwise(flow["route"]) if "route" in flow else a != flow["to"] and away[b] < inf:
                    self.nearer[name, link, a, b] = 1 if "route" in flow else away[a] - away[b]
        self.T = dict.fromkeys(self.nearer, 0)

    def weight(self, hop, gamma, bias):
        name, _, a, b = hop
        here, there, flow = len(self.queues[name, a]), len(self.queues[name, b]), self.flows[name]
        pressure = flow.get("alpha", 1) * (here - there) + bias * self.nearer[hop] * (here > 0)
        return pressure + gamma * flow.get("beta", 1) * self.T[hop] * (self.nearer[hop] > 0)

    def play(self, now, arrivals, decide):
        """`decide()` gives the service of each scheduled hop, the heaviest first."""
        for step in STEPS[self.order]:
            if step == "decide":
                service = decide()
            elif step == "join":
                for name, count in arrivals.items():
                    self._join(name, self.flows[name]["from"], [(now, 0)] * count)
            else:
                sent = {hop: self._take(hop, most) for hop, most in service.items()}
        for (name, node), queue in self.queues.items():
            self.queues[name, node] = deque(self._in_time(name, queue, now))
        for (name, _, _, node), packets in sorted(sent.items(), key=lambda item: item[0][1]):
            if node == self.flows[name]["to"]:
                self.delivered[name] += [(now - arrival, hops) for arrival, hops in packets]
            else:
                self._join(name, node, self._in_time(name, packets, now))
        self.T = {hop: 0 if service.get(hop) else T + 1 for hop, T in self.T.items()}

    def _take(self, hop, most):
        queue = self.queues[hop[0], hop[2]]
        return [(arrival, hops + 1) for arrival, hops in (queue.popleft() for _ in range(min(most, len(queue))))]

    def _join(self, name, node, packets):
        queue, limits = self.queues[name, node], self.flows[name].get("queue", {})
        queue.extend(packets)
        while len(queue) > limits.get("buffer", inf):
            self.dropped[name].append(queue.popleft() if limits.get("drop") == "oldest" else queue.pop())

    def _in_time(self, name, packets, now):
        due = now - self.flows[name].get("queue", {}).get("deadline", inf)
        self.dropped[name] += [packet for packet in packets if packet[0] <= due]
        return [packet for packet in packets if packet[0] > due]
