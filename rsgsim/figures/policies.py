"""Policies side by side: the queue and the regularity, and each link's waits."""

import pandas as pd

from rsgsim.figures import style
from rsgsim.figures.data import Stored, general, groups, names, policy_name, setting, thinned

MOST_LINKS = 12


def draw(stored: list[Stored]) -> style.Figures:
    for one, summary in general(stored):
        settings = thinned([rows for rows in groups(summary, setting(summary)) if rows["policy"].nunique() > 1])
        if not settings:
            continue
        compared = pd.concat(rows.assign(place=i) for i, rows in enumerate(settings))
        series = {policy_name(rows.iloc[0]): rows for rows in _each_policy(compared)}
        per_link = _link_metrics(one, settings[-1])
        figure, panels = style.panels(2 + len(per_link), columns=2, width=4.6, height=3.2)
        labels = [name.replace(", ", "\n") for name in names(settings, setting(summary))]
        aligned = {name: rows.set_index("place").reindex(range(len(settings))) for name, rows in series.items()}
        for axes, metric, label in zip(
            panels, ("queue_total", "regularity"), (style.QUEUE, style.REGULARITY), strict=False
        ):
            style.bars(axes, labels, aligned, metric)
            axes.set_ylabel(label)
        for axes, (metric, label) in zip(panels[2:], per_link.items(), strict=True):
            assert one.links is not None
            links = one.links.merge(settings[-1][setting(summary)].head(1))
            numbers = sorted(set(links["link"]))
            own = {policy_name(rows.iloc[0]): rows for rows in groups(links, ["policy", "gamma"])}
            by_link = {name: own.get(name, links[:0]).set_index("link").reindex(numbers) for name in series}
            style.bars(axes, [f"{number:.0f}" for number in numbers], by_link, metric)
            axes.set(xlabel="Link" + (f" ({labels[-1]})" if labels[-1] else "").replace("\n", ", "), ylabel=label)
        figure.suptitle(one.title)
        style.shared_legend(figure, panels[0])
        yield f"policies_{one.name}", figure


def _each_policy(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Every policy, and of one with many values of γ only a few."""
    series = []
    for own in groups(rows, ["policy"]):
        gammas = groups(own.sort_values("gamma", kind="stable"), ["gamma"])
        series += gammas if len(gammas) <= 3 else [gammas[0], gammas[len(gammas) // 2], gammas[-1]]
    return series


def _link_metrics(one: Stored, rows: pd.DataFrame) -> dict[str, str]:
    if one.links is None or rows["links"].max() > MOST_LINKS:
        return {}
    if "delay_p99" in one.links and one.links["delay_p99"].notna().any():
        return {"delay_p99": "Delay, 99th percentile (slots)", "interservice_p99": "Gap, 99th percentile (slots)"}
    return {"queue_mean": "Mean queue (packets)", "tsls_mean": "Mean time since last service (slots)"}
