"""Fig. 3: the variance of each link's inter-service time, under MWS and RSG."""

from collections.abc import Iterator

import pandas as pd

from rsgsim.figures.data.series import curves, setting
from rsgsim.figures.drawing import charts
from rsgsim.figures.drawing.layout import FigureSpec


def draw(links: pd.DataFrame) -> Iterator[FigureSpec]:
    every = charts.charts_of(curves(links, "link"), [setting(links)], ["case"])
    shown, notes = charts.limited(every, "link", "interservice_var")
    yield FigureSpec(
        "interservice", [[charts.panel(chart, "link", "interservice_var")] for chart in shown], notes=notes
    )
