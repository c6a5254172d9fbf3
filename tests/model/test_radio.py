"""Rayleigh channels, against their closed forms."""

import numpy as np
import pytest
from helpers import point_of
from scipy import special

import rsgsim
from rsgsim.model import radio

PACKETS_PER_BIT = 20e6 * 0.0005 / (8 * 250)  # a slot's packets at one bit a second per hertz


def cell(**channel):
    channel = {"type": "rayleigh", "bandwidth": "20 MHz"} | channel
    sections = {"topology": {"type": "single-hop", "links": 1}, "arrivals": {"type": "saturated"}, "channel": channel}
    return sections | {"slot_ms": 0.5, "packet_bytes": 250}


def ergodic_capacity(decibels):
    snr = 10 ** (decibels / 10)
    return np.exp(1 / snr) * special.exp1(1 / snr) / np.log(2)


@pytest.mark.parametrize("doppler", [{}, {"doppler_hz": 5}, {"doppler_hz": "150 Hz"}])
@pytest.mark.parametrize(("snr_db", "gap_db"), [(-15, 0), (0, 0), (15, 0), (15, 6), (45, 0)])
def test_the_mean_rate_is_the_ergodic_capacity(snr_db, gap_db, doppler):
    (channel,) = point_of(cell(snr_db=snr_db, gap_db=gap_db, **doppler)).network.channels
    assert channel.mean == pytest.approx(PACKETS_PER_BIT * ergodic_capacity(snr_db - gap_db), rel=0.005)


@pytest.mark.parametrize("doppler", [{}, {"doppler_hz": 20}])
def test_cqi_rates_are_those_of_drawn_snrs(doppler):
    shannon = np.log2(1 + np.random.default_rng(1).exponential(10, 10**6))
    table = radio.CQI_EFFICIENCIES
    efficiency = np.max(table * (table <= shannon[:, None]), axis=1).mean()
    (channel,) = point_of(cell(snr_db=10, rates="cqi", **doppler)).network.channels
    assert channel.mean == pytest.approx(PACKETS_PER_BIT * efficiency, rel=0.005)


def test_the_chain_crosses_each_level_as_often_as_rayleigh_fading():
    """With so many packets a bit, each state has a rate of its own, but for a rounding by one packet."""
    doppler = 0.01
    chain = radio.chain(10.0, 1000, "shannon", doppler)
    moves, rates = np.array(chain.transitions), np.array(chain.values)
    steady = np.linalg.matrix_power(moves, 2**16)[0]
    levels = np.sort(rates)[1:][np.diff(np.sort(rates)) > 1]
    assert len(levels) == radio.STATES - 1
    for level in levels:
        below = rates < level
        threshold = -np.log(steady[~below].sum())  # over the mean SNR
        crossings = steady[below] @ moves[below][:, ~below].sum(axis=1)
        assert crossings == pytest.approx(np.sqrt(2 * np.pi * threshold) * doppler * np.exp(-threshold))


def test_fading_that_is_too_fast_for_the_slot_is_refused():
    with pytest.raises(rsgsim.InputError, match="doppler_hz"):
        rsgsim.check(cell(snr_db=10, doppler_hz=500))
