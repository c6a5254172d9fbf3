"""Fig. 2: one link's time since last service, with its inter-service times marked, above the state of all links."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import cycle, pairwise
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from rsgsim.figures.data import labels
from rsgsim.figures.data.stored import Stored
from rsgsim.figures.drawing import scales
from rsgsim.figures.drawing.layout import FigureSpec, Panel
from rsgsim.figures.drawing.marks import KEY
from rsgsim.figures.drawing.style import COLOURS, HATCHES
from rsgsim.figures.drawing.text import width_of

MOST_SLOTS = 100
MOST_LINKS = 9
LINK_HEIGHT = 0.22  # inches, of a link's row of events
LEAST_ARROW = 0.13  # inches: a shorter one is all heads


def draw(one: Stored) -> Iterator[FigureSpec]:
    if (trace := one.trace) is None:
        return
    rows = trace[(trace["slot"] > trace["slot"].max() - MOST_SLOTS) & (trace["link"] <= MOST_LINKS)]
    rows = rows.sort_values(["slot", "link"])
    sending = rows["c"] * rows["s"] > 0
    reset = rows.groupby("link")["t"].shift(-1, fill_value=0) == 0  # a transmission that fails leaves T to rise
    rows = rows.assign(served=sending & reset, failed=sending & ~reset)
    first = rows[rows["link"] == rows["link"].min()]
    links = rows["link"].nunique()
    panels = [
        Panel(partial(_waits, first), "Slot", "T of link 1 (slots)", finish=partial(_gaps, first), height=1.5),
        Panel(partial(_queues, rows), "Slot", "Queues Q, stacked (packets)", height=1.1),
        Panel(partial(_events, rows), "Slot", "Link", height=LINK_HEIGHT * (links + 1)),
    ]
    (point,) = labels.names([first], ["case", "policy", "gamma"], always=["case", "policy", "gamma"])
    slots = f"the last {rows['slot'].nunique()} of {trace['slot'].nunique():,} slots"
    note = f"Drawn: {slots}, and {links} of {trace['link'].nunique():,} links. All are in trace.csv."
    notes = [note] if len(rows) < len(trace) else []
    yield FigureSpec(f"trace_{one.name}", [panels], f"{one.title}, {point}", notes, least=math.inf)


def _scale(axes: Axes, rows: pd.DataFrame) -> None:
    axes.set_xlim(rows["slot"].min() - 1, rows["slot"].max() + 1)
    scales.linear(axes, "x", whole=True)
    scales.linear(axes, "y", whole=True, most=MOST_LINKS)


def _level(first: pd.DataFrame) -> float:
    """Of the arrows that span the gaps."""
    return 1.15 * max(first["t"].max(), 1)


def _waits(first: pd.DataFrame, axes: Axes) -> None:
    level = _level(first)
    axes.plot(first["slot"].to_numpy(), first["t"].to_numpy(), "o-", markersize=2.5, color=COLOURS[0])
    axes.vlines(first["slot"][first["served"]], 0, level, color="0.6", linewidth=0.6, linestyle=":")
    axes.set_ylim(-0.04 * level, 1.17 * level)
    _scale(axes, first)


def _gaps(first: pd.DataFrame, axes: Axes) -> None:
    """An arrow over each gap, and its length in the longest form that fits."""
    level, (start, end) = _level(first), axes.get_xlim()
    slot_inches = axes.bbox.width / axes.figure.dpi / (end - start)
    arrow = {"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0, "linewidth": 0.7, "mutation_scale": 6}
    for before, after in pairwise(first["slot"][first["served"]]):
        gap = after - before
        if gap * slot_inches >= LEAST_ARROW:
            axes.annotate("", (before, level), (after, level), arrowprops=arrow)
        fitting = [text for text in (f"I = {gap:.0f}", f"{gap:.0f}") if width_of(f"{text} ") <= gap * slot_inches]
        if fitting:
            axes.text((before + after) / 2, 1.04 * level, fitting[0], ha="center")


def _queues(rows: pd.DataFrame, axes: Axes) -> None:
    queues = rows.pivot_table(index="slot", columns="link", values="q", dropna=False).fillna(0)
    layers = axes.stackplot(queues.index, queues.T.to_numpy(), step="mid", colors=COLOURS, edgecolor="white", lw=0)
    for link, layer, hatch in zip(queues, layers, cycle(HATCHES)):
        layer.set(hatch=hatch, label=f"link {link:.0f}")
    axes.set_ylim(0, 1.05 * max(queues.sum(axis=1).max(), 1))
    _scale(axes, rows)


def _events(rows: pd.DataFrame, axes: Axes) -> None:
    events: dict[str, tuple[pd.Series, float, dict[str, Any]]] = {
        "served": (rows["served"], 0, {"marker": "s", "color": "0.2"}),
        "failed": (rows["failed"], 0, {"marker": "s", "color": "0.2", "markerfacecolor": "white"}),
        "arrival": (rows["a"] > 0, -0.33, {"marker": "v", "color": COLOURS[1]}),
        "channel off": (rows["c"] == 0, 0, {"marker": "x", "color": "0.6"}),
    }
    for name, (which, shift, look) in events.items():
        if which.any():
            slots, links = rows["slot"][which].to_numpy(), rows["link"][which].to_numpy()
            axes.plot(slots, links + shift, linestyle="", markersize=2.5, label=name, gid=KEY, **look)
    axes.set_ylim(rows["link"].max() + 0.6, 0.3)
    _scale(axes, rows)
