"""What a reader is shown: the metrics of `show`, names, units, and the mark of the best value."""

import json
import re
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SHORT, hop, on_off, write
from matplotlib.figure import Figure
from test_compare import MWS, NOISE, closing_table, made_up

import rsgsim
from rsgsim.cli import output
from rsgsim.cli.streams import forgiving
from rsgsim.columns.registry import COLUMNS, OLDEST
from rsgsim.present.markup import TextTable, latex

UNITS = {"slot_ms": 0.5, "packet_bytes": 250}
GROUPS = {
    "topology": {"type": "single-hop"},
    "groups": {
        "video": {"count": 2, "arrivals": {"type": "bernoulli", "rate": 0.2}, "queue": {"deadline": 3}},
        "bulk": {"count": 1, "arrivals": {"type": "saturated"}},
    },
    "sweep": {"policy": ["mws", "rsg"]},
    "run": SHORT,
}
FORK = {
    "topology": {"type": "network", "edges": [["a", "b"], ["b", "c"], ["c", "d"], ["d", "a"], ["b", "d"]]},
    "flows": {"east": {"from": "a", "to": "c", "arrivals": {"type": "poisson", "rate": 0.1}}},
    "sweep": {"gamma": [0, 1]},
    "run": SHORT,
}


def headings_of(printed):
    lines = printed.splitlines()
    return [" ".join(line.split()) for line, below in pairwise(lines) if below.startswith("──")]


def test_show_is_stored_leads_every_view_and_gives_way_to_the_flag(rsgsim_cli):
    printed = rsgsim_cli("run", write(GROUPS | {"show": ["video.loss", "regularity"]})).out
    assert headings_of(printed) == ["policy video loss regularity"]
    assert rsgsim_cli("table").out.startswith("| Policy | video: share of the packets lost | Regularity")
    assert [row["metric"] for row in json.loads(rsgsim_cli("compare", "--json").out)][:2] == [
        "video.loss",
        "regularity",
    ]
    assert "total queue" not in rsgsim_cli("compare").out
    assert "bulk throughput, against" in rsgsim_cli("compare", "--show", "bulk.throughput").out
    assert rsgsim_cli("table", "--show", "fairness").out.startswith("| Policy | Fairness of the throughputs |\n")
    assert "video loss" in repr(rsgsim.load("results/net"))
    model = rsgsim.load("results/net").summary["model"]
    assert headings_of(rsgsim_cli("run", "net.yaml", "--show", "video.delay_p99").out) == ["policy video delay_p99"]
    after = rsgsim.load("results/net")
    assert after.summary["model"].equals(model) and after.groups["delay_p99"].notna().any()
    assert "video loss" in repr(after)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("video.los", "did you mean 'video.loss'"),
        ("tsls_mean", "only single links"),
        ("zzz", "the metrics are through"),
    ],
)
def test_a_metric_that_cannot_be_shown_is_refused(rsgsim_cli, name, message):
    rsgsim_cli("run", write(GROUPS))
    for words in (["run", "net.yaml"], ["table"], ["compare"], ["plot"]):
        done = rsgsim_cli(*words, "--show", name)
        assert done.status == 2 and message in done.err and len(done.err) < 400


def test_a_saturated_group_shows_its_throughput_and_a_sweep_of_the_load_its_delay(rsgsim_cli, monkeypatch):
    monkeypatch.setattr(output.OUT, "width", 200)
    assert "group delay throughput" in headings_of(rsgsim_cli("run", write(GROUPS)).out)[1]
    lossy = hop([0.3, 0.3], queue={"deadline": 1}, sweep={"load": [0.6, 0.8]}, run=SHORT)
    assert "delay" in headings_of(rsgsim_cli("run", write(lossy, "lossy")).out)[0]


def test_seven_rows_of_groups_keep_every_column_on_a_narrow_terminal(rsgsim_cli, monkeypatch):
    words = {}
    for width in (300, 60):
        monkeypatch.setattr(output.OUT, "width", width)
        printed = rsgsim_cli("run", write(GROUPS | {"sweep": {"gamma": list(range(7))}})).out.split("net: ")[0]
        words[width] = {word for word in printed.split() if not word.startswith("─")}
    assert words[60] == words[300] and max(map(len, printed.splitlines())) <= 60


def test_the_best_value_is_marked_by_the_paired_intervals(capsys):
    """The rows' own intervals, of ± 5, overlap in each case."""
    assert "★ 10.0 ± 5.0" in closing_table(made_up(MWS, {"gamma": 1}), capsys)
    noisy = made_up(MWS, {"gamma": 1})
    noisy.replications.loc[4:7, "queue_total"] += NOISE
    unsettled = made_up(MWS, {"gamma": 1}, {"gamma": 2, "status": "unsettled"})
    two_networks = made_up(MWS, MWS | {"load": 0.6})
    assert not any("★" in closing_table(results, capsys) for results in (noisy, unsettled, two_networks))


