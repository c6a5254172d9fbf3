"""The queue and the regularity against each swept path."""

import pandas as pd

from rsgsim.figures import old_style as style
from rsgsim.figures.data import Stored, general, groups, names, thinned
from rsgsim.tables.layout import swept_paths


def draw(stored: list[Stored]) -> style.Figures:
    for one, summary in general(stored):
        for path in swept_paths(summary):
            keys = ["case", *(other for other in swept_paths(summary) if other != path), "policy", "gamma"]
            alike = groups(summary.dropna(subset=path).sort_values(path, kind="stable"), keys)
            if not (series := thinned([part for rows in alike for part in _curves(rows, path)])):
                continue
            figure, panels = style.panels(2, width=4.4)
            labels = names(series, [key for key in keys if key != "policy"] + ["load"])
            for axes, y, label in zip(
                panels, ("queue_total", "regularity"), (style.QUEUE, style.REGULARITY), strict=True
            ):
                for rows, name, look in zip(series, labels, style.looks(), strict=False):
                    style.curve(axes, rows, path, y, name, look)
                style.log_if_wide(axes, "y", [v for rows in series for v in rows[y][rows["status"] != "unstable"]])
                axes.set(xlabel=path, ylabel=label)
                axes.locator_params("x", integer=not (summary[path] % 1).any())
            figure.suptitle(one.title)
            style.shared_legend(figure, panels[0])
            yield f"sweep_{one.name}_{path}", figure


def _curves(rows: pd.DataFrame, path: str) -> list[pd.DataFrame]:
    """The load either follows the path, or is an axis of its own. A table may hold sweeps of both kinds."""
    curves = []
    for constant in ("load", "arrival_rate"):
        if not rows[path].is_unique:
            curves += [part for part in groups(rows, [constant]) if len(part) > 1]
            rows = rows.drop_duplicates(constant, keep=False)
    rest = rows.drop_duplicates(path, keep=False)
    return curves + [rest] * (len(rest) > 1)
