"""What the standard figures show, read back from Matplotlib's objects. Made-up tables make every drawn number known."""

import codecs
import csv
import os
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SHORT, hop, start, write
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from PIL import Image

from rsgsim import figures
from rsgsim.figures.drawing import files, layout, style
from rsgsim.present.facts import FROM_MWS
from rsgsim.present.views import presenters_under

POINT = {"scenario": ["net"], "case": ["base"], "policy": ["rsg"], "gamma": [1.0], "load": [0.5]}
MODEL = "m0123456789a"
LONG = "a station at the far edge of the cell with a slowly fading channel and bursty video, run "


def points(links=2, **axes):
    """A summary row for each combination. Its queue is its number."""
    axes = POINT | axes
    rows = pd.DataFrame(product(*axes.values()), columns=list(axes))
    queue = rows.index + 1.0
    measured = {"queue_total": queue, "queue_total_ci": 0.25, "regularity": 1 + 1 / queue, "regularity_ci": 0.01}
    return rows.assign(status="ok", arrival_rate=rows["load"], throughput=0.5, links=links, **measured, model=MODEL)


def links_of(summary):
    """A link's queue is its point's times its own number."""
    rows = summary.merge(pd.DataFrame({"link": range(1, summary["links"].max() + 1)}), "cross")
    about = [column for column in rows if column in (*POINT, "link", "model", "throughput") or "." in column]
    unused = dict.fromkeys(["arrival_rate", "unused_service", "queue_std", "interservice_var"], 1)
    return rows[about].assign(**unused, queue_mean=rows["queue_total"] * rows["link"], tsls_mean=rows["regularity"])


def store(summary, **others):
    folder = Path("results", summary["scenario"].iloc[0])
    folder.mkdir(parents=True)
    for name, table in ({"summary": summary, "links": links_of(summary)} | others).items():
        table.to_csv(folder / f"{name}.csv", index=False)


def specs_under(folder=Path("results")):
    return list(figures.specs_of(presenters_under(folder, figures.DRAWN_TABLES)))


def drawn(only=None, width=None, folder=Path("results")):
    """The figures by the stems of their files, or the one figure of this stem."""
    specs = [spec for spec in specs_under(folder) if only in (None, spec.stem)]
    with files.own_settings():
        found = {stem: figure for spec in specs for stem, figure in layout.figures_of(spec, width)}
    return found[only] if only else found


def stems():
    return [spec.stem for spec in specs_under()]


def lines(axes):
    return [container.lines[0].get_xydata().tolist() for container in axes.containers if container.lines[0].get_label()]


def texts(owner):
    return [text.get_text() for text in owner.texts]


def legend(figure):
    (only,) = figure.subfigs[0].legends
    return [text.replace("\n", " ") for text in texts(only)]


def assert_legible(figure):
    """Every text is of 8 points or more, lies on the page, and covers no other."""
    figure.draw_without_rendering()
    shown = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text().strip()]
    spare = {
        label
        for axes in figure.axes
        for axis in (axes.xaxis, axes.yaxis)
        for tick in [*axis.majorTicks[len(axis.get_majorticklocs()) :], *axis.minorTicks]
        for label in (tick.label1, tick.label2)
    }
    boxes = {text: text.get_window_extent().padded(-1.5) for text in shown if text not in spare}
    assert min(text.get_fontsize() for text in boxes) >= 8
    assert [t for t, box in boxes.items() if figure.bbox.count_contains(box.corners()) < 4] == []
    assert [(a, b) for a, b in combinations(boxes, 2) if boxes[a].overlaps(boxes[b])] == []


def test_the_trade_off_shows_the_curve_mws_and_a_near_bound_and_writes_a_far_one():
    store(points(gamma=[0, 0.25, 1]).assign(regularity_lower=0.5625, regularity_lower_refined=1.3))
    figure = drawn("tradeoff_net")
    (axes,) = figure.axes
    curve, star = axes.containers
    assert lines(axes) == [[[1, 2], [2, 1.5], [3, pytest.approx(4 / 3)]], [[1, 2]]]
    assert curve.has_xerr and curve.has_yerr and star.lines[0].get_marker() == "*"
    assert legend(figure) == ["RSG", "MWS", "refined bound"] and list(axes.lines[-1].get_ydata()) == [1.3, 1.3]
    bound, *gammas = texts(axes)
    assert bound.startswith("Proposition 3 bound") and bound.endswith("0.5625") and axes.get_ylim()[0] > 1.2
    assert gammas == ["γ = 0.25", "1"]


