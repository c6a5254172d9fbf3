"""Any column against any other, for `rsgsim plot --x --y` and `Results.plot`."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rsgsim.errors import InputError, quoted
from rsgsim.figures.data import labels
from rsgsim.figures.data.selection import Tables, select
from rsgsim.figures.data.series import coordinates, curves, groups, is_text, ordered, steady
from rsgsim.figures.drawing import marks, scales
from rsgsim.figures.drawing.layout import WIDTHS, FigureSpec, Panel
from rsgsim.figures.drawing.style import look_of, looks_of
from rsgsim.figures.drawing.text import wrapped
from rsgsim.tables.layout import swept_paths

MOST_CURVES = 48  # a legend of more is no help
MOST_NAMES = 40  # along an x axis of text
FEW = 6  # a legend of so many short entries fits inside the axes
LEGEND_WIDTH = 2.2  # inches
MOST_JOINED_LINKS = 16  # a line through more is a scribble
GIVEN = ("arrival_rate", "links", "alpha", "beta")  # besides the coordinates, what an unstable row has too
PLACE = "place along the x axis"  # a column of our own; no table has such a heading


@dataclass(frozen=True)
class Query:
    """The curves that answer a request, ready to draw."""

    x: str
    y: str
    log: Collection[str]
    series: list[pd.DataFrame]
    names: list[str]
    ticks: list[str]  # where x is text
    notes: list[str]

    @classmethod
    def of(
        cls,
        tables: Tables,
        x: str,
        y: str,
        by: str | Sequence[str] | None = None,
        where: Mapping[str, Any] | None = None,
        log: str | Collection[str] | None = None,
    ) -> "Query":
        by = [by] if isinstance(by, str) else list(by or [])
        rows, notes = select(tables, x, y, by, where or {})
        log = _log_axes(log, rows, x, y)
        ticks: list[str] = []
        if is_text(rows[x]):
            rows, ticks = _placed(rows, x, by)
            series = _side_by_side(rows, x, by)
        else:
            series = _fewest_curves(rows, x, by)
        series = [part for rows in series for part in (groups(rows, by) if by else [rows])]
        told = [x, "gamma"] if x == "policy" and "gamma" not in by else [x]  # by the axis, so not by the legend
        keys = [key for key in dict.fromkeys([*by, *coordinates(rows)]) if key not in told or key in by]
        if len(series) > MOST_CURVES:
            differing = ", ".join(key for key in keys if len({str(part[key].iloc[0]) for part in series}) > 1)
            raise InputError(
                f"where: these rows make {len(series)} curves, and a figure takes {MOST_CURVES}. "
                f"They differ in {differing}; keep one value of some of those"
            )
        if _is_measured(rows, x):
            notes += labels.unstable(rows)
        return cls(x, y, log, series, labels.names(series, keys, always=by), ticks, notes)

    def label(self, column: str) -> str:
        rows = pd.concat(self.series)
        if column == "exceeded" and rows["quantity"].nunique() == 1:
            return f"P({rows['quantity'].iloc[0]} > x)"
        return labels.axis_label(column, rows)

    def draw(self, axes: Axes) -> None:
        rows = pd.concat(self.series)
        measured = _is_measured(rows, self.x)
        many_links = self.x == "link" and rows["link"].nunique() > MOST_JOINED_LINKS
        earlier = sum(artist.get_gid() != marks.KEY for artist in marks.entries([axes]).values())
        looks = looks_of(self.series, self.names)
        for i, (part, name) in enumerate(zip(self.series, self.names, strict=True)):
            look = look_of(earlier + i) if earlier else looks[name].copy()
            if self.ticks or many_links:
                look |= {"linestyle": "none"}
            if self.ticks:
                part = part.assign(**{PLACE: part[PLACE] + marks.shift(i, len(self.series))})
            marks.curve(axes, part, PLACE if self.ticks else self.x, self.y, name, look, measured)
        if not self.ticks:
            self._scale(axes, "x", self.x, steady(rows) if measured else rows)
        self._scale(axes, "y", self.y, steady(rows))

    def _scale(self, axes: Axes, which: str, column: str, rows: pd.DataFrame) -> None:
        values = rows[column]
        by_nature = column in ("gamma", "exceeded") and scales.is_wide(values)
        if which in self.log or by_nature:
            scales.logarithmic(axes, which, values, is_gamma=column == "gamma")
        elif getattr(axes, f"get_{which}scale")() == "linear":  # the caller's axes may have a scale of their own
            scales.linear(axes, which, whole=column in coordinates(rows) and not (values % 1).any())

    def finish(self, axes: Axes) -> None:
        if self.ticks:
            scales.named(axes, self.ticks)

    def spec(self) -> FigureSpec:
        panel = Panel(self.draw, self.label(self.x), self.label(self.y), finish=self.finish)
        crowded = max(len(self.series), len(self.ticks)) > 2 * FEW
        return FigureSpec(
            f"{self.y}_vs_{self.x}", [[panel]], notes=self.notes, least=WIDTHS["page" if crowded else "column"]
        )


def draw(
    tables: Tables,
    x: str,
    y: str,
    *,
    by: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
    log: str | Collection[str] | None = None,
) -> Axes:
    """Draw into `ax`, or into a new figure of pyplot's, in the caller's own Matplotlib style."""
    query = Query.of(tables, x, y, by, where, log)
    if ax is None:
        from matplotlib import pyplot  # only its figures show in a notebook, and on pyplot.show()

        _, ax = pyplot.subplots(layout="constrained")
    query.draw(ax)
    query.finish(ax)
    ax.set_xlabel(query.label(x), parse_math=False)
    ax.set_ylabel(query.label(y), parse_math=False)
    if entries := marks.entries([ax]):
        texts = [wrapped(name, LEGEND_WIDTH) for name in entries]
        lines = sum(text.count("\n") + 1 for text in texts)
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": "small", "ncols": 1 + lines // (4 * FEW)}
        marks.legend(ax, entries.values(), texts, **beside if lines > FEW else {})
    for note in query.notes:
        logging.getLogger("rsgsim").warning(note)
    return ax


def _is_measured(rows: pd.DataFrame, column: str) -> bool:
    return not is_text(rows[column]) and column not in (*coordinates(rows), *GIVEN)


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


def _placed(rows: pd.DataFrame, x: str, by: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """The rows with a place for each text, and the places' names. A policy has a place for each γ."""
    keys = [x, "gamma"] if x == "policy" and "gamma" not in by else [x]
    places = groups(ordered(rows, keys), keys)
    if len(places) > MOST_NAMES:
        hint = "take link as x" if x == "label" else "keep some of them with where"
        raise InputError(f"x: {x} has {len(places)} values, and an axis takes {MOST_NAMES} names; {hint}")
    placed = pd.concat(part.assign(**{PLACE: float(i)}) for i, part in enumerate(places))
    return placed, labels.names(places, keys, always=keys)


def _side_by_side(rows: pd.DataFrame, x: str, by: list[str]) -> list[pd.DataFrame]:
    if x == "policy" and "gamma" not in by:
        return groups(rows, [key for key in coordinates(rows) if key not in ("policy", "gamma")])
    return curves(rows, "link" if x == "label" else x)


def _fewest_curves(rows: pd.DataFrame, x: str, by: list[str]) -> list[pd.DataFrame]:
    """Against a measured column, a curve runs along whichever coordinate joins the most rows."""
    if x in (*coordinates(rows), "x"):
        return curves(rows, x)
    numeric = [key for key in ("gamma", "load", *swept_paths(rows), "link", "x") if key in rows and key not in by]
    moving = [key for key in numeric if rows[key].nunique() > 1]
    candidates = [curves(rows, key) for key in moving] or [groups(rows, coordinates(rows))]
    # A curve on which x stands still, as the arrival rate does along γ, says nothing.
    return min(candidates, key=lambda parts: sum(1 if np.ptp(part[x]) else len(part) for part in parts))
