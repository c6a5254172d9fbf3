"""Declares new tallies, and checks their sums in general and in specialised code. test_tallies.py runs it.

It needs a process of its own, since the kernel takes its tallies when it is first imported.
"""

import gc
from pathlib import Path

import numpy as np

from rsgsim.compiler import jit
from rsgsim.engine.metrics import LINK_TALLIES, PACKET_TALLIES, tally

SLOTS, LATE = 6000, 3  # Σ T² over a stretch passes 2^31 once T is above 4096
WITHOUT_TALLIES = ("draw", "solve", "choose", "offer", "fail", "weigh_links")
named = jit.named


def named_apart(template, name, *identity, **names):
    """Code with these tallies must not take the place of the product's own in the cache."""
    mark = [] if name.startswith(WITHOUT_TALLIES) else [Path(__file__).read_text(encoding="utf-8")]
    return named(template, name, *identity, *mark, **names)


@tally(LINK_TALLIES)
def tsls_squared(seen):
    return seen.T * seen.T


@tally(PACKET_TALLIES)
def late(packet):
    return packet.delay > LATE


@tally(PACKET_TALLIES)
def hops_squared(packet):
    return packet.hops * packet.hops


# In both networks the last link is never served. Their formulas read and write every kind of variable.
COMMON = {
    "channel": {"type": "on-off", "p_on": 0.9, "rate": 2, "success": 0.75},
    "queue": {"deadline": 12},
    "measure": {"cost": "Q + 2 * S"},
    "run": {"tails": True},
}
STATE = {"debt": "max(debt + rate - sent, 0) / 2"}
ARRIVALS = {"type": "poisson", "rate": 0.25}
NETWORKS = {
    "links": {
        "topology": {"type": "single-hop", "links": 3},
        "arrivals": {"type": "poisson", "rate": [0.5, 0.5, 0]},
        "policy": {"weight": "(rate > 0) * (U + D / (1 + mean(D)) + debt + R + gamma * T / most(age))", "state": STATE},
    },
    "flows": {
        "topology": {"type": "network", "edges": [["a", "b"], ["b", "c"], ["c", "d"]], "hops": 1},
        "flows": {name: {"route": list(name), "arrivals": ARRIVALS} for name in ("abc", "cba")},
        "policy": {"weight": "(Q - Q_next + U + D / 8 + debt + gamma * T / 64) * C", "state": STATE},
    },
}


def check(kind):
    from helpers import pack_of, point_of
    from test_kernel import LONG, assert_stay_alike

    from rsgsim.engine import tails
    from rsgsim.engine.checkpoints import by_name, checkpoint_of

    point, lanes = point_of(COMMON | NETWORKS[kind]), [(0.5, 0), (4, 1), (4, 2)]
    general, specialised = (pack_of(point, lanes, forecast) for forecast in (0, LONG))
    assert_stay_alike(general, specialised, [*range(20), 129, SLOTS])
    assert bool(specialised.wiring.narrow) == (kind == "links")

    for snapshot in specialised.snapshots():
        sums = by_name(checkpoint_of(snapshot))
        assert sums["tsls_squared"][-1] == sum(T * T for T in range(SLOTS))
        delays, rows, counts = tails.cells_of(snapshot["histograms"], tails.DELAY, point.network.rows)
        assert sums["late"][:2].tolist() == np.bincount(rows, counts * (delays > LATE)).tolist()
        assert (sums["late"][:2] > 0).all() and (sums["late"][:2] < sums["sent"][:2]).all()
        assert (sums["hops_squared"][:2] == sums["sent"][:2] * (4 if kind == "flows" else 1)).all()


if __name__ == "__main__":
    jit.named = named_apart
    gc.set_threshold(100_000)  # as in conftest.py
    for kind in NETWORKS:
        check(kind)
