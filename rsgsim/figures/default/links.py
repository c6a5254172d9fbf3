"""What each link gets, at the points that are compared side by side."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rsgsim.figures.data.labels import axis_label, unstable
from rsgsim.figures.data.series import SATURATED, belonging_to, coordinates, groups, has_values, steady, worth_showing
from rsgsim.figures.data.stored import Stored
from rsgsim.figures.drawing import charts, marks, scales
from rsgsim.figures.drawing.charts import Chart
from rsgsim.figures.drawing.layout import FigureSpec, Panel

MOST_NUMBERED = 16  # more links are shown in order of their values
RANK = "Links, from the least value to the greatest"


def specs(stem: str, one: Stored, points: pd.DataFrame, splits: Sequence[Sequence[str]]) -> Iterator[FigureSpec]:
    if one.links is None or (rows := belonging_to(one.links, points, ["links", SATURATED])).empty:
        return
    columns = _columns(rows)
    every = charts.charts_of(groups(rows, coordinates(points)), splits, one.always_named)
    shown, notes = charts.limited(every, "link", columns[0])
    panels = [[_panel(chart, column) for column in _filled(chart, columns)] for chart in shown]
    notes += [note for chart in shown for note in charts.empty_cells(chart.rows, _filled(chart, columns))][:2]
    notes += unstable(rows[rows["links"] > MOST_NUMBERED])
    yield FigureSpec(stem, panels, one.title, notes, least=3)


def _columns(rows: pd.DataFrame) -> list[str]:
    """One for the packets' waits and one for the gaps in service; their tails, if every point has them."""
    tails = "interservice_p99" in rows and all(
        has_values(point, "interservice_p99") for point in groups(rows, [k for k in coordinates(rows) if k != "link"])
    )
    columns = ["delay_p99", "interservice_p99"] if tails else ["queue_mean", "tsls_mean"]
    return worth_showing(rows, columns)


def _filled(chart: Chart, columns: list[str]) -> list[str]:
    """Saturated links have no delay and no loss."""
    return [column for column in columns if has_values(chart.rows, column)] or columns


def _panel(chart: Chart, column: str) -> Panel:
    label = axis_label(column, chart.rows)
    if chart.rows["link"].max() > MOST_NUMBERED:
        return Panel(partial(_draw_ranked, chart, column), RANK, label, chart.title)
    return Panel(partial(_draw_numbered, chart, column), "Link", label, chart.title)


def _draw_numbered(chart: Chart, column: str, axes: Axes) -> None:
    for i, (rows, name, look) in enumerate(chart.curves):
        shifted = rows.assign(link=rows["link"] + marks.shift(i, len(chart.curves)))
        marks.curve(axes, shifted, "link", column, name, look | {"linestyle": "none"})
    links = int(chart.rows["link"].max())
    axes.set_xlim(0.5, links + 0.5)
    scales.linear(axes, "x", whole=True, most=MOST_NUMBERED)
    axes.grid(False, axis="x")
    axes.vlines(np.arange(1, links) + 0.5, 0, 1, transform=axes.get_xaxis_transform(), color="0.85", linewidth=0.6)
    _scale_y(axes, steady(chart.rows)[column])


def _draw_ranked(chart: Chart, column: str, axes: Axes) -> None:
    for i, (rows, name, look) in enumerate(chart.curves):
        ranked = rows.sort_values(column).assign(link=np.arange(len(rows)) + 1)
        marks.dense_curve(axes, ranked, "link", column, name, look, i / len(chart.curves))
    scales.linear(axes, "x", whole=True)
    _scale_y(axes, steady(chart.rows)[column])


def _scale_y(axes: Axes, values: pd.Series) -> None:
    """Start a linear axis at 0, so that links which differ by chance look alike."""
    scales.fitting(axes, "y", values)
    if axes.get_yscale() == "linear":
        axes.update_datalim([(1, 0)])
        axes.autoscale(axis="y")
