"""Rows drawn with their intervals and status, and the legend's entries for them."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rsgsim.figures.drawing.style import GREY, Look
from rsgsim.present.cells import ROUGH, is_rough
from rsgsim.present.facts import POOL, schema_of, statuses

KEY = "key"  # marks an entry that explains a sign, and so follows those of the series
UNSTABLE = "unstable"  # marks the crosses of a series
UNNAMED = re.compile(r"_child\d+|_nolegend_|")  # Matplotlib's own rule would hide every name with a leading underscore
CROSS: dict[str, Any] = {"marker": "x", "linestyle": "none", "markersize": 6}
HOLLOW: dict[str, Any] = {"linestyle": "none", "markerfacecolor": "white", "markersize": 5.5}
PALE = 0.35
HEADROOM = 0.15  # above the values, so that a cross on the frame is not taken for one of them
CROSS_SPACING = 0.04  # as a share of the panel's height
DEEPEST = 7  # crosses above another, so that eight series are told apart
SPREAD = 0.7  # the share of the room between two whole numbers over which series stand side by side
FEW_VALUES = 8  # a dense curve of no more has a mark at each
MARK_SPACING = 0.15  # as a share of the panel's diagonal


def curve(axes: Axes, rows: pd.DataFrame, x: str, y: str, name: str, look: Look) -> None:
    """Settled rows are joined. Unsettled ones stand apart as hollow marks, and rough ones as pale marks.

    A pooled row is joined even if it is hollow, since as a rule only one of its many members is unsettled.
    Unstable ones have no mean, and are crosses on the frame. Where x is a mean too they have no place at all.
    """
    x_is_measured = schema_of(rows).column(x).is_measured
    status = np.array([statuses(rows, column) for column in ((x, y) if x_is_measured else (y,))])
    unstable = (status == "unstable").any(axis=0)
    unsettled = (status == "unsettled").any(axis=0) & ~unstable
    rough = (is_rough(rows, x) | is_rough(rows, y)).to_numpy() & ~unsettled & ~unstable
    is_joined = (~unsettled | rows[POOL].astype(bool).to_numpy()) & ~unstable & ~rough
    _points(axes, rows[is_joined], x, y, look).set_label(name)
    if rough.any():
        _points(axes, rows[rough], x, y, look | {"linestyle": "none", "alpha": PALE})
        explain(axes, ROUGH, marker="o", linestyle="none", alpha=PALE)
    if unsettled.any():
        _points(axes, rows[unsettled], x, y, look | HOLLOW)
        explain(axes, "unsettled", marker="o", **HOLLOW)
    if unstable.any() and not x_is_measured:
        _crosses(axes, rows[x].to_numpy(float)[unstable], look)


def _crosses(axes: Axes, places: np.ndarray, look: Look) -> None:
    """On the top of the frame. Where earlier series have one at the same place, it stands below theirs."""
    earlier = [np.asarray(line.get_xdata()) for line in axes.lines if line.get_gid() == UNSTABLE]
    depths = CROSS_SPACING * sum((np.isin(places, own) for own in earlier), np.zeros(len(places))).clip(max=DEEPEST)
    on_frame: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False, "in_layout": False}
    (line,) = axes.plot(places, 1 - depths, color=look["color"], gid=UNSTABLE, **on_frame, **CROSS)
    if depths.any():
        line.sticky_edges.y.append(0)  # the wider margin must not reach below 0
    axes.set_ymargin(max(axes.get_ymargin(), HEADROOM + 2 * depths.max()))
    explain(axes, "unstable (no mean)", **CROSS)


def dense_curve(axes: Axes, rows: pd.DataFrame, x: str, y: str, name: str, look: Look, phase: float = 0) -> None:
    """Many values from one simulated point: a line with a few marks, and its interval as a band. None if unstable.

    The `phase`, from 0 to 1, keeps the marks of curves that coincide from hiding each other.
    """
    status = set(rows["status"])
    if "unstable" in status:
        return
    places, values = rows[x].to_numpy(float), rows[y].to_numpy(float)
    marked = (phase * MARK_SPACING, MARK_SPACING) if np.isfinite(values).sum() > FEW_VALUES else None
    (line,) = axes.plot(places, values, label=name, markevery=marked, **look)
    if "unsettled" in status:
        line.set_markerfacecolor("white")
        explain(axes, "unsettled", marker="o", **HOLLOW)
    if f"{y}_ci" in rows:
        errors = rows[f"{y}_ci"].to_numpy(float)
        axes.fill_between(places, values - errors, values + errors, color=look["color"], alpha=0.2, linewidth=0)


def shift(index: int, count: int) -> float:
    """For series that stand side by side at each whole number."""
    return SPREAD * ((index + 0.5) / count - 0.5)


def _points(axes: Axes, rows: pd.DataFrame, x: str, y: str, look: Look) -> Artist:
    xerr, yerr = (rows[f"{name}_ci"].to_numpy(float) if f"{name}_ci" in rows else None for name in (x, y))
    if (upper := schema_of(rows).column(y).upper) in rows and yerr is not None and np.isnan(yerr).all():
        yerr = np.array([0 * rows[y], (rows[upper] - rows[y]).clip(0)])  # a rough loss reaches up to its limit
    bars = axes.errorbar(rows[x].to_numpy(float), rows[y].to_numpy(float), yerr, xerr, elinewidth=0.8, **look)
    return bars.lines[0]


def explain(axes: Axes, text: str, **look: Any) -> None:
    """An entry in the legend for a sign that all series share."""
    if all(line.get_label() != text for line in axes.lines):
        look.setdefault("color", GREY)
        axes.plot([], [], label=text, gid=KEY, **look)


def entries(panels: Iterable[Axes]) -> dict[str, Artist]:
    """What the legend of these panels holds: each name once."""
    artists = [artist for axes in panels for artist in (*axes.collections, *axes.patches, *axes.lines)]
    found: dict[str, Artist] = {}
    for artist in sorted(artists, key=lambda artist: artist.get_gid() == KEY):
        if not UNNAMED.fullmatch(name := str(artist.get_label())):
            found.setdefault(name, artist)
    return found


def legend(owner: Any, artists: Iterable[Artist], texts: list[str], **place: Any) -> Any:
    """On a figure or on axes. The texts are set afterwards, so that Matplotlib takes them as they are."""
    drawn = owner.legend(list(artists), ["entry"] * len(texts), **place)
    for entry, text in zip(drawn.get_texts(), texts, strict=True):
        entry.set(text=text, parse_math=False)
    return drawn