def test_an_upper_limit_is_rounded_up_and_a_growing_queue_is_named(capsys):
    row = {"loss": 0.0, "loss_ci": np.nan, "loss_upper": 1.2e-5}
    growing = {"gamma": 1, "queue_total": np.nan, "status": "unsettled", "status_note": "the queue is still growing"}
    printed = closing_table(made_up(MWS | row, row | growing), capsys)
    assert "< 0.00002" in printed and "growing" in printed
    assert "total queue" in closing_table(made_up(growing), capsys)


def test_a_measure_or_a_parameter_is_never_taken_for_a_time(rsgsim_cli):
    scenario = hop([0.4, 0.4], policy={"params": {"x": 1}}, measure={"x": "S", "quantity": "S"}, **UNITS)
    printed = rsgsim_cli("run", write(scenario | {"sweep": {"policy.params.x": [1, 4]}, "run": SHORT})).out
    assert "x (ms)" not in printed
    lines = rsgsim_cli("table", "--format", "csv", "--metric", "x,quantity").out.splitlines()
    assert [line.replace("~", "") for line in lines] == ["policy.params.x,x,quantity", "1,1,1", "4,1,1"]


def test_where_finds_a_row_by_the_name_and_in_the_unit_that_a_table_shows(rsgsim_cli):
    sweep = {"gamma": [0, 1], "queue.deadline": [10, 20]}
    rsgsim_cli("run", write(hop([0.4, 0.4], queue={"deadline": 1}, sweep=sweep, run=SHORT, **UNITS)))
    rows = rsgsim.load("results/net").summary.query("gamma == 0 and `queue.deadline` == 20")
    for deadline in ("20", "10 ms", "0.01 s"):
        where = ["--where", "policy=mws", "--where", f"queue.deadline={deadline}"]
        printed = rsgsim_cli("table", "--format", "csv", "--metric", "regularity", *where).out
        (cell,) = printed.splitlines()[1:]
        assert float(cell.split(",")[1].split()[0]) == pytest.approx(rows["regularity"].item(), abs=0.01)


@pytest.mark.parametrize(
    ("sections", "is_mws"),
    [
        ({}, True),
        ({"policy": {"bias": 2}}, False),
        ({"policy": {"bias": 2}, "sweep": {"gamma": [0, 1], "policy.bias": 0}}, True),
        ({"policies": {"rsg": {"tie_break": "first"}}, "sweep": {"gamma": [0, 1], "policy": "rsg"}}, False),
    ],
)
def test_rsg_at_gamma_0_is_called_mws_only_if_it_makes_the_same_decisions(rsgsim_cli, sections, is_mws):
    assert ("MWS" in rsgsim_cli("run", write(FORK | sections)).out) == is_mws
    assert ("MWS" in rsgsim_cli("table").out) == is_mws and (rsgsim_cli("compare").status == 0) == is_mws
    mws = rsgsim.run(FORK | sections | {"sweep": {"policy": "mws"}}).summary["regularity"].item()
    assert (mws == pytest.approx(rsgsim.load("results/net").summary["regularity"][0], rel=1e-9)) == is_mws


@pytest.mark.parametrize("sweep", [{"slot_ms": [1, 0.25]}, {"packet_bytes": [125, 250]}])
def test_rows_with_other_units_are_compared_in_real_units(sweep, caplog):
    arrivals = {"type": "poisson", "rate": "2 Mbit/s"}
    scenario = hop([0, 0], arrivals=arrivals, channel=on_off(0.5, "8 Mbit/s"), packet_bytes=125, sweep=sweep, run=SHORT)
    results = rsgsim.run(scenario)
    ((key, (first, _)),) = sweep.items()
    found = results.compare({key: first}).set_index("metric")["relative"]
    rows = results.summary.sort_values(key, key=lambda values: values != first)
    in_ms, in_bytes = rows["delay_mean"] * rows["slot_ms"], rows["queue_total"] * rows["packet_bytes"]
    assert found["delay_mean"] == pytest.approx(in_ms.iloc[1] / in_ms.iloc[0] - 1)
    assert found["queue_total"] == pytest.approx(in_bytes.iloc[1] / in_bytes.iloc[0] - 1)
    assert abs(found["throughput"]) < 0.05 and "own slots and packets" in caplog.text


def test_a_heading_stays_text_in_a_spreadsheet_and_comes_back():
    groups = {"=1+1": {"count": 1}, "-3dB": {"count": 1}}
    for seed in (1, 2):
        rsgsim.run(hop([0.3, 0.3], groups=groups, run=SHORT | {"seed": seed}), out="results")
    headings = pd.read_csv("results/scenario/replications.csv").columns
    assert "'=1+1.throughput" in headings and not headings.str.match("[=+@-]").any() and headings.is_unique
    assert "-3dB.loss" in rsgsim.load("results/scenario").replications


def test_a_users_figures_keep_the_names_of_both_earlier_releases(rsgsim_cli):
    rsgsim_cli("run", write(hop([0.3, 0.2], sweep={"gamma": [0, 1], "load": [0.5, 0.7]}, run=SHORT)))
    rsgsim_cli("plot", "--format", "svg")
    for stem in ("tradeoff", "throughput"):
        assert Path(f"results/figures/{stem}.svg").read_bytes() == Path(f"results/figures/{stem}_net.svg").read_bytes()


