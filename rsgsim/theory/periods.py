"""Channels that keep the phases in which they start."""

import math

import numpy as np

from rsgsim.model.processes import Markov, Process, Trace


def depend_on_phases(channels: tuple[Process, ...]) -> bool:
    """Whether the channels' long-run joint law may differ between replications, and the capacity region with it.

    Each chain starts at a phase of its own, while the traces share one clock. Cycles whose lengths have no common
    factor pass through every combination of phases, wherever they start. Others do not.
    """
    varying = {channel for channel in set(channels) if len(channel.law.compact().values) > 1}
    periods: dict[Process, int] = {channel: period_of(channel) for channel in varying if isinstance(channel, Markov)}
    common = math.lcm(*(len(channel.counts) for channel in varying if isinstance(channel, Trace)))
    for channel in channels:
        period = periods.get(channel, 1)
        if math.gcd(common, period) > 1:
            return True
        common *= period
    return False


def period_of(chain: Markov) -> int:
    """The greatest common divisor of the lengths of the chain's cycles, among the states that it keeps returning to."""
    from scipy.sparse.csgraph import shortest_path

    possible = np.array(chain.transitions) > 0
    steps = shortest_path(possible, unweighted=True, indices=chain.stationary.argmax())
    source, target = np.nonzero(possible & np.isfinite(steps)[:, None])
    detours = steps[source] + 1 - steps[target]
    return int(np.gcd.reduce(detours.astype(int)))
