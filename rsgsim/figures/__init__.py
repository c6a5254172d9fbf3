"""Tables become pictures. Each figure is a function of the CSV files alone."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from rsgsim.figures.data.stored import Stored, read_all, tables_under
from rsgsim.figures.default import cases, policies, sample_path, sweep, tails, throughput, tradeoff
from rsgsim.figures.drawing.files import formats_of, save_all
from rsgsim.figures.drawing.layout import FigureSpec, width_in_inches
from rsgsim.figures.paper import burstiness, interservice, two_links

__all__ = ["Stored", "formats_of", "plot", "read_all", "sheets_of", "tables_under", "width_in_inches"]

FIGURES = (sample_path, interservice, throughput, tradeoff, two_links, burstiness, policies, cases, sweep, tails)


def sheets_of(stored: list[Stored]) -> Iterator[FigureSpec]:
    for module in FIGURES:
        yield from module.draw(stored)


def plot(stored: list[Stored], target: Path, formats: Sequence[str], width: float | None) -> list[Path]:
    """Draw every figure that the tables support, and return the files."""
    return save_all(list(sheets_of(stored)), target, formats, width)
