"""What all figures share: a look that suits a journal, and points drawn with their intervals and status."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "errorbar.capsize": 2,
    "savefig.dpi": 200,
    "text.parse_math": False,  # users' names stay text
    "pdf.fonttype": 42,  # TrueType
    "svg.hashsalt": "rsgsim",  # the same bytes every time
}
# Okabe and Ito's colours. Each series also has its own marker and dash, so it can be told apart in grey.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
MARKERS = "os^Dv<>P"
DASHES = ["-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (6, 3))]
HATCHES = ["", "////", "....", "xxxx", "\\\\\\\\", "----"]

Figures = Iterator[tuple[str, Figure]]  # each with the stem of its file

QUEUE = "Total mean queue (packets)"
REGULARITY = "Regularity Σ βλE[T] (lower is better)"


def looks() -> Iterator[dict[str, Any]]:
    for colour, marker, dash in zip(cycle(COLOURS), cycle(MARKERS), cycle(DASHES)):
        yield {"color": colour, "marker": marker, "linestyle": dash}


def panels(count: int, columns: int = 3, width: float = 4.0, height: float = 3.8) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(max(width * columns, 5.2), height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def curve(axes: Axes, rows: pd.DataFrame, x: str, y: str, label: str, look: dict[str, Any]) -> None:
    """Settled rows are joined. Unsettled ones stand apart as hollow marks. Unstable ones have no mean to show."""

    def draw(part: pd.DataFrame, **style: Any) -> Any:
        errors = {f"{axis}err": part[f"{name}_ci"] for axis, name in (("x", x), ("y", y)) if f"{name}_ci" in part}
        return axes.errorbar(part[x], part[y], **errors, elinewidth=0.8, **(look | style))

    explain(axes, label, draw(rows[rows["status"] == "ok"]).lines[0])
    if len(unsettled := rows[rows["status"] == "unsettled"]):
        draw(unsettled, linestyle="none", markerfacecolor="white", markersize=6)
        explain(axes, "unsettled", axes.plot([], [], "o", color="0.3", markerfacecolor="white", markersize=6)[0])
    if len(unstable := rows[rows["status"] == "unstable"]):
        top = [] if x == "queue_total" else unstable[x]
        cross: dict[str, Any] = {"marker": "x", "linestyle": "none", "markersize": 6}
        on_frame: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False, "in_layout": False}
        axes.plot(top, np.ones(len(top)), color=look["color"], **on_frame, **cross)
        text = "unstable (not drawn)" if x == "queue_total" else "unstable (no mean)"
        explain(axes, text, axes.plot([], [], color="0.3", **cross)[0])


def bars(axes: Axes, groups: list[str], series: dict[str, pd.DataFrame], y: str) -> None:
    """Each series has a row for each group. Unsettled bars are pale, and unstable ones are left out."""
    width = 0.8 / len(series)
    for i, ((label, rows), colour, hatch) in enumerate(zip(series.items(), cycle(COLOURS), cycle(HATCHES))):
        x = np.arange(len(groups)) - 0.4 + width * (i + 0.5)
        heights, errors = rows[y].where(rows["status"] != "unstable"), rows.get(f"{y}_ci")
        style = {"color": colour, "hatch": hatch, "edgecolor": "white", "linewidth": 0.5}
        drawn = axes.bar(x, heights, width, yerr=errors, error_kw={"elinewidth": 0.8}, **style)  # type: ignore[arg-type]
        explain(axes, label, Patch(facecolor=colour, hatch=hatch, edgecolor="white"))
        for bar, at, status in zip(drawn, x, rows["status"], strict=True):
            if status in ("unstable", "unsettled"):
                bar.set_alpha(0.35)
                axes.text(at, 0.02, status, rotation=90, ha="center", size=7, transform=axes.get_xaxis_transform())
    axes.set_xticks(range(len(groups)), groups)
    axes.set_xlim(-0.6, len(groups) - 0.4)
    axes.grid(axis="x", visible=False)
    log_if_wide(axes, "y", [v for rows in series.values() for v in rows[y][rows["status"] != "unstable"]], 50)


def explain(axes: Axes, label: str, artist: Any) -> None:
    """Add an entry to the legend. Matplotlib's own labels would hide a name that starts with an underscore."""
    vars(axes).setdefault("entries", {}).setdefault(label, artist)


def legend(axes: Axes) -> None:
    narrow = all(len(label) < 26 for label in vars(axes)["entries"])
    _fill(axes, axes, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2 if narrow else 1)


def shared_legend(figure: Figure, axes: Axes) -> None:
    """One panel's legend, below the whole figure."""
    longest = max(map(len, vars(axes)["entries"]))
    _fill(figure, axes, loc="outside lower center", ncols=max(1, int(figure.get_figwidth() * 14 / (longest + 10))))


def _fill(owner: Any, axes: Axes, **place: Any) -> None:
    entries = vars(axes)["entries"]
    drawn = owner.legend(list(entries.values()), ["entry"] * len(entries), handlelength=3, **place)
    for text, label in zip(drawn.get_texts(), entries, strict=True):
        text.set_text(label if len(label) < 60 else label[:57] + "...")


def log_if_wide(axes: Axes, which: str, values: Any, span: float = 12) -> None:
    """A logarithmic axis with plain numbers, where the values span more than this factor."""
    values = np.asarray(values, float)
    values = values[np.isfinite(values)]
    if len(values) and values.min() > 0 and values.max() > span * values.min():
        getattr(axes, f"set_{which}scale")("log")
        axis = getattr(axes, f"{which}axis")
        axis.set_major_locator(
            ticker.LogLocator(subs=(1, 3) if values.max() < (300 if which == "x" else 3000) * values.min() else (1,))
        )
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
        axis.set_minor_formatter(ticker.NullFormatter())
