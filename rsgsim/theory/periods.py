"""Channels that keep the phases in which they start."""

import math

from rsgsim.model.processes import Markov, Process, Trace


def depend_on_phases(channels: tuple[Process, ...]) -> bool:
    """Whether the channels' long-run joint law may differ between replications, and the capacity region with it.

    Each chain starts at a phase of its own, while the traces share one clock. Cycles whose lengths have no common
    factor pass through every combination of phases, wherever they start. Others do not.
    """
    varying = {channel for channel in set(channels) if len(channel.law.compact().values) > 1}
    periods: dict[Process, int] = {channel: channel.period for channel in varying if isinstance(channel, Markov)}
    common = math.lcm(*(len(channel.counts) for channel in varying if isinstance(channel, Trace)))
    for channel in channels:
        period = periods.get(channel, 1)
        if math.gcd(common, period) > 1:
            return True
        common *= period
    return False
