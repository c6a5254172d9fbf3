"""P(X > x) for the packets' delay and for the gaps between services, over all links."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from rsgsim.figures.data import labels
from rsgsim.figures.data.series import coordinates, groups, network, steady
from rsgsim.figures.data.stored import Stored
from rsgsim.figures.drawing import charts, marks, scales
from rsgsim.figures.drawing.charts import Chart
from rsgsim.figures.drawing.layout import FigureSpec, Panel

AXES = {"delay": ("Delay x (slots)", "P(delay > x)"), "gap": ("Gap x between services (slots)", "P(gap > x)")}


def draw(one: Stored, summary: pd.DataFrame) -> Iterator[FigureSpec]:
    if one.tails is None or (rows := one.tails[one.tails["link"] == 0]).empty:
        return
    keys = coordinates(summary)
    quantities = [quantity for quantity in AXES if (rows["quantity"] == quantity).any()]
    one_policy = len(rows.drop_duplicates(["policy", "gamma"])) == 1
    splits = [[], ["case"], network(summary)] if one_policy else [network(summary)]
    every = charts.charts_of(groups(rows, keys), splits, one.always_named)
    shown, notes = charts.limited(every, "x", "exceeded")
    notes += labels.unstable(rows)
    for quantity in quantities:
        if lacking := len(summary) - len(rows[rows["quantity"] == quantity].drop_duplicates(keys)):
            why = f"were run without run.tails or by release 1.0, or had no {quantity} above 0"
            notes.append(f"Not drawn: the {quantity} of {lacking} of {len(summary)} points, which {why}.")
    panels = [[Panel(partial(_draw, chart, q), *AXES[q], chart.title) for q in quantities] for chart in shown]
    if quantities:
        yield FigureSpec(f"tails_{one.name}", panels, one.title, notes, least=3)


def _draw(chart: Chart, quantity: str, axes: Axes) -> None:
    drawn = []
    for i, (rows, name, look) in enumerate(chart.curves):
        own = rows[rows["quantity"] == quantity].sort_values("x")
        marks.dense_curve(axes, own, "x", "exceeded", name, look, i / len(chart.curves))
        drawn.append(steady(own))
    rows = pd.concat(drawn)
    if scales.is_wide([own["x"].max() + 1 for own in drawn]):  # the short tails would be a sliver
        scales.logarithmic(axes, "x", rows["x"])
    else:
        scales.linear(axes, "x", whole=True)
    scales.logarithmic(axes, "y", rows["exceeded"])
