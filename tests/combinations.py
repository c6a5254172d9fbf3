"""Random combinations of the model's features, each as a scenario and as a run of the reference."""

import random
from collections.abc import Callable
from itertools import combinations
from math import inf, sqrt
from typing import NamedTuple

import numpy as np
import reference
from helpers import graph, on_off

ARRIVALS = [
    {"type": "bernoulli", "rate": 0.3},
    {"type": "bernoulli", "rate": 0.4, "size": 3},
    {"type": "constant", "rate": 0.25},
    {"type": "poisson", "rate": 0.125},
    {"type": "discrete", "values": [0, 1, 4], "probabilities": [0.7, 0.2, 0.1]},
    {"type": "markov", "values": [0, 2], "transitions": [[0.9, 0.1], [0.4, 0.6]]},
]
CHANNELS = [
    {"type": "constant", "rate": 1},
    {"type": "constant", "rate": 3},
    on_off(0.625),
    on_off(0.5, rate=2),
    {"type": "discrete", "values": [0, 1, 3], "probabilities": [0.25, 0.5, 0.25]},
    {"type": "markov", "values": [0, 2], "transitions": [[0.625, 0.375], [0.125, 0.875]]},
]
MEAN_RATES = [1, 3, 0.625, 1, 1.25, 1.5]  # of those channels
PERIODIC = {"type": "periodic", "rate": 0.5, "period": 7.5, "spread": 0.3, "jitter": 1.5, "phase": 0.4}
SATURATED = {"type": "saturated"}


class Own(NamedTuple):
    """A formula policy, and the same in Python."""

    section: dict
    weight: Callable
    learn: Callable


def _pay_debts(links, outcome):
    for link, slot in zip(links, outcome, strict=True):
        link.own["debt"] = max(link.own["debt"] + link.own["target"] - len(slot.delays), 0)


def _weigh_every_variable(l, links, gamma):
    mean_wait, oldest = sum(other.D for other in links) / len(links), max(other.age for other in links)
    shares = l.D / (1 + mean_wait) + l.age / oldest + l.Q / (1 + sum(other.Q for other in links))
    return l.U + shares + l.success * l.C / l.mean_c / (l.R + 1) + gamma * l.beta * l.T / 64 + abs(l.own["a"]) / 2


def _swap_states(links, outcome):
    mean_sent = sum(len(slot.delays) for slot in outcome) / len(links)
    for link, slot in zip(links, outcome, strict=True):
        a, b, seen = link.own["a"], link.own["b"], link.seen
        link.own["a"] = b / 2 + slot.arrived - (slot.offered > 0) + slot.dropped / (1 + seen.head)
        link.own["b"] = a / 2 + mean_sent + seen.D / seen.age + seen.R - seen.Q / (1 + seen.Q + seen.T)


def _remember_the_blocks(links, outcome):
    for link, slot in zip(links, outcome, strict=True):
        link.own["a"] = link.own["a"] / 2 + slot.S + link.C / 4 + float(link.granted) - link.seen.Q / (1 + link.seen.T)


def _remember_the_holding(links, outcome):
    for link in links:
        link.own["a"] = link.own["a"] / 2 + link.seen.held + link.now % 3


