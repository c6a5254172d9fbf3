"""Panels become figures of an exact width. Matplotlib's constrained layout sets the margins.

This module does what that layout does not: it arranges panels in rows and pages, wraps long texts, and makes the
figure tall enough for each panel to keep its height.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, SubFigure
from matplotlib.gridspec import SubplotSpec

from rsgsim.errors import InputError, quoted
from rsgsim.figures.drawing import marks
from rsgsim.figures.drawing.style import GREY
from rsgsim.figures.drawing.text import SIZE, TITLE_SIZE, height_of, width_of, wrapped
from rsgsim.present.series import in_parts

# All lengths are in inches.
WIDTHS = {"column": 3.5, "page": 7.16}  # those of the IEEE's journals
LEAST_WIDTH, MOST_WIDTH = 2, 30
PAGE_HEIGHT = 9.0  # further rows of panels go into another file
ASPECT = 0.68  # of a panel's height to the width that it takes with its labels
LOWEST, HIGHEST, HIGHEST_OF_MANY = 1.25, 3.0, 1.7
ROW_TEXT = 0.5  # about what a title and an x axis add to a panel's height
MOST_TEXT = 2.5  # room for a row's texts in a layout, which would fail if the figure were too low
PAD = 0.05
NAMES_SHARE = 0.38  # of the width: the most that the names of bars may take
LEGEND_HANDLE = 0.35


@dataclass(frozen=True)
class Panel:
    draw: Callable[[Axes], None]
    x: str
    y: str = ""
    title: str = ""
    finish: Callable[[Axes], None] | None = None  # for what needs the panel's final size
    height: float = 0  # where its content decides it
    names: Sequence[str] = ()  # down the y axis, at 0, 1, 2 and so on; a group's panels have the same


Row = list[Panel]


@dataclass(frozen=True)
class FigureSpec:
    """A figure before it has a size."""

    stem: str  # of its file
    groups: list[list[Panel]]  # each group's panels stay together, in a row or a column
    title: str = ""
    notes: Sequence[str] = ()  # what is left out; they go under the figure and to the terminal
    least: float = 2.2  # the width that a panel needs
    other_stem: str = ""  # under which it is written too

    def relabelled(self, title: str | None, x: str | None, y: str | None) -> "FigureSpec":
        """With the user's texts, where they are given."""
        texts: dict[str, Any] = {name: text for name, text in (("x", x), ("y", y)) if text is not None}
        groups = [[replace(panel, **texts) for panel in group] for group in self.groups]
        return replace(self, groups=groups, title=self.title if title is None else title)

    def named_with(self, ending: str) -> "FigureSpec":
        return replace(self, stem=self.stem + ending, other_stem=self.other_stem and self.other_stem + ending)


def width_in_inches(text: str | None) -> float | None:
    if text is None:
        return None
    try:
        inches = WIDTHS.get(text.strip().lower()) or float(text.strip().removesuffix("in"))
    except ValueError:
        inches = math.nan
    if not LEAST_WIDTH <= inches <= MOST_WIDTH:
        raise InputError(f"--width: {quoted(text)} is not column, page, or inches from {LEAST_WIDTH} to {MOST_WIDTH}")
    return inches


def figures_of(spec: FigureSpec, width: float | None = None) -> Iterator[tuple[str, Figure]]:
    """Each with the stem of its file. By default the width is a column if that holds all panels in a row."""
    if width is None:
        names = max((width_of(name) for group in spec.groups for name in group[0].names), default=0)
        one_row = names + sum(map(len, spec.groups)) * spec.least
        width = WIDTHS["column"] if one_row <= WIDTHS["column"] else WIDTHS["page"]
    pages = _pages(_sized_bands(spec, width))
    for page, rows in enumerate(pages, 1):
        title = f"{spec.title} (page {page} of {len(pages)})".strip() if len(pages) > 1 else spec.title
        yield page_stem(spec.stem, page), _figure(rows, title, spec.notes, width)


def page_stem(stem: str, page: int) -> str:
    return f"{stem}_page{page}" if page > 1 else stem


def _sized_bands(spec: FigureSpec, width: float) -> list[list[Row]]:
    """The panels in their rows, each with its height and with its names broken into lines."""
    groups = [
        [replace(panel, names=[wrapped(name, NAMES_SHARE * width) for name in panel.names]) for panel in group]
        for group in spec.groups
    ]
    room = width - max((width_of(name) for group in groups for name in group[0].names), default=0)
    bands = _bands(groups, max(int(room / spec.least), 1))
    highest = HIGHEST if len(bands) == len(bands[0]) == 1 else HIGHEST_OF_MANY
    usual = min(max(ASPECT * width / max(len(band[0]) for band in bands), LOWEST), highest)

    def sized(panel: Panel) -> Panel:
        for_names = len(panel.names) * (max(map(height_of, panel.names), default=0) + PAD)
        return replace(panel, height=panel.height or for_names or usual)

    return [[list(map(sized, row)) for row in band] for band in bands]


