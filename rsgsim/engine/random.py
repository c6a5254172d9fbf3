"""Counter-based random numbers: a draw is a pure function of (seed, stream, replication, link, slot).

So every γ and policy sees the same draws, and a run can resume at any slot. SplitMix64 gives one number for each
slot, and multiply-shift hashing spreads it over the streams: see docs/model.md.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import Integer, Lanes, low_word

ARRIVALS, CHANNELS, TIES, OFFSETS, FAILURES, FORMULAS, HOP_TIES, PICKS, COINS, FUNCTIONS = range(10)
ROUNDINGS = 20  # of a service that is not whole
SERVICES = 21  # the U of a `service`, which is not the one that a policy sees
STRETCH = 128  # a stretch is this many slots in a row, which share a dither


@lru_cache(maxsize=4096)
def stream_keys(seed: int, stream: int, replication: int, links: int) -> np.ndarray:
    """For each link two random 32-bit multipliers in one word, of which the low one is odd."""
    return np.random.SeedSequence(seed, spawn_key=(stream, replication)).generate_state(links, np.uint64) | 1


@inlined
def splitmix(count: Integer) -> np.uint64:
    """Output number `count` of SplitMix64, from the state 0."""
    z = np.uint64(count) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def random_bits(key: Lanes | np.uint64, slot: int) -> Any:
    """A whole number below 2^31, for one key or a vector of them."""
    word, half = splitmix(slot + 1), np.uint64(32)
    mixed = low_word(key) * low_word(word) + low_word(key >> half) * low_word(word >> half)
    return (mixed >> 1) & 0x7FFFFFFF


@inlined
def second_key(key: np.uint64) -> np.uint64:
    """A key for a further independent draw in the same slot."""
    return splitmix(key) | np.uint64(1)


def thresholds(probabilities: np.ndarray) -> np.ndarray:
    """Probabilities in units of 2^-63, for `last_below`."""
    return (np.clip(probabilities, 0, 1) * 2.0**63).astype(np.uint64)


@inlined
def dither_of(slot: int) -> np.uint64:
    return splitmix(-1 - slot // STRETCH) >> np.uint64(32)


@inlined
def last_below(threshold: np.uint64, dither: np.uint64) -> np.int32:
    """The greatest draw that counts as below the threshold.

    A draw has only 31 bits. The dither rounds the threshold up or down at random, which makes the chance exact.
    """
    return low_word(((threshold + dither) >> np.uint64(32)) - np.uint64(1))


@inlined
def uniform(key: Lanes | np.uint64, slot: int) -> Any:
    """The same draw as a double in (0, 1)."""
    return (random_bits(key, slot) + 0.5) * 2.0**-31


@inlined
def shuffle(order: np.ndarray, keys: np.ndarray, lane: int, slot: int) -> None:
    """Fill `order` with a uniform permutation (Fisher and Yates), using one key per element."""
    for i in range(len(order)):
        j = int(uniform(keys[i, lane], slot) * (i + 1))
        order[i] = order[j]
        order[j] = i
