"""The mean total queue over time, from a run with a horizon."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from rsgsim.figures.data.labels import axis_label
from rsgsim.figures.data.series import coordinates, groups, network
from rsgsim.figures.data.stored import Stored
from rsgsim.figures.drawing import charts, marks
from rsgsim.figures.drawing.charts import Chart
from rsgsim.figures.drawing.layout import FigureSpec, Panel


def draw(one: Stored, summary: pd.DataFrame) -> Iterator[FigureSpec]:
    if (rows := one.timeline) is None:
        return
    every = charts.charts_of(groups(rows, coordinates(summary)), [[], ["case"], network(summary)], one.always_named)
    shown, notes = charts.limited(every, "slot", "queue_total")
    x, y = axis_label("slot", rows), axis_label("queue_total", rows)
    yield FigureSpec(
        f"timeline_{one.name}", [[Panel(partial(_draw, c), x, y, c.title)] for c in shown], one.title, notes
    )


def _draw(chart: Chart, axes: Axes) -> None:
    for i, (rows, name, look) in enumerate(chart.curves):
        marks.dense_curve(axes, rows, "slot", "queue_total", name, look, i / len(chart.curves))
