"""Schedules that lock into a cycle. Replications that lock into different ones never agree, however long they run."""

from collections.abc import Sequence

import numpy as np

from rsgsim.estimation.sums import Batches

MOST_NOISE = 0.05  # the relative asymptotic variance of T below which a link's service counts as periodic
LEAST_DIFFERENCE = 0.02  # between the mean T of two cycles, as a share of it
SPREADS = 3  # and in standard deviations of a batch


def _waits(batches: Batches) -> np.ndarray:
    """The mean T in the second half, as [batch, lane, link]."""
    return (batches.tallied["tsls"] / batches.slots)[len(batches.slots) // 2 :]


def periodic_links(batches: Batches) -> list[int]:
    """The links that are served periodically in most lanes, where chance has had a say in how."""
    waits = _waits(batches)
    if batches.network.has_traces or len(waits) < 2:
        return []
    noise = waits.var(axis=0, ddof=1) * batches.slots[-1, 0, 0]
    periodic = (noise < MOST_NOISE * waits.mean(axis=0) ** 2).mean(axis=0) > 0.5
    by_chance = (batches.tallied["tsls"] != batches.tallied["tsls"][:, :1]).any()
    return np.flatnonzero(periodic & (batches.network.demands > 0) & by_chance).tolist()


def other_cycles(batches: Batches, links: Sequence[int]) -> str:
    """A description of the lanes in which these links' mean T differs from that in most lanes, or "" if none does."""
    waits = _waits(batches)[..., links]
    means, spreads = waits.mean(axis=0), waits.std(axis=0)
    usual = np.sort(means, axis=0)[len(means) // 2]
    differs = abs(means - usual) > LEAST_DIFFERENCE * usual + SPREADS * (spreads + np.median(spreads, axis=0))
    if not differs.any():
        return ""
    worst = int(differs.sum(axis=0).argmax())
    return (
        f"{differs.any(axis=1).sum()} of {len(means)} replications lock into another cycle, and the mean T of "
        f"{batches.network.row_name(links[worst])} ranges from {means[:, worst].min():.3g} "
        f"to {means[:, worst].max():.3g}"
    )
