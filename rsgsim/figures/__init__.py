"""Tables become pictures. Each figure is a function of the stored results alone."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from rsgsim.figures import paper
from rsgsim.figures.default import sample_path, throughput, tradeoff
from rsgsim.figures.default.presets import PRESETS, answers
from rsgsim.figures.default.scene import Scene
from rsgsim.figures.drawing.files import formats_of, save_all
from rsgsim.figures.drawing.layout import FigureSpec, width_in_inches
from rsgsim.present.presenter import Presenter

__all__ = ["DRAWN_TABLES", "formats_of", "plot", "specs_of", "width_in_inches"]

DRAWN_TABLES = ("summary", "links", "tails", "trace", "groups", "flows", "timeline", "optimum", "tuned")
SHARED_FIGURES = {"throughput": throughput.draw, "tradeoff": tradeoff.draw}  # by the paper's networks


def specs_of(presenters: Sequence[Presenter], all_the_papers: bool = False) -> Iterator[FigureSpec]:
    scenes = [Scene(one) for one in presenters]
    papers = [scene for scene in scenes if all_the_papers or paper.is_the_papers(scene)]
    networks = paper.networks_among(papers)
    studies = [list(paper.study_figures(scene, scene in papers)) for scene in scenes]
    general = [scene for scene, study in zip(scenes, studies, strict=True) if len(scene["summary"]) and not study]
    for stem, draw in SHARED_FIGURES.items():
        yield from (shared := list(draw(stem, networks)))
        own = [spec for scene in general if scene not in networks for spec in draw(f"{stem}_{scene.name}", [scene])]
        # Without the paper's networks, the first of the others has the plain name too, which scripts rely on.
        yield from own if shared or not own else [replace(own[0], other_stem=stem), *own[1:]]
    for scene, study in zip(scenes, studies, strict=True):
        yield from sample_path.draw(scene)
        yield from study
        yield from answers(scene)
        for preset in PRESETS if scene in general else ():
            yield from preset(scene)


def plot(
    presenters: Sequence[Presenter],
    target: Path,
    formats: Sequence[str],
    width: float | None,
    all_the_papers: bool = False,
) -> list[Path]:
    """Draw every figure that the tables support, and return the files.

    With `all_the_papers`, a scenario that has the name of one of the paper's counts as that, even if it was changed.
    """
    return save_all(list(specs_of(presenters, all_the_papers)), target, formats, width)
