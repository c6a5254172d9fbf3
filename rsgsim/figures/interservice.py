"""Fig. 3: the variance of each link's inter-service time, under MWS and RSG."""

from collections.abc import Iterator

from rsgsim.figures import charts
from rsgsim.figures.data import Stored, study
from rsgsim.figures.layout import Sheet
from rsgsim.figures.series import curves, setting


def draw(stored: list[Stored]) -> Iterator[Sheet]:
    if (links := study(stored, "interservice")) is None:
        return
    every = charts.charts_of(curves(links, "link"), [setting(links)], ["case"])
    shown, notes = charts.limited(every, "link", "interservice_var")
    yield Sheet("interservice", [[charts.panel(chart, "link", "interservice_var")] for chart in shown], notes=notes)
