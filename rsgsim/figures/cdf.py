"""The distribution of a metric over the links, with a curve for each point. A pooled one has those of all members."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rsgsim.errors import InputError, quoted
from rsgsim.figures import general
from rsgsim.figures.drawing import marks, scales
from rsgsim.figures.drawing.layout import FigureSpec, Panel
from rsgsim.figures.general import Chart, charts_of
from rsgsim.present.cells import with_horizon
from rsgsim.present.facts import has_traffic, schema_of
from rsgsim.present.metrics import check_known
from rsgsim.present.names import label
from rsgsim.present.pooled.notes import taken_over, troubles
from rsgsim.present.selection import Tables, rows_with
from rsgsim.present.series import groups, has_values, network, of_a_point
from rsgsim.tables.layout import is_text


def spec(tables: Tables, metric: str, by: Sequence[str], where: Mapping[str, Any], is_log: bool) -> FigureSpec:
    """For `plot --cdf`. Of the flows, if they have the metric."""
    check_known("--cdf", metric, tables.values())
    of_each = {name: rows for name, rows in tables.items() if _has_every_link(name, rows, tables) and metric in rows}
    if not of_each:
        raise InputError(f"--cdf: {quoted(metric)} is no column of links.csv or flows.csv; try --cdf throughput")
    rows = rows_with(of_each, [("--cdf", metric), *(("by", column) for column in by)], where)
    if is_text(rows[metric]) or not has_values(rows, metric):
        raise InputError(f"--cdf: {metric} has no numbers in these rows")
    splits = [[], ["scenario", "case"], ["scenario", *network(rows)]]
    return figure(f"cdf_{metric}", rows, [metric], splits, by=by, is_log=is_log)


def _has_every_link(name: str, rows: pd.DataFrame, tables: Collection[str]) -> bool:
    """Rather than each link's mean over the members of a pool."""
    return schema_of(rows).table in ("links", "flows") and f"{name} of all" not in tables


def figure(
    stem: str,
    rows: pd.DataFrame,
    metrics: Sequence[str],
    splits: Sequence[Sequence[str]],
    always: Sequence[str] = (),
    title: str = "",
    by: Sequence[str] = (),
    is_log: bool = False,
) -> FigureSpec:
    """`by` has further columns whose values get curves of their own. Links without traffic do not count."""
    rows = rows[has_traffic(rows) | ~has_traffic(rows).any()]
    series = groups(rows, list(dict.fromkeys([*of_a_point(rows), *by])))
    charts = charts_of(series, splits, [*always, *by], further=by)
    panels = [[_panel(chart, metric, is_log) for metric in metrics] for chart in charts[: general.MOST_CHARTS]]
    notes = general.beyond_the_limit([chart.title for chart in charts], "link", metrics[0])
    if any(_values(rows, metric).isna().any() for metric in metrics):
        notes.append("A curve that ends below 1 has links with no value, such as unstable ones.")
    whose = taken_over(rows, f"{'all' if title else 'All'} {schema_of(rows).table} of")
    title = ", ".join(filter(None, [title, whose]))
    return FigureSpec(stem, panels, title, notes + [f"Note: {note}." for note in troubles(rows)], least=2.6)


def _values(rows: pd.DataFrame, metric: str) -> pd.Series:
    """A link whose queue is unstable has a throughput, and no other mean. A saturated one has no delay to count."""
    rows = rows[rows["arrival_rate"].notna() | rows[metric].notna()]
    has_none = (rows["status"] == "unstable") & schema_of(rows).column(metric).is_measured & (metric != "throughput")
    return rows[metric].mask(has_none)


def _panel(chart: Chart, metric: str, is_log: bool) -> Panel:
    rows = chart.rows
    share = f"Share of the {schema_of(rows).table} at or below"
    panel = Panel(partial(_draw, chart, metric, is_log), label(metric, rows), share)
    return replace(panel, title=with_horizon(chart.title, rows))


def _draw(chart: Chart, metric: str, is_log: bool, axes: Axes) -> None:
    for i, (rows, name, look) in enumerate(chart.curves):
        of_all = _values(rows, metric)
        values = np.sort(of_all.dropna())
        steps = np.concatenate([values[:1], values])
        shares = np.arange(len(steps)) / max(len(of_all), 1)
        marked = (i / len(chart.curves) * marks.MARK_SPACING, marks.MARK_SPACING)
        axes.step(steps, shares, where="post", label=name, markevery=marked, **look)
    every = _values(chart.rows, metric)
    if is_log:
        scales.logarithmic(axes, "x", every)
    else:
        scales.fitting(axes, "x", every)
    axes.set_ylim(0, 1.02)
    scales.linear(axes, "y")
