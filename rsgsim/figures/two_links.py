"""Fig. 6: a steady flow beside a bursty one, under MWS, RSG and RSG's variant."""

from rsgsim.figures import old_style as style
from rsgsim.figures.data import Stored, groups, policy_name, setting, study

METRICS = {
    "unused_service": "Mean unused service (packets a slot)",
    "tsls_mean": "Mean time since last service (slots)",
    "queue_mean": "Mean queue (packets)",
    "queue_std": "Standard deviation of the queue",
}


def draw(stored: list[Stored]) -> style.Figures:
    if (links := study(stored, "two_links")) is None:
        return
    case = groups(links, setting(links))[0]
    series = {
        policy_name(rows.iloc[0]): rows for rows in groups(case.sort_values(["gamma", "link"]), ["policy", "gamma"])
    }
    figure, panels = style.panels(len(METRICS), columns=4, width=2.9, height=3.5)
    for axes, (metric, label) in zip(panels, METRICS.items(), strict=True):
        style.bars(axes, [f"link {link:.0f}" for link in sorted(set(case["link"]))], series, metric)
        axes.set_ylabel(label)
    figure.suptitle(f"A steady flow (link 1) beside a bursty one (link 2); tie rule: {case['case'].iloc[0]}")
    style.shared_legend(figure, panels[0])
    yield "two_links", figure
