"""The generator: joint laws of its streams, although one number drives each slot, and very small chances."""

from itertools import combinations

import numpy as np
import pytest
from helpers import fits, hop, on_off, pack_of, point_of, watch
from scipy import stats

from rsgsim.engine.random import ARRIVALS, CHANNELS, FAILURES, STRETCH, TIES, stream_keys

LANES = [(1, replication) for replication in range(8)]
WORD, DRAWS = 2**32, 2**31


def splitmix(counts):
    z = np.asarray(counts).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        z = (z ^ (z >> np.uint64(shift))) * np.uint64(factor)
    return z ^ (z >> np.uint64(31))


def halves(words):
    return words.astype(np.uint32), (words >> np.uint64(32)).astype(np.uint32)


def plain_draws(keys, slots):
    """As [key, slot]. The first tests hold the kernel to these, which are quicker to get in bulk."""
    (a, b), (x, y) = halves(np.asarray(keys)), halves(splitmix(np.arange(slots) + 1))
    return (np.outer(a, x) + np.outer(b, y)) >> 1


def test_the_numbers_of_the_slots_are_the_published_ones_of_splitmix64():
    assert splitmix([1, 2, 3]).tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]


def test_the_kernel_draws_the_plain_numbers():
    sixteenths = {"type": "discrete", "values": list(range(16)), "probabilities": [1 / 16] * 16}
    point = point_of(hop([0] * 3, arrivals=sixteenths, channel=sixteenths, run={"seed": 7}))
    path = watch(pack_of(point, LANES), 300)
    for name, stream in (("A", ARRIVALS), ("C", CHANNELS)):
        plain = [plain_draws(stream_keys(7, stream, replication, 3), 300).T for replication in range(8)]
        assert (path[name] == np.array(plain) // (DRAWS // 16)).all()


def test_links_slots_replications_and_streams_are_independent():
    path = watch(pack_of(point_of(hop([0.5] * 4, channel=on_off(0.5))), LANES), 5000)
    A, C = path["A"], path["C"]
    for a, b in [(A[..., 0], A[..., 1]), (A[:, 1:], A[:, :-1]), (A[1:], A[:-1]), (A, C)]:
        assert fits(2 * a + b, dict.fromkeys(range(4), 0.25))


def test_a_thousand_links_are_independent():
    A = watch(pack_of(point_of(hop([0.5] * 1000)), LANES), 1000)["A"]
    assert fits(A.reshape(-1, 10) @ 2 ** np.arange(10), dict.fromkeys(range(1024), 1 / 1024))
    assert fits(A.sum(axis=2) % 2, {0: 0.5, 1: 0.5})
    edges = np.arange(470, 531, 10)
    chances = np.diff([0, *stats.binom.cdf(edges, 1000, 0.5), 1])
    assert fits(np.searchsorted(edges, A.sum(axis=2)), dict(enumerate(chances)))


NEIGHBOURS = {
    "links": stream_keys(1, ARRIVALS, 0, 10),
    "replications": [stream_keys(1, ARRIVALS, replication, 1)[0] for replication in range(10)],
    "seeds": [stream_keys(seed, ARRIVALS, 0, 1)[0] for seed in range(10)],
    "streams": np.concatenate([stream_keys(1, stream, 0, 3) for stream in (ARRIVALS, CHANNELS, TIES, FAILURES)]),
}


@pytest.mark.parametrize("lags", [(0, 0, 0), (0, 1, 2), (0, 0, STRETCH)])
@pytest.mark.parametrize("across", NEIGHBOURS)
def test_every_triple_of_streams_is_uniform_on_the_cube(across, lags):
    slots, cells = 50_000, 8**3
    eighths = plain_draws(NEIGHBOURS[across], slots + STRETCH) // (DRAWS // 8)
    counts = []
    for triple in combinations(eighths, 3):
        a, b, c = (stream[lag : lag + slots] for stream, lag in zip(triple, lags, strict=True))
        counts.append(np.bincount(64 * a + 8 * b + c, minlength=cells))
    p = stats.chisquare(counts, axis=1).pvalue
    assert min(p.min(), 1 - p.max()) > 1e-4 / len(p)  # a lattice may also fill the cube too evenly


def test_the_counts_of_many_seeds_scatter_as_independent_ones_do():
    """All seeds share the slots' numbers. Any bias of those would be common to them, and hidden from an interval."""
    seeds, slots = 2000, 1000
    keys = [stream_keys(seed, ARRIVALS, 0, 1)[0] for seed in range(seeds)]
    counts = (plain_draws(keys, slots) < 0.3 * DRAWS).sum(axis=1)
    edges = np.arange(270, 331, 6)
    chances = np.diff([0, *stats.binom.cdf(edges, slots, 0.3), 1])
    assert fits(np.searchsorted(edges, counts), dict(enumerate(chances)))


RARE = 1e-9


def rare_table(size):
    chances = [(1 - RARE) / (size - 1)] * (size - 1) + [RARE]
    return {"type": "discrete", "values": list(range(size)), "probabilities": chances}


def rare_chain(size):
    """From every state it goes to the last with that chance."""
    rows = (0.5 * np.eye(size, size - 1) + 0.5 / (size - 1)).tolist()
    transitions = [[(1 - RARE) * chance / sum(row) for chance in row] + [RARE] for row in rows]
    return {"type": "markov", "values": list(range(size)), "transitions": transitions}


@pytest.mark.parametrize(
    ("arrivals", "rare_value"),
    [
        ({"type": "bernoulli", "rate": RARE}, 1),
        ({"type": "bernoulli", "rate": 5 * RARE, "size": 5}, 5),
        ({"type": "bernoulli", "rate": 1 - RARE}, 0),
        (rare_table(3), 2),
        (rare_table(40), 39),
        (rare_chain(3), 2),
        (rare_chain(8), 7),
    ],
)
def test_a_chance_of_one_in_a_billion_is_honoured(arrivals, rare_value):
    """That is 2.147 of the 2^31 draws. So the dither must give it three in 14.7% of the stretches, and else two.

    The lanes get keys that make them draw the four lowest and the four highest numbers.
    """
    pack, stretches = pack_of(point_of(hop([0], arrivals=arrivals)), LANES), np.arange(2000)
    extremes = 2 * (np.arange(-4, 4) % DRAWS)
    rare_draws = []
    for stretch in stretches.tolist():
        slots = STRETCH * stretch + np.arange(STRETCH)
        low, high = halves(splitmix(slots + 1))
        odd = np.argmax(high % 2)
        factors = [(int(word) - int(low[odd])) * pow(int(high[odd]), -1, WORD) % WORD for word in extremes]
        pack.wiring.steps.arrivals.arguments.keys[0] = np.array([WORD * factor + 1 for factor in factors], np.uint64)
        pack.run(int(slots[odd]), int(slots[odd]) + 1)
        rare_draws.append(np.count_nonzero(pack.wiring.state.A[0] == rare_value))

    dithers, rare_draws = halves(splitmix(-1 - stretches))[1] / WORD, np.array(rare_draws)
    assert set(rare_draws) == {2, 3} and stats.kstest(dithers, "uniform").pvalue > 1e-3
    depths = dithers if rare_value else 1 - dithers  # the rare draws are the highest ones, or for a 0 the lowest
    assert depths[rare_draws == 3].max() < RARE * DRAWS - 2 < depths[rare_draws == 2].min()
