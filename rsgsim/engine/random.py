"""Counter-based random numbers: a draw is a pure function of (seed, stream, replication, link, slot).

So every γ and policy sees the same draws, a run can resume at any slot, and past arrivals can be replayed.
SplitMix64 gives one number for each slot, and multiply-shift hashing spreads it over the streams: see docs/model.md.
"""

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import Lanes, as_float

ARRIVALS, CHANNELS, TIES, OFFSETS = range(4)


def stream_keys(seed: int, stream: int, replication: int, links: int) -> np.ndarray:
    """A random odd multiplier for each link."""
    return np.random.SeedSequence(seed, spawn_key=(stream, replication)).generate_state(links, np.uint64) | 1


@inlined
def splitmix(count: int) -> np.uint64:
    """Output number `count` of SplitMix64, from the state 0."""
    z = np.uint64(count) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def random_bits(key: Lanes, slot: int) -> Lanes:
    """For one key or a vector of them. The low bits of a product are weak, so the high ones must decide a draw."""
    return key * splitmix(slot + 1)


@inlined
def second_key(key: np.uint64) -> np.uint64:
    """For another draw in the same slot."""
    return splitmix(key) | np.uint64(1)


def thresholds(probabilities: np.ndarray) -> np.ndarray:
    """The numbers that random_bits falls below with these probabilities."""
    return (np.minimum(probabilities, 1 - 2.0**-53) * 2.0**64).astype(np.uint64)


@inlined
def uniform(key: Lanes, slot: int) -> Lanes:
    """The same draw as a double in [0, 1)."""
    return as_float((random_bits(key, slot) >> np.uint64(12)) | np.uint64(0x3FF0000000000000)) - 1.0


@inlined
def shuffle(order: np.ndarray, keys: np.ndarray, lane: int, slot: int) -> None:
    """Fill `order` with a uniform permutation (Fisher and Yates), using one key per element."""
    for i in range(len(order)):
        j = int(uniform(keys[i, lane], slot) * (i + 1))
        order[i] = order[j]
        order[j] = i
