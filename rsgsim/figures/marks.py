"""Rows drawn with their intervals and status, and the legend's entries for them."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rsgsim.figures.style import GREY, Look

KEY = "key"  # marks an entry that explains a sign, and so follows those of the series
UNNAMED = re.compile(r"_child\d+|_nolegend_|")  # Matplotlib's own rule would hide every name with a leading underscore
CROSS: dict[str, Any] = {"marker": "x", "linestyle": "none", "markersize": 6}
HOLLOW: dict[str, Any] = {"linestyle": "none", "markerfacecolor": "white", "markersize": 5.5}


def curve(axes: Axes, rows: pd.DataFrame, x: str, y: str, name: str, look: Look, x_is_measured: bool = False) -> None:
    """Settled rows are joined. Unsettled ones stand apart as hollow marks. Unstable ones have no mean to show."""
    status = rows["status"].to_numpy()
    unsettled, unstable = status == "unsettled", status == "unstable"
    _points(axes, rows[~unsettled & ~unstable], x, y, look).set_label(name)
    if unsettled.any():
        _points(axes, rows[unsettled], x, y, look | HOLLOW)
        explain(axes, "unsettled", marker="o", **HOLLOW)
    if unstable.any() and x_is_measured:
        explain(axes, "unstable (not drawn)", **CROSS)
    elif unstable.any():
        places = rows[x].to_numpy(float)[unstable]
        on_frame: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False, "in_layout": False}
        axes.plot(places, np.ones(len(places)), color=look["color"], **on_frame, **CROSS)
        explain(axes, "unstable (no mean)", **CROSS)


def _points(axes: Axes, rows: pd.DataFrame, x: str, y: str, look: Look) -> Artist:
    xerr, yerr = (rows[f"{name}_ci"].to_numpy(float) if f"{name}_ci" in rows else None for name in (x, y))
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