@pytest.mark.parametrize(
    ("gammas", "written"),
    [([2**-3, 0.25, 10_000], {"1/8", "1/4", "10,000"}), ([1e-4, 0.125, 0.3], {"0.0001", "0.125", "0.3"})],
)
def test_gamma_has_one_notation_on_a_curve(gammas, written):
    store(points(gamma=gammas))
    assert {text.removeprefix("γ = ") for text in texts(drawn("tradeoff_net").axes[0])} == written


@pytest.mark.parametrize(
    ("cells", "written"), [({}, 2), ({"queue_total": 1, "regularity_lower": 0.5, "regularity_lower_refined": 0.6}, 3)]
)
def test_texts_are_written_clear_of_the_error_bars(cells, written):
    store(points(gamma=[1, 2]).assign(queue_total_ci=0.9, **cells))
    (axes,) = drawn("tradeoff_net").axes
    bars = [path.transformed(axes.transData) for found in axes.collections for path in found.get_paths()]
    assert len(axes.texts) == written
    assert not any(bar.intersects_bbox(text.get_window_extent(), filled=False) for bar in bars for text in axes.texts)


def test_mws_is_a_star_under_either_name():
    named = points(case=["named"], policy=["mws"], gamma=[0])
    store(pd.concat([named, points(case=["named", "none"], gamma=[1, 2]), points(case=["zero"], gamma=[0, 1])]))
    figure = drawn("tradeoff_net")
    stars = [sum(len(line.get_xdata()) for line in axes.lines if line.get_marker() == "*") for axes in figure.axes]
    assert stars == [1, 0, 1] and not texts(figure)


@pytest.mark.parametrize("width", [3.5, 7.16])
def test_the_readmes_figure_is_legible_and_each_curve_fills_its_panel(width):
    figure = drawn("tradeoff", width, ROOT / "results")
    assert figure.get_figwidth() == width and len(figure.subfigs[0].legends) == 1
    assert_legible(figure)
    for axes in figure.axes:
        on_page = axes.transData.transform(lines(axes)[0])
        assert (np.ptp(on_page, axis=0) > 0.6 * np.array(axes.bbox.size)).all()


def test_throughput_marks_the_limit_and_sets_doubtful_points_apart():
    store(points(load=[0.4, 0.6, 0.9, 1.1]).assign(status=["ok", "ok", "unsettled", "unstable"]))
    figure = drawn("throughput_net")
    (axes,) = figure.axes
    assert lines(axes) == [[[0.2, 1], [0.3, 2]], [[0.45, 3]]] and axes.get_ylim()[1] < 4
    assert axes.containers[1].lines[0].get_markerfacecolor() == "white"
    assert legend(figure) == ["RSG, γ = 1", "unsettled", "unstable (no mean)", "capacity limit"]
    assert texts(axes) == ["0.5 "]


def test_loads_near_capacity_are_spread_over_the_axis():
    store(points(load=[0.9, 0.97, 0.99, 0.997, 1.5]))
    (axes,) = drawn("throughput_net").axes
    assert np.diff(axes.transData.transform(lines(axes)[0])[:, 0]).min() > axes.bbox.width / 6


def test_only_the_papers_networks_share_a_figure():
    for name in ("cell", "fading", "mesh", "single_hop"):
        papers = ROOT / "results" / name / "summary.csv"
        model = pd.read_csv(papers)["model"][0] if papers.exists() else MODEL
        store(points(scenario=[name], load=[0.2, 0.4]).assign(model=model))
    store(points(scenario=["switch3x3"], load=[0.2, 0.4]))  # a user's, which only has the name of the paper's
    titles = {stem: [axes.get_title() for axes in figure.axes] for stem, figure in drawn().items()}
    assert titles == {
        "throughput": ["Single hop", "Fading hop"],
        "throughput_cell": ["cell"],
        "throughput_mesh": ["mesh"],
        "throughput_switch3x3": ["switch3x3"],
    }


@pytest.mark.parametrize("width", [3.5, 7.16])
def test_twelve_cases_with_long_names_are_all_shown_and_look_unlike(width):
    names = [f"{LONG}{i}" for i in range(12)]
    store(points(case=names))
    found = drawn(width=width)
    bars, links = found["cases_net"], found["cases_net_links"]
    assert [bar.get_width() for bar in bars.axes[0].patches] == list(range(1, 13))
    assert [label.get_text().replace("\n", " ") for label in bars.axes[0].get_yticklabels()] == names
    assert [[y for _, y in line] for line in lines(links.axes[0])] == [[i, 2 * i] for i in range(1, 13)]
    assert len({container.lines[0].get_color() for container in links.axes[0].containers}) == 12
    assert len(set(legend(links))) == 12
    for figure in found.values():
        assert_legible(figure)


