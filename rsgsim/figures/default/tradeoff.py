"""Fig. 5: regularity against the total mean queue as γ rises, with MWS and the lower bounds.

Each network has a panel of its own, whose axes span its curves and no more.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rsgsim.figures import general
from rsgsim.figures.default.scene import Scene, together
from rsgsim.figures.drawing import marks, scales
from rsgsim.figures.drawing.callouts import Callouts
from rsgsim.figures.drawing.layout import FigureSpec, Panel
from rsgsim.figures.drawing.style import GREY, Look, looks_of
from rsgsim.figures.drawing.text import wrapped
from rsgsim.figures.general import Chart, Curve
from rsgsim.present.cells import with_horizon
from rsgsim.present.facts import FROM_MWS, POLICY_NAME, is_mws, steady
from rsgsim.present.names import gamma_texts, label, names
from rsgsim.present.series import groups, has_values, setting
from rsgsim.tables.layout import swept_paths

BOUNDS: dict[str, tuple[str, dict[str, Any]]] = {
    "regularity_lower_refined": ("refined bound", {"linestyle": "-", "linewidth": 0.8, "alpha": 0.55}),
    "regularity_lower": ("Proposition 3 bound", {"linestyle": ":", "linewidth": 1.3}),
}
FAR = 0.3  # a bound is written, not drawn, if it lies this share of the curves' height below them
STAR: dict[str, Any] = {"marker": "*", "markersize": 10, "markeredgecolor": "black", "markeredgewidth": 0.6}
STAR_COLOUR = "#F0E442"
FRONTIER: dict[str, Any] = {"color": "black", "marker": "P", "markersize": 5, "linestyle": "none", "zorder": 4}
LEAST: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.9}
LOG_SPAN = 6  # queues that span more get a logarithmic axis, which opens up the knee


def draw(stem: str, scenes: list[Scene]) -> Iterator[FigureSpec]:
    if not (family := [scene for scene in scenes if scene.over_gamma]):
        return
    parts = together(family, [scene.over_gamma for scene in family])
    everything = pd.concat(parts)
    always = ["scenario", *(key for one in family for key in one.always_named)]
    titles = names(parts, ["scenario", *setting(everything)], always)
    gammas = gamma_texts(everything["gamma"])
    by_policy = groups(everything[~_is_mws(everything)], ["policy"])
    looks = looks_of(by_policy, [rows["policy"].iloc[0] for rows in by_policy])
    optima = [scene["optimum"] for scene in family if len(scene["optimum"])]

    panels: dict[str, list[Panel]] = {}
    for rows, title in zip(parts[: general.MOST_CHARTS], titles, strict=False):
        panel = _panel(rows, title, looks, gammas, _optimum_of(rows, optima))
        panels.setdefault(rows["scenario"].iloc[0], []).append(panel)
    notes = general.beyond_the_limit(titles, "queue_total", "regularity")
    notes += general.unstable(everything) + general.empty_cells(everything, ["regularity"])
    notes += general.growing(everything, everything["regularity"].notna())
    grouped = list(panels.values()) if len(panels) > 1 else [[one] for group in panels.values() for one in group]
    yield general.with_pools(FigureSpec(stem, grouped, notes=notes), everything, ["queue_total", "regularity"])


def _is_mws(rows: pd.DataFrame) -> pd.Series:
    """On this figure, RSG's variants at γ = 0 are MWS too."""
    return is_mws(rows) | (rows[FROM_MWS] & (rows["gamma"] == 0))


def _optimum_of(rows: pd.DataFrame, optima: list[pd.DataFrame]) -> pd.DataFrame:
    """The optimum of exactly this network. It has one β, so there is none if the policies differ in that."""
    point, paths = rows.iloc[0], swept_paths(rows)
    has_one_beta = rows.get("regularity_lower", pd.Series()).round(9).nunique() <= 1
    for table in optima if has_one_beta else []:
        same = table["model"].isin(rows["model"]) & (table["case"] == point["case"])
        for key in ("load", *paths):
            same &= np.isclose(table.get(key, np.nan), point[key], rtol=1e-6, equal_nan=True)
        if same.any():
            return table[same]
    return pd.DataFrame(columns=["price", "queue_total", "regularity"])


