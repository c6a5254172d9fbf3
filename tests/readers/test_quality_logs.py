"""The CQI tables of SNR and CQI logs, and an SNR log's hash."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import hop

import rsgsim
from rsgsim.model import radio
from rsgsim.model.processes import Trace
from rsgsim.scenario.source import load
from rsgsim.tables import old_hashes


def scenario_of(form, value, **keys):
    """A slot carries 10,000 packets for each bit per hertz."""
    Path("log.csv").write_text(f"{form}\n{value}\n{value}\n")
    channel = {"type": "trace", "file": "log.csv", "format": form, "interval_ms": 1, "bandwidth": "10 GHz"}
    return load(hop([0.5], channel=channel | keys, packet_bytes=125))


def case_of(form, value, **keys):
    return scenario_of(form, value, **keys).cases["default"]


@pytest.mark.parametrize(
    ("form", "value", "keys", "packets"),
    [
        ("cqi", 15, {}, 55547),
        ("cqi", 15, {"cqi_table": 2}, 74063),
        ("cqi", 2.5, {"cqi_table": 2}, (3770 + 8770) / 2),
        ("snr", 20, {"rates": "cqi"}, 55547),
        ("snr", 20, {"rates": "cqi", "cqi_table": 2}, 62266),  # Shannon's formula allows 6.66
    ],
)
def test_the_rate_is_that_of_the_table(form, value, keys, packets):
    assert case_of(form, value, **keys).network.channels[0].mean == pytest.approx(packets)


def test_a_table_without_cqi_rates_is_refused():
    with pytest.raises(rsgsim.InputError, match="cqi_table is only for `rates: cqi`"):
        case_of("snr", 20, cqi_table=2)


def test_an_snr_logs_hash_covers_what_was_given_and_not_the_logarithms(monkeypatch):
    model = case_of("snr", 20).model_for(None)
    others = [case_of("snr", 21), case_of("snr", 20, gap_db=1), case_of("snr", 20, snr_unit="linear")]
    assert model not in [case.model_for(None) for case in others]
    monkeypatch.setattr(radio, "efficiency", lambda snr, *_: np.log2(1 + snr) + 0.001)
    assert case_of("snr", 20).model_for(None) == model


def test_rows_under_the_hash_of_its_counts_are_recognised():
    scenario = scenario_of("snr", 20)
    case = scenario.cases["default"]
    as_counts = replace(case.network, channels=(Trace.of(case.network.channels[0].counts),))
    old = replace(case, network=as_counts).model_for("rsg")
    rows = pd.DataFrame({"case": ["default"], "policy": ["rsg"], "model": [old]})
    found = old_hashes.new_hashes(rows, scenario, old_hashes.cases_to_update(scenario), None)
    assert found == {("default", old): case.model_for("rsg")}
