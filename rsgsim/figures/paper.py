"""The fixed figures of the paper, and everything else that depends on the names of its scenarios."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
from matplotlib.axes import Axes

from rsgsim.figures import general
from rsgsim.figures.default.scene import Scene
from rsgsim.figures.drawing import bars, scales
from rsgsim.figures.drawing.layout import FigureSpec, Panel
from rsgsim.figures.general import Chart, charts_of
from rsgsim.present.names import names
from rsgsim.present.series import curves, each_row, groups, setting
from rsgsim.scenario import bundled
from rsgsim.scenario.bundled import BURST_SIZE
from rsgsim.scenario.source import load

NETWORK_TITLES = {"single_hop": "Single hop", "fading": "Fading hop", "switch3x3": "3 × 3 switch"}
TWO_LINKS_WIDTH = 1.05  # inches, of a panel: two fit in a column


def interservice(links: pd.DataFrame) -> FigureSpec:
    """Fig. 3: the variance of each link's inter-service time, under MWS and RSG."""
    charts = charts_of(curves(links, "link"), [setting(links)], ["case"])
    return general.figure("interservice", charts, "link", ["interservice_var"])


def two_links(links: pd.DataFrame) -> FigureSpec:
    """Fig. 6: a steady flow beside a bursty one, under MWS, RSG and RSG's variant."""
    cases = [case.sort_values("link", kind="stable") for case in groups(links, setting(links))]
    titles = [f"Tie rule: {name}" for name in names(cases, setting(links), ["case"])]
    keys = ["link", "policy", "gamma"]
    bar_names = names(each_row(pd.concat(cases)), keys, always=keys)
    panels = bars.panels(cases, titles, bar_names, ["unused_service", "tsls_mean", "queue_mean", "queue_std"])
    return FigureSpec("two_links", panels, "A steady flow (link 1) beside a bursty one (link 2)", least=TWO_LINKS_WIDTH)


def burstiness(links: pd.DataFrame) -> FigureSpec:
    """Fig. 7: the steady flow's regularity as the other flow's bursts grow."""

    def draw(chart: Chart, x: str, y: str, axes: Axes) -> None:
        general.draw_curves(chart, "K", y, axes, scaled=())
        axes.set_ylim(bottom=0)
        scales.linear(axes, "x", whole=True)
        scales.linear(axes, "y")

    def panel(chart: Chart, x: str, y: str) -> Panel:
        labels = {"x": "K: link 2 gets 2K packets with probability 1/K", "y": "Link 1's regularity E[T] (slots)"}
        return replace(general.panel(chart, x, y, draw), x=labels["x"], y=labels["y"])

    first = links[links["link"] == 1].assign(K=links[BURST_SIZE] / 2).sort_values("gamma", kind="stable")
    charts = charts_of(curves(first, BURST_SIZE), [["case"]])
    return general.figure("burstiness", charts, BURST_SIZE, ["tsls_mean"], panel_of=panel, least=3)


# Each study's figure, and a case or column without which it cannot be drawn.
STUDIES = {
    "interservice": (interservice, "halving rates"),
    "two_links": (two_links, "first"),
    "burstiness": (burstiness, BURST_SIZE),
}


def is_the_papers(scene: Scene) -> bool:
    """Whether the results are of the paper's scenario, and not of a user's that has the same name."""
    if scene["summary"].empty or scene.presenter.unpooled or scene.name not in (*NETWORK_TITLES, *STUDIES):
        return False
    cases = load(bundled.FOLDER / f"{scene.name}.yaml").cases.values()
    return scene["summary"]["model"].isin([case.model_for(None) for case in cases]).any()


def networks_among(papers: list[Scene]) -> list[Scene]:
    """The paper's networks, in its order. They get their titles, and share its Figs. 4 and 5."""
    found = {scene.name: scene for scene in reversed(papers)}
    for name in found.keys() & NETWORK_TITLES:
        found[name].title = NETWORK_TITLES[name]
    return [found[name] for name in NETWORK_TITLES if name in found]


def study_figures(scene: Scene, is_papers: bool) -> Iterator[FigureSpec]:
    """Of a study of the paper, or of a user's changed copy, whose figure also gets a name of its own."""
    draw, sign = STUDIES.get(scene.name, (None, None))
    if draw and not scene.presenter.unpooled and len(links := scene["links"]) and sign in {*links, *links["case"]}:
        spec = draw(links)
        yield spec if is_papers else replace(spec, other_stem=f"{spec.stem}_changed")
