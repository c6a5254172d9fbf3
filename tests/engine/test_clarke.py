"""Doppler fading as the kernel draws it, against the closed forms of Clarke's model."""

from itertools import pairwise

import numpy as np
import pytest
from helpers import agrees, pack_of, point_of, row_of, watch
from scipy import integrate, special

import rsgsim
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import aligned
from rsgsim.compiler.steps import Bound, Step
from rsgsim.digests import digest
from rsgsim.engine import jakes, random, streams
from rsgsim.engine.job import Job, Lane
from rsgsim.engine.memory import Memory
from rsgsim.engine.pack import Pack

PACKETS_PER_BIT = 3000  # so many that a rate tells the SNR
LANES = [(1, replication) for replication in range(8)]


def cell(links=1, **channel):
    """With slots of 1 ms and packets of 1,000 bits, a megahertz is one packet a slot for each bit per hertz."""
    channel = {"type": "rayleigh", "bandwidth": PACKETS_PER_BIT * 1e6, "snr_db": 0} | channel
    sections = {"topology": {"type": "single-hop", "links": links}, "arrivals": {"type": "saturated"}}
    return sections | {"channel": channel, "packet_bytes": 125}


@inlined
def record(arguments, start, _):
    draw, drawn, path = arguments
    for slot in range(len(path)):
        if slot % random.STRETCH == 0:
            draw.play(start + slot, 1)
        draw.play(start + slot, 0)
        for l in range(drawn.shape[0]):
            for lane in range(drawn.shape[1]):
                path[slot, l, lane] = drawn[l, lane]
    return 0


def rates(scenario, slots, start=0):
    """As [slot, link, replication]."""
    point = point_of(scenario)
    job, drawn = Job.of(point.network, point.policy), aligned(point.network.links)
    stream = Memory(job, [Lane(1, 1, r, {}) for r in range(8)]).stream(job.channels, random.CHANNELS, drawn)
    path = np.zeros((slots, *drawn.shape))
    Bound(Step(record, (Step(streams.draw, stream), drawn, path))).play(start)
    return path


def powers(doppler, links, slots, start=0):
    """The SNR over its mean. `doppler` is in cycles a slot."""
    return 2 ** (rates(cell(links, doppler_hz=1000 * doppler), slots, start) / PACKETS_PER_BIT) - 1


def assert_mean(samples, exact):
    """Over independent paths, to within four standard errors."""
    assert abs(samples.mean() - exact) < 4 * samples.std() / np.sqrt(samples.size)


def test_the_filter_has_clarkes_autocorrelation_for_three_thousand_cycles():
    found = np.array(jakes.autocovariance(3000 * jakes.STEPS_PER_CYCLE))
    angles = 2 * np.pi * np.arange(len(found)) / jakes.STEPS_PER_CYCLE
    errors, envelope = abs(found - special.j0(angles)), np.sqrt(2 / np.pi / (angles + 1))
    assert errors.max() < 0.002
    assert (errors < 0.02 * envelope).all()


def test_the_interpolation_is_nearly_the_process_itself():
    outputs, places = np.arange(6), 2 + (np.arange(jakes.PHASES)[:, None] + 0.5) / jakes.PHASES
    weights, covariances = jakes.interpolation(), special.j0(np.pi / 2 * (outputs[:, None] - outputs))
    assert (weights @ covariances * weights).sum(axis=1) == pytest.approx(1, abs=1e-4)
    assert (weights * special.j0(np.pi / 2 * (places - outputs))).sum(axis=1) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("doppler", "start"), [(2e-4, 0), (0.013, 0), (0.25, 0), (0.4, 10**12), (9.3, 0)])
def test_the_power_has_the_autocorrelation_of_the_closed_form(doppler, start):
    power = powers(doppler, links=8, slots=int(min(5e4, max(2000, 500 / doppler))), start=start) - 1
    for cycles in (0.1, 0.38, 0.61, 1, 3.1):
        lag = max(round(cycles / doppler), 1)
        assert_mean((power[lag:] * power[:-lag]).mean(axis=0), special.j0(2 * np.pi * doppler * lag) ** 2)


@pytest.mark.parametrize(("doppler", "decibels"), [(2e-4, -25), (0.002, -10), (0.01, 0), (0.02, 5)])
def test_crossings_and_fade_durations_follow_rice(doppler, decibels):
    level = 10 ** (decibels / 10)
    power = powers(doppler, links=16, slots=40_000)
    # A fade lasts from a fall below the level until the next rise. Rounding blurs the level, so use its two sides.
    blur = 2 * (1 + level) * np.log(2) / PACKETS_PER_BIT
    is_clear = abs(power - level) > blur / 2
    latest_clear = np.maximum.accumulate(is_clear * np.arange(len(power))[:, None, None])
    is_faded = np.take_along_axis(power < level, latest_clear, axis=0)
    fades, faded = (is_faded[1:] > is_faded[:-1]).mean(axis=0), is_faded.mean(axis=0)
    crossing_rate = np.sqrt(2 * np.pi * level) * doppler * np.exp(-level)
    assert_mean(fades, crossing_rate)
    assert_mean(faded - fades * -np.expm1(-level) / crossing_rate, 0)  # the mean duration


def test_every_single_replication_has_the_exponential_law_in_both_tails():
    power = powers(0.39, links=2, slots=400_000)
    for is_rare, chance in ((power < 0.002, -np.expm1(-0.002)), (power < 1, -np.expm1(-1)), (power > 7, np.exp(-7))):
        counts, expected = is_rare.sum(axis=0), chance * len(power)
        assert (abs(counts - expected) < 6 * np.sqrt(expected)).all()  # the correlation widens a count's spread
        assert_mean(counts, expected)


