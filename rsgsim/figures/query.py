"""Any column against any other, for `rsgsim plot --x --y` and `Results.plot`."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rsgsim.columns.registry import TABLES
from rsgsim.errors import InputError, quoted
from rsgsim.figures import general
from rsgsim.figures.drawing import marks, scales
from rsgsim.figures.drawing.layout import WIDTHS, FigureSpec, Panel
from rsgsim.figures.drawing.style import look_of, looks_of
from rsgsim.figures.drawing.text import wrapped
from rsgsim.figures.general import Chart, Curve
from rsgsim.present.facts import POOL, schema_of, statuses, steady
from rsgsim.present.names import names, with_one_mws
from rsgsim.present.pooled.notes import taken_over
from rsgsim.present.selection import Tables, rows_with
from rsgsim.present.series import coordinates, curves, groups, of_a_point, ordered
from rsgsim.tables.layout import is_text, swept_paths

MOST_CURVES = 48  # a legend of more is no help
MOST_NAMES = 40  # along an x axis of text
FEW = 6  # a legend of so many short entries fits inside the axes
LEGEND_WIDTH = 2.2  # inches
MOST_JOINED_LINKS = 16  # a line through more is a scribble
PLACE = "place along the x axis"  # a column of our own; no table has such a heading


def spec(
    tables: Tables,
    x: str,
    y: str,
    by: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    log: str | Collection[str] | None = None,
) -> FigureSpec:
    """One panel, with all the curves that answer the request."""
    by = [by] if isinstance(by, str) else list(by or [])
    asked = rows_with(tables, [("x", x), ("y", y), *(("by", column) for column in by)], where or {})
    rows = _drawable(asked, x, y)
    log_axes = _log_axes(log, rows, x, y)
    ticks: list[str] = []
    on_the_axis = [x, "gamma"] if x == "policy" and "gamma" not in by else [x]
    if is_text(rows[x]):
        rows, ticks = _placed(with_one_mws(rows) if x == "policy" else rows, on_the_axis)
    series = [part for own in _series(rows, on_the_axis, by) for part in (groups(own, by) if by else [own])]
    keys = [key for key in dict.fromkeys([*by, *coordinates(rows)]) if key not in on_the_axis or key in by]
    if len(series) > MOST_CURVES:
        differing = ", ".join(key for key in keys if len({str(part[key].iloc[0]) for part in series}) > 1)
        raise InputError(
            f"where: these rows make {len(series)} curves, and a figure takes {MOST_CURVES}. "
            f"They differ in {differing}; keep one value of some of those"
        )
    legend = names(series, keys, always=by)
    looks = looks_of(series, legend)
    chart = Chart("", [Curve(own, name, looks[name]) for own, name in zip(series, legend, strict=True)])
    least = WIDTHS["page" if max(len(series), len(ticks)) > 2 * FEW else "column"]
    panel_of = partial(_panel, ticks, log_axes)
    drawn = general.figure(f"{y}_vs_{x}", [chart], x, [y], panel_of=panel_of, least=least, asked=asked)
    if _is_a_scatter(rows):  # whose marks are no means
        drawn = replace(drawn, title=taken_over(rows, f"All {schema_of(rows).table} of"))
    return replace(drawn, notes=[*general.empty_cells(asked, list(dict.fromkeys([x, y]))), *drawn.notes])


def draw(figure: FigureSpec, ax: Axes | None = None) -> Axes:
    """Draw what `spec` gave into `ax`, or into a new figure of pyplot's, in the caller's own Matplotlib style."""
    if ax is None:
        from matplotlib import pyplot  # only its figures show in a notebook, and on pyplot.show()

        _, ax = pyplot.subplots(layout="constrained")
    ((panel,),) = figure.groups
    panel.draw(ax)
    if panel.finish:
        panel.finish(ax)
    ax.set_xlabel(panel.x, parse_math=False)
    ax.set_ylabel(panel.y, parse_math=False)
    if panel.title:
        ax.set_title(panel.title, parse_math=False)
    if entries := marks.entries([ax]):
        texts = [wrapped(name, LEGEND_WIDTH) for name in entries]
        lines = sum(text.count("\n") + 1 for text in texts)
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": "small", "ncols": 1 + lines // (4 * FEW)}
        marks.legend(ax, entries.values(), texts, **beside if lines > FEW else {})
    for note in figure.notes:
        logging.getLogger("rsgsim").warning(note)
    return ax


def _drawable(rows: pd.DataFrame, x: str, y: str) -> pd.DataFrame:
    """An unstable row may have an empty cell where the others have a mean. It is marked all the same."""
    if is_text(rows[y]):
        raise InputError(f"y: {y} holds text; take it as x, or to tell curves apart with by")
    has_x = rows[x].notna() | (schema_of(rows).column(x).is_measured & (statuses(rows, x) == "unstable"))
    is_drawable = has_x & (rows[y].notna() | (statuses(rows, y) == "unstable"))
    if not is_drawable.any():
        raise InputError(f"{'y' if has_x.any() else 'x'}: no row has both {x} and {y}; their cells are empty")
    return rows[is_drawable]


def _log_axes(log: str | Collection[str] | None, rows: pd.DataFrame, x: str, y: str) -> set[str]:
    words = log.split(",") if isinstance(log, str) else log or []
    axes = {word.strip().lower() for word in words}
    if axes == {"xy"}:
        axes = {"x", "y"}
    for which in sorted(axes):
        if which not in ("x", "y"):
            raise InputError(f"log: {quoted(which)} is not an axis; give x, y or x,y")
        column = x if which == "x" else y
        if is_text(rows[column]) or (rows[column] < 0).any():
            raise InputError(f"log: {column} holds text or negative numbers, which have no logarithm")
    return axes


def _placed(rows: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """The rows with a place for each text, and the places' names. A policy has a place for each γ."""
    places = groups(ordered(rows, keys), keys)
    if len(places) > MOST_NAMES:
        hint = "take link as x" if keys == ["label"] else "keep some of them with where"
        raise InputError(f"x: {keys[0]} has {len(places)} values, and an axis takes {MOST_NAMES} names; {hint}")
    placed = pd.concat(part.assign(**{PLACE: float(i)}) for i, part in enumerate(places))
    return placed, names(places, keys, always=keys)


