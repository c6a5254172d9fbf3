"""The joint law of the channels, as a list of states."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rsgsim.model.processes import Discrete, Law, Process, Trace

MOST_CELLS = 400_000  # states times links
MOST_MERGED = 24  # in a sample of more links than this, too few states come twice to be worth merging


class States(NamedTuple):
    rates: np.ndarray  # [state, link]
    probabilities: np.ndarray
    exact: bool  # False for a sample


def independent(channels: tuple[Process, ...]) -> bool:
    """Whether the links fade independently of each other. Traces share a clock, so they may not."""
    joint = any(isinstance(channel, Discrete) and channel.joint for channel in channels)
    return not joint and sum(isinstance(channel, Trace) for channel in channels) <= 1


@lru_cache(maxsize=4)  # so that the searches on many graphs share one list
def channel_states(channels: tuple[Process, ...], seed: int = 0) -> States:
    """Every state where they are few, and otherwise a sample that depends on the seed alone."""
    first = channels[0]
    if isinstance(first, Discrete) and first.joint:
        return States(np.transpose([channel.law.values for channel in channels]), first.law.probabilities, True)

    traces = {l: np.roll(one.counts, one.delay) for l, one in enumerate(channels) if isinstance(one, Trace)}
    if len(traces) == 1:  # one trace alone acts like its marginal law
        traces = {}
    laws = {l: channel.law.compact() for l, channel in enumerate(channels) if l not in traces}
    period = math.lcm(*map(len, traces.values()))
    count = period * math.prod(len(law.values) for law in laws.values())
    most = max(MOST_CELLS // len(channels), 1)
    if count <= most:
        return _merged(_every_state(traces, laws, period, count))

    sample = _sample(traces, laws, most, np.random.default_rng(seed))
    # A rare state comes too often or too seldom. Scaling gives each link its true mean rate all the same.
    sampled_means = sample.rates.mean(axis=0)
    sample.rates[:] *= [channel.mean for channel in channels] / np.where(sampled_means > 0, sampled_means, 1)
    return _merged(sample) if len(channels) <= MOST_MERGED else sample


def _every_state(traces: dict[int, np.ndarray], laws: dict[int, Law], period: int, count: int) -> States:
    """A state's number has a digit for the traces' slot, and one for each other link."""
    rates = np.zeros((count, len(traces) + len(laws)))
    chances = np.full(count, 1 / period)
    rest, slots = np.divmod(np.arange(count), period)
    for l, counts in traces.items():
        rates[:, l] = counts[slots % len(counts)]
    for l, law in laws.items():
        rest, index = np.divmod(rest, len(law.values))
        rates[:, l] = law.values[index]
        chances *= law.probabilities[index]
    return States(rates, chances, True)


def _sample(traces: dict[int, np.ndarray], laws: dict[int, Law], count: int, random: np.random.Generator) -> States:
    rates = np.zeros((count, len(traces) + len(laws)))
    slots = random.integers(2**48, size=count)
    for l, counts in traces.items():
        rates[:, l] = counts[slots % len(counts)]
    for l, law in laws.items():
        levels = (random.permutation(count) + random.random()) / count  # stratified, so the link's law is nearly exact
        rates[:, l] = law.values[np.searchsorted(law.probabilities.cumsum()[:-1], levels)]
    return States(rates, np.full(count, 1 / count), False)


def _merged(states: States) -> States:
    distinct, which = np.unique(states.rates, axis=0, return_inverse=True)
    return States(distinct, np.bincount(which.ravel(), states.probabilities), states.exact)
