"""The general plot: curves of some columns against one, split over panels so that all can be told apart.

`rsgsim plot --x --y` asks for one directly, and the default figures are presets of it.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from rsgsim.columns.registry import TABLES
from rsgsim.errors import first_few
from rsgsim.figures.drawing import marks, scales
from rsgsim.figures.drawing.layout import FigureSpec, Panel
from rsgsim.figures.drawing.style import COLOURS, Look, looks_of
from rsgsim.present.cells import with_horizon
from rsgsim.present.facts import GROWING, schema_of, statuses, steady
from rsgsim.present.names import label, names
from rsgsim.present.pooled.notes import caveats, taken_over, troubles
from rsgsim.present.series import coordinates, groups, has_values, in_parts, of_a_point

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


def charts_of(
    series: list[pd.DataFrame], splits: Sequence[Sequence[str]], always: Sequence[str] = (), further: Sequence[str] = ()
) -> list[Chart]:
    """A chart for each value of the first set of columns in `splits` that leaves few enough names for the legend.

    A name has the same look in every chart. Titles give the columns in `always` even where all charts agree in them.
    `further` columns tell the series apart too, besides their coordinates.
    """
    keys = list(dict.fromkeys(key for rows in series for key in coordinates(rows) if key not in ("link", "quantity")))
    keys += [key for key in further if key not in keys]
    for split in splits:
        legend = names(series, [key for key in keys if key not in split], ["policy", "gamma", *always], split)
        if len(set(legend)) <= MOST_CURVES:
            break
    blocks = in_parts(list(dict.fromkeys(legend)), MOST_CURVES)
    block_of = {name: i for i, block in enumerate(blocks) for name in block}
    looks = looks_of(series, legend)
    titles = names(series, split, always)
    members: dict[str, list[list[Curve]]] = {title: [[] for _ in blocks] for title in titles}
    for rows, name, title in zip(series, legend, titles, strict=True):
        members[title][block_of[name]].append(Curve(rows, name, looks[name]))
    return [Chart(title, curves) for title, parts in members.items() for curves in parts if curves]


def panel(chart: Chart, x: str, y: str, draw: Callable[[Chart, str, str, Axes], None] | None = None) -> Panel:
    rows = chart.rows
    title = chart.title if schema_of(rows).table == "timeline" else with_horizon(chart.title, rows)
    return Panel(partial(draw or draw_curves, chart, x, y), label(x, rows), label(y, rows), title)


def figure(
    stem: str,
    charts: list[Chart],
    x: str,
    ys: Sequence[str],
    title: str = "",
    panel_of: Callable[[Chart, str, str], Panel] = panel,
    least: float = FigureSpec.least,
    asked: pd.DataFrame | None = None,
) -> FigureSpec:
    """A row of panels for each chart, and in it a panel for each of `ys` of which the chart has values.

    `asked` also has the rows that were left out of the charts, whose failed instances must still be counted.
    """
    panels = []
    for chart in charts[:MOST_CHARTS]:
        filled = [y for y in ys if has_values(chart.rows, y)]
        panels.append([panel_of(chart, x, y) for y in filled or ys])
    rows = pd.concat(chart.rows for chart in charts)
    notes = beyond_the_limit([chart.title for chart in charts], x, ys[0]) + empty_cells(rows, ys)
    if _is_dense(rows, x) or schema_of(rows).column(x).is_measured:  # there is no place for a cross
        notes += unstable(rows)
    return with_pools(FigureSpec(stem, panels, title, notes, least), rows if asked is None else asked, ys)


def with_pools(spec: FigureSpec, rows: pd.DataFrame, columns: Sequence[str]) -> FigureSpec:
    """The figure with what must be said of its pooled rows."""
    notes = [f"Note: {note}." for note in (*caveats(rows, columns), *troubles(rows))]
    title = ", ".join(filter(None, [spec.title, taken_over(rows)]))
    return replace(spec, title=title if spec.title else title.capitalize(), notes=[*spec.notes, *notes])


def _is_dense(rows: pd.DataFrame, x: str) -> bool:
    return x == TABLES[schema_of(rows).table].along


def draw_curves(chart: Chart, x: str, y: str, axes: Axes, scaled: Collection[str] = "xy") -> None:
    """The axes that are `scaled` here are logarithmic where their values span a wide range."""
    rows = chart.rows
    for i, (own, name, look) in enumerate(chart.curves):
        if _is_dense(rows, x):
            marks.dense_curve(axes, own, x, y, name, look, i / len(chart.curves))
        else:
            marks.curve(axes, own, x, y, name, look)
    if "x" in scaled and x == "gamma" and scales.is_wide(rows[x]):
        scales.logarithmic(axes, "x", rows[x], is_gamma=True)
    elif "x" in scaled:
        scales.fitting(axes, "x", rows[x], counts=True)
    if "y" in scaled:
        scales.fitting(axes, "y", steady(rows, y)[y])


def beyond_the_limit(titles: list[str], x: str, y: str, most: int = MOST_CHARTS) -> list[str]:
    """A note on the panels or bars for which a figure has no room."""
    if len(titles) <= most:
        return []
    what = f"the last {len(titles) - most} of {len(titles)}" + (f", from {titles[most]} on" if titles[most] else "")
    return [f"Not drawn: {what}. Draw any with rsgsim plot --x {x} --y {y} --where COLUMN=VALUE."]


def empty_cells(rows: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """Notes on the rows that have no value to draw, as a saturated link has no queue."""
    rows = rows.reset_index(drop=True)
    lacking = {column: (statuses(rows, column) != "unstable") & rows[column].isna() for column in columns}
    counts = {column: (is_empty & ~rows[GROWING]).sum() for column, is_empty in lacking.items()}
    notes = [
        f"Not drawn: {count} of {len(rows)} rows, which have no {name}." for name, count in counts.items() if count
    ]
    return notes + growing(rows, pd.DataFrame(lacking).any(axis=1))


def growing(rows: pd.DataFrame, is_empty: pd.Series) -> list[str]:
    return _left_out("A queue is still growing, and so has no mean to draw", rows, rows[GROWING] & is_empty)


def unstable(rows: pd.DataFrame) -> list[str]:
    """A note on the unstable points, for a figure that has no place to mark them."""
    return _left_out("Unstable, and so not drawn", rows, rows["status"] == "unstable")


def _left_out(cause: str, rows: pd.DataFrame, is_left_out: pd.Series) -> list[str]:
    if not is_left_out.any():
        return []
    keys = of_a_point(rows)
    points = groups(rows.assign(is_left_out=is_left_out.to_numpy()), keys)
    every = zip(names(points, keys, always=["policy"]), points, strict=True)
    left_out = [name for name, point in every if point["is_left_out"].any()]
    return [f"{cause}: {first_few(left_out, separator='; ')}."]
