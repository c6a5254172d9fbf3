"""The queue and the regularity against each swept path."""

from rsgsim.figures import style
from rsgsim.figures.data import Stored, general, groups, names, thinned
from rsgsim.runner.tables import swept_paths


def draw(stored: list[Stored]) -> style.Figures:
    for one, summary in general(stored):
        for path in swept_paths(summary):
            keys = ["case", *(other for other in swept_paths(summary) if other != path), "policy", "gamma"]
            series = []
            for rows in groups(summary.dropna(subset=path).sort_values(path, kind="stable"), keys):
                # The load either follows the path, or is an axis of its own.
                series += [rows] if rows[path].is_unique else groups(rows, ["load"])
            if not (series := thinned([rows for rows in series if len(rows) > 1])):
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
            figure.suptitle(one.title)
            style.shared_legend(figure, panels[0])
            yield f"sweep_{one.name}_{path}", figure
