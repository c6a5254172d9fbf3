"""Whatever a user adds to the tables, and whatever gives way to a new run, stays on the disk."""

import csv
import errno
import os
import shutil
import signal
import stat
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, SHORT, hop, not_on_windows, on_off, write

import rsgsim
from rsgsim.columns.registry import RUN_TABLES
from rsgsim.scenario.source import Scenario
from rsgsim.tables import lock
from rsgsim.tables.schema import Schema
from rsgsim.tables.stored import read_table

NET = hop([0.4, 0.3], channel=on_off(0.8), sweep={"gamma": [0, 1, 4]}, run=SHORT)
FOLDER = Path("results/net")


def run(**sections):
    return rsgsim.run(write(NET | sections), out="results")


def cells(name="summary"):
    return pd.read_csv(FOLDER / f"{name}.csv", dtype=str, keep_default_na=False)


def add_column(table, heading, values):
    cells(table).assign(**{heading: values}).to_csv(FOLDER / f"{table}.csv", index=False)


def files():
    return {path.name: path.read_bytes() for path in FOLDER.iterdir()}


def test_every_column_that_a_run_writes_is_known_as_ours():
    """One that is not would be taken for a user's, and its old number be carried into a new row."""
    found = run(run=SHORT | {"tails": True}, sweep={"channel.p_on": 0.9})
    assert [
        (t, c) for t in RUN_TABLES for c in getattr(getattr(found, t), "columns", []) if not Schema(t).is_ours(c)
    ] == []


@pytest.mark.parametrize(
    "heading, values",
    [
        ("My Note", ["see figs 1,2", "", 'a "long"\nstory']),
        ("label", ["007", "12", "mixed"]),
        ("channel", ["-3", "0.1234567890123456", "+4915112345678901234"]),
        ("x", ["größer", " ", "NA"]),
        ("queue.ms", ["1", "2", "3"]),
    ],
)
def test_a_users_column_outlives_a_rerun_and_changes_no_number(heading, values):
    run()
    before = cells()
    add_column("summary", heading, values)
    run(sweep={"gamma": [0, 1]})
    assert cells()[heading].tolist() == values
    pd.testing.assert_frame_equal(cells().drop(columns=heading), before)


def test_a_copied_row_stays_under_another_name_and_is_set_aside_under_the_same():
    run()
    before = cells()
    copies = [before[1:2].assign(scenario="testbed", queue_total="6"), before[2:].assign(queue_total="7")]
    pd.concat([*copies, before]).to_csv(FOLDER / "summary.csv", index=False)
    run()
    pd.testing.assert_frame_equal(cells(), pd.concat([before, copies[0]], ignore_index=True))
    assert cells("replaced")["queue_total"].tolist() == ["7", before["queue_total"][2]]


def test_remarks_follow_their_links_and_are_set_aside_when_those_go():
    run()
    add_column("links", "who", ["", "", "", "Ann", "", ""])
    run(sweep={"gamma": [0.5, 1]})
    assert cells("links").query("who != ''")[["gamma", "link"]].to_numpy().tolist() == [["1", "2"]]
    run(channel=on_off(0.9))
    assert cells("replaced").query("who != ''")[["gamma", "link"]].to_numpy().tolist() == [["1", "2"]]


def test_a_number_of_the_old_run_is_not_carried_into_the_new_row():
    run(run=SHORT | {"tails": True})
    run(sweep={"gamma": 1})
    assert (cells("links")["delay_p99"] == "").tolist() == [False, False, True, True, False, False]
    run()
    assert not (FOLDER / "tails.csv").exists()


def test_a_users_rows_and_title_outlive_reruns_and_a_changed_model(rsgsim_cli):
    run()
    added = [
        {"scenario": "net", "case": "default", "policy": "rsg", "gamma": "1", "queue_total": "-2.50"},
        {"scenario": "net", "case": "testbed", "policy": "measured", "queue_total": "about 3", "model": "none"},
        {"queue_total": "12", "regularity": "in total"},
    ]
    table = pd.concat([pd.DataFrame(added), cells()])[list(cells())]
    (FOLDER / "summary.csv").write_text("Table 3,draft\n" + table.to_csv(index=False))
    run()
    run(channel=on_off(0.9))
    title, *lines = (FOLDER / "summary.csv").read_text().splitlines()
    rows = [{name: cell for name, cell in row.items() if cell} for row in csv.DictReader(lines)]
    assert title == "Table 3,draft" and rows[3:] == added
    assert read_table(FOLDER, "summary")["queue_total"].fillna(0).tolist()[3:] == [-2.5, 0]
    assert rsgsim_cli("plot", "results", "--format", "svg").status == 0


def test_a_spreadsheets_file_with_short_numbers_takes_a_rerun_without_doubling_a_row():
    sweep = {"gamma": ["2^-10", "2^-16"], "load": "2/3"}
    run(sweep=sweep)
    before = cells()
    resaved = before.assign(gamma=["1,52588E-05", "0,000976563"], load="0,666666667", mine=["1.234,5", "a, b"])
    resaved.to_csv(FOLDER / "summary.csv", sep=";", index=False, encoding="utf-16")
    run(sweep=sweep)
    assert cells().pop("mine").tolist() == ["1234.5", "a, b"]
    pd.testing.assert_frame_equal(cells()[list(before)], before)


