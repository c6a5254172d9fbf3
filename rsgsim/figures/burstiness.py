"""Fig. 7: the steady flow's regularity as the other flow's bursts grow."""

from rsgsim.figures import old_style as style
from rsgsim.figures.data import Stored, groups, policy_name, study, thinned
from rsgsim.scenario.bundled import BURST_SIZE


def draw(stored: list[Stored]) -> style.Figures:
    if (links := study(stored, "burstiness")) is None:
        return
    first = links[links["link"] == 1].assign(K=links[BURST_SIZE] / 2).sort_values(["gamma", "K"])
    figure, (axes,) = style.panels(1)
    for rows, look in zip(thinned(groups(first, ["case", "policy", "gamma"])), style.looks(), strict=False):
        style.curve(axes, rows, "K", "tsls_mean", policy_name(rows.iloc[0]), look)
    axes.set(xlabel="K: link 2 gets 2K packets with probability 1/K", ylabel="Link 1's regularity E[T] (slots)")
    axes.set_ylim(bottom=0)
    style.legend(axes)
    yield "burstiness", figure
