"""The folder of results, and the cache under it."""

import errno
import os
import shutil
import sqlite3
from contextlib import closing
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from helpers import ROOT, SHORT, eventful, hop, on_off, tables, write

import rsgsim
from rsgsim.runner import cache, driver, work
from rsgsim.tables.stored import read_table

NET = hop([0.4, 0.3], channel=on_off(0.8), sweep={"gamma": [0, 1, 4]}, run={"slots": 3000, "precision": 0.05})
NOTHING = "Simulated nothing"


def stored(table="summary", name="net"):
    return read_table(Path("results", name), table)


def tick_by(monkeypatch, seconds):
    """A clock that moves only when it is read cuts the work in the same places on any machine."""
    monkeypatch.setattr(work, "time", SimpleNamespace(monotonic=count(step=seconds).__next__))


def test_the_tables_have_their_columns():
    rsgsim.run(write(NET | {"sweep": {"channel.p_on": [0.8, 0.9]}, "run": SHORT | {"tails": True}}), out="results")
    first = ["scenario", "case", "policy", "gamma", "load", "channel.p_on"]
    summary = """slots warmup replications seed status arrival_rate throughput unused_service queue_total queue_total_ci
        regularity regularity_ci delay_mean regularity_lower regularity_lower_refined regularity_upper queue_upper"""
    links = """link arrival_rate throughput unused_service queue_mean queue_std tsls_mean interservice_mean
        interservice_var interservice_norm delay_mean delay_std delay_p50 delay_p99 interservice_p99 interservice_max"""
    for name, columns, rows in (("summary", summary, 2), ("links", links, 4)):
        table = pd.read_csv(f"results/net/{name}.csv")
        assert list(table)[:6] == first and len(table) == rows
        assert table[first + columns.split()].notna().all(axis=None)


def test_each_replication_has_a_row_and_they_average_to_the_summary():
    rsgsim.run(write(NET | {"run": SHORT | {"replications": 3}}), out="results")
    each = stored("replications")
    assert each[["gamma", "replication"]].to_numpy().tolist() == [[g, r] for g in (0, 1, 4) for r in (1, 2, 3)]
    assert each.groupby("gamma")["queue_total"].mean().tolist() == pytest.approx(stored()["queue_total"].tolist())


def test_the_tails_are_stored_and_leave_when_their_point_is_run_without(rsgsim_cli):
    rsgsim.run(write(NET | {"run": SHORT | {"tails": True}}), out="results")
    curves = stored("tails").groupby(["gamma", "quantity", "link"])["exceeded"]
    assert set(curves.groups) == {(g, q, link) for g in (0, 1, 4) for q in ("delay", "gap") for link in (0, 1, 2)}
    assert curves.is_monotonic_decreasing.all()
    rsgsim_cli("sweep", "net.yaml", "--gamma", 1, "--set", "run.tails=false")
    assert set(stored("tails")["gamma"]) == {0, 4}


def test_python_gets_the_same_tables_and_writes_only_when_asked():
    found = rsgsim.run(NET | {"name": "net"})
    assert not any(Path().iterdir())
    rsgsim.run(write(NET), out="results")
    for name in ("summary", "links"):
        numbers = getattr(found, name).select_dtypes("number").astype(float)
        pd.testing.assert_frame_equal(numbers, stored(name)[list(numbers)], rtol=1e-11)


def test_the_bytes_depend_on_neither_the_threads_nor_the_slices_of_work(monkeypatch):
    rsgsim.run(write(eventful()), out="one", jobs=1)
    rsgsim.run("net.yaml", out="three", jobs=3)
    tick_by(monkeypatch, work.SECONDS / 30)
    rsgsim.run("net.yaml", out="sliced")
    assert len(tables("one")) == 4 and tables("one") == tables("three") == tables("sliced")


def test_the_bytes_are_the_same_if_every_slice_of_work_starts_from_the_cache(monkeypatch):
    def through_the_cache(self, members, done, move_on=driver.Driver._move_on):
        move_on(self, members, done)
        self._save()
        for active in {member.active for member in members}:
            vars(active.state).update(vars(self.cache.load(active.cache_key)))
            stages.add(active.state.phase)

    stages = set()
    rsgsim.run(write(eventful()), out="unbroken")
    tick_by(monkeypatch, work.SECONDS / 30)
    monkeypatch.setattr(driver.Driver, "_move_on", through_the_cache)
    rsgsim.run("net.yaml", out="resumed", jobs=1)
    assert len(stages) == 5 and tables("resumed") == tables("unbroken")