def test_rows_that_give_way_are_set_aside_once_with_their_remarks(caplog):
    run()
    add_column("summary", "note", ["a", "b", "c"])
    first = cells()
    run(sweep={"gamma": 1}, run=SHORT | {"seed": 2, "slots": 1000, "replications": 16})
    assert not caplog.text and not (FOLDER / "replaced.csv").exists()
    run(sweep={"gamma": 4}, run=SHORT | {"replications": 2})
    assert "1 row went to replaced.csv, because the new run is shorter" in caplog.text
    pd.testing.assert_frame_equal(cells("replaced")[list(first)], first[2:].reset_index(drop=True))
    run(channel=on_off(0.9))
    assert cells("replaced")["note"].tolist() == ["c", "a", "b", "c"] and set(cells()["note"]) == {""}
    for p_on in (0.8, 0.9, 0.8, 0.9):
        run(channel=on_off(p_on))
    assert len(cells("replaced")) == 4 + 3 + 3


def test_names_that_differ_by_spaces_keep_their_rows(caplog):
    cases = {" a": {}, "a": {}, "a ": {}, " =b": {}}
    run(cases=cases, sweep={"gamma": 1})
    run(cases=cases, sweep={"gamma": 2})
    assert cells()["case"].tolist() == [name for name in cases for _ in range(2)] and not caplog.text


def test_each_policy_has_its_own_model_and_unknown_names_come_last(monkeypatch):
    run()
    models = {"Zeta": "m" + "1" * 11, "Alpha": "m" + "2" * 11}
    named = cells().assign(policy=["Zeta", "Gone", "Alpha"], model=[models["Zeta"], "m" + "3" * 11, models["Alpha"]])
    named.to_csv(FOLDER / "summary.csv", index=False)
    model_of = Scenario.model_of
    monkeypatch.setattr(Scenario, "model_of", lambda self, case, name: models.get(name) or model_of(self, case, name))
    run(sweep={"gamma": 9})
    assert cells()["policy"].tolist() == ["rsg", "Alpha", "Zeta"] and cells("replaced")["policy"].tolist() == ["Gone"]


@pytest.mark.parametrize("step, failing", [("fsync", 1), ("fsync", 3), ("fsync", 5), ("replace", 2), ("replace", 5)])
def test_a_write_that_fails_at_any_step_changes_no_file(monkeypatch, step, failing):
    run()
    before, calls = files(), []
    owner = os if step == "fsync" else Path
    real = getattr(owner, step)

    def flaky(*arguments):
        if step == "fsync" or FOLDER in Path(arguments[-1]).parents:
            calls.append(arguments)
        if len(calls) == failing:
            raise OSError(errno.EIO, "Input/output error")
        return real(*arguments)

    monkeypatch.setattr(owner, step, flaky)
    with pytest.raises(rsgsim.RunError, match="cannot be written"):
        run(channel=on_off(0.9))
    assert files() == before


def test_a_killed_commands_partial_files_are_cleared():
    run()
    before = files()
    (FOLDER / ".0123abcd.partial").write_text("half")
    run()
    assert files() == before


@not_on_windows("flock")
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EAGAIN])
def test_a_file_system_without_locks(monkeypatch, caplog, code):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    run()
    assert "files cannot be locked here" in caplog.text and len(cells()) == 3
    marker = Path("results/.cache/tables.busy")
    with lock.locked(Path("results")):
        assert marker.exists()
    marker.touch()  # as a command leaves it that was killed long ago
    os.utime(marker, (0, 0))
    run(sweep={"gamma": 2})
    assert len(cells()) == 4 and not marker.exists()


@not_on_windows("a umask")
def test_a_group_can_share_the_files():
    usual = os.umask(0o002)
    try:
        run()
    finally:
        os.umask(usual)
    made = [FOLDER, *FOLDER.iterdir(), Path("results/.cache"), Path("results/.cache/tables.lock")]
    assert [path for path in made if not path.stat().st_mode & stat.S_IWGRP] == []


@pytest.mark.parametrize("heading", ["Label", "label", "Loss", "Status", "Delay_P99"])
def test_a_column_named_nearly_like_ours_stays_the_users(heading):
    run()
    add_column("links", heading, list("abcdef"))
    run()
    assert cells("links")[heading].tolist() == list("abcdef")


@pytest.mark.parametrize("table, heading", [("links", "status"), ("summary", "fairness"), ("links", "loss_upper")])
def test_a_users_column_makes_way_for_one_that_a_later_release_adds(table, heading, caplog):
    shutil.copytree(ROOT / "tests" / "format1", ".", dirs_exist_ok=True)
    file = Path("results/stored") / f"{table}.csv"
    pd.read_csv(file, dtype=str).assign(**{heading: "mine"}).to_csv(file, index=False)
    rows = len(pd.read_csv(file))
    rsgsim.run("stored.yaml", out="results")
    assert (pd.read_csv(file)[f"{heading} (yours)"] == "mine").sum() == rows and "(yours)" in caplog.text


def test_ctrl_c_between_two_renames_waits_for_the_last(monkeypatch):
    run()
    before, rename = files(), Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: (rename(*paths), signal.raise_signal(signal.SIGINT)))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    with pytest.raises(KeyboardInterrupt):
        run(run=SHORT | {"seed": 2})
    assert all(content != before[name] for name, content in files().items())


def test_a_policy_named_inf_is_stored_so_that_it_runs_again():
    run(policies={"inf": {"gamma": 9}}, sweep={"policy": "inf"})
    assert rsgsim.run(FOLDER / "scenario.yaml").summary["policy"].tolist() == ["inf"]


@pytest.mark.parametrize(("heading", "kept_as"), [("delay_p99",) * 2, ("policy_label", "policy_label (yours)")])
def test_a_column_that_only_other_scenarios_have_is_the_users(heading, kept_as):
    run()
    add_column("summary", heading, ["1", "2", "3"])
    run()
    assert cells()[kept_as].tolist() == ["1", "2", "3"]
