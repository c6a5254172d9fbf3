"""Policies side by side, on each network on which several were run."""

from collections.abc import Iterator

import pandas as pd

from rsgsim.figures.data import labels
from rsgsim.figures.data.series import coordinates, each_row, network, totals
from rsgsim.figures.data.stored import Stored
from rsgsim.figures.default import links
from rsgsim.figures.drawing import bars, charts
from rsgsim.figures.drawing.layout import FigureSpec
from rsgsim.figures.drawing.style import look_of


def draw(one: Stored, summary: pd.DataFrame) -> Iterator[FigureSpec]:
    if not (compared := one.parts.over_policy):
        return
    rows, keys = pd.concat(compared), network(summary)
    points = each_row(rows)
    names = labels.names(points, [key for key in coordinates(rows) if key not in keys], ["policy", "gamma"], keys)
    name_of = pd.Series(names, rows.index)
    colours = {name: look_of(i)["color"] for i, name in enumerate(dict.fromkeys(names))}
    titles = labels.names(compared, keys, one.always_named)
    panels = []
    for part, title in zip(compared[: charts.MOST_CHARTS], titles, strict=False):
        own = name_of[part.index].tolist()
        panels += bars.groups_of(part, own, [colours[name] for name in own], totals(rows), title)
    notes = charts.beyond_the_limit(titles, "policy", "queue_total") + labels.lossiest(rows, totals(rows))
    yield FigureSpec(f"policies_{one.name}", panels, one.title, notes, least=bars.LEAST_WIDTH)
    yield from links.specs(f"policies_{one.name}_links", one, rows, [keys])
