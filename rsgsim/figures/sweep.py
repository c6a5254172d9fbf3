"""The network's totals against each swept path."""

from collections.abc import Iterator

import pandas as pd

from rsgsim.figures import charts
from rsgsim.figures.data import Stored, general
from rsgsim.figures.layout import Sheet
from rsgsim.figures.series import setting, totals


def draw(stored: list[Stored]) -> Iterator[Sheet]:
    for one, summary in general(stored):
        for path, series in one.parts.over_path.items():
            if not series:
                continue
            rows = pd.concat(series)
            columns = totals(rows)
            splits = [[], ["case"], [key for key in setting(summary) if key != path]]
            every = charts.charts_of(series, splits, one.always_named)
            shown, notes = charts.limited(every, path, columns[0])
            panels = [[charts.panel(chart, path, column) for column in columns] for chart in shown]
            yield Sheet(f"sweep_{one.name}_{path}", panels, one.title, notes + charts.empty_cells(rows, columns))
