"""Fig. 4: the total mean queue against the traffic, up to the capacity limit."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rsgsim.figures import general
from rsgsim.figures.default.scene import Scene, together
from rsgsim.figures.drawing import scales
from rsgsim.figures.drawing.layout import FigureSpec, Panel
from rsgsim.figures.drawing.marks import KEY
from rsgsim.figures.general import Chart
from rsgsim.model.kinds import Kind
from rsgsim.present.cells import number_text
from rsgsim.present.facts import SATURATED, schema_of
from rsgsim.present.metrics import TOTALS, chosen
from rsgsim.present.units import DisplayUnits
from rsgsim.tables.layout import swept_paths

RATE = "rate per link"  # a column of our own; no table has such a heading
NEAR = 0.985  # a load between this and 1 needs an axis that opens up towards capacity


def draw(stem: str, scenes: list[Scene]) -> Iterator[FigureSpec]:
    if not (found := together(scenes, [scene.over_load for scene in scenes])):
        return
    series = [rows.assign(**{RATE: rows["arrival_rate"] / rows["links"]}) for rows in found]
    everything = pd.concat(series)
    usual = TOTALS if everything["policy"].nunique() > 1 else ["queue_total"]
    is_the_papers = stem == "throughput" and not schema_of(everything).show
    columns = usual if is_the_papers else chosen(everything, usual)
    splits = [["scenario"], ["scenario", "case"], ["scenario", "case", *swept_paths(everything)]]
    if everything["case"].nunique() == 1:  # it goes into the titles, and not into each name of the legend
        del splits[0]
    always = ["scenario", *(key for scene in scenes if scene.over_load for key in scene.always_named)]
    yield general.figure(stem, general.charts_of(series, splits, always), "load", columns, panel_of=_panel)


def _panel(chart: Chart, load: str, y: str) -> Panel:
    """Against the rate, as in the paper, unless the curves differ in their limit, come very near it, or have
    saturated links, which have no rate.
    """
    rows = chart.rows
    limits = scales.finite(rows[RATE] / rows[load])
    one_limit = len(limits) == len(rows) and np.allclose(limits, limits[0], rtol=1e-6)
    near = bool(((rows[load] > NEAR) & (rows[load] < 1 - scales.ROUNDING)).any())
    if len(limits) == len(rows) and (near or not one_limit or rows[SATURATED].any()):
        return general.panel(chart, load, y, partial(_draw_by_load, near))
    limit = limits[0] if one_limit else None  # the load is unknown where the capacity region is out of reach
    unit = DisplayUnits.of(rows).unit(Kind.RATE) or Kind.RATE.unit
    return replace(general.panel(chart, RATE, y, partial(_draw_by_rate, limit)), x=f"Arrival rate per link ({unit})")


def _draw_by_load(near: bool, chart: Chart, x: str, y: str, axes: Axes) -> None:
    general.draw_curves(chart, x, y, axes, scaled="y")
    _mark_limit(axes, 1)
    if near:
        scales.near_capacity(axes, chart.rows[x])
    else:
        scales.linear(axes, "x")


def _draw_by_rate(limit: float | None, chart: Chart, x: str, y: str, axes: Axes) -> None:
    general.draw_curves(chart, x, y, axes, scaled="y")
    scales.linear(axes, "x")
    if limit is not None:
        _mark_limit(axes, limit)
        axes.text(
            limit, 0.02, number_text(limit, 4) + " ", ha="right", va="bottom", transform=axes.get_xaxis_transform()
        )


def _mark_limit(axes: Axes, limit: float) -> None:
    axes.axvline(limit, color="0.2", linestyle=":", label="capacity limit", gid=KEY)
