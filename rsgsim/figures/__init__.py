"""Tables become pictures. Each figure is a function of the CSV files alone."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from rsgsim.figures import paper
from rsgsim.figures.data.stored import Stored, read_all, tables_under
from rsgsim.figures.default import cases, parts, policies, sample_path, sweep, tails, throughput, timeline, tradeoff
from rsgsim.figures.drawing.files import formats_of, save_all
from rsgsim.figures.drawing.layout import FigureSpec, width_in_inches

__all__ = ["Stored", "formats_of", "plot", "read_all", "specs_of", "tables_under", "width_in_inches"]


def specs_of(stored: list[Stored], all_the_papers: bool = False) -> Iterator[FigureSpec]:
    stored = [one.as_shown() for one in stored]
    papers = [one for one in stored if all_the_papers or paper.is_the_papers(one)]
    networks = paper.networks_among(papers)
    yield from throughput.draw("throughput", networks)
    yield from tradeoff.draw("tradeoff", networks)
    for one in stored:
        network = next((network for network in networks if network.summary is one.summary), None)
        yield from sample_path.draw(one := network or one)
        if study := list(paper.study_figures(one, any(one is other for other in papers))):
            yield from study
        elif one.summary is not None:
            if not network:
                yield from throughput.draw(f"throughput_{one.name}", [one])
                yield from tradeoff.draw(f"tradeoff_{one.name}", [one])
            for module in (policies, cases, sweep, parts, tails, timeline):
                yield from module.draw(one, one.summary)


def plot(
    stored: list[Stored], target: Path, formats: Sequence[str], width: float | None, all_the_papers: bool = False
) -> list[Path]:
    """Draw every figure that the tables support, and return the files.

    With `all_the_papers`, a scenario that has the name of one of the paper's counts as that, even if it was changed.
    """
    return save_all(list(specs_of(stored, all_the_papers)), target, formats, width)
