"""Rows that release 1.2.0 stored under a hash of computed floats, on this platform or another."""

import dataclasses
import os
import re
import shutil
import time
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT

import rsgsim
from rsgsim.scenario.source import load
from rsgsim.tables.store import update_hashes

FOLDER = Path("results/stored")


def hashes(table="summary", case="cell"):
    rows = pd.read_csv(FOLDER / f"{table}.csv")
    return rows.loc[rows["case"] == case, "model"].tolist()


def replace_in(file, old, new):
    file.write_text(file.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


@pytest.fixture
def from_another_platform():
    """The stored results, with hashes of the Rayleigh cell that no platform computes."""
    shutil.copytree(ROOT / "tests" / "release_1_2", ".", dirs_exist_ok=True, copy_function=shutil.copy)
    for number, old in enumerate(set(hashes())):
        for file in FOLDER.glob("*.csv"):
            replace_in(file, old, f"m{number:011}")


def is_recognised(file="stored.yaml"):
    scenario = load(file)
    update_hashes(FOLDER, scenario)
    return hashes() == [scenario.model_of("cell", policy) for policy in ("mws", "rsg", "mine")]


def test_only_the_hashes_change_and_in_every_table(from_another_platform):
    before = {file: file.read_text(encoding="utf-8") for file in FOLDER.glob("*.csv")}
    assert is_recognised()
    for file, text in before.items():
        assert re.fullmatch(re.sub("m0{10}[01]", "m[0-9a-f]{11}", re.escape(text)), file.read_text(encoding="utf-8"))
    assert set(hashes("links")) == set(hashes("replications")) == set(hashes("groups")) == set(hashes())


@pytest.mark.parametrize("change", ["snr_db: 12.01", "snr_db: 12, doppler_hz: 5"])
def test_another_model_does_not_take_them(from_another_platform, change):
    replace_in(Path("stored.yaml"), "snr_db: 12", change)
    assert not is_recognised()


def test_rows_with_doppler_are_of_another_model(from_another_platform):
    for file in (Path("stored.yaml"), FOLDER / "scenario.yaml"):
        replace_in(file, "snr_db: 12", "snr_db: 12, doppler_hz: 5")
    assert not is_recognised()


@pytest.mark.parametrize(
    "changes",
    [
        {"{deadline: 4 ms}": "{buffer: 9, drop: oldest}", "rates: cqi}": "rates: cqi}, queue: {buffer: 9}"},
        {"mine": "rsg-quadratic", "function: longest_wait, version: 1": "weight: Q + T"},
    ],
)
def test_so_are_rows_of_a_scenario_that_the_release_misread(from_another_platform, changes):
    text = Path("stored.yaml").read_text(encoding="utf-8") + "rsgsim: 1.2.0\n"
    for old, new in changes.items():
        text = text.replace(old, new)
    (FOLDER / "scenario.yaml").write_text(text, encoding="utf-8")
    replace_in(FOLDER / "summary.csv", "mine", changes.get("mine", "mine"))
    before = hashes()
    update_hashes(FOLDER, load(FOLDER / "scenario.yaml"))
    assert hashes()[-1] == before[-1]


def test_so_are_rows_whose_doppler_was_swept(from_another_platform):
    summary = pd.read_csv(FOLDER / "summary.csv")
    summary.insert(5, "channel.doppler_hz", summary["policy"].map({"mws": 5}))
    summary.to_csv(FOLDER / "summary.csv", index=False)
    swept = hashes()[0]
    update_hashes(FOLDER, scenario := load("stored.yaml"))
    assert hashes()[:2] == [swept, scenario.model_of("cell", "rsg")]


@pytest.mark.parametrize(("old", "new", "later"), [("4 ms", "5 ms", 60), ("snr_db: 12", "snr_db: 13", 0)])
def test_an_edited_scenario_does_not_speak_for_them(from_another_platform, old, new, later):
    replace_in(FOLDER / "scenario.yaml", old, new)
    os.utime(FOLDER / "scenario.yaml", (time.time() + later,) * 2)
    assert not is_recognised(FOLDER / "scenario.yaml")


def test_an_old_optimum_takes_the_hash_too():
    """Release 1.2.0 hashed the channel as a table of probabilities."""
    links = {"topology": {"type": "single-hop", "links": 2}, "arrivals": {"type": "bernoulli", "rate": 0.1}}
    rayleigh = links | {"name": "stored", "channel": {"type": "rayleigh", "bandwidth": "6 MHz", "snr_db": 0}}
    rsgsim.optimum(rayleigh, price=[], out="results")
    (new,) = hashes("optimum", "default")
    case = load(rayleigh).cases["default"]
    tables = tuple(channel.table for channel in case.network.channels)
    old = dataclasses.replace(case, network=dataclasses.replace(case.network, channels=tables)).model_for("mws")
    replace_in(FOLDER / "optimum.csv", new, old)
    update_hashes(FOLDER, load(rayleigh))
    assert hashes("optimum", "default") == [new]
