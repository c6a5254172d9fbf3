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
from rsgsim.tables.display_units import DisplayUnits

AXES = {"delay": ("Delay x ({})", "P(delay > x)"), "gap": ("Gap x between services ({})", "P(gap > x)")}


def draw(one: Stored, summary: pd.DataFrame) -> Iterator[FigureSpec]:
    if one.tails is None or (rows := one.tails[one.tails["link"] == 0]).empty:
        return
    keys = coordinates(summary)
    one_policy = len(rows.drop_duplicates(["policy", "gamma"])) == 1
    splits = [[], ["case"], network(summary)] if one_policy else [network(summary)]
    every = charts.charts_of(groups(rows, keys), splits, one.always_named)
    shown, notes = charts.limited(every, "x", "exceeded")
    notes += labels.unstable(rows)
    if lacking := len(summary) - len(rows.drop_duplicates(keys)):
        notes.append(f"Not drawn: {lacking} of {len(summary)} points, which were run without run.tails.")
    unit = DisplayUnits.of(rows).unit("x") or "slots"
    panels = [
        [
            Panel(partial(_draw, chart, quantity), x.format(unit), y, chart.title)
            for quantity, (x, y) in AXES.items()
            if (chart.rows["quantity"] == quantity).any()  # saturated links have no delay
        ]
        for chart in shown
    ]
    title = f"{one.title}: all {'links' if one.flows is None else 'flows'} pooled"
    if panels := [group for group in panels if group]:
        yield FigureSpec(f"tails_{one.name}", panels, title, notes, least=3)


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
