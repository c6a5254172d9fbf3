"""What the figures show, read back from Matplotlib's objects and from SVG text."""

import codecs
import csv
from pathlib import Path

import pandas as pd
import pytest
from helpers import SHORT, hop, write

import rsgsim
from rsgsim import figures
from rsgsim.figures import policies, sweep, throughput, tradeoff


def drawn(module, scenario):
    """The summary, and the figure's one panel."""
    summary = rsgsim.run(scenario, out="results").summary
    ((_, figure),) = module.draw(figures.read_all(Path("results")))
    return summary, figure.axes[0]


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_the_trade_off_shows_the_curve_mws_and_both_bounds():
    summary, axes = drawn(tradeoff, hop([0.4, 0.3, 0.15, 0.05], sweep={"gamma": [0, 0.25, 1]}, run={"slots": 5000}))
    points, (curve,) = summary[["queue_total", "regularity"]].to_numpy(), axes.containers
    assert curve.lines[0].get_xydata() == pytest.approx(points) and curve.has_xerr and curve.has_yerr
    assert next(line for line in axes.lines if line.get_marker() == "*").get_xydata() == pytest.approx(points[:1])
    levels = [y[0] for line in axes.lines if len(y := line.get_ydata()) == 2 and y[0] == y[1]]
    assert levels == pytest.approx([0.5625, 1.205])
    assert legend(axes) == ["RSG", "MWS", "Proposition 3 bound", "refined bound"]
    assert {text.get_text().removeprefix("γ = ") for text in axes.texts} == {"0.25", "1"}


def test_throughput_marks_the_limit_and_sets_doubtful_points_apart():
    run = {"slots": 20_000, "precision": 0.05, "max_slots": 20_000}
    summary, axes = drawn(throughput, hop([0.2] * 4, sweep={"load": [0.4, 0.6, 0.995, 1.1]}, run=run))
    assert summary["status"].tolist() == ["ok", "ok", "unsettled", "unstable"]
    joined, apart = (container.lines[0] for container in axes.containers)
    assert joined.get_xdata().tolist() == pytest.approx([0.1, 0.15])
    assert (apart.get_xdata().tolist(), apart.get_markerfacecolor()) == (pytest.approx([0.24875]), "white")
    assert axes.get_ylim()[1] < summary["queue_total"].iloc[-1]
    assert legend(axes) == ["RSG, γ = 1", "unsettled", "unstable (no mean)", "capacity limit"]
    assert [text.get_text() for text in axes.texts] == ["0.25"]


def test_policies_and_swept_paths_get_figures_of_their_own(rsgsim_cli):
    grid = {"policy": ["mws", "proportional-fair", "round-robin"], "arrivals.size": [1, 4]}
    rsgsim.run(write(hop([0.6, 0.2], sweep=grid, run=SHORT | {"tails": True})), out="results")
    done = rsgsim_cli("plot", "results", "--format", "svg")
    written = done.out.split()
    assert done.err == ""
    assert [Path(path).stem for path in written] == ["policies_net", "sweep_net_arrivals.size"]
    for path in written:
        assert all(word in Path(path).read_text(encoding="utf-8") for word in ("proportional-fair", "unstable"))


def test_a_later_sweep_over_load_keeps_the_figure_of_a_path(rsgsim_cli):
    write(hop([0.2, 0.2], channel={"type": "on-off", "p_on": 0.8}, run=SHORT))
    rsgsim_cli("sweep", "net.yaml", "--over", "channel.p_on=0.6,0.8,1")
    rsgsim_cli("sweep", "net.yaml", "--load", "0.5", "--load", "0.9")
    ((_, figure),) = sweep.draw(figures.read_all(Path("results")))
    assert [curve.lines[0].get_xdata().tolist() for curve in figure.axes[0].containers] == [[0.6, 0.8, 1]]


def test_cases_of_one_point_each_are_compared():
    cases = {"first": {"policy": {"tie_break": "first"}}, "plain": {"policy": {"type": "mws"}}}
    summary = rsgsim.run(hop([0.4, 0.3], cases=cases, run=SHORT), out="results").summary
    ((name, figure),) = policies.draw(figures.read_all(Path("results")))
    assert name == "cases_scenario"
    assert [bar.get_height() for bar in figure.axes[1].patches] == pytest.approx(summary["regularity"].tolist())


def test_users_names_stay_text_in_the_table_the_csv_and_the_legend(rsgsim_cli):
    names = ["on", "no", "2024", "=1+1", "$x^$", "_a", "NA", "[red]"]
    cases = "".join(f"  {name if name.isalnum() else repr(name)}:\n" for name in names)
    text = write(hop([0.3, 0.2], sweep={"gamma": [0, 1]}, run=SHORT)).read_text()
    Path("net.yaml").write_text(f"name: 1_1\n{text}cases:\n{cases}")
    printed = rsgsim_cli("run", "net.yaml").out
    rsgsim_cli("sweep", "net.yaml", "--gamma", 2)  # through the CSV file and back
    with Path("results/1_1/summary.csv").open() as file:
        assert [row["case"] for row in csv.DictReader(file)][::3] == [n.replace("=", "'=") for n in names]
    rsgsim_cli("plot", "results", "--format", "svg")
    picture = Path("results/figures/tradeoff.svg").read_text(encoding="utf-8")
    assert all(f"1_1, {name}\n" in printed and f"<!-- {name} -->" in picture for name in names)


def test_a_csv_that_a_spreadsheet_saved_again_plots_the_same(rsgsim_cli):
    rsgsim.run(write(hop([0.3, 0.2], sweep={"gamma": [0, 0.5, 2]}, run=SHORT)), out="results")
    rsgsim_cli("plot", "results", "--format", "svg")
    before = Path("results/figures/tradeoff.svg").read_bytes()
    for path in Path("results/net").glob("*.csv"):
        again = pd.read_csv(path).to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n")
        path.write_bytes(codecs.BOM_UTF8 + again.encode())
    assert rsgsim_cli("plot", "results", "--format", "svg").status == 0
    assert Path("results/figures/tradeoff.svg").read_bytes() == before


def test_a_users_scenario_with_the_name_of_one_of_the_papers_gets_the_general_figures(rsgsim_cli):
    rsgsim.run(write(hop([0.3, 0.2], sweep={"gamma": [0, 1]}, run=SHORT), "two_links"), out="results")
    assert Path(rsgsim_cli("plot", "results", "--format", "svg").out.strip()).name == "tradeoff.svg"
