"""Paired differences: who is whose baseline, the interval, and what the terminal says."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SHORT, hop, on_off, write
from matplotlib.figure import Figure
from scipy import stats

import rsgsim
from rsgsim.cli import output, run
from rsgsim.estimation.verdict import TOO_SHORT, Verdict
from rsgsim.present.paired.differences import paired_half_width

NET = hop([0.4, 0.3], channel=on_off(0.8), sweep={"gamma": [0, 1, 4]}, run=SHORT)
NOISE = np.array([-3, 1, 4, -2.0])


def made_up(*rows):
    """Results whose queue is a row's number, give or take noise that all share."""
    usual = {"scenario": "net", "case": "a", "policy": "rsg", "gamma": np.nan, "load": 0.5, "model": "m" + "0" * 11}
    usual |= {"slots": 100, "warmup": 0, "seed": 1, "replications": 4, "status": "ok", "status_note": None}
    usual |= {"queue_total_ci": 5.0, "arrival_rate": 0.5}
    summary = pd.DataFrame([usual | {"queue_total": 10.0 + i} | row for i, row in enumerate(rows)])
    each = summary.loc[summary.index.repeat(4)].assign(replication=np.tile([1, 2, 3, 4], len(rows)))
    each["queue_total"] += np.tile(NOISE, len(rows))
    return rsgsim.Results(summary, summary, each.reset_index(drop=True))


def pairs_of(results, against=None):
    found = results.compare(against)
    return dict(zip(found["value"] - 10, found["baseline"] - 10, strict=True))


MWS = {"policy": "mws", "gamma": 0}
OWED = "policies.owed.params.target"


@pytest.mark.parametrize(
    "rows, against, expected",
    [
        ([MWS, {"gamma": 1}, {"policy": "round-robin"}], None, {1: 0, 2: 0}),
        ([{"gamma": 0}, {"gamma": 1}, {"policy": "formula", "gamma": 0}], None, {1: 0, 2: 0}),
        ([{"gamma": 0}, MWS, {"gamma": 1}], {"policy": "MWS"}, {2: 1}),
        ([MWS, MWS | {"load": 0.9}, {"gamma": 1, "load": 0.9}, {"gamma": 1, "load": 0.7}], None, {2: 1}),
        ([MWS, {"gamma": 1, "load": 0.9}, {"gamma": 1, "case": "b"}], None, {}),
        ([MWS | {"channel.p_on": 0.5}, MWS | {"channel.p_on": 1}, {"gamma": 1, "channel.p_on": 1}], None, {2: 1}),
        ([MWS | {OWED: 1}, {"policy": "owed", OWED: 2}, {"policy": "owed", OWED: 3, "load": 0.9}], None, {1: 0}),
        ([MWS | {OWED: 1}, MWS | {OWED: 2}, {"policy": "owed", OWED: 2}], None, {2: 1}),
        ([MWS, {"gamma": 0.125}, {"gamma": 1}, {"policy": "round-robin"}], {"gamma": "2^-3"}, {0: 1, 2: 1}),
        ([{"gamma": 1}, {"gamma": 2}, {"policy": "formula", "gamma": 2}, MWS], {"policy": "rsg"}, {2: 1}),
        ([{"gamma": 1}, {"gamma": 2}, {"policy": "round-robin"}], {"policy": "rsg", "gamma": 2}, {0: 1, 2: 1}),
        ([{"gamma": 1}, {"gamma": 2}, {"gamma": 2, "case": "b", "load": 0.6}], {"case": "a"}, {2: 1}),
        ([MWS, MWS | {"load": 0.6}, MWS | {"case": "b", "load": 0.7}], {"case": "a"}, {}),
        ([MWS | {"load": 2 / 3}, MWS, {"gamma": 1}, {"gamma": 1, "load": 2 / 3}], {"load": 0.6666667}, {1: 0, 2: 3}),
        ([MWS, {"gamma": 1, "case": "b"}], {"scenario": "net", "case": "a", "policy": "mws"}, {1: 0}),
        ([MWS, {"gamma": 1, "status": "unstable"}, {"gamma": 2, "model": ""}], None, {}),
        ([MWS | {"status": "unstable"}, {"gamma": 1}], None, {}),
    ],
)
def test_each_row_finds_its_baseline_or_is_counted_as_left_out(rows, against, expected, caplog):
    results = made_up(*rows)
    assert pairs_of(results, against) == expected
    assert expected or "left out" in caplog.text


def test_the_interval_is_scipys_paired_one_and_the_difference_is_the_summarys():
    results = rsgsim.run(NET)
    found = results.compare()
    assert set(found["metric"]) == {"queue_total", "regularity", "delay_mean", "throughput"}
    summary, each = results.summary.set_index("gamma"), results.replications.set_index("gamma")
    for row in found.itertuples():
        value, baseline = summary[row.metric][[row.gamma, 0]]
        low, high = stats.ttest_rel(each[row.metric][row.gamma], each[row.metric][0]).confidence_interval()
        assert row.difference == pytest.approx(value - baseline, abs=1e-9)
        assert row.relative == pytest.approx(value / baseline - 1, abs=1e-9)
        assert row.difference_ci == pytest.approx(np.nan_to_num(high - low) / 2, abs=1e-9)
    assert found.query("gamma == 4 and metric in ('queue_total', 'regularity')")["verdict"].tolist() == [
        "higher",
        "lower",
    ]