def test_policies_are_compared_link_by_link_in_every_case():
    store(points(case=["near", "far"], policy=["owed", "quick"], gamma=[np.nan]))
    figure = drawn("policies_net_links")
    queues = [[[y for _, y in line] for line in lines(axes)] for axes in figure.axes[::2]]
    assert queues == [[[1, 2], [2, 4]], [[3, 6], [4, 8]]] and legend(figure) == ["owed", "quick"]


def test_a_hundred_links_are_shown_in_order_of_their_values():
    summary = points(links=100)
    store(summary, links=links_of(summary).assign(queue_mean=range(100, 0, -1)))
    assert drawn("cases_net_links").axes[0].lines[0].get_ydata().tolist() == list(range(1, 101))


def test_what_a_figure_leaves_out_is_said_on_it_and_in_the_terminal(rsgsim_cli):
    store(points(load=[0.1, 0.2, 0.3]).assign(queue_total=[1, 2, np.nan]))
    done = rsgsim_cli("plot", "results", "--format", "svg")
    note = "Not drawn: 1 of 3 rows, which have no queue_total."
    assert note in " ".join(done.err.split())
    assert note in Path("results/figures/throughput_net.svg").read_text(encoding="utf-8")


def test_an_unstable_point_that_has_no_place_is_named_and_an_empty_panel_has_no_numbers():
    store(points(case=["light", "heavy"], gamma=[0, 1]).assign(status=["ok", "ok", "unstable", "unstable"]))
    figure = drawn("tradeoff_net", 7.16)
    assert texts(figure) == ["Unstable, and so not drawn: heavy, MWS; heavy, RSG, γ = 1."]
    assert len(figure.axes[1].get_xticks()) == len(figure.axes[1].get_yticks()) == 0


def test_a_row_that_was_copied_does_not_shift_the_names_of_the_bars():
    store(points(policy=["owed", "owed", "quick"], gamma=[np.nan]))
    axes = drawn("policies_net").axes[0]
    names = [label.get_text() for label in axes.get_yticklabels()]
    assert list(zip(names, texts(axes), strict=True)) == [("owed", "1"), ("owed", "2"), ("quick", "3")]


def test_more_networks_than_a_figure_takes_are_counted():
    store(points(case=[f"c{i}" for i in range(50)], gamma=[0, 1]))
    (spec,) = specs_under()
    assert len(spec.groups) == 48
    assert spec.notes[0].startswith("Not drawn: the last 2 of 50, from net, c48 on. Draw any with rsgsim plot --x")


def test_panels_go_on_to_further_pages_which_a_wider_drawing_removes(rsgsim_cli):
    store(points(case=list("abcde"), gamma=[0, 1]))
    for width, pages in (("column", ["", "_page2"]), ("page", [""])):
        names = {f"{stem}{page}.svg" for stem in ("tradeoff", "tradeoff_net") for page in pages}
        rsgsim_cli("plot", "results", "--format", "svg", "--width", width)
        assert {file.name for file in Path("results/figures").iterdir()} == names


def test_tails_are_drawn_over_all_links_on_a_logarithmic_axis():
    summary = points(gamma=[0, 1])
    grid = pd.DataFrame(product([0, 1], ["delay", "gap"], [0, 1, 2]), columns=["link", "quantity", "x"])
    tails = summary[[*POINT, "model"]][:1].merge(grid, "cross")
    store(summary, tails=tails.assign(exceeded=0.5 ** (1 + tails.index)))
    figure = drawn("tails_net")
    delay, gap = figure.axes
    assert delay.lines[0].get_xydata().tolist() == [[0, 1 / 2], [1, 1 / 4], [2, 1 / 8]]
    assert gap.lines[0].get_xydata().tolist() == [[0, 1 / 16], [1, 1 / 32], [2, 1 / 64]]
    assert (delay.get_ylabel(), delay.get_yscale(), gap.get_yscale()) == ("P(delay > x)", "log", "log")
    assert "1 of 2 points, which were run without run.tails" in texts(figure)[-1]


def test_saturated_links_are_judged_by_throughput_and_age_and_dropped_packets_by_loss():
    rows = points(policy=["owed", "pf"], gamma=[np.nan], load=[np.nan])
    rows = rows.assign(arrival_rate=np.nan, queue_total=np.nan, queue_total_ci=np.nan, age_mean=[3, 4], loss=[0, 0.1])
    store(rows, links=links_of(rows).assign(arrival_rate=np.nan))
    throughput, regularity, loss, age = map(texts, drawn("policies_net").axes)
    assert (regularity, throughput, age, loss) == (["2", "1.5"], ["0.5", "0.5"], ["3", "4"], ["0", "0.1"])


