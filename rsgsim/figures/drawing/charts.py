"""Series become named curves in panels, so that all are shown and no two in a panel look alike."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from rsgsim.figures.data import labels
from rsgsim.figures.data.series import coordinates, in_parts, steady
from rsgsim.figures.drawing import marks, scales
from rsgsim.figures.drawing.layout import Panel
from rsgsim.figures.drawing.style import COLOURS, Look, looks_of

MOST_CURVES = len(COLOURS)  # in a panel
MOST_CHARTS = 48  # in a figure, with all its pages


class Curve(NamedTuple):
    rows: pd.DataFrame
    name: str
    look: Look


class Chart(NamedTuple):
    """The curves that share a panel, whichever columns it shows."""

    title: str
    curves: list[Curve]

    @property
    def rows(self) -> pd.DataFrame:
        return pd.concat(curve.rows for curve in self.curves)


def charts_of(series: list[pd.DataFrame], splits: Sequence[Sequence[str]], always: Sequence[str] = ()) -> list[Chart]:
    """A chart for each value of the first set of columns in `splits` that leaves few enough names for the legend.

    A name has the same look in every chart. Titles give the columns in `always` even where all charts agree in them.
    """
    keys = list(dict.fromkeys(key for rows in series for key in coordinates(rows) if key not in ("link", "quantity")))
    for split in splits:
        names = labels.names(series, [key for key in keys if key not in split], ["policy", "gamma", *always], split)
        if len(set(names)) <= MOST_CURVES:
            break
    blocks = in_parts(list(dict.fromkeys(names)), MOST_CURVES)
    block_of = {name: i for i, block in enumerate(blocks) for name in block}
    looks = looks_of(series, names)
    titles = labels.names(series, split, always)
    members: dict[str, list[list[Curve]]] = {title: [[] for _ in blocks] for title in titles}
    for rows, name, title in zip(series, names, titles, strict=True):
        members[title][block_of[name]].append(Curve(rows, name, looks[name]))
    return [Chart(title, curves) for title, parts in members.items() for curves in parts if curves]


def limited(charts: list[Chart], x: str, y: str) -> tuple[list[Chart], list[str]]:
    """As many as a figure takes, and a note on the rest."""
    return charts[:MOST_CHARTS], beyond_the_limit([chart.title for chart in charts], x, y)


def beyond_the_limit(names: list[str], x: str, y: str, most: int = MOST_CHARTS) -> list[str]:
    """A note on the panels or bars for which a figure has no room."""
    if len(names) <= most:
        return []
    what = f"the last {len(names) - most} of {len(names)}" + (f", from {names[most]} on" if names[most] else "")
    return [f"Not drawn: {what}. Draw any with rsgsim plot --x {x} --y {y} --where COLUMN=VALUE."]


def empty_cells(rows: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """Notes on the rows that have no value to draw, as a saturated link has no queue."""
    counts = {column: steady(rows)[column].isna().sum() for column in columns}
    return [labels.not_drawn(count, len(rows), column) for column, count in counts.items() if count]


def panel(chart: Chart, x: str, y: str, scale_x: Callable[[Axes], None] | None = None) -> Panel:
    x_label, y_label = (labels.axis_label(column, chart.rows) for column in (x, y))
    return Panel(partial(draw, chart, x, y, scale_x), x_label, y_label, chart.title)


def draw(chart: Chart, x: str, y: str, scale_x: Callable[[Axes], None] | None, axes: Axes) -> None:
    """By default an axis is logarithmic where its values span a wide range."""
    for rows, name, look in chart.curves:
        marks.curve(axes, rows, x, y, name, look)
    rows = chart.rows
    if scale_x:
        scale_x(axes)
    else:
        scales.fitting(axes, "x", rows[x], counts=True)
    scales.fitting(axes, "y", steady(rows)[y])
