"""Fig. 3: the variance of each link's inter-service time, under MWS and RSG."""

from rsgsim.figures import old_style as style
from rsgsim.figures.data import Stored, groups, policy_name, setting, study, thinned


def draw(stored: list[Stored]) -> style.Figures:
    if (links := study(stored, "interservice")) is None:
        return
    cases = thinned(groups(links, setting(links)))
    figure, panels = style.panels(len(cases), width=4.4)
    for axes, case in zip(panels, cases, strict=True):
        policies = thinned(groups(case.sort_values(["gamma", "link"]), ["policy", "gamma"]))
        for rows, look in zip(policies, style.looks(), strict=False):
            style.curve(axes, rows, "link", "interservice_var", policy_name(rows.iloc[0]), look)
        style.log_if_wide(axes, "y", case["interservice_var"])
        axes.set(title=case["case"].iloc[0], xlabel="Link", ylabel="Variance of the inter-service time (slots²)")
        style.legend(axes)
    yield "interservice", figure
