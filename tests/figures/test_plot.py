"""Any column against any other. The tables are made up, so every drawn number is known."""

from itertools import product

import matplotlib
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from matplotlib.figure import Figure
from PIL import Image

from rsgsim import InputError
from rsgsim.figures import query
from rsgsim.present.presenter import Presenter, joined
from rsgsim.tables.stored import Stored

STORED = ROOT / "tests" / "format1" / "results"


def summary(**axes):
    """A row for each combination, whose queue tells its coordinates."""
    axes = {"scenario": ["net"], "case": ["base"], "policy": ["rsg"], "gamma": [1.0], "load": [0.5]} | axes
    rows = pd.DataFrame(product(*axes.values()), columns=list(axes))
    queue = 10 * rows["load"] + rows["gamma"].fillna(0)
    return rows.assign(status="ok", queue_total=queue, queue_total_ci=0.25, regularity=1 / queue)


def spec(rows, x, y="queue_total", **options):
    tables = rows if isinstance(rows, dict) else {"summary": rows}
    return query.spec(joined([Presenter(Stored(tables))], list(tables)), x, y, **options)


def draw(*request, **options):
    return query.draw(spec(*request, **options), Figure().add_subplot())


def lines(axes):
    return [container.lines[0].get_xydata().tolist() for container in axes.containers]


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_curve_has_its_intervals_and_its_axes_have_units():
    axes = draw(summary(load=[0.8, 0.2]), "load")
    assert lines(axes) == [[[0.2, 3], [0.8, 9]]]
    assert [bar[:, 1].tolist() for bar in axes.collections[0].get_segments()] == [[2.75, 3.25], [8.75, 9.25]]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Load (share of capacity)", "Total mean queue (packets)")


def test_unlike_rows_are_never_joined_whatever_by_says():
    axes = draw(summary(case=["_a", "$b^$"], gamma=[0, 2], load=[0.1, 0.2]), "load", by="case")
    assert lines(axes) == [[[0.1, 1], [0.2, 2]], [[0.1, 3], [0.2, 4]]] * 2
    assert legend(axes) == ["_a, MWS", "_a, RSG, γ = 2", "$b^$, MWS", "$b^$, RSG, γ = 2"]
    axes.figure.draw_without_rendering()  # as mathematics, the name would not parse


def test_a_load_that_follows_a_path_is_one_curve_and_loads_that_were_set_are_not():
    rows = summary(load=[0.4, 0.8]).assign(**{"channel.p_on": [1, 0.5]})
    assert lines(draw(rows.assign(arrival_rate=0.4), "channel.p_on")) == [[[0.5, 9], [1, 5]]]
    assert lines(draw(rows.assign(arrival_rate=[0.4, 0.3]), "channel.p_on")) == [[[1, 5]], [[0.5, 9]]]


def test_against_a_measured_column_a_curve_follows_gamma():
    axes = draw(summary(gamma=[5, 0, 3]), "regularity")
    assert lines(axes) == [[[1 / 5, 5], [1 / 8, 8], [1 / 10, 10]]]


def test_unsettled_rows_stand_apart_and_unstable_ones_have_no_mean():
    axes = draw(summary(load=[0.1, 0.9, 9]).assign(status=["ok", "unsettled", "unstable"]), "load")
    assert lines(axes) == [[[0.1, 2]], [[0.9, 10]]]
    assert axes.containers[1].lines[0].get_markerfacecolor() == "white"
    assert 11 < axes.get_ylim()[1] < 12 and axes.get_xlim()[1] > 9
    assert legend(axes) == ["unsettled", "unstable (no mean)"]


def test_the_crosses_of_several_series_hide_neither_each_other_nor_a_value():
    rows = summary(gamma=[1, 2, 3], load=[0.5, 2])
    axes = draw(rows.assign(status=["ok", "unstable"] * 3), "load")
    axes.figure.draw_without_rendering()
    crosses = [line for line in axes.lines if line.get_marker() == "x" and len(line.get_xdata())]
    heights = [line.get_transform().transform(line.get_xydata())[0, 1] for line in crosses]
    highest_value = axes.transData.transform([0.5, 8.25])[1]
    assert len(heights) == 3 and (-np.diff([*heights, highest_value]) > 6).all()


def test_a_loss_without_an_interval_stands_apart():
    rows = summary(load=[0.2, 0.5, 0.8]).assign(loss=[1e-5, 0.01, 0.1], loss_ci=[np.nan, 0.001, 0.002])
    axes = draw(rows, "load", "loss")
    assert lines(axes) == [[[0.5, 0.01], [0.8, 0.1]], [[0.2, 1e-5]]]
    assert legend(axes)[-1] == "~ too few events for an interval"


def test_the_tail_of_an_unstable_row_does_not_stretch_the_axis(caplog):
    points = summary(gamma=[1, 2]).assign(status=["ok", "unstable"])
    tails = points.drop(columns="status").assign(link=0, quantity="delay", x=[3, 5000], exceeded=0.5)
    assert draw({"summary": points, "tails": tails}, "x", "exceeded").get_xlim()[1] < 10
    assert "Unstable, and so not drawn: RSG, γ = 2" in caplog.text


