"""Rayleigh channels, against their closed forms."""

import numpy as np
import pytest
from helpers import point_of
from scipy import special

import rsgsim
from rsgsim.model import radio
from rsgsim.scenario.source import load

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
    assert channel.mean == pytest.approx(PACKETS_PER_BIT * ergodic_capacity(snr_db - gap_db), rel=1e-4)


# The standard gives each CQI as bits a symbol, and a code rate in 1024ths.
CODE_RATES = {
    1: {2: [78, 120, 193, 308, 449, 602], 4: [378, 490, 616], 6: [466, 567, 666, 772, 873, 948]},
    2: {2: [78, 193, 449], 4: [378, 490, 616], 6: [466, 567, 666, 772, 873], 8: [711, 797, 885, 948]},
}


def efficiencies(table):
    return np.array([0, *(bits * rate / 1024 for bits, rates in CODE_RATES[table].items() for rate in rates)])


@pytest.mark.parametrize("table", [1, 2])
def test_the_cqi_tables_follow_from_the_standards_code_rates(table):
    assert radio.CQI_TABLES[table] == pytest.approx(efficiencies(table), abs=5.1e-5)


@pytest.mark.parametrize(("keys", "table"), [({}, 1), ({"cqi_table": 1, "doppler_hz": 20}, 1), ({"cqi_table": 2}, 2)])
def test_cqi_rates_are_those_of_drawn_snrs(keys, table):
    shannon = np.log2(1 + np.random.default_rng(1).exponential(100, 10**5))
    efficiency = np.max(efficiencies(table) * (efficiencies(table) <= shannon[:, None]), axis=1).mean()
    (channel,) = point_of(cell(snr_db=20, rates="cqi", **keys)).network.channels
    assert channel.mean == pytest.approx(PACKETS_PER_BIT * efficiency, rel=0.005)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"doppler_hz": "21 kHz"}, "doppler_hz is too fast for a slot of 0.5 ms, which allows at most 20000 Hz"),
        ({"doppler_hz": 1e-200}, "doppler_hz is too slow"),
        ({"cqi_table": 2}, "cqi_table is only for `rates: cqi`"),
        ({"cqi_table": 3, "rates": "cqi"}, "cqi_table"),
    ],
)
def test_bad_keys_are_refused(keys, cause):
    with pytest.raises(rsgsim.InputError, match=cause):
        rsgsim.check(cell(snr_db=10, **keys))


def test_the_filters_of_doppler_fading_count_against_the_memory():
    many = {"topology": {"type": "single-hop", "links": 40}, "run": {"replications": 10_000}}
    load(cell(snr_db=10) | many)
    with pytest.raises(rsgsim.InputError, match=r"run\.replications .* 1\.5 GB"):
        load(cell(snr_db=10, doppler_hz=5) | many)
