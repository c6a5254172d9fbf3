"""The joint law of the channels, as a list of states."""

import math
from typing import NamedTuple

import numpy as np

from rsgsim.model.processes import Discrete, Process, Trace

MOST_CELLS = 400_000  # states times links


class States(NamedTuple):
    rates: np.ndarray  # [state, link]
    probabilities: np.ndarray
    exact: bool  # False for a sample


def independent(channels: tuple[Process, ...]) -> bool:
    """Whether the links fade independently of each other. Traces share a clock, so they may not."""
    joint = any(isinstance(channel, Discrete) and channel.joint for channel in channels)
    return not joint and sum(isinstance(channel, Trace) for channel in channels) <= 1


def channel_states(channels: tuple[Process, ...]) -> States:
    """Every state where they are few, and otherwise a fixed sample."""
    first, most = channels[0], max(MOST_CELLS // len(channels), 1)
    if isinstance(first, Discrete) and first.joint:
        return States(np.transpose([channel.law.values for channel in channels]), first.law.probabilities, True)
    traces = {l: channel.counts for l, channel in enumerate(channels) if isinstance(channel, Trace)}
    laws = {l: channel.law.compact() for l, channel in enumerate(channels) if l not in traces}
    period = math.lcm(*map(len, traces.values()))
    sizes = [period, *(len(law.values) for law in laws.values())]
    exact = math.prod(sizes) <= most
    count = math.prod(sizes) if exact else most
    random = np.random.default_rng(0)
    rest = np.arange(count)
    slots = rest % period if exact else random.integers(2**48, size=count)
    rest //= min(period, count)
    rates, chances = np.zeros((count, len(channels))), np.ones(count)
    for l, counts in traces.items():
        rates[:, l] = counts[slots % len(counts)]
    for l, law in laws.items():
        if exact:
            rest, index = np.divmod(rest, len(law.values))
            chances *= law.probabilities[index]
        else:  # stratified, so that each link's own law is nearly exact
            levels = (random.permutation(count) + 0.5) / count
            index = np.searchsorted(law.probabilities.cumsum()[:-1], levels)
        rates[:, l] = law.values[index]
    distinct, which = np.unique(rates, axis=0, return_inverse=True)
    return States(distinct, np.bincount(which.ravel(), chances / chances.sum()), exact)
