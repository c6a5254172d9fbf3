"""Tables become pictures. Each figure is a function of the CSV files alone."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from rsgsim.figures import (
    burstiness,
    cases,
    interservice,
    policies,
    sample_path,
    sweep,
    tails,
    throughput,
    tradeoff,
    two_links,
)
from rsgsim.figures.data import Stored, read_all, tables_under
from rsgsim.figures.files import formats_of, save_all
from rsgsim.figures.layout import Sheet, width_in_inches

__all__ = ["Stored", "formats_of", "plot", "read_all", "sheets_of", "tables_under", "width_in_inches"]

FIGURES = (sample_path, interservice, throughput, tradeoff, two_links, burstiness, policies, cases, sweep, tails)


def sheets_of(stored: list[Stored]) -> Iterator[Sheet]:
    for module in FIGURES:
        yield from module.draw(stored)


def plot(
    stored: list[Stored], target: Path, formats: Sequence[str], width: float | None, processes: int = 1
) -> list[Path]:
    """Draw every figure that the tables support, and return the files."""
    return save_all(list(sheets_of(stored)), target, formats, width, processes)