@pytest.mark.parametrize(
    "run",
    [
        {"slots": 1},
        {"slots": 1, "replications": 1, "tails": True},
        {"slots": 1, "replications": 1, "warmup": 0},
        {"slots": 1, "replications": 10_000, "warmup": 0},
    ],
)
def test_the_smallest_and_the_widest_runs_end_with_their_rows_and_no_claim(run):
    found = rsgsim.run(hop([0.3, 0.3], run=run))
    row = found.summary.iloc[0]
    assert (row["slots"], row["status"]) == (run["slots"], "unsettled")
    assert len(found.replications) == run.get("replications", 8) and len(found.links) == 2


def test_a_point_is_the_same_alone_and_inside_a_sweep():
    sections = {"run": NET["run"] | {"replications": 3}}  # so that packs mix the points
    rsgsim.run(write(NET | sections), out="sweep")
    rsgsim.run(write(NET | sections | {"sweep": {"gamma": 1}}), out="alone")
    for alone, sweep in zip(tables("alone"), tables("sweep"), strict=True):
        assert set(alone.splitlines()) < set(sweep.splitlines())


def test_a_repeated_command_simulates_nothing(rsgsim_cli):
    assert NOTHING not in rsgsim_cli("run", write(NET)).out
    before = tables("results")
    assert NOTHING in rsgsim_cli("run", "net.yaml").out
    assert tables("results") == before
    assert NOTHING not in rsgsim_cli("run", "net.yaml", "--seed", 2).out


def test_edited_code_is_not_served_from_the_cache(rsgsim_cli, monkeypatch):
    rsgsim_cli("run", write(NET))
    monkeypatch.setattr(cache, "source_digest", lambda *folders: "edited")
    assert NOTHING not in rsgsim_cli("run", "net.yaml").out


def test_rows_add_up_in_any_order_also_without_the_cache(rsgsim_cli):
    commands = [
        ["run", write(NET)],
        ["sweep", "net.yaml", "--gamma", "1,2", "--policy", "rsg,round-robin"],
        ["sweep", "net.yaml", "--over", "channel.p_on=0.8,0.9"],
    ]
    for out, order in (("results", commands), ("reversed", commands[::-1])):
        for command in order:
            assert rsgsim_cli(*command, "--out", out).status == 0
            shutil.rmtree(f"{out}/.cache")
    assert tables("results") == tables("reversed")
    assert stored()["gamma"].fillna(-1).tolist() == [0, 1, 2, 4, -1, 1]


def test_rows_of_another_model_leave_with_a_notice_and_come_back_from_the_cache(rsgsim_cli):
    rsgsim_cli("run", write(NET))
    before = tables("results")
    done = rsgsim_cli("sweep", "net.yaml", "--gamma", "8", "--set", "policy.beta=2")
    assert "3 rows went to replaced.csv, because the model changed" in done.err
    assert stored()["gamma"].tolist() == [8] and len(stored("links")) == 2
    assert NOTHING in rsgsim_cli("run", "net.yaml").out
    assert tables("results") == before


def test_a_table_that_a_user_rearranged_and_annotated_keeps_its_rows_and_remarks(rsgsim_cli):
    rsgsim_cli("run", write(NET))
    table = pd.read_csv("results/net/summary.csv").assign(remark=["look", "", "=later"])
    pd.concat([table[list(table)[::-1]], pd.DataFrame({"scenario": ["Total"]})]).to_csv("results/net/summary.csv")
    assert rsgsim_cli("sweep", "net.yaml", "--gamma", 9).err == ""
    assert stored()[["gamma", "remark"]].to_numpy().tolist() == [[0, "look"], [1, ""], [4, "=later"], [9, ""]]


def test_the_stored_scenario_runs_again_to_the_same_bytes():
    Path("t.csv").write_text("1\n0\n0\n")
    rsgsim.run(write(NET | {"cases": {"a": {}, "b": {"arrivals": {"type": "trace", "file": "t.csv"}}}}), out="results")
    rsgsim.run("results/net/scenario.yaml", out="again")
    assert tables("results") == tables("again")


def overwrite(path):
    path.write_bytes(b"not a database" * 100)


def truncate(path):
    path.write_bytes(path.read_bytes()[:6000])


def spoil_the_records(path):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("UPDATE states SET record = substr(record, 1, 99)")


@pytest.mark.parametrize("damage", [overwrite, truncate, spoil_the_records])
def test_a_damaged_cache_is_reported_and_rebuilt(rsgsim_cli, damage):
    rsgsim_cli("run", write(NET))
    before = tables("results")
    damage(Path("results/.cache/points.sqlite"))
    done = rsgsim_cli("run", "net.yaml")
    assert done.status == 0 and "damaged" in done.err
    assert tables("results") == before
    assert NOTHING in rsgsim_cli("run", "net.yaml").out


