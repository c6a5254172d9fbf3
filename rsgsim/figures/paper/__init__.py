"""The fixed figures of the paper, and everything else that depends on the names of its scenarios."""

from collections.abc import Callable
from dataclasses import replace

from rsgsim.figures.data.stored import Stored
from rsgsim.figures.paper import burstiness, interservice, two_links
from rsgsim.scenario.bundled import BURST_SIZE

NETWORK_TITLES = {"single_hop": "Single hop", "fading": "Fading hop", "switch3x3": "3 × 3 switch"}
# Each study's figure, and a case or column that tells the study from a user's scenario of the same name.
STUDIES = {
    "interservice": (interservice.draw, "halving rates"),
    "two_links": (two_links.draw, "first"),
    "burstiness": (burstiness.draw, BURST_SIZE),
}


def titled(one: Stored) -> Stored:
    return replace(one, title=NETWORK_TITLES.get(one.name, one.title))


def networks_among(stored: list[Stored]) -> list[Stored]:
    """The paper's networks, in its order. They share its Figs. 4 and 5."""
    found = {one.name: one for one in reversed(stored) if one.summary is not None}
    return [found[name] for name in NETWORK_TITLES if name in found]


def study_figure(one: Stored) -> Callable | None:
    """If the scenario is one of the paper's studies, the function that draws it from its links."""
    draw, sign = STUDIES.get(one.name, (None, None))
    return draw if one.links is not None and sign in {*one.links, *one.links["case"]} else None
