"""Rows as bars, each with its name beside it and its value at its end."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rsgsim.figures.drawing import marks, scales
from rsgsim.figures.drawing.layout import Panel
from rsgsim.figures.drawing.style import looks_of
from rsgsim.figures.drawing.text import width_of
from rsgsim.present.cells import UNSETTLED, cells_of, notes_on, with_horizon
from rsgsim.present.facts import statuses
from rsgsim.present.names import label, names
from rsgsim.present.series import each_row, in_parts

MOST_BARS = 24  # in a panel
LEAST_WIDTH = 1.3  # inches, of a panel
DARK = "#666666"  # in place of black, on which an interval would not show
GAP = 0.04  # inches between a bar and its value
LEAST_SHARE = 0.3  # of a panel's width, which the bars keep however long their texts are


def panels(
    parts: Sequence[pd.DataFrame], titles: Sequence[str], bar_names: Sequence[str], columns: Sequence[str]
) -> list[list[Panel]]:
    """A row of panels for each part, with one for each column. The colour of a bar tells its policy."""
    points = each_row(pd.concat(parts))
    policies = names(points, ["policy", "gamma"], always=["policy", "gamma"])
    looks = looks_of(points, policies)
    every_colour = [looks[policy]["color"].replace("#000000", DARK) for policy in policies]
    bars = zip(bar_names, every_colour, strict=False)
    groups = []
    for part, title in zip(parts, titles, strict=False):
        for places in in_parts(list(range(len(part))), MOST_BARS):
            own_names, colours = zip(*(next(bars) for _ in places), strict=True)
            groups.append([_panel(part.iloc[places], own_names, colours, column, title) for column in columns])
    return groups


def _panel(rows: pd.DataFrame, bar_names: Sequence[str], colours: Sequence[str], column: str, title: str) -> Panel:
    own_statuses, cells = statuses(rows, column).to_numpy(), cells_of(rows, column, is_brief=True)
    values = np.where(own_statuses == "unstable", np.nan, rows[column].to_numpy(float))
    errors = rows[f"{column}_ci"].to_numpy(float) if f"{column}_ci" in rows else np.full(len(rows), np.nan)
    ends = np.nan_to_num(values + np.nan_to_num(errors))
    places = np.arange(len(rows))

    def draw(axes: Axes) -> None:
        for bar, status in zip(axes.barh(places, np.nan_to_num(values), 0.7, color=colours), own_statuses, strict=True):
            bar.set_alpha(marks.PALE if status == "unsettled" else 1)
        axes.hlines(places, values - errors, values + errors, color="black", linewidth=0.8)
        for note in notes_on(cells):
            marker = "s" if note == UNSETTLED else ""
            marks.explain(axes, note, marker=marker, markersize=7, linestyle="none", alpha=marks.PALE)
        axes.grid(False)
        scales.linear(axes, "x")
        if not ends.any():  # there is no bar to give the axis a scale
            axes.set_xticks([])

    finish = partial(_write_values, ends, [cell.text or "no value" for cell in cells])
    return Panel(draw, label(column, rows), title=with_horizon(title, rows), names=bar_names, finish=finish)


def _write_values(ends: np.ndarray, texts: list[str], axes: Axes) -> None:
    """Write each bar's value at its end, and lengthen the axis to hold the texts."""
    inches = axes.bbox.width / axes.figure.dpi
    starts = ends.clip(0)  # a measure may be negative
    shares = [max(1 - (width_of(text) + GAP) / inches, LEAST_SHARE) for text in texts]
    least = min(axes.dataLim.x0, 0)
    span = max((starts - least) / shares) or 1
    axes.set_xlim(least, least + span)
    for place, (start, text) in enumerate(zip(starts, texts, strict=True)):
        axes.text(start + GAP / inches * span, place, text, va="center_baseline")