def _bands(groups: list[list[Panel]], most: int) -> list[list[Row]]:
    """Rows of at most this many panels, in bands that no break between pages may cut."""
    size = len(groups[0])
    if groups[0][0].names or size > most or any(len(group) != size for group in groups):
        return [in_parts(group, most) for group in groups]
    if size < len(groups) <= most:
        return [[list(row) for row in zip(*groups, strict=True)]]
    return [[[panel for group in part for panel in group]] for part in in_parts(groups, most // size)]


def _pages(bands: list[list[Row]]) -> list[list[Row]]:
    tallest = max(sum(row[0].height + ROW_TEXT for row in band) for band in bands)
    return [[row for band in page for row in band] for page in in_parts(bands, max(int(PAGE_HEIGHT / tallest), 1))]


def _figure(rows: list[Row], title: str, notes: Sequence[str], width: float) -> Figure:
    heights = [row[0].height for row in rows]
    figure = Figure(figsize=(width, sum(heights) + MOST_TEXT * (len(rows) + 1)))
    FigureCanvasAgg(figure)
    figure.set_layout_engine("constrained", w_pad=PAD, h_pad=PAD, wspace=0, hspace=0)
    if title:
        figure.suptitle(wrapped(title, width - 2 * PAD, TITLE_SIZE), size=TITLE_SIZE)
    if notes:
        text = "\n".join(wrapped(note, width - 2 * PAD) for note in notes)
        figure.supxlabel(text, x=PAD / width, ha="left", size=SIZE, color=GREY)
    body = figure.subfigures(squeeze=False)[0, 0]  # its legend then stands above the notes
    cells = body.add_gridspec(len(rows), max(map(len, rows)), height_ratios=heights)
    grid = [[_axes(body, cells[i, j], row, j) for j in range(len(row))] for i, row in enumerate(rows)]
    _add_legend(body, width - 2 * PAD)

    _lay_out(figure, grid, heights)  # which gives the widths that the other texts must fit
    titled: list[tuple[Axes, Axes]] = []
    for i, (row, panels) in enumerate(zip(rows, grid, strict=True)):
        titled += _add_titles(row, panels, above=rows[i - 1] if i else [])
        below = rows[i + 1] if i + 1 < len(rows) else []
        for j, (panel, axes) in enumerate(zip(row, panels, strict=True)):
            if j >= len(below) or below[j].x != panel.x:
                axes.set_xlabel(wrapped(panel.x, axes.bbox.width / figure.dpi + 2 * PAD))
            if panel.finish:
                panel.finish(axes)
    _lay_out(figure, grid, heights)
    for first, last in titled:  # only now, since the layout would widen a margin to hold the title's middle
        first.title.set_x((last.bbox.x1 - first.bbox.x0) / first.bbox.width / 2)
    figure.set_layout_engine("none")  # every format gets this same layout
    return figure


def _axes(body: SubFigure, cell: SubplotSpec, row: Row, column: int) -> Axes:
    """Draw a panel. What all panels of a row share on their y axes is written only beside the first."""
    axes, panel, is_first = body.add_subplot(cell), row[column], column == 0
    panel.draw(axes)
    if panel.names:
        axes.set_yticks(range(len(panel.names)) if is_first else [], panel.names if is_first else [])
        axes.set_ylim(len(panel.names) - 0.5, -0.5)
    if is_first or len({other.y for other in row}) > 1:
        axes.set_ylabel(wrapped(panel.y, panel.height))
    return axes


def _lay_out(figure: Figure, grid: list[list[Axes]], heights: list[float]) -> None:
    """Set the margins, and change the figure's height so that the panels get the heights that they asked for."""
    engine: Any = figure.get_layout_engine()
    figure.set_figheight(max(figure.get_figheight(), MOST_TEXT))
    engine.execute(figure)
    surplus = sum(panels[0].bbox.height for panels in grid) / figure.dpi - sum(heights)
    figure.set_figheight(figure.get_figheight() - surplus)
    engine.execute(figure)


def _add_titles(row: Row, panels: list[Axes], above: Row) -> Iterator[tuple[Axes, Axes]]:
    """Neighbours share a title, unless the row above has it. Yields the first and last panel under each."""
    for text, run in groupby(range(len(row)), key=lambda column: row[column].title):
        columns = list(run)
        first, last = panels[columns[0]], panels[columns[-1]]
        if columns[0] >= len(above) or above[columns[0]].title != text:
            first.set_title(wrapped(text, (last.bbox.x1 - first.bbox.x0) / first.figure.dpi + 2 * PAD), y=1)
            yield first, last


def _add_legend(body: SubFigure, width: float) -> None:
    """One legend below all panels, in as few rows as fit into the width."""
    entries = marks.entries(body.axes)
    texts = [wrapped(name, width - LEGEND_HANDLE) for name in entries]
    for columns in sorted({math.ceil(len(texts) / rows) for rows in range(1, len(texts) + 1)}, reverse=True):
        legend = marks.legend(body, entries.values(), texts, loc="outside lower center", ncols=columns)
        if columns == 1 or legend.get_window_extent().width <= width * body.dpi:
            return
        legend.remove()
