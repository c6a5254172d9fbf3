"""Replications that lock into different cycles, or drew different phases, never agree, however long they run."""

from collections.abc import Sequence

import numpy as np

from rsgsim.estimation import drift
from rsgsim.estimation.evidence import MOST_CORRELATION
from rsgsim.estimation.sums import Batches
from rsgsim.model.network import Network
from rsgsim.model.processes import Markov
from rsgsim.model.topology import SingleHop
from rsgsim.scenario.points import Point

MOST_NOISE = 0.05  # the relative asymptotic variance of T below which a link's service counts as periodic
LEAST_DIFFERENCE = 0.02  # between the means of two cycles, as a share of the usual one
SPREADS = 3  # and in standard deviations of a batch


def has_random_phases(network: Network) -> bool:
    """Whether some chain has a period. Each replication begins at a random place in it."""
    return any(isinstance(one, Markov) and one.period > 1 for one in {*network.arrivals, *network.channels})


def can_only_take_turns(point: Point) -> bool:
    """RSG locks when T decides alone. With one server and equal links, it then serves them in turn, in some order."""
    network, topology = point.network, point.network.topology
    has_one_server = isinstance(topology, SingleHop) and topology.servers == network.blocks == 1
    are_equal = len({*zip(point.policy.beta, network.channels, network.chances, strict=False)}) == 1
    is_plain = network.is_ideal and not has_random_phases(network)
    return has_one_server and are_equal and is_plain and point.policy.is_rsg(network)


def periodic_links(batches: Batches) -> list[int]:
    """The links that are served periodically in most lanes, where chance has had a say in how.

    A random phase may tell on any link with traffic.
    """
    network, waits = batches.network, _in_second_half(batches, batches.tallied["tsls"])
    if network.has_traces or len(waits) < 2:
        return []
    noise = waits.var(axis=0, ddof=1) * batches.slots[-1, 0, 0]
    periodic = (noise < MOST_NOISE * waits.mean(axis=0) ** 2).mean(axis=0) > 0.5
    by_chance = (batches.tallied["tsls"] != batches.tallied["tsls"][:, :1]).any()
    return np.flatnonzero((periodic & by_chance | has_random_phases(network)) & (network.demands > 0)).tolist()


def other_cycles(batches: Batches, links: Sequence[int]) -> str:
    """A description of the lanes in which these links fare otherwise than in most, or "" if there are none."""
    network, sums = batches.network, {"mean T": batches.tallied["tsls"]}
    if has_random_phases(network):
        lost = batches.dropped / np.where(network.rates > 0, network.rates, 1)
        sums = {"loss": lost, "mean queue": batches.queue} | sums
    for words in sums:
        values = _in_second_half(batches, sums[words])[..., links]
        means, spreads = values.mean(axis=0), values.std(axis=0)
        usual = np.sort(means, axis=0)[len(means) // 2]
        differs = abs(means - usual) > LEAST_DIFFERENCE * usual + SPREADS * (spreads + np.median(spreads, axis=0))
        if words == "mean queue":  # a slow queue differs between lanes too, but also wanders within each
            differs &= drift.correlation(values - means) < MOST_CORRELATION
        if differs.any():
            worst = int(differs.sum(axis=0).argmax())
            return (
                f"{differs.any(axis=1).sum()} of {len(means)} replications lock into another cycle, and the {words} of "
                f"{network.row_name(links[worst])} ranges from {means[:, worst].min():.3g} "
                f"to {means[:, worst].max():.3g}"
            )
    return ""


def _in_second_half(batches: Batches, sums: np.ndarray) -> np.ndarray:
    """The means of the later batches, as [batch, lane, link]."""
    return (sums / batches.slots)[len(batches.slots) // 2 :]
