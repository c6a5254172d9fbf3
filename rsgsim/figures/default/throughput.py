"""Fig. 4: the total mean queue against the traffic, up to the capacity limit."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rsgsim.figures.data.series import SATURATED, totals, worth_showing
from rsgsim.figures.data.stored import Stored, together
from rsgsim.figures.drawing import charts, scales
from rsgsim.figures.drawing.charts import Chart
from rsgsim.figures.drawing.layout import FigureSpec, Panel
from rsgsim.figures.drawing.marks import KEY
from rsgsim.tables.display_units import DisplayUnits
from rsgsim.tables.layout import swept_paths
from rsgsim.tables.names import number_text

NEAR = 0.985  # a load between this and 1 needs an axis that opens up towards capacity


def draw(stem: str, scenarios: list[Stored]) -> Iterator[FigureSpec]:
    if not (family := [one for one in scenarios if one.parts.over_load]):
        return
    found = together(family, lambda parts: parts.over_load)
    series = [rows.assign(rate=rows["arrival_rate"] / rows["links"]) for rows in found]
    everything = pd.concat(series)
    compares_policies = everything["policy"].nunique() > 1
    columns = totals(everything) if compares_policies else worth_showing(everything, ["queue_total"])
    splits = [["scenario"], ["scenario", "case"], ["scenario", "case", *swept_paths(everything)]]
    if everything["case"].nunique() == 1:  # it goes into the titles, and not into each name of the legend
        del splits[0]
    always = ["scenario", *(key for one in family for key in one.always_named)]
    shown, notes = charts.limited(charts.charts_of(series, splits, always), "load", columns[0])
    panels = [[_panel(chart, column) for column in columns] for chart in shown]
    yield FigureSpec(stem, panels, notes=notes + charts.empty_cells(everything, columns))


def _panel(chart: Chart, column: str) -> Panel:
    """Against the rate, as in the paper, unless the curves differ in their limit, come very near it, or have
    saturated links, which have no rate.
    """
    rows = chart.rows
    limits = scales.finite(rows["rate"] / rows["load"])
    one_limit = len(limits) == len(rows) and np.allclose(limits, limits[0], rtol=1e-6)
    near = bool(((rows["load"] > NEAR) & (rows["load"] < 1 - scales.ROUNDING)).any())
    if len(limits) == len(rows) and (near or not one_limit or rows[SATURATED].any()):
        return charts.panel(chart, "load", column, partial(_load_axis, rows["load"], near))
    limit = limits[0] if one_limit else None  # the load is unknown where the capacity region is out of reach
    unit = DisplayUnits.of(rows).unit("arrival_rate") or "packets a slot"
    return replace(charts.panel(chart, "rate", column, partial(_rate_axis, limit)), x=f"Arrival rate per link ({unit})")


def _load_axis(loads: pd.Series, near: bool, axes: Axes) -> None:
    _mark_limit(axes, 1)
    if near:
        scales.near_capacity(axes, loads)
    else:
        scales.linear(axes, "x")


def _rate_axis(limit: float | None, axes: Axes) -> None:
    scales.linear(axes, "x")
    if limit is not None:
        _mark_limit(axes, limit)
        axes.text(
            limit, 0.02, number_text(limit, 4) + " ", ha="right", va="bottom", transform=axes.get_xaxis_transform()
        )


def _mark_limit(axes: Axes, limit: float) -> None:
    axes.axvline(limit, color="0.2", linestyle=":", label="capacity limit", gid=KEY)