def test_the_first_slot_is_already_stationary_and_the_links_are_independent():
    power = powers(0.3, links=4000, slots=3)
    for slot in power:
        assert_mean(slot, 1)
        assert_mean(slot < 0.01, -np.expm1(-0.01))
        assert_mean((slot[::2] - 1) * (slot[1::2] - 1), 0)
        assert_mean((slot[:, ::2] - 1) * (slot[:, 1::2] - 1), 0)


def test_sums_over_hundreds_of_cycles_have_the_variance_of_the_closed_form():
    doppler, slots = 0.2, 1500
    sums = (powers(doppler, links=300, slots=slots) - 1).sum(axis=0)
    lags = np.arange(1 - slots, slots)
    assert_mean(sums**2, ((slots - abs(lags)) * special.j0(2 * np.pi * doppler * lags) ** 2).sum())


@pytest.mark.parametrize("keys", [{}, {"rates": "cqi", "gap_db": 3}, {"rates": "cqi", "cqi_table": 2}])
def test_the_rates_have_the_law_of_independent_slots(keys):
    keys |= {"bandwidth": "1.7 MHz", "snr_db": 17}
    (independent,) = point_of(cell(**keys)).network.channels
    drawn = rates(cell(8, doppler_hz=390, **keys), 20_000)
    assert np.isin(drawn, independent.law.values).all()
    for value, chance in zip(*independent.law, strict=True):
        if chance > 1e-4:
            assert_mean((drawn == value).mean(axis=0), chance)


MIXED = cell(3) | {
    "channel": [
        {"type": "rayleigh", "bandwidth": "2 MHz", "snr_db": 5, "doppler_hz": 7},
        {"type": "on-off", "p_on": 0.5},
        {"type": "rayleigh", "bandwidth": "1 MHz", "snr_db": 20, "doppler_hz": 700, "rates": "cqi", "cqi_table": 2},
    ]
}


def test_a_run_may_be_cut_anywhere_and_go_on_in_another_lane():
    point = point_of(MIXED)
    whole = pack_of(point, LANES)
    whole.run(0, 700)
    lanes = pack_of(point, LANES).memory.lanes
    for start, stop in pairwise([0, 1, 2, 37, 128, 129, 500, 700]):
        pack = Pack(whole.job, lanes[::-1])
        pack.run(start, stop)
        lanes = [lane._replace(snapshot=now) for lane, now in zip(lanes, pack.snapshots()[::-1], strict=True)]
    np.testing.assert_equal([lane.snapshot for lane in lanes], whole.snapshots())


def test_every_platform_draws_the_same_bits():
    """The filters' doubles would show a fused multiplication, or another library's logarithm, in their last bits."""
    pack = pack_of(point_of(MIXED), LANES)
    drawn = watch(pack, 200)["C"].astype("<i4")
    filters = pack.memory.saved[f"filters{random.CHANNELS}"].astype("<f8")
    assert digest(drawn.tobytes(), filters.tobytes()) == "4771bc5966f1c4b2f88ad2f9"


def one_link(bandwidth, snr_db, doppler_hz, arrivals, deadline, slots):
    scenario = cell(bandwidth=bandwidth, snr_db=snr_db, doppler_hz=doppler_hz)
    return scenario | {"arrivals": arrivals, "queue": {"deadline": deadline}, "run": {"slots": slots}}


FOUR_A_SLOT = {"type": "constant", "rate": 4}


def test_deep_fades_lose_the_packets_that_cannot_wait():
    outage, _ = integrate.quad(lambda rate: -np.expm1(-(2 ** (rate / 20) - 1) / 10**0.8), 0, 4)
    row = row_of(one_link("20 MHz", 8, 20, FOUR_A_SLOT, deadline=0, slots=1e5))
    assert row["status"] == "ok"
    assert agrees(row, "loss", outage / 4)


def test_losses_and_delays_are_those_of_another_generator():
    """The values come from Clarke's fading by an inverse FFT, over 8e7 and 4e8 slots, and a queue in a plain loop."""
    slow = row_of(one_link("20 MHz", 8, 2, FOUR_A_SLOT, deadline=10, slots=5e5))
    assert agrees(slow, "loss", 0.00549, error=0.00009)
    quick = row_of(one_link("2.5 MHz", 15, 10, {"type": "poisson", "rate": 6}, deadline=50, slots=1e6))
    assert agrees(quick, "loss", 0.000257, error=0.000008)
    assert agrees(quick, "delay_mean", 1.628, error=0.005)


def test_the_best_of_many_links_gains_as_much_as_with_independent_slots():
    best, _ = integrate.quad(lambda bits: 1 - (-np.expm1(1 - 2**bits)) ** 40, 0, 6)
    scenario = cell(40, bandwidth="10 MHz", doppler_hz=100) | {"policy": {"type": "max-rate"}, "run": {"slots": 1e4}}
    assert agrees(row_of(scenario), "throughput", 10 * best)


def test_a_run_of_few_doppler_cycles_is_too_short():
    scenario = one_link("20 MHz", 8, 0.01, FOUR_A_SLOT, deadline=0, slots=1e4)
    assert row_of(scenario)["status"] == "unsettled"
    assert rsgsim.check(scenario)["slots_needed"].iloc[0] > 100 * 1e5  # a hundred cycles
