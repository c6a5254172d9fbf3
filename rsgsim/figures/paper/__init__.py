"""The fixed figures of the paper, and everything else that depends on the names of its scenarios."""

from collections.abc import Iterator
from dataclasses import replace

from rsgsim.figures.data.stored import Stored
from rsgsim.figures.drawing.layout import FigureSpec
from rsgsim.figures.paper import burstiness, interservice, two_links
from rsgsim.scenario import bundled
from rsgsim.scenario.source import load

NETWORK_TITLES = {"single_hop": "Single hop", "fading": "Fading hop", "switch3x3": "3 × 3 switch"}
# Each study's figure, and a case or column without which it cannot be drawn.
STUDIES = {
    "interservice": (interservice.draw, "halving rates"),
    "two_links": (two_links.draw, "first"),
    "burstiness": (burstiness.draw, bundled.BURST_SIZE),
}


def is_the_papers(one: Stored) -> bool:
    """Whether the results are of the paper's scenario, and not of a user's that has the same name."""
    if one.summary is None or one.name not in (*NETWORK_TITLES, *STUDIES):
        return False
    cases = load(bundled.FOLDER / f"{one.name}.yaml").cases.values()
    return one.summary["model"].isin([case.model_for(None) for case in cases]).any()


def networks_among(papers: list[Stored]) -> list[Stored]:
    """The paper's networks, in its order and under their titles. They share its Figs. 4 and 5."""
    found = {one.name: one for one in reversed(papers)}
    return [replace(found[name], title=title) for name, title in NETWORK_TITLES.items() if name in found]


def study_figures(one: Stored, is_papers: bool) -> Iterator[FigureSpec]:
    """Of a study of the paper, or of a user's changed copy, whose figure gets a name of its own."""
    draw, sign = STUDIES.get(one.name, (None, None))
    if draw and one.links is not None and sign in {*one.links, *one.links["case"]}:
        yield from (spec if is_papers else replace(spec, stem=f"{spec.stem}_changed") for spec in draw(one.links))