def test_zero_has_a_place_on_a_logarithmic_axis():
    axes = draw(summary(gamma=[0, 1 / 64, 1, 64]), "gamma", log="x")
    axes.figure.draw_without_rendering()
    zero, least, middle, most = axes.transData.transform(lines(axes)[0])[:, 0]
    assert axes.bbox.x0 < zero < least and most - middle == pytest.approx(middle - least)
    assert [label.get_text() for label in axes.get_xticklabels()][:2] == ["0", "1/64"]


def test_text_as_x_names_the_ticks_and_joins_nothing():
    rows = pd.concat(
        [summary(gamma=[0, 2]), summary(policy=["mine"], gamma=[0]), summary(policy=["pf"], gamma=[np.nan])]
    )
    axes = draw(rows, "policy")
    assert [label.get_text() for label in axes.get_xticklabels()] == ["MWS", "RSG, γ = 2", "mine, γ = 0", "pf"]
    assert lines(axes) == [[[0, 5], [1, 7], [2, 5], [3, 5]]] and axes.lines[0].get_linestyle() == "None"


@pytest.mark.parametrize("wanted", [[0.125, 2], "2^-3,2", ["1/8", "2.0"], np.array([0.125, 2])])
def test_where_takes_numbers_in_any_notation(wanted):
    axes = draw(summary(case=["2024", "b"], gamma=[0, 0.125, 2]), "gamma", where={"gamma": wanted, "case": 2024})
    assert lines(axes) == [[[0.125, 5.125], [2, 7]]]


def test_a_per_link_column_comes_from_the_links_with_the_status_of_their_point():
    points = summary(load=[0.5, 2]).assign(status=["ok", "unstable"])
    links = summary(load=[0.5, 2], link=[1, 2])[["scenario", "case", "policy", "gamma", "load", "link"]]
    axes = draw({"summary": points, "links": links.assign(queue_mean=[1, 2, 300, 400])}, "load", "queue_mean")
    assert lines(axes) == [[[0.5, 1]], [[0.5, 2]]] and legend(axes) == ["link 1", "link 2", "unstable (no mean)"]


def test_the_tail_over_all_links_is_not_named_as_a_link():
    tails = summary(link=[0, 1], quantity=["delay"], x=[0, 1]).assign(exceeded=0.5)
    assert legend(draw({"summary": summary(), "tails": tails}, "x", "exceeded", by="link")) == ["all links", "link 1"]


def test_rows_with_empty_cells_are_counted_aloud(caplog):
    draw(summary(gamma=[1, 2, np.nan]), "gamma")
    assert caplog.messages == ["Not drawn: 1 of 3 rows, which have no gamma."]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "laod"}, "x: no table has a column 'laod'; did you mean 'load'"),
        ({"y": "delay_p99"}, "run.tails"),
        ({"y": "case"}, "y: case holds text"),
        ({"by": "polcy"}, "by: .* did you mean 'policy'"),
        ({"where": {"case": "bsae"}}, "did you mean 'base'"),
        ({"where": {"load": 0.3}}, "no row has load = '0.3'; choose from 0.5"),
        ({"where": {"load": "high"}}, "load holds numbers"),
        ({"where": "load=0.5"}, "where: needs columns with their values"),
        ({"log": "z"}, "give x, y or x,y"),
        ({"x": "case", "log": "x"}, "no logarithm"),
        ({}, "60 curves.* differ in gamma"),
    ],
)
def test_a_bad_request_says_how_to_mend_it(options, message):
    with pytest.raises(InputError, match=message):
        draw(summary(gamma=range(60)), **{"x": "load"} | options)


def test_python_gets_a_figure_of_pyplots_and_keeps_its_settings():
    from matplotlib import pyplot

    before = dict(matplotlib.rcParams)
    axes = query.draw(spec(summary(), "load"))
    assert pyplot.gca() is axes and dict(matplotlib.rcParams) == before
    pyplot.close(axes.figure)


def test_the_command_writes_one_figure_at_its_final_size(rsgsim_cli):
    words = ["--x", "gamma", "--y", "tsls_mean", "--by", "link", "--where", "case=graph", "--log", "x,y"]
    done = rsgsim_cli("plot", STORED, *words, "--width", "column", "--output", "new/mine.png")
    assert (done.status, done.err, done.out.strip()) == (0, "", "new/mine.png")
    with Image.open("new/mine.png") as picture:
        assert picture.width / picture.info["dpi"][0] == pytest.approx(3.5, abs=1e-3)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--x load", "--x: needs both"),
        ("--log y", "--log: needs both"),
        ("--width nan", "--width: 'nan' is not column"),
        ("--x load --y regularity --where hop", "COLUMN=VALUE"),
        ("--x load --y regularity --output a.jpg", "--output: 'jpg' is unknown"),
        ("--x link --y queue_total", "link is in links.csv; queue_total is in summary.csv"),
    ],
)
def test_the_command_refuses_bad_flags(rsgsim_cli, words, message):
    done = rsgsim_cli("plot", STORED, *words.split())
    assert done.status == 2 and message in done.err
