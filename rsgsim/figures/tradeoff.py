"""Fig. 5: regularity against the total mean queue as γ rises, with MWS and the lower bounds."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rsgsim.figures import old_style as style
from rsgsim.figures.data import POLICY_NAMES, Stored, gamma_text, general, groups, names, setting, thinned

BOUNDS: dict[str, tuple[str, dict[str, Any]]] = {
    "regularity_lower": ("Proposition 3 bound", {"linestyle": ":", "linewidth": 1.1}),
    "regularity_lower_refined": ("refined bound", {"linestyle": (0, (7, 2)), "linewidth": 0.7}),
}


def draw(stored: list[Stored]) -> style.Figures:
    found = [(one.title, summary, series) for one, summary in general(stored) if (series := _series(summary))]
    if not found:
        return
    figure, panels = style.panels(len(found), height=4.6)
    for axes, (title, summary, series) in zip(panels, found, strict=True):
        _panel(axes, summary, series)
        axes.set(title=title, xlabel=style.QUEUE, ylabel=style.REGULARITY)
    figure.draw_without_rendering()  # the labels need the final layout
    for axes, (_, _, series) in zip(panels, found, strict=True):
        _label_gammas(axes, series)
    yield "tradeoff", figure


def _series(summary: pd.DataFrame) -> list[pd.DataFrame]:
    """For each case, the settings at which the most values of γ were run."""
    series = []
    for rows in groups(summary[summary["policy"] != "mws"].dropna(subset="gamma"), ["case", "policy"]):
        candidates = groups(rows.sort_values("gamma", kind="stable"), setting(rows))
        most = max(map(len, candidates))
        series += [candidate for candidate in candidates if len(candidate) == most > 1]
    return thinned(series)


def _panel(axes: Axes, summary: pd.DataFrame, series: list[pd.DataFrame]) -> None:
    keys, drawn = setting(summary), []
    labels = names(series, ["policy", *keys])
    for rows, label, look in zip(series, labels, style.looks(), strict=False):
        policy, alike = rows["policy"].iloc[0], summary.merge(rows[keys].head(1))
        mws = alike[(alike["gamma"] == 0) & (alike["policy"] != "formula") & (alike["status"] != "unstable")].head(1)
        whole = pd.concat([mws, rows]) if policy != "formula" and rows["gamma"].min() > 0 else rows
        style.curve(axes, whole, "queue_total", "regularity", label or POLICY_NAMES.get(policy, policy), look)
        for _, row in mws.iterrows():
            face = look["color"] if row["status"] == "ok" else "white"
            axes.plot(
                row["queue_total"], row["regularity"], "*", color=face, markeredgecolor="k", markersize=12, zorder=3
            )
        stable = pd.concat([rows[rows["status"] != "unstable"], mws])
        drawn.append(stable)
        for column, (_, line) in BOUNDS.items():
            for bound in stable.get(column, pd.Series()).dropna().head(1):
                span = [stable["queue_total"].min(), stable["queue_total"].max()]
                end = {"marker": look["marker"], "markevery": [0], "markersize": 2.5}
                axes.plot(span, [bound, bound], color=look["color"], **line, **end)
    everything = pd.concat(drawn)
    if (everything["gamma"] == 0).any():
        style.explain(axes, "MWS", axes.plot([], [], "*", color="0.7", markeredgecolor="k", markersize=10)[0])
    for column, (label, line) in BOUNDS.items():
        if column in everything and everything[column].notna().any():
            style.explain(axes, label, axes.plot([], [], color="0.2", **line)[0])
    style.log_if_wide(axes, "x", everything["queue_total"])
    style.log_if_wide(axes, "y", everything["regularity"])
    axes.margins(0.11, 0.06)
    style.legend(axes)


def _label_gammas(axes: Axes, series: list[pd.DataFrame]) -> None:
    """Write γ beside each point that has a free spot: clear of other labels, of the curves and of the frame."""
    curves = [rows[rows["status"] != "unstable"] for rows in series]
    paths = [axes.transData.transform(np.asarray(line.get_xydata())) for line in axes.lines]
    ink = [np.linspace(path[i], path[min(i + 1, len(path) - 1)], 100) for path in paths for i in range(len(path))]
    taken: list[Any] = []
    frame, unit = axes.get_window_extent(), axes.figure.dpi / 72
    for rows, look in zip(curves, style.looks(), strict=False):
        rows = rows[rows["gamma"] > 0]
        ends_first = sorted(
            range(len(rows)), key=lambda i: (0 < i < len(rows) - 1, rows["gamma"].iloc[i] != 1, i % 2 == 0)
        )
        placed: list[np.ndarray] = []
        for _, row in rows.iloc[ends_first].iterrows():
            point = (row["queue_total"], row["regularity"])
            spot = axes.transData.transform(point)
            if any(np.hypot(*(spot - other)) < 18 * unit for other in placed):
                continue
            text = ("" if placed else "γ = ") + gamma_text(row["gamma"])
            for dx, dy, ha, va in (
                (4, 3, "left", "bottom"),
                (0, 6, "center", "bottom"),
                (-5, -2, "right", "top"),
                (5, -3, "left", "top"),
            ):
                options = {"textcoords": "offset points", "ha": ha, "va": va, "size": 7.5, "color": look["color"]}
                label = axes.annotate(text, point, (dx, dy), in_layout=False, **options)
                box = label.get_window_extent().padded(unit)
                inside = frame.x0 < box.x0 and box.x1 < frame.x1
                if inside and not box.count_overlaps(taken) and not box.count_contains(np.concatenate(ink)):
                    taken.append(box.padded(3 * unit, 0))
                    placed.append(spot)
                    break
                label.remove()
