"""Policies, or else cases, side by side: the queue and the regularity, and each link's waits."""

import pandas as pd
from matplotlib.figure import Figure

from rsgsim.figures import old_style as style
from rsgsim.figures.data import MOST_SERIES, Stored, general, groups, names, policy_name, setting, thinned

MOST_LINKS = 12


def draw(stored: list[Stored]) -> style.Figures:
    for one, summary in general(stored):
        if settings := thinned([rows for rows in groups(summary, setting(summary)) if rows["policy"].nunique() > 1]):
            compared = pd.concat(rows.assign(place=i) for i, rows in enumerate(settings))
            series = {policy_name(rows.iloc[0]): rows for rows in _each_policy(compared)}
            yield f"policies_{one.name}", _figure(one, series, names(settings, setting(summary)))
        elif len(summary) > 1 and summary["case"].is_unique:
            cases = thinned(groups(summary.assign(place=0), ["case"]))
            yield f"cases_{one.name}", _figure(one, {rows["case"].iloc[0]: rows for rows in cases}, [""])


def _each_policy(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Every policy, with as many of its values of γ as there is room for."""
    policies = [groups(own.sort_values("gamma", kind="stable"), ["gamma"]) for own in groups(rows, ["policy"])]
    swept = sum(len(gammas) > 1 for gammas in policies)
    room = (MOST_SERIES - len(policies) + swept) // max(swept, 1)
    return [series for gammas in policies for series in thinned(gammas, max(room, 2))]


def _figure(one: Stored, series: dict[str, pd.DataFrame], labels: list[str]) -> Figure:
    """Each series has a row for some of the places, which the labels name."""
    everything = pd.concat(series.values())
    per_link = _link_metrics(one, everything)
    figure, panels = style.panels(2 + len(per_link), columns=2, width=max(4.6, 0.9 * len(labels) + 1), height=3.2)
    aligned = {name: rows.set_index("place").reindex(range(len(labels))) for name, rows in series.items()}
    for axes, metric, label in zip(
        panels, ("queue_total", "regularity"), (style.QUEUE, style.REGULARITY), strict=False
    ):
        style.bars(axes, [text.replace(", ", "\n") for text in labels], aligned, metric)
        axes.set_ylabel(label)
    place = max(everything["place"][everything["status"] != "unstable"], default=0)
    for axes, (metric, label) in zip(panels[2:], per_link.items(), strict=True):
        assert one.links is not None
        keys, numbers = ["policy", "gamma", *setting(everything)], range(1, int(everything["links"].max()) + 1)
        links = {name: one.links.merge(rows[rows["place"] == place][keys]) for name, rows in series.items()}
        by_link = {name: rows.set_index("link").reindex(numbers) for name, rows in links.items()}
        style.bars(axes, list(map(str, numbers)), by_link, metric)
        axes.set(xlabel=f"Link ({labels[place]})" if labels[place] else "Link", ylabel=label)
    figure.suptitle(one.title)
    style.shared_legend(figure, panels[0])
    return figure


def _link_metrics(one: Stored, rows: pd.DataFrame) -> dict[str, str]:
    if one.links is None or rows["links"].max() > MOST_LINKS:
        return {}
    if "delay_p99" in one.links and one.links["delay_p99"].notna().any():
        return {"delay_p99": "Delay, 99th percentile (slots)", "interservice_p99": "Gap, 99th percentile (slots)"}
    return {"queue_mean": "Mean queue (packets)", "tsls_mean": "Mean time since last service (slots)"}