OWN_POLICIES = {
    "debts": Own(
        {"weight": "(1 + debt) * (Q > 0)", "state": {"debt": "max(debt + target - sent, 0)"}},
        lambda l, links, gamma: (1 + l.own["debt"]) * (l.Q > 0),
        _pay_debts,
    ),
    "every variable": Own(
        {
            "weight": "U + (D / (1 + mean(D)) + age / most(age) + Q / (1 + sum(Q))) + success * C / mean_c / (R + 1)"
            " + gamma * beta * T / 64 + abs(a) / 2",
            "state": {
                "a": "b / 2 + arrived - served + dropped / (1 + head)",
                "b": "a / 2 + mean(sent) + D / age + R - Q / (1 + Q + T)",
            },
        },
        _weigh_every_variable,
        _swap_states,
    ),
    "by block": Own(
        {
            "weight": "(U + Q + head + D / (1 + block)) * C / (1 + granted) + abs(a)",
            "state": {"a": "a / 2 + S + C / 4 + granted - Q / (1 + T)"},
        },
        lambda l, links, gamma: (l.U + l.Q + l.head + l.D / (1 + l.block)) * l.C / (1 + l.granted) + abs(l.own["a"]),
        _remember_the_blocks,
    ),
    "holding": Own(
        {
            "weight": "Q * C * (1 + (held > 0)) + U * mod(slot - 5, 4) + a / 8",
            "state": {"a": "a / 2 + held + mod(slot, 3)"},
        },
        lambda l, links, gamma: l.Q * l.C * (1 + (l.held > 0)) + l.U * ((l.now - 5) % 4) + l.own["a"] / 8,
        _remember_the_holding,
    ),
}
# Each `service`, and the same in Python. The second argument is the number of links that are scheduled.
SERVICES = {
    "C_true": lambda l, scheduled: l.C_true,
    "where(C_true >= C, C, 0)": lambda l, scheduled: l.C if l.C_true >= l.C else 0,
    "C_true * (held >= 2)": lambda l, scheduled: l.C_true * (l.held >= 2),
    "2 * C_true * (mod(slot, 5) < 4) / sqrt(sum(S))": lambda l, n: 2 * l.C_true * (l.now % 5 < 4) / sqrt(n),
    "target * C + U * S + 40 * (U < 0.02)": lambda l, n: l.own["target"] * l.C + l.own_U + 40 * (l.own_U < 0.02),
}


