"""The network's totals against each swept path."""

from collections.abc import Iterator

import pandas as pd

from rsgsim.figures.data.series import setting, totals
from rsgsim.figures.data.stored import Stored
from rsgsim.figures.drawing import charts
from rsgsim.figures.drawing.layout import FigureSpec


def draw(one: Stored, summary: pd.DataFrame) -> Iterator[FigureSpec]:
    for path, series in one.parts.over_path.items():
        if not series:
            continue
        rows = pd.concat(series)
        columns = totals(rows)
        splits = [[], ["case"], [key for key in setting(summary) if key != path]]
        every = charts.charts_of(series, splits, one.always_named)
        shown, notes = charts.limited(every, path, columns[0])
        panels = [[charts.panel(chart, path, column) for column in columns] for chart in shown]
        yield FigureSpec(f"sweep_{one.name}_{path}", panels, one.title, notes + charts.empty_cells(rows, columns))
