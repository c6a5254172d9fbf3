"""What each group or flow gets: curves along a swept load or path, and otherwise bars."""

from collections.abc import Iterator

import pandas as pd

from rsgsim.figures.data.series import curves, groups, network
from rsgsim.figures.data.stored import Stored
from rsgsim.figures.default import policies
from rsgsim.figures.drawing import charts
from rsgsim.figures.drawing.layout import FigureSpec


def draw(one: Stored, summary: pd.DataFrame) -> Iterator[FigureSpec]:
    for kind, rows in (("group", one.groups), ("flow", one.flows)):
        if rows is None:
            continue
        has_losses = (rows["loss"] > 0).any()
        waits = "tsls_mean" if kind == "flow" else "regularity"
        columns = [name for name in ("delay_mean", waits, "loss" if has_losses else "throughput") if rows[name].any()]
        axes = [path for path, found in one.parts.over_path.items() if found] + ["load"] * bool(one.parts.over_load)
        stem = f"{kind}s_{one.name}"
        splits = [kind, *(key for key in network(summary) if key not in (*axes, "load"))]
        if axes:
            every = charts.charts_of(curves(rows, axes[0]), [splits], [kind])
            shown, notes = charts.limited(every, axes[0], columns[0])
            panels = [[charts.panel(chart, axes[0], column) for column in columns] for chart in shown]
            yield FigureSpec(stem, panels, one.title, notes, least=2)
        else:
            keys = [*network(summary), kind]
            yield policies.side_by_side(stem, one, groups(rows, keys), keys, columns)