@pytest.mark.parametrize("counts", [(4, 4), (4, 16), (12, 3)])
def test_the_variance_is_unbiased_for_any_two_numbers_of_replications(counts):
    """The estimate is a quadratic form, so its mean is its sum over the columns of the covariance's root."""
    spreads, correlation, most = (2, 3), 0.8, max(counts)
    first = spreads[0] * np.eye(most, 2 * most)
    second = spreads[1] * np.hstack([correlation * np.eye(most), np.sqrt(1 - correlation**2) * np.eye(most)])
    first, second = first[: counts[0]], second[: counts[1]]
    estimate = (paired_half_width(first, second) / stats.t.ppf(0.975, min(counts) - 1)) ** 2
    assert estimate.sum() == pytest.approx(((first.mean(axis=0) - second.mean(axis=0)) ** 2).sum())


def test_a_fixed_ratio_has_no_doubt_and_a_baseline_near_zero_no_percentage():
    results = made_up(MWS | {"loss": 0.0, "age_mean": 1.0}, {"gamma": 1, "queue_total": 30, "loss": 0.1, "age_mean": 2})
    results.replications["queue_total"] = np.concatenate([10 + NOISE / 2, 30 + 1.5 * NOISE])
    results.replications["age_mean"] += np.tile(NOISE, 2)
    found = results.compare().set_index("metric")
    assert found.loc["queue_total", ["relative", "relative_ci"]].tolist() == [2, 0]
    assert found.loc["loss", "difference"] == 0.1 and np.isnan(found.loc["loss", "relative"])
    assert found.loc["age_mean", "relative"] == 1 and np.isnan(found.loc["age_mean", "relative_ci"])


def test_verdicts_and_the_mark_of_an_unsettled_baseline():
    results = made_up(MWS | {"status": "unsettled"}, {"gamma": 1}, {"gamma": 2}, {"gamma": 3, "queue_total": 10})
    results.replications.loc[4:7, "queue_total"] += NOISE
    found = results.compare()
    assert found["verdict"].tolist() == ["within chance", "higher", "same"] and set(found["status"]) == {"unsettled"}


def test_one_replication_gives_a_difference_without_an_interval():
    found = rsgsim.run(NET | {"run": SHORT | {"replications": 1}}).compare()
    assert set(found["verdict"]) == {"no interval"} and found["difference_ci"].isna().all()


@pytest.mark.parametrize("column, value", [("seed", 2), ("slots", 50), ("replication", 3), ("model", "m" + "1" * 11)])
def test_replications_of_another_run_are_never_used(column, value, caplog):
    results = made_up(MWS, {"gamma": 1}, {"gamma": 2})
    results.replications.loc[4:7, column] = value
    assert pairs_of(results) == {2: 0} and "run them again" in caplog.text


def test_the_command_agrees_with_python_after_separate_runs_and_a_spreadsheet(rsgsim_cli):
    expected = rsgsim.run(NET).compare()
    for gamma in (4, 0, 1):
        rsgsim_cli("sweep", write(NET), "--gamma", gamma)
    file = "results/net/replications.csv"
    pd.read_csv(file)[::-1].to_csv(file, sep=";", decimal=",", index=False)
    shutil.copytree("results/net", "results/older/net")
    found = pd.DataFrame(json.loads(rsgsim_cli("compare", "results", "--json").out))
    numbers = ["gamma", "difference", "difference_ci", "relative"]
    np.testing.assert_allclose(found[numbers], pd.concat([expected] * 2)[numbers], atol=1e-9)
    done = rsgsim_cli("compare", "results/net", "--against", "gamma=4")
    assert "against gamma=4" in done.out and "beyond chance" in done.out and not done.err


def test_scenarios_can_be_compared(rsgsim_cli):
    rsgsim_cli("run", write(NET), write(NET | {"channel": on_off(0.9)}, "better"))
    found = json.loads(rsgsim_cli("compare", "--against", "scenario=net", "--json").out)
    queues = [(row["scenario"], row["gamma"], row["difference"] < 0) for row in found if row["metric"] == "queue_total"]
    assert queues == [("better", gamma, True) for gamma in (0, 1, 4)]


@pytest.mark.parametrize(
    "words, cause",
    [
        (["nowhere"], "no such folder"),
        (["--against", "mws"], "must be COLUMN=VALUE"),
        (["--against", "polcy=mws"], "did you mean 'policy'"),
        (["--against", "policy=rsq"], "did you mean 'rsg'"),
        (["--against", "gamma=3"], "choose from 0, 1, 4"),
        (["--against", "gamma=big"], "against: gamma"),
        (["--against", "gamma=1", "--against", "policy=mws"], "no row has all of"),
    ],
)
def test_bad_requests(rsgsim_cli, words, cause):
    rsgsim_cli("run", write(NET))
    done = rsgsim_cli("compare", *words)
    assert (done.status, done.out) == (2, "") and cause in done.err


