"""Rows as bars, each with its name beside it and its value at its end."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rsgsim.figures.data.labels import axis_label
from rsgsim.figures.data.series import in_parts, is_rough
from rsgsim.figures.drawing import marks, scales
from rsgsim.figures.drawing.layout import Panel
from rsgsim.figures.drawing.text import width_of
from rsgsim.tables.names import number_text

MOST_BARS = 24  # in a panel
LEAST_WIDTH = 1.3  # inches, of a panel
GAP = 0.04  # inches between a bar and its value
LEAST_SHARE = 0.3  # of a panel's width, which the bars keep however long their texts are


def groups_of(
    rows: pd.DataFrame, names: Sequence[str], colours: Sequence[str], columns: Sequence[str], title: str = ""
) -> list[list[Panel]]:
    """A panel for each column, with a bar for each row. Many rows take several such groups."""
    groups = []
    for part in in_parts(list(range(len(rows))), MOST_BARS):
        own_names, own_colours = [names[i] for i in part], [colours[i] for i in part]
        groups.append([_panel(rows.iloc[part], own_names, own_colours, column, title) for column in columns])
    return groups


def _panel(rows: pd.DataFrame, names: list[str], colours: list[str], column: str, title: str) -> Panel:
    statuses = rows["status"].to_numpy()
    values = np.where(statuses == "unstable", np.nan, rows[column].to_numpy(float))
    errors = rows[f"{column}_ci"].to_numpy(float) if f"{column}_ci" in rows else np.full(len(rows), np.nan)
    ends = np.nan_to_num(values + np.nan_to_num(errors))
    rough = is_rough(rows, column).to_numpy()
    limits = rows.reindex(columns=[f"{column}_upper"]).iloc[:, 0] * np.isnan(errors) if column == "loss" else 0 * ends
    texts = list(map(_text, values, statuses, rough, limits))
    places = np.arange(len(rows))

    def draw(axes: Axes) -> None:
        for bar, status in zip(axes.barh(places, np.nan_to_num(values), 0.7, color=colours), statuses, strict=True):
            bar.set_alpha(marks.PALE if status == "unsettled" else 1)
        axes.hlines(places, values - errors, values + errors, color="black", linewidth=0.8)
        if "unsettled" in statuses:
            marks.explain(axes, "* unsettled", marker="s", markersize=7, linestyle="none", alpha=marks.PALE)
        if rough.any():
            marks.explain(axes, marks.ROUGH, linestyle="none")
        axes.grid(False)
        scales.linear(axes, "x")
        if not ends.any():  # there is no bar to give the axis a scale
            axes.set_xticks([])

    label = axis_label(column, rows)
    return Panel(draw, label, title=title, names=names, finish=partial(_write_values, ends, texts))


def _text(value: float, status: str, rough: bool, limit: float) -> str:
    """`limit` is the upper limit of a loss that has no interval."""
    if np.isnan(value):
        return "unstable" if status == "unstable" else "no value"
    if value == 0 and limit > 0:
        return f"< {number_text(float(f'{limit:.1g}'))}"
    number = f"~{number_text(float(f'{value:.1g}'))}" if rough else number_text(value, 3)
    return number + ("*" if status == "unsettled" else "")


def _write_values(ends: np.ndarray, texts: list[str], axes: Axes) -> None:
    """Write each bar's value at its end, and lengthen the axis to hold the texts."""
    inches = axes.bbox.width / axes.figure.dpi
    shares = [max(1 - (width_of(text) + GAP) / inches, LEAST_SHARE) for text in texts]
    limit = max(ends / shares) or 1
    axes.set_xlim(0, limit)
    for place, (end, text) in enumerate(zip(ends, texts, strict=True)):
        axes.text(end + GAP / inches * limit, place, text, va="center_baseline")
