"""Fig. 4: the total mean queue against the arrival rate, up to the capacity limit."""

import pandas as pd
from matplotlib.axes import Axes

from rsgsim.figures import old_style as style
from rsgsim.figures.data import Stored, general, groups, names, thinned
from rsgsim.tables.layout import swept_paths


def draw(stored: list[Stored]) -> style.Figures:
    found = [(one.title, series) for one, summary in general(stored) if (series := _series(summary))]
    if found:
        figure, panels = style.panels(len(found))
        for axes, (title, series) in zip(panels, found, strict=True):
            _panel(axes, series)
            axes.set(title=title, xlabel="Mean arrival rate per link (packets a slot)", ylabel=style.QUEUE)
        yield "throughput", figure


def _series(summary: pd.DataFrame) -> list[pd.DataFrame]:
    rows = summary.assign(rate=summary["arrival_rate"] / summary["links"]).sort_values(["gamma", "rate"], kind="stable")
    parts = groups(rows, ["case", "policy", "gamma", *_other_paths(rows)])
    return thinned([part for part in parts if part["rate"].nunique() > 1])


def _other_paths(rows: pd.DataFrame) -> list[str]:
    """The swept paths besides the one along the x axis."""
    return [path for path in swept_paths(rows) if path != "arrivals.rate"]


def _panel(axes: Axes, series: list[pd.DataFrame]) -> None:
    labels = names(series, ["case", *_other_paths(series[0]), "gamma"])
    for rows, name, look in zip(series, labels, style.looks(), strict=False):
        style.curve(axes, rows, "rate", "queue_total", name, look)
    everything = pd.concat(series)
    limits = everything.assign(limit=(everything["rate"] / everything["load"]).round(7)).groupby("limit")["case"]
    for limit, cases in limits:
        text = f"{limit:.4g}" + (f" ({cases.iloc[0]})" if cases.nunique() == 1 < everything["case"].nunique() else "")
        style.explain(axes, "capacity limit", axes.axvline(limit, color="0.2", linestyle=":"))
        place = {"xycoords": axes.get_xaxis_transform(), "xytext": (-2, 0), "textcoords": "offset points"}
        turn = 90 if len(limits) > 1 else 0
        axes.annotate(text, (limit, 0.02), ha="right", va="bottom", size=8, rotation=turn, **place)  # type: ignore[arg-type]
    style.log_if_wide(axes, "y", everything["queue_total"][everything["status"] != "unstable"])
    axes.set_xlim(left=0)
    style.legend(axes)
