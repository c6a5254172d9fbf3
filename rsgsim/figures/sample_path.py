"""Fig. 2: one link's time since last service, with its inter-service times marked, above the state of all links."""

from itertools import cycle, pairwise

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from rsgsim.figures import old_style as style
from rsgsim.figures.data import Stored, policy_name

MOST_SLOTS = 100
MOST_LINKS = 9


def draw(stored: list[Stored]) -> style.Figures:
    for one in stored:
        if one.trace is None or one.trace.empty:
            continue
        rows = one.trace[(one.trace["slot"] > one.trace["slot"].max() - MOST_SLOTS) & (one.trace["link"] <= MOST_LINKS)]
        figure = Figure(figsize=(8.5, 6.2), layout="constrained")
        top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=[3, 2, 2])
        first = rows[rows["link"] == rows["link"].min()]
        top.plot(first["slot"], first["t"], "o-", markersize=3, color=style.COLOURS[0])
        services, level = first["slot"][first["c"] * first["s"] > 0], 1.15 * max(first["t"].max(), 1)
        top.vlines(services, 0, level, color="0.6", linewidth=0.6, linestyle=":")
        for before, after in pairwise(services):
            if after - before >= len(first) / 50:
                arrow = {"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0, "linewidth": 0.7, "mutation_scale": 6}
                top.annotate("", (before, level), (after, level), arrowprops=arrow)
            text = f"I = {after - before:.0f}" if after - before >= len(first) / 18 else f"{after - before:.0f}"
            top.text((before + after) / 2, 1.04 * level, text, ha="center", size=7.5)
        top.set(ylabel="T of link 1 (slots)", ylim=(-0.04 * level, 1.2 * level))
        top.set_title(f"{one.title}, {first['case'].iloc[0]}, {policy_name(first.iloc[0])}")

        queues = rows.pivot_table(index="slot", columns="link", values="q")
        layers = middle.stackplot(queues.index, queues.T, step="mid", colors=style.COLOURS, edgecolor="white", lw=0)
        for link, layer, hatch in zip(queues, layers, cycle(style.HATCHES)):
            layer.set_hatch(hatch)
            style.explain(middle, f"link {link:.0f}", layer)
        middle.set_ylabel("Queues Q, stacked")
        marks = {
            "served (S·C > 0)": (rows["c"] * rows["s"] > 0, 0, {"marker": "s", "color": "0.2"}),
            "arrival (A > 0)": (rows["a"] > 0, -0.33, {"marker": "v", "color": style.COLOURS[1]}),
            "channel off (C = 0)": (rows["c"] == 0, 0, {"marker": "x", "color": "0.6"}),
        }
        for label, (which, shift, look) in marks.items():
            if np.any(which):
                dots = bottom.plot(rows["slot"][which], rows["link"][which] + shift, linestyle="", markersize=3, **look)
                style.explain(middle, label, dots[0])
        bottom.set(xlabel="Slot", ylabel="Link", ylim=(rows["link"].max() + 0.6, 0.3))
        for axis in (top.yaxis, middle.yaxis, bottom.yaxis, bottom.xaxis):
            axis.set_major_locator(ticker.MaxNLocator(integer=True, nbins="auto", steps=[1, 2, 5, 10], min_n_ticks=1))
        style.shared_legend(figure, middle)
        yield f"trace_{one.name}", figure
