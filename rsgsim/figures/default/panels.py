"""The panels of those default figures that need axes of their own."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rsgsim.figures import general
from rsgsim.figures.drawing import marks, scales
from rsgsim.figures.drawing.layout import Panel
from rsgsim.figures.general import Chart
from rsgsim.model.kinds import Kind
from rsgsim.present.facts import steady
from rsgsim.present.units import DisplayUnits

MOST_NUMBERED = 16  # more links are shown in order of their values
RANK = "Links, from the least value to the greatest"
TAILS = {"delay": "Delay x", "gap": "Gap x between services"}


def linear(chart: Chart, x: str, y: str) -> Panel:
    return general.panel(chart, x, y, partial(general.draw_curves, scaled=()))


def by_link(chart: Chart, x: str, y: str) -> Panel:
    panel = general.panel(chart, x, y, _draw_links)
    return replace(panel, x=RANK) if chart.rows[x].max() > MOST_NUMBERED else panel


def _draw_links(chart: Chart, x: str, y: str, axes: Axes) -> None:
    links, count = int(chart.rows[x].max()), len(chart.curves)
    for i, (rows, name, look) in enumerate(chart.curves):
        if links > MOST_NUMBERED:
            ranked = rows.sort_values(y).assign(link=np.arange(len(rows)) + 1)
            marks.dense_curve(axes, ranked, x, y, name, look, i / count)
        else:
            shifted = rows.assign(link=rows[x] + marks.shift(i, count))
            marks.curve(axes, shifted, x, y, name, look | {"linestyle": "none"})
    scales.linear(axes, "x", whole=True, most=MOST_NUMBERED if links <= MOST_NUMBERED else scales.MOST_TICKS)
    if links <= MOST_NUMBERED:
        axes.set_xlim(0.5, links + 0.5)
        axes.grid(False, axis="x")
        axes.vlines(np.arange(1, links) + 0.5, 0, 1, transform=axes.get_xaxis_transform(), color="0.85", linewidth=0.6)
    scales.fitting(axes, "y", steady(chart.rows)[y])
    if axes.get_yscale() == "linear":  # from 0, so that links which differ by chance look alike
        axes.update_datalim([(1, 0)])
        axes.autoscale(axis="y")


def of_the_tails(chart: Chart) -> list[Panel]:
    """Saturated links have no delay."""
    unit = DisplayUnits.of(chart.rows).unit(Kind.TIME) or Kind.TIME.unit
    return [
        Panel(partial(_draw_tail, chart, quantity), f"{label} ({unit})", f"P({quantity} > x)", chart.title)
        for quantity, label in TAILS.items()
        if (chart.rows["quantity"] == quantity).any()
    ]


def _draw_tail(chart: Chart, quantity: str, axes: Axes) -> None:
    curves = [one._replace(rows=one.rows[one.rows["quantity"] == quantity].sort_values("x")) for one in chart.curves]
    general.draw_curves(Chart("", curves), "x", "exceeded", axes, scaled=())
    drawn = [steady(curve.rows) for curve in curves]
    rows = pd.concat(drawn)
    if scales.is_wide([own["x"].max() + 1 for own in drawn]):  # the short tails would be a sliver
        scales.logarithmic(axes, "x", rows["x"])
    else:
        scales.linear(axes, "x", whole=True)
    scales.logarithmic(axes, "y", rows["exceeded"])