def _panel(
    rows: pd.DataFrame, title: str, looks: dict[str, Look], gammas: dict[float, str], best: pd.DataFrame
) -> Panel:
    x = "queue_total" if has_values(rows, "queue_total") else "throughput"  # saturated links have no queue
    mws = rows[_is_mws(rows)].head(1)
    curves = []
    for own in groups(rows[~_is_mws(rows)].sort_values("gamma", kind="stable"), ["policy"]):
        name, look = own[POLICY_NAME].iloc[0], looks[own["policy"].iloc[0]]
        if own[FROM_MWS].all():
            own = pd.concat([mws, own])
        curves.append(Curve(own, name, look if len(own) > 1 else look | {"linestyle": "none"}))
    chart = Chart(title, curves)
    return Panel(
        partial(_draw, chart, mws, x, best),
        label(x, rows),
        label("regularity", rows) + " (lower is better)",
        with_horizon(title, rows),
        finish=partial(_write, chart, mws, x, gammas),
    )


def _draw(chart: Chart, mws: pd.DataFrame, x: str, optimum: pd.DataFrame, axes: Axes) -> None:
    for rows, name, look in chart.curves:
        marks.curve(axes, rows, x, "regularity", name, look)
    star = STAR | {"color": GREY, "markerfacecolor": STAR_COLOUR, "linestyle": "none", "zorder": 3}
    marks.curve(axes, mws, x, "regularity", "MWS" if len(mws) else "", star)
    for name, level, look in _bounds(chart, mws, near=True):
        axes.axhline(level, label=name, gid=marks.KEY, **look)
    frontier = optimum.dropna(subset="price")
    if len(frontier):
        axes.plot(frontier["queue_total"].to_numpy(), frontier["regularity"].to_numpy(), label="optimum", **FRONTIER)
    for level in optimum["regularity"][optimum["price"].isna()]:
        axes.axhline(level, label="least regularity of any stable policy", gid=marks.KEY, **LEAST)
    shown = steady(pd.concat([chart.rows, mws]))
    axes.margins(0.08, 0.07)
    scales.fitting(axes, "x", shown[x], LOG_SPAN)
    scales.fitting(axes, "y", shown["regularity"])


def _bounds(chart: Chart, mws: pd.DataFrame, near: bool) -> Iterator[tuple[str, float, dict[str, Any]]]:
    """The bounds that lie near the curves, or else the far ones. Policies with different β have different bounds."""
    shown = steady(pd.concat([chart.rows, mws]))["regularity"]
    floor = shown.min() - FAR * (shown.max() - shown.min())
    for column, (name, line) in BOUNDS.items():
        owners = {
            level: curve
            for curve in chart.curves
            for level in steady(curve.rows).get(column, pd.Series()).dropna().tail(1)
        }
        for level, curve in owners.items():
            own = len(owners) > 1
            if (level >= floor) == near:
                look = line | {"color": curve.look["color"] if own else "black"}
                yield f"{name} for {curve.name}" if own else name, level, look


def _write(chart: Chart, mws: pd.DataFrame, x: str, gammas: dict[float, str], axes: Axes) -> None:
    """The far bounds, and γ beside each point that has room for it."""
    callouts = Callouts(axes)
    width = axes.bbox.width / axes.figure.dpi
    far = [f"{wrapped(name, width)}\nfar below: {level:.4g}" for name, level, _ in _bounds(chart, mws, near=False)]
    if far:
        callouts.in_a_corner("\n".join(far), GREY)
    for rows, _, look in chart.curves:
        rows = steady(rows[~_is_mws(rows)]).dropna(subset=["gamma", x, "regularity"])
        points, values = rows[[x, "regularity"]].to_numpy(), rows["gamma"].to_numpy()
        written = False
        for i in _by_importance(values):
            text = ("" if written else "γ = ") + gammas[values[i]]
            written |= callouts.beside(points[i], text, look["color"])


def _by_importance(gammas: np.ndarray) -> list[int]:
    """The ends of a curve, γ = 1, every second step from there, and then the rest."""
    one, every = int(np.searchsorted(gammas, 1)), list(range(len(gammas)))
    inner = sorted(every[1:-1], key=lambda i: ((i - one) % 2, abs(i - one)))
    return [*every[:1], *every[1:][-1:], *inner]
