"""Fig. 7: the steady flow's regularity as the other flow's bursts grow."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from rsgsim.figures.data.series import curves
from rsgsim.figures.drawing import charts, marks, scales
from rsgsim.figures.drawing.charts import Chart
from rsgsim.figures.drawing.layout import FigureSpec, Panel
from rsgsim.scenario.bundled import BURST_SIZE

X, Y = "K: link 2 gets 2K packets with probability 1/K", "Link 1's regularity E[T] (slots)"


def draw(links: pd.DataFrame) -> Iterator[FigureSpec]:
    first = links[links["link"] == 1].assign(K=links[BURST_SIZE] / 2).sort_values("gamma", kind="stable")
    shown, notes = charts.limited(charts.charts_of(curves(first, BURST_SIZE), [["case"]]), BURST_SIZE, "tsls_mean")
    yield FigureSpec(
        "burstiness", [[Panel(partial(_draw, chart), X, Y, chart.title)] for chart in shown], notes=notes, least=3
    )


def _draw(chart: Chart, axes: Axes) -> None:
    for rows, name, look in chart.curves:
        marks.curve(axes, rows, "K", "tsls_mean", name, look)
    axes.set_ylim(bottom=0)
    scales.linear(axes, "x", whole=True)
    scales.linear(axes, "y")
