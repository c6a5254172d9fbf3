"""Random mixtures of all features, each of which can be written in several ways that mean the same.

A new feature joins by adding its choices to the lists here. Write its numbers as Rate, Time or Size if they take units.
"""

import random
from copy import deepcopy
from typing import NamedTuple

SLOT_MS, PACKET_BYTES = 0.5, 250


class Rate(float):
    def with_unit(self):
        return f"{self * PACKET_BYTES * 8 / SLOT_MS:.12g} kbit/s"


class Time(int):
    def with_unit(self):
        return f"{self * SLOT_MS} ms"


class Size(int):
    def with_unit(self):
        return f"{self * PACKET_BYTES} B"


ARRIVALS = [
    {"type": "bernoulli", "rate": Rate(0.125)},
    {"type": "bernoulli", "rate": Rate(0.125), "size": Size(3)},
    {"type": "poisson", "rate": Rate(0.0625)},
    {"type": "poisson", "rate": Rate(0.125), "size": Size(2)},
    {"type": "periodic", "rate": Rate(0.125), "period": Time(20), "jitter": Time(2), "spread": 0.2, "phase": 0.5},
    {"type": "constant", "rate": Rate(0.125)},
    {"type": "markov", "values": [Size(0), Size(1)], "transitions": [[0.9, 0.1], [0.6, 0.4]]},
    {"type": "trace", "counts": [0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0], "phase": 0.3},
]
CHANNELS = [
    {"type": "constant", "rate": Rate(2)},
    {"type": "constant", "rate": Rate(1.5), "success": 0.75},
    {"type": "on-off", "p_on": 0.75, "rate": Rate(2)},
    {"type": "markov", "values": [Rate(0), Rate(3)], "transitions": [[0.5, 0.5], [0.25, 0.75]]},
    {"type": "rayleigh", "bandwidth": "5 MHz", "snr_db": 5, "rates": "cqi", "cqi_table": 2},
    {"type": "rayleigh", "bandwidth": "5 MHz", "snr_db": 5, "doppler_hz": 200},
]
QUEUES = [
    {},
    {"initial": Size(4)},
    {"buffer": Size(2)},
    {"buffer": Size(2), "drop": "oldest"},
    {"deadline": Time(3)},
    {"deadline": Time(6), "buffer": Size(3)},
]
SETTINGS = [{}, {"slot_order": "arrive-first"}, {"slot_order": "serve-first"}]
BLOCKS = [(1, 1), (4, 2), (3, 1)]  # and the first part's subbands. Flows take neither
IMPERFECTIONS = [
    {},
    {"knowledge": {"channel_delay": Time(2), "queue_delay": Time(3)}, "service": "where(C_true >= C, C, 0)"},
    {"service": "C_true * (mod(slot, 5) < 4) * where(held > 0, 1.5, 1)"},
    {"knowledge": {"queue_delay": Time(1)}},
]
RUNS = [{"warmup": Time(100)}, {"warmup": Time(100), "tails": True}, {"horizon": Time(200)}]
RIVALS = ["rsg-quadratic", "proportional-fair", "oldest-first"]
LAYOUTS = ["cell", "islands", "flows"]  # on islands, no link conflicts with one of the other group

# In the place of {k} stands a parameter or its value.
WEIGHT = "(Q + {k} * T + D / 4) * C"
MEASURE = "alpha * Q + {k} * S"
K = 0.5


def weigh(view):
    return (view.Q + K * view.T + view.D / 4) * view.C


def solve(view):
    return view.solve(weigh(view))


class Names(NamedTuple):
    first: str = "video"
    second: str = "bulk"
    policy: str = "mine"
    measure: str = "cost"
    parameter: str = "k"
    case: str = "default"


# Names that also mean something else to rsgsim, or that did in some release.
AWKWARD_NAMES = [
    Names("links", "regularity", "function", "x", "deadline", "=1+1"),
    Names("loss", "case", "MWS 2", "quantity", "x", "mws"),
    Names("-3dB", "status", "loss", "slot", "size", "2024"),
    Names("link", "model", "γ", "loss_rate", "window", "load"),
    Names("frames", "head", "dropped", "head", "dropped", "frame_loss"),
    Names("knowledge", "service", "held", "service", "mod", "C_true"),
]