def test_a_later_sweep_over_load_keeps_the_figure_of_a_path():
    over_path = points(load=[0.5, 0.45, 0.4]).assign(arrival_rate=0.4, **{"channel.p_on": [0.6, 0.8, 1]})
    store(pd.concat([over_path, points(load=[0.7, 0.9]).assign(**{"channel.p_on": 0.8})]))
    assert lines(drawn("sweep_net_channel.p_on").axes[0]) == [[[0.6, 1], [0.8, 2], [1, 3]]]
    assert stems() == ["throughput_net", "sweep_net_channel.p_on"]


def test_a_users_scenario_with_the_name_of_one_of_the_papers_gets_the_general_figures():
    store(points(scenario=["two_links"], gamma=[0, 1]))
    assert stems() == ["tradeoff_two_links"]


def test_users_names_stay_text_in_the_table_the_csv_and_the_figure(rsgsim_cli):
    names = ["on", "no", "2024", "=1+1", "$x^$", "_a", "NA", "[red]"]
    cases = "".join(f"  {name if name.isalnum() else repr(name)}:\n" for name in names)
    text = write(hop([0.3, 0.2], sweep={"gamma": [0, 1]}, run=SHORT)).read_text()
    Path("net.yaml").write_text(f"name: 1_1\n{text}cases:\n{cases}")
    printed = rsgsim_cli("run", "net.yaml").out
    rsgsim_cli("sweep", "net.yaml", "--gamma", 2)  # through the CSV file and back
    with Path("results/1_1/summary.csv").open() as file:
        assert [row["case"] for row in csv.DictReader(file)][::3] == [n.replace("=", "'=") for n in names]
    rsgsim_cli("plot", "results", "--format", "svg")
    picture = Path("results/figures/tradeoff_1_1.svg").read_text(encoding="utf-8")
    assert [name for name in names if name not in printed or f"<!-- 1_1, {name} -->" not in picture] == []


def test_a_csv_that_a_spreadsheet_saved_again_plots_the_same(rsgsim_cli):
    store(points(gamma=[0, 0.5, 2]).round(6))
    rsgsim_cli("plot", "results", "--format", "svg")
    before = Path("results/figures/tradeoff_net.svg").read_bytes()
    for path in Path("results/net").glob("*.csv"):
        again = pd.read_csv(path).to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n")
        path.write_bytes(codecs.BOM_UTF8 + again.encode())
    assert rsgsim_cli("plot", "results", "--format", "svg").status == 0
    assert Path("results/figures/tradeoff_net.svg").read_bytes() == before


def test_the_command_draws_at_the_given_width_under_a_notebooks_backend():
    store(points(gamma=[0, 1]))
    inherited = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    process = start("plot", "results", "--format", "png", "--width", 5, env=inherited)
    assert process.wait() == 0, process.stderr.read()
    with Image.open("results/figures/tradeoff_net.png") as picture:
        assert picture.width / picture.info["dpi"][0] == pytest.approx(5, abs=1e-3)


def test_jobs_is_accepted_and_a_second_drawing_gives_the_same_bytes(rsgsim_cli):
    store(points(load=[0.2, 0.4]))
    store(points(scenario=["other"], load=[0.3, 0.6]))
    contents = []
    for jobs in (1, 2):
        written = rsgsim_cli("plot", "results", "--format", "pdf", "--jobs", jobs).out.split()
        contents.append([Path(file).read_bytes() for file in written])
    assert contents[0] == contents[1] and len(set(contents[0])) == 2


@pytest.mark.parametrize("path", ["groups.video.count", "flows.call.arrivals.rate"])
def test_a_sweep_of_one_groups_traffic_is_a_curve(path):
    store(points(load=[0.2, 0.4, 0.6]).assign(**{path: [1, 2, 3]}))
    assert lines(drawn(f"sweep_net_{path}").axes[0]) == [[[1, 1], [2, 2], [3, 3]]]


def test_a_single_bar_is_laid_out_without_a_warning(rsgsim_cli):
    store(points().assign(status="unsettled"))
    done = rsgsim_cli("plot", "results")
    assert "cases_net.png" in done.out and done.err == ""


def lab(colour):
    """CIELAB under daylight, in which a distance of 25 is plain to see."""
    linear = np.array([c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in to_rgb(colour)])
    to_xyz = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
    x, y, z = (t ** (1 / 3) if t > 0.008856 else 7.787 * t + 16 / 116 for t in to_xyz @ linear / to_xyz.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def test_the_colours_of_any_eight_policies_can_be_told_apart():
    random = np.random.default_rng(1)
    for _ in range(20):
        policies = random.choice([*style.POLICY_LOOKS, "mine", "yours", "theirs"], 8, replace=False).tolist()
        series = [pd.DataFrame({"policy": [name], "gamma": 1, FROM_MWS: False}) for name in policies]
        colours = [lab(look["color"]) for look in style.looks_of(series, policies).values()]
        assert min(np.linalg.norm(one - other) for one, other in combinations(colours, 2)) > 25
