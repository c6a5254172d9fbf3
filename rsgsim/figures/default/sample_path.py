"""Fig. 2: one link's weight and its time since last service, under each policy. One policy also shows all links."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import cycle, pairwise
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from rsgsim.figures.default.scene import Scene
from rsgsim.figures.drawing import scales
from rsgsim.figures.drawing.layout import FigureSpec, Panel
from rsgsim.figures.drawing.marks import KEY
from rsgsim.figures.drawing.style import COLOURS, HATCHES
from rsgsim.figures.drawing.text import width_of
from rsgsim.present.facts import FROM_MWS
from rsgsim.present.names import names
from rsgsim.present.series import groups, has_values

MOST_SLOTS = 100
MOST_LINKS = 9
LINK_HEIGHT = 0.22  # inches, of a link's row of events
LEAST_ARROW = 0.13  # inches: a shorter one is all heads


def draw(scene: Scene) -> Iterator[FigureSpec]:
    if scene.presenter["trace"].empty:
        return
    trace, noun = _numbered(scene.presenter["trace"])  # in slots, also where the scenario has units
    recent = trace[trace["slot"] > trace["slot"].max() - MOST_SLOTS]
    paths = [_with_services(rows) for rows in groups(recent, ["policy", "gamma"])]
    asked = paths[0][paths[0]["featured"] == 1] if "featured" in trace else paths[0]
    link = _most_telling(recent[recent["link"].isin(asked["link"])])
    policies = names(paths, ["case", "policy", "gamma"], always=["policy", "gamma"])
    title = ", ".join([scene.title, *({trace["case"].iloc[0]} - {"default"})])
    named = f"{noun} {link:.0f}"
    title += f": {named} is {asked['about'][asked['link'] == link].iloc[0]}" if "about" in trace else ""
    notes = []
    if len(recent) < len(trace):
        notes.append(f"Drawn: the last {MOST_SLOTS} of {trace['slot'].nunique():,} slots. All are in trace.csv.")

    panels, longest = [], recent["t"][recent["link"] == link].max()
    for rows, name in zip(paths, policies, strict=True):
        own, level = rows[rows["link"] == link], 1.15 * max(longest, 1)
        weights = Panel(partial(_weights, rows, own, named), "Slot", "Weight", name, height=1.3)
        finish = partial(_gaps, own, level)
        waits = Panel(partial(_waits, own, level), "Slot", f"T of {named} (slots)", name, finish, height=0.9)
        panels += [weights, waits] if has_values(rows, "w") else [waits]
    if len(paths) == 1:
        rows = paths[0][paths[0]["link"] <= MOST_LINKS]
        height = LINK_HEIGHT * (rows["link"].nunique() + 1)
        panels.append(
            Panel(partial(_queues, rows, noun), "Slot", "Queues Q, stacked (packets)", policies[0], height=1.1)
        )
        panels.append(Panel(partial(_events, rows), "Slot", noun.capitalize(), policies[0], height=height))
        if len(rows) < len(paths[0]):
            notes.append(f"The last two panels show {MOST_LINKS} of {trace['link'].nunique():,} {noun}s.")
    yield FigureSpec(f"trace_{scene.name}", [panels], title, notes, least=math.inf)


def _most_telling(rows: pd.DataFrame) -> float:
    """The link whose longest wait differs most between the policies. Under one policy, that which waits longest."""
    longest = rows.groupby(["link", "policy", "gamma"], dropna=False)["t"].max().groupby("link")
    return (longest.max() - longest.min() * (longest.size() > 1)).idxmax()


def _numbered(trace: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """With flows, each hop takes the place of a link."""
    if "flow" not in trace:
        return trace, "link"
    about = "flow " + trace["flow"] + " at node " + trace["node"] + ", on link " + trace["link"].map("{:.0f}".format)
    return trace.assign(link=pd.factorize(about)[0] + 1, about=about), "hop"


def _with_services(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.sort_values(["slot", "link"])
    granted = rows.get("granted", rows["c"] * rows["s"])  # less than a packet may be rounded down, which is no failure
    next_t = rows.groupby("link")["t"].shift(-1)  # a transmission that fails leaves T to rise
    served = (next_t == 0) | (next_t.isna() & (granted > 0))  # on a late report, a link may send without a grant
    weighs_as_mws = (rows.get("w") == rows["q"] * rows["c"]).all()
    return rows.assign(served=served, failed=(granted >= 1) & ~served, **{FROM_MWS: weighs_as_mws})


def _weights(rows: pd.DataFrame, own: pd.DataFrame, named: str, axes: Axes) -> None:
    rival = rows.drop(own.index).groupby("slot")["w"].max()
    axes.step(rival.index, rival.to_numpy(), where="mid", color="0.6", label="highest weight of the others")
    axes.step(own["slot"].to_numpy(), own["w"].to_numpy(), where="mid", color=COLOURS[0], label=f"weight of {named}")
    served = own[own["served"]]
    axes.plot(served["slot"].to_numpy(), served["w"].to_numpy(), "o", color=COLOURS[1], label=f"{named} is served")
    _scale(axes, rows)


def _scale(axes: Axes, rows: pd.DataFrame) -> None:
    axes.set_xlim(rows["slot"].min() - 1, rows["slot"].max() + 1)
    scales.linear(axes, "x", whole=True)
    scales.linear(axes, "y", whole=True, most=MOST_LINKS if axes.yaxis_inverted() else 5)


def _waits(own: pd.DataFrame, level: float, axes: Axes) -> None:
    """`level` is that of the arrows that span the gaps."""
    axes.plot(own["slot"].to_numpy(), own["t"].to_numpy(), "o-", markersize=2.5, color=COLOURS[0])
    axes.vlines(own["slot"][own["served"]], 0, level, color="0.6", linewidth=0.6, linestyle=":")
    axes.set_ylim(-0.04 * level, 1.25 * level)
    _scale(axes, own)


def _gaps(own: pd.DataFrame, level: float, axes: Axes) -> None:
    """An arrow over each gap, and its length in the longest form that fits."""
    start, end = axes.get_xlim()
    slot_inches = axes.bbox.width / axes.figure.dpi / (end - start)
    arrow = {"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0, "linewidth": 0.7, "mutation_scale": 6}
    for before, after in pairwise(own["slot"][own["served"]]):
        gap = after - before
        if gap * slot_inches >= LEAST_ARROW:
            axes.annotate("", (before, level), (after, level), arrowprops=arrow)
        fitting = [text for text in (f"I = {gap:.0f}", f"{gap:.0f}") if width_of(f"{text} ") <= gap * slot_inches]
        if fitting:
            axes.text((before + after) / 2, 1.04 * level, fitting[0], ha="center")


def _queues(rows: pd.DataFrame, noun: str, axes: Axes) -> None:
    queues = rows.pivot_table(index="slot", columns="link", values="q", dropna=False).fillna(0)
    layers = axes.stackplot(queues.index, queues.T.to_numpy(), step="mid", colors=COLOURS, edgecolor="white", lw=0)
    for link, layer, hatch in zip(queues, layers, cycle(HATCHES)):
        layer.set(hatch=hatch, label=f"{noun} {link:.0f}")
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