class Combination:
    """`times` adds what needs the packets' times, `failures` adds `success`, and `binary` keeps weights in 2^-k.

    Without `ideal`, the reports may be late and the service a formula.
    """

    def __init__(self, seed, topologies, policies, times=False, failures=False, binary=False, blocks=False, ideal=True):
        self._random = random.Random(seed)
        pick = self._random.choice
        self.kind = policies[seed % len(policies)]
        topology, self.schedules = self._topology(pick(topologies))
        self.links = 1 + max(map(max, self.schedules))

        arrivals = [pick(ARRIVALS), *self._each_link([*ARRIVALS, SATURATED])[1:]]
        if times and seed % 2:
            arrivals[-1] = PERIODIC
        if topology["type"] == "switch" and pick([True, False]):
            arrivals = [{"type": "per-input", "rate": rate} for rate in self._each_link([0.1, 0.2, 0.3])]
        channels = self._each_link(CHANNELS)
        self.mean_rates = [MEAN_RATES[CHANNELS.index(channel)] for channel in channels]
        chances = [0.75, *self._each_link([1, 0.5, 0.875])[1:]] if failures else [1] * self.links
        order = pick(list(reference.STEPS))
        queue = {"buffer": self._each_link([None, None, 1, 2, 5])}
        if times:
            least = int(order == "serve-first")
            queue["drop"] = self._each_link(["newest", "oldest"])
            queue["deadline"] = self._each_link([None, None, least, 2, 7])

        self.scenario = {
            "topology": topology,
            "arrivals": arrivals,
            "channel": [channel | {"success": chance} for channel, chance in zip(channels, chances, strict=True)],
            "queue": queue,
            "slot_order": order,
            "policy": self._policy(binary, ties=["first"] if "servers" in topology else ["random", "first"]),
            "run": {"seed": seed, "tails": times, "frames": times},
        }
        gammas = [0, 2**-7, 1, 3, 128, *([] if binary else [0.1])] if self.kind != "mws" else [0]
        self.lanes = [(pick(gammas), pick(range(20))) for _ in range(pick([1, 2, 3, 8]))]
        self.blocks = self.scenario["blocks"] = pick([2, 3, 6]) if blocks else 1
        self.subbands = self._each_link([count for count in (1, 2, 3, 6) if self.blocks % count == 0])
        for channel, count in zip(self.scenario["channel"], self.subbands, strict=True):
            channel["subbands"] = count
        if not ideal:
            self.scenario["knowledge"] = {name: pick([0, 1, 2, 13]) for name in ("channel_delay", "queue_delay")}
            self.scenario["service"] = pick(list(SERVICES))

    def _each_link(self, choices):
        return self._random.choices(choices, k=self.links)

    def _topology(self, kind):
        """A section, and its maximal schedules as found by brute force."""
        rng = self._random
        links = rng.randint(2, 6)
        pairs = list(combinations(range(links), 2))
        if kind == "hop":
            return {"type": "single-hop", "links": links}, reference.maximal_schedules(links, pairs)
        if kind == "servers":
            section = {"type": "single-hop", "links": links + 1, "servers": rng.randint(2, links)}
            return section, list(combinations(range(links + 1), section["servers"]))
        if kind == "switch":
            ports = 2 + links % 2
            conflicts = reference.switch_conflicts(ports)
            return {"type": "switch", "ports": ports}, reference.maximal_schedules(ports**2, conflicts)
        if kind == "graph":
            conflicts = rng.sample(pairs, rng.randint(1, len(pairs)))
            return graph(links, conflicts), reference.maximal_schedules(links, conflicts)
        given = [rng.sample(range(links), rng.randint(1, links)) for _ in range(4)] + [[l] for l in range(links)]
        return {"type": "schedules", "schedules": [[l + 1 for l in s] for s in given]}, reference.maximal(given)

    def _policy(self, binary, ties):
        pick = self._random.choice
        binary = binary or self.kind == "exp-rule"  # whose two forms would round a near tie differently
        section = OWN_POLICIES[self.kind].section if self.kind in OWN_POLICIES else {"type": self.kind}
        return section | {
            "alpha": self._each_link([1, 2, 0.25 if binary else 0.3]),
            "beta": self._each_link([1, 0, 5, 0.75 if binary else 0.7]),
            "params": {"target": self._each_link([0.25, 0.125, 1])},
            "tie_break": pick(ties),
            "window": pick([100, 4]),
            "iterations": pick([1, 2, 3]),
        }

    def _link(self, l):
        policy, queue = self.scenario["policy"], self.scenario["queue"]
        limits = {name: queue[name][l] for name in ("buffer", "deadline", "drop") if name in queue}
        return reference.Link(
            alpha=policy["alpha"][l],
            beta=policy["beta"][l],
            success=self.scenario["channel"][l]["success"],
            mean_c=self.mean_rates[l],
            saturated=self.scenario["arrivals"][l] == SATURATED,
            service=SERVICES[self.scenario.get("service", "C_true")],
            **self.scenario.get("knowledge", {}),
            own={"target": policy["params"]["target"][l]} | dict.fromkeys(policy.get("state", ()), 0),
            **{name: inf if limit is None else limit for name, limit in limits.items()},
        )

    def _decider(self, gamma, replication, slots):
        policy = self.scenario["policy"]
        if self.kind == "islip":
            return reference.Islip(self.scenario["topology"]["ports"], policy["iterations"])
        draws = reference.draws(self.scenario["run"]["seed"], reference.TIES, replication, 1, slots * self.blocks)
        ties = [u if policy["tie_break"] == "random" else 0 for (u,) in draws]
        weight = OWN_POLICIES[self.kind].weight if self.kind in OWN_POLICIES else reference.WEIGHTS[self.kind]
        return reference.max_weight(self.schedules, weight, gamma, ties)

    def reference(self, gamma, replication, arrivals, channels):
        """The links as they end, and each one's Slot in each slot. The draws are [slot, link] and [slot, subband]."""
        links, scenario = [self._link(l) for l in range(self.links)], self.scenario
        slots = reference.simulate(
            links,
            self._decider(gamma, replication, len(arrivals)),
            arrivals.tolist(),
            [[own.tolist() for own in np.split(rates, np.cumsum(self.subbands)[:-1])] for rates in channels],
            scenario["run"]["seed"],
            replication,
            scenario["slot_order"],
            scenario["policy"]["window"],
            OWN_POLICIES[self.kind].learn if self.kind in OWN_POLICIES else None,
            self.blocks,
        )
        return links, list(slots)
