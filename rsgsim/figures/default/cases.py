"""The points that lie on no curve and in no comparison of policies, side by side: as a rule, one for each case."""

from collections.abc import Iterator

import pandas as pd

from rsgsim.figures.data import labels
from rsgsim.figures.data.series import coordinates, each_row, totals
from rsgsim.figures.data.stored import Stored
from rsgsim.figures.default import links
from rsgsim.figures.drawing import bars, charts
from rsgsim.figures.drawing.layout import FigureSpec
from rsgsim.figures.drawing.style import COLOURS

MOST_POINTS = 10 * bars.MOST_BARS


def draw(one: Stored, summary: pd.DataFrame) -> Iterator[FigureSpec]:
    if (rows := one.parts.rest).empty:
        return
    # Among rows that other figures show, these need their whole names.
    whole = ["policy", "gamma"] if len(rows) < len(summary) or len(rows) == 1 else []
    names = labels.names(each_row(rows), coordinates(rows), ["case", *whole])
    panels = bars.groups_of(rows[:MOST_POINTS], names, COLOURS[:1] * len(rows), totals(rows))
    notes = charts.beyond_the_limit(names, "case", "queue_total", MOST_POINTS)
    yield FigureSpec(f"cases_{one.name}", panels, one.title, notes, least=bars.LEAST_WIDTH)
    yield from links.specs(f"cases_{one.name}_links", one, rows, [["links"]])