def test_redirected_output_is_utf_8_whatever_the_code_page(monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    with Path("table.md").open("w", encoding="cp1252") as file, forgiving(file) as stream:
        stream.write("γ ±")
    assert Path("table.md").read_bytes() == "γ ±".encode()


LABELS = ["θ ≥ 2, Δ → ∞", "größer ą", "基站 ☃", "a_b & 50% ^~\\"]


def test_latex_has_only_letters_that_pdflatex_can_set():
    lines = latex(TextTable([("name", LABELS)], keys=1)).splitlines()
    assert lines[4] == r"$\theta$ $\geq$ 2, $\Delta$ $\to$ $\infty$ \\"
    assert lines[5] == r"größer \ifdefined\Uchar{ą}\else{U+0105}\fi{} \\"


@pytest.mark.skipif(not shutil.which("pdflatex") or sys.platform == "win32", reason="needs pdflatex")
def test_pdflatex_compiles_a_table_with_any_label():
    every_letter = ["".join(map(chr, range(start, start + 64))) for start in (*range(32, 1100, 64), 0x2010, 0x2200)]
    table = latex(TextTable([("name", LABELS + every_letter)], keys=1))
    Path("t.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{table}\end{{document}}", encoding="utf-8")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-draftmode", "t.tex"], capture_output=True, text=True, errors="replace"
    )
    assert done.returncode == 0, done.stdout[-500:]


def test_a_column_that_stored_results_lack_says_since_when_it_exists():
    """Otherwise a user's column of that name, in older results, would be taken for ours and be overwritten."""
    root = Path(__file__).parents[1]
    for release, folder in ((OLDEST, "release_1_1"), ((1, 2), "release_1_2")):
        for table in ("summary", "links"):
            written = set(pd.read_csv(root / folder / "results" / "stored" / f"{table}.csv"))
            declared = {one.name for one in COLUMNS[table].values() if one.since <= release and not one.is_optional}
            assert declared <= written


def test_a_stable_group_of_an_unstable_point_is_a_rival(rsgsim_cli):
    """Round-robin cannot carry group a, and so gives b the shortest delay of all."""
    groups = {"a": {"count": 1, "arrivals": {"rate": 0.6}}, "b": {"count": 1, "arrivals": {"rate": 0.2}}}
    sweep = {"policy": ["mws", "rsg", "round-robin"], "gamma": 0.25}
    scenario = hop([0, 0], groups=groups, sweep=sweep, run={"slots": 10_000, "max_slots": 10_000})
    printed = rsgsim_cli("run", write(scenario), "--show", "b.delay_mean,a.delay_mean").out
    cells = [re.split(r"\s{2,}", line)[1] for line in printed.splitlines()[3:6]]
    assert float(cells[2].split()[0]) < float(cells[0].split()[0]) and "★" not in "".join(cells[:2])


def test_every_view_says_which_rows_have_a_horizon(rsgsim_cli):
    cases = {"start": {"run": {"horizon": 200}}, "steady": {}}
    rsgsim_cli("run", write(hop([0.3, 0.3], cases=cases, sweep={"gamma": [0, 1]}, run=SHORT)))
    axes = rsgsim.load("results/net").plot("gamma", "delay_mean", ax=Figure().add_subplot())
    for text in (rsgsim_cli("table").out, rsgsim_cli("compare").out, axes.get_title()):
        assert "start over a horizon" in " ".join(text.split())


def test_a_growing_queue_is_named_in_a_figure_and_in_a_comparison(caplog):
    growing = {"gamma": 1, "queue_total": np.nan, "status": "unsettled", "status_note": "the queue is still growing"}
    results = made_up(MWS, growing)
    results.plot("gamma", "queue_total", ax=Figure().add_subplot())
    results.compare()
    assert "no mean to draw: RSG, γ = 1" in caplog.text and "under rsg a queue is still growing" in caplog.text


def test_an_excerpt_keeps_every_load_where_one_has_a_row_more(capsys):
    rows = [{"gamma": gamma, "load": load} for gamma in range(8) for load in (0.3, 0.4, 0.5, 0.6)]
    printed = closing_table(made_up(*rows, {"policy": "round-robin", "load": 0.4}), capsys)
    assert {"0.3", "0.4", "0.5", "0.6", "round-robin"} <= set(printed.split())


def test_a_groups_priority_is_no_part_of_the_network_on_which_the_best_is_marked(rsgsim_cli):
    groups = {"call": {"count": 1, "policy": {"beta": 1}}, "bulk": {"count": 2, "policy": {"beta": 0}}}
    sweep = [{"policy": "rsg", "gamma": 8}, {"policy": ["mws", "m-lwdf"], "groups.call.policy.alpha": [2, 4]}]
    scenario = hop([0.1, 0.3, 0.3], groups=groups, sweep=sweep, show=["call.regularity"], run={"slots": 20_000})
    marked = [line for line in rsgsim_cli("run", write(scenario)).out.splitlines() if re.search("★ [0-9]", line)]
    assert [line.split()[0] for line in marked] == ["RSG,"]