def test_without_mws_the_baseline_that_is_suggested_works(rsgsim_cli):
    rsgsim_cli("run", write(NET | {"sweep": {"gamma": [1, 4]}}))
    suggested = rsgsim_cli("compare").err.split("as in ")[1].strip()
    assert "against gamma=1" in rsgsim_cli("compare", "--against", suggested).out
    nothing = rsgsim_cli("compare", "--against", "policy=rsg")
    assert not nothing.out and "nothing to compare" in nothing.err


def test_results_without_replications_say_what_to_run(rsgsim_cli):
    rsgsim_cli("run", write(NET), "--out", "old/results")
    Path("old/results/net/replications.csv").unlink()
    done = rsgsim_cli("compare", "old/results")
    assert done.status == 2
    assert rsgsim_cli(*done.err.split("Run it again: rsgsim ")[1].split()).status == 0
    assert rsgsim_cli("compare", "old/results").status == 0


def closing_table(results, capsys):
    run.show_tables({"net": results}, Path("out"), every_row=False)
    return capsys.readouterr().out.split("net: ")[0]


def test_many_cases_of_one_row_make_one_table(capsys):
    printed = closing_table(made_up(*({"case": f"case {i}", "gamma": 1} for i in range(12))), capsys)
    assert printed.count("total queue") == 1 and printed.count(" ± ") == 12 and "%" not in printed


@pytest.mark.parametrize("width", [45, 60, 80, 200])
def test_the_closing_table_has_the_changes_and_fits_with_every_number_whole(capsys, monkeypatch, width):
    monkeypatch.setattr(output.OUT, "width", width)
    more = {"queue_total_ci": 0.25, "regularity": 1.2345, "regularity_ci": 0.0011, "delay_mean": 7.125}
    results = made_up(MWS | more, {"gamma": 1} | more, {"policy": "proportional-fair"} | more)
    results.replications["queue_total"] -= np.tile(NOISE, 3) / 2  # so that the baseline is not vague
    results.replications.loc[4:7, "queue_total"] += NOISE
    printed = closing_table(results, capsys)
    assert {"+10%?", "+20%"} <= set(printed.split()) and "12.00 ± 0.25" in printed
    assert printed.count("1.2345 ± 0.0011") == 3 and printed.count("7.12") == 3
    assert max(map(len, printed.splitlines())) <= width


@pytest.mark.parametrize(
    "cells, headings",
    [
        ({"loss": np.nan}, ["total", "queue", "delay"]),
        ({"loss": 0.0}, ["total", "queue", "delay"]),
        ({"loss": 0.1}, ["total", "queue", "loss"]),
        ({"queue_total": np.nan, "delay_mean": np.nan, "arrival_rate": np.nan}, ["throughput", "age"]),
    ],
)
def test_the_closing_table_shows_what_the_scenario_is_about(capsys, cells, headings):
    results = made_up({"delay_mean": 2.0, "throughput": 0.5, "age_mean": 3.0} | cells)
    assert closing_table(results, capsys).splitlines()[1].split() == headings


def test_points_with_one_cause_share_the_advice_that_is_enough_for_all():
    short = [Verdict("unsettled", TOO_SHORT, f"it needs {slots} slots", slots) for slots in (9000, 120000, 30000)]
    (line,) = run.troubles([*short, Verdict("ok")])
    assert line.startswith("3 of 4 points unsettled (too short to be typical: it needs 120000 slots). It misses")


def test_rsg_with_unequal_alpha_is_never_taken_for_mws(rsgsim_cli):
    file = write(NET | {"policy": {"alpha": [20, 1]}})
    assert "MWS" not in rsgsim_cli("run", file).out
    assert "with equal alpha" in " ".join(rsgsim_cli("compare", "results").err.split())
    assert set(rsgsim.load("results/net").compare({"gamma": 0})["against"]) == {"gamma=0"}
    rsgsim_cli("sweep", file, "--policy", "mws")
    results = rsgsim.load("results/net")
    assert set(results.compare()["gamma"]) == {0, 1, 4}
    names = results.plot("load", "queue_total", ax=Figure().add_subplot()).get_legend().get_texts()
    assert sorted(name.get_text() for name in names) == ["MWS", "RSG, γ = 0", "RSG, γ = 1", "RSG, γ = 4"]


def test_where_a_steady_run_ends_is_no_difference():
    arrivals = {"type": "constant", "rate": [1 / 7, 1 / 3, 1 / 3]}
    results = rsgsim.run(hop([0] * 3, arrivals=arrivals, sweep={"policy": ["rsg", "round-robin"]}))
    found = results.compare({"policy": "round-robin"}).set_index("metric")
    assert found["difference"]["throughput"] != 0 and found["verdict"]["throughput"] == "within chance"


def test_the_closing_table_doubts_a_percentage_of_a_vague_baseline(capsys):
    assert "+10%?" in closing_table(made_up(MWS, {"gamma": 1}), capsys).split()
