"""Fig. 6: a steady flow beside a bursty one, under MWS, RSG and RSG's variant."""

from collections.abc import Iterator

import pandas as pd

from rsgsim.figures.data import labels
from rsgsim.figures.data.series import each_row, groups, setting
from rsgsim.figures.drawing import bars
from rsgsim.figures.drawing.layout import FigureSpec
from rsgsim.figures.drawing.style import looks_of

COLUMNS = ("unused_service", "tsls_mean", "queue_mean", "queue_std")
LEAST_WIDTH = 1.05  # inches, of a panel: two fit in a column
TITLE = "A steady flow (link 1) beside a bursty one (link 2)"


def draw(links: pd.DataFrame) -> Iterator[FigureSpec]:
    cases, keys = groups(links, setting(links)), ["link", "policy", "gamma"]
    panels = []
    for case, title in zip(cases, labels.names(cases, setting(links), ["case"]), strict=True):
        rows = case.sort_values("link", kind="stable")
        names = labels.names(each_row(rows), keys, always=keys)
        policies = labels.names(each_row(rows), keys[1:], always=keys[1:])
        looks = looks_of(each_row(rows), policies)
        colours = [looks[policy]["color"] for policy in policies]
        panels += bars.groups_of(rows, names, colours, COLUMNS, f"Tie rule: {title}")
    yield FigureSpec("two_links", panels, TITLE, least=LEAST_WIDTH)