class Mixture:
    """Two parts, which are groups of two links or flows, under MWS, RSG, a rival, and a policy of the user's."""

    def __init__(self, seed):
        pick = random.Random(seed).choice
        self.layout = LAYOUTS[seed % len(LAYOUTS)]
        self.parts = [self._part(pick) for _ in range(2)]
        if self.layout == "cell" and pick([True, False]):
            self.parts[1] |= {"arrivals": {"type": "saturated"}, "queue": {}}
        self.other_part = self._part(pick)
        self.settings = pick(SETTINGS) | IMPERFECTIONS[seed % len(IMPERFECTIONS)]
        self.run = {"slots": Time(400), "max_slots": Time(400), "replications": 2, "seed": seed} | pick(RUNS)
        self.run["frames"] = self.layout != "flows" and seed % 2 == 0
        self.rival = "rsg-quadratic" if self.layout == "flows" else pick(RIVALS)
        if self.layout != "flows":
            blocks, subbands = BLOCKS[seed // len(LAYOUTS) % len(BLOCKS)]
            self.settings = self.settings | {"blocks": blocks}
            self.parts[0]["channel"] = self.parts[0]["channel"] | {"subbands": subbands}

    @staticmethod
    def _part(pick):
        sections = {"arrivals": pick(ARRIVALS), "channel": pick(CHANNELS), "queue": pick(QUEUES)}
        return sections | {"policy": {"alpha": pick([1, 2]), "beta": pick([1, 0.5])}}

    def scenario(self, names=Names(), units=False, by_link=False, literal=False, function=False, other=False):  # noqa: B008
        """With `other`, the second part is another one."""
        parts = deepcopy([self.parts[0], self.other_part if other else self.parts[1]])
        k = K if literal else names.parameter
        own = {"function": solve if self.run["seed"] % 2 else weigh} if function else {"weight": WEIGHT.format(k=k)}
        tree = self.settings | {
            "slot_ms": SLOT_MS,
            "packet_bytes": PACKET_BYTES,
            "policy": {"gamma": 2, "tie_break": "first", "params": {} if literal else {k: K}},
            "policies": {names.policy: own},
            "measure": {names.measure: MEASURE.format(k=k)},
            "cases": {names.case: {}},
            "sweep": {"policy": ["mws", "rsg", self.rival, names.policy]},
            "run": self.run,
        }
        if self.layout == "flows":
            tree |= self._flows(dict(zip(names, parts, strict=False)))
            tree["flows"][names.first]["params"] = tree["policy"]["params"]
        elif by_link:
            links = [part for part in parts for _ in range(2)]
            tree |= {key: [link[key] for link in links] for key in ("arrivals", "channel")}
            tree["policy"] |= {key: [link["policy"][key] for link in links] for key in ("alpha", "beta")}
            unset = {"buffer": None, "deadline": None, "initial": 0, "drop": "newest"}
            tree["queue"] = {key: [link["queue"].get(key, unset[key]) for link in links] for key in unset}
        else:
            tree["groups"] = {name: part | {"count": 2} for name, part in zip(names, parts, strict=False)}
        topologies = {
            "cell": {"type": "single-hop", "links": 4},
            "islands": {"type": "conflict-graph", "links": 4, "conflicts": [[1, 2], [3, 4]]},
            "flows": {
                "type": "network",
                "edges": [["a", "b"], ["b", "c"], ["a", "c"]],
                "hops": 0,
                "conflicts": [[1, 2]],
            },
        }
        return _written(tree | {"topology": topologies[self.layout]}, units)

    @staticmethod
    def _flows(parts):
        ways = [{"route": ["a", "b", "c"]}, {"from": "c", "to": "a"}]
        flows = {
            name: way | part["policy"] | {"arrivals": part["arrivals"], "queue": part["queue"]}
            for way, (name, part) in zip(ways, parts.items(), strict=True)
        }
        return {"flows": flows, "channel": next(iter(parts.values()))["channel"]}


def _written(node, units):
    if isinstance(node, dict):
        return {key: _written(item, units) for key, item in node.items()}
    if isinstance(node, list):
        return [_written(item, units) for item in node]
    if isinstance(node, Rate | Time | Size):
        return node.with_unit() if units else node + 0
    return node