def _series(rows: pd.DataFrame, on_the_axis: list[str], by: list[str]) -> list[pd.DataFrame]:
    """Against a measured column, a curve runs along whichever coordinate joins the most rows."""
    x, along = on_the_axis[0], TABLES[schema_of(rows).table].along
    if _is_a_scatter(rows):
        return groups(rows, of_a_point(rows))
    if len(on_the_axis) > 1:
        return groups(rows, [key for key in coordinates(rows) if key not in on_the_axis])
    if is_text(rows[x]) or x in (*coordinates(rows), along):
        return curves(rows, "link" if x == "label" else x)
    numeric = [key for key in ("gamma", "load", *swept_paths(rows), "link", along) if key in rows and key not in by]
    moving = [key for key in numeric if rows[key].nunique() > 1]
    candidates = [curves(rows, key) for key in moving] or [groups(rows, coordinates(rows))]
    # A curve on which x stands still, as the arrival rate does along γ, says nothing.
    return min(candidates, key=lambda parts: sum(1 if np.ptp(part[x]) else len(part) for part in parts))


def _is_a_scatter(rows: pd.DataFrame) -> bool:
    """Whether the rows are the links of many networks, as against a value that was drawn for each."""
    is_of_links = schema_of(rows).table in ("links", "flows")
    return bool(is_of_links and rows[POOL].any() and rows.duplicated(coordinates(rows)).any())


def _panel(ticks: list[str], log: set[str], chart: Chart, x: str, y: str) -> Panel:
    rows, panel = chart.rows, general.panel(chart, x, y)
    if schema_of(rows).table == "tails" and y == "exceeded" and rows["quantity"].nunique() == 1:
        panel = replace(panel, y=f"P({rows['quantity'].iloc[0]} > x)")
    finish = partial(scales.named, names=ticks) if ticks else None
    return replace(panel, draw=partial(_draw, chart, PLACE if ticks else x, y, log), finish=finish)


def _draw(chart: Chart, x: str, y: str, log: set[str], axes: Axes) -> None:
    """The caller's axes may have curves already, and a scale of their own."""
    rows, own_curves = chart.rows, []
    earlier = sum(artist.get_gid() != marks.KEY for artist in marks.entries([axes]).values())
    is_joined = x != PLACE and not (x == "link" and rows[x].nunique() > MOST_JOINED_LINKS) and not _is_a_scatter(rows)
    for i, (own, name, look) in enumerate(chart.curves):
        look = (look_of(earlier + i) if earlier else look) | ({} if is_joined else {"linestyle": "none"})
        shift = marks.shift(i, len(chart.curves)) if x == PLACE else 0
        own_curves.append(Curve(own.assign(**{x: own[x] + shift}), name, look))
    general.draw_curves(Chart("", own_curves), x, y, axes, scaled=())
    for which, column in {"x": x, "y": y}.items():
        values = (rows if which == "x" and x in coordinates(rows) else steady(rows, column))[column]
        if which in log or (column in ("gamma", "exceeded") and scales.is_wide(values)):
            scales.logarithmic(axes, which, values, is_gamma=column == "gamma")
        elif column != PLACE and getattr(axes, f"get_{which}scale")() == "linear":
            scales.linear(axes, which, whole=column in coordinates(rows) and not (values % 1).any())
