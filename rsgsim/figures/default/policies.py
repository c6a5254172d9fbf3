"""Policies side by side, on each network on which several were run."""

from collections.abc import Iterator

import pandas as pd

from rsgsim.figures.data import labels
from rsgsim.figures.data.series import coordinates, each_row, network, totals
from rsgsim.figures.data.stored import Stored
from rsgsim.figures.default import links
from rsgsim.figures.drawing import bars, charts
from rsgsim.figures.drawing.layout import FigureSpec
from rsgsim.figures.drawing.style import looks_of


def draw(one: Stored, summary: pd.DataFrame) -> Iterator[FigureSpec]:
    if not (compared := one.parts.over_policy):
        return
    rows, keys = pd.concat(compared), network(summary)
    yield side_by_side(f"policies_{one.name}", one, compared, keys, totals(rows))
    if one.groups is None and one.flows is None:  # which have a figure of their own
        yield from links.specs(f"policies_{one.name}_links", one, rows, [keys])


def side_by_side(
    stem: str, one: Stored, compared: list[pd.DataFrame], keys: list[str], columns: list[str]
) -> FigureSpec:
    """A bar for each row, and a row of panels for each of `compared`, which `keys` tell apart."""
    rows = pd.concat(compared)
    points = each_row(rows)
    names = labels.names(points, [key for key in coordinates(rows) if key not in keys], ["policy", "gamma"], keys)
    name_of = pd.Series(names, rows.index)
    colours = {name: look["color"] for name, look in looks_of(points, names).items()}
    titles = labels.names(compared, keys, [*one.always_named, "group", "flow"])
    panels = []
    for part, title in zip(compared[: charts.MOST_CHARTS], titles, strict=False):
        own = name_of[part.index].tolist()
        panels += bars.groups_of(part, own, [colours[name] for name in own], columns, title)
    notes = charts.beyond_the_limit(titles, "policy", columns[0])
    return FigureSpec(stem, panels, one.title, notes, least=bars.LEAST_WIDTH)