def test_a_full_disk_leaves_the_old_files(rsgsim_cli, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    rsgsim_cli("run", write(NET))
    before = tables("results")
    monkeypatch.setattr(os, "fsync", full)
    done = rsgsim_cli("sweep", "net.yaml", "--gamma", "9")
    assert done.status == 1 and "No space left" in done.err
    assert tables("results") == before
    assert len(list(Path("results/net").iterdir())) == 4


def test_results_of_a_newer_release_are_refused_by_name_and_kept(rsgsim_cli):
    rsgsim_cli("run", write(NET))
    before = tables("results")
    Path("results/net/scenario.yaml").write_text("format: 2\nrsgsim: 7.1.0\n")
    for command in (["run", "net.yaml", "--seed", 5], ["plot", "results"]):
        done = rsgsim_cli(*command)
        assert done.status == 2 and "format is '2', written by rsgsim '7.1.0'" in done.err
    assert tables("results") == before


def test_results_of_format_1_open_whole_and_can_be_added_to(rsgsim_cli):
    """tests/format1 was written by release 1.0.0, and must never be regenerated."""
    shutil.copytree(ROOT / "tests" / "format1", ".", dirs_exist_ok=True)
    before = {table: stored(table, "stored") for table in ("summary", "links")}
    assert rsgsim_cli("plot", "results", "--format", "svg").status == 0
    for scenario, gamma in (("stored.yaml", 5), ("results/stored/scenario.yaml", 6)):
        done = rsgsim_cli("sweep", scenario, "--gamma", gamma, "--quiet")
        assert done.status == 0 and all("are in step" in line for line in done.err.splitlines())
    assert len(stored(name="stored")) == len(before["summary"]) + 2 * before["summary"]["case"].nunique()
    for table, old in before.items():
        after = stored(table, "stored")
        pd.testing.assert_frame_equal(after[~after["gamma"].isin([5, 6])].reset_index(drop=True)[list(old)], old)
    assert rsgsim_cli("plot", "results", "--format", "svg").status == 0


def test_results_of_release_1_1_open_whole_and_can_be_added_to(rsgsim_cli):
    """tests/release_1_1 was written by release 1.1.0, and must never be regenerated."""
    shutil.copytree(ROOT / "tests" / "release_1_1", ".", dirs_exist_ok=True)
    before = {table: stored(table, "stored") for table in ("summary", "links", "replications", "tails")}
    for words in (["compare"], ["table"], ["plot", "--x", "link", "--y", "delay_p99", "--format", "svg"]):
        assert rsgsim_cli(*words).status == 0
    for scenario, gamma in (("stored.yaml", 5), ("results/stored/scenario.yaml", 6)):
        assert rsgsim_cli("sweep", scenario, "--gamma", gamma, "--quiet").status == 0
    assert not Path("results/stored/replaced.csv").exists()
    for table, old in before.items():
        after = stored(table, "stored")
        kept = after[~after["gamma"].isin([5, 6])].reset_index(drop=True)
        pd.testing.assert_frame_equal(kept[list(old)], old, check_dtype=False)
    assert set(rsgsim.load("results/stored").compare()["gamma"].dropna()) == {2, 5, 6}


def test_results_of_release_1_2_open_whole_and_can_be_added_to(rsgsim_cli):
    """tests/release_1_2 was written by release 1.2.0, and must never be regenerated."""
    shutil.copytree(ROOT / "tests" / "release_1_2", ".", dirs_exist_ok=True)
    names = ("summary", "links", "replications", "groups", "flows", "timeline")
    before = {table: stored(table, "stored") for table in names}
    one_figure = ["plot", "--x", "policy", "--y", "video.loss", "--format", "svg"]
    for words in (["compare"], ["table"], one_figure):
        assert rsgsim_cli(*words).status == 0
    for scenario, gamma in (("stored.yaml", 5), ("results/stored/scenario.yaml", 6)):
        assert rsgsim_cli("sweep", scenario, "--gamma", gamma, "--plugin", "policies.py", "--quiet").status == 0
    assert not Path("results/stored/replaced.csv").exists()
    for table, old in before.items():
        after = stored(table, "stored")
        kept = after[~after["gamma"].isin([5, 6])].reset_index(drop=True)
        old.loc[old["case"] == "cell", "model"] = kept["model"]  # a Rayleigh channel's hash is now another
        pd.testing.assert_frame_equal(kept[list(old)], old, check_dtype=False)
    assert set(rsgsim.load("results/stored").compare()["gamma"].dropna()) == {2, 5, 6}
