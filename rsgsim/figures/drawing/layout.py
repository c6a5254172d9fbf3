"""Panels become figures of a given width, with room for every text.

The sizes are worked out once, in inches. Matplotlib's own layout measures every tick several times for each file,
which is most of the time of drawing, and it neither breaks a long name nor lets a figure grow to hold it.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from rsgsim.errors import InputError, quoted
from rsgsim.figures.data.series import in_parts
from rsgsim.figures.drawing import marks
from rsgsim.figures.drawing.scales import OVERHANG
from rsgsim.figures.drawing.style import GREY
from rsgsim.figures.drawing.text import POINT, SIZE, TITLE_SIZE, height_of, width_of, wrapped

# All lengths are in inches.
WIDTHS = {"column": 3.5, "page": 7.16}  # those of the IEEE's journals
LEAST_WIDTH, MOST_WIDTH = 2, 30
PAGE_HEIGHT = 9.0  # further rows of panels go into another file
ASPECT = 0.68  # of a panel's height to the width that it takes with its labels
LOWEST, HIGHEST, HIGHEST_OF_MANY = 1.25, 3.0, 1.7
ROW_TEXT = 0.5  # about what a title and an x axis add to a panel's height
PAD = 0.05
TICK = 6 * POINT  # a tick, and the space before its label
NAMES_SHARE = 0.38  # of the width: the most that the names of bars may take
LEGEND_HANDLE, LEGEND_GAP = 3.1 * SIZE * POINT, 1.2 * SIZE * POINT  # as style.SETTINGS has them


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


def figures_of(sheet: FigureSpec, width: float | None = None) -> Iterator[tuple[str, Figure]]:
    """Each with the stem of its file. By default the width is a column if that holds all panels in a row."""
    if width is None:
        names = max((width_of(name) for group in sheet.groups for name in group[0].names), default=0)
        one_row = names + sum(map(len, sheet.groups)) * sheet.least
        width = WIDTHS["column"] if one_row <= WIDTHS["column"] else WIDTHS["page"]
    pages = _pages(_sized_bands(sheet, width))
    for page, rows in enumerate(pages, 1):
        title = f"{sheet.title} (page {page} of {len(pages)})".strip() if len(pages) > 1 else sheet.title
        yield page_stem(sheet.stem, page), _figure(rows, title, sheet.notes, width)


def page_stem(stem: str, page: int) -> str:
    return f"{stem}_page{page}" if page > 1 else stem


def _sized_bands(sheet: FigureSpec, width: float) -> list[list[Row]]:
    """The panels in their rows, each with its height and with its names broken into lines."""
    groups = [
        [replace(panel, names=[wrapped(name, NAMES_SHARE * width) for name in panel.names]) for panel in group]
        for group in sheet.groups
    ]
    room = width - max((width_of(name) for group in groups for name in group[0].names), default=0)
    bands = _bands(groups, max(int(room / sheet.least), 1))
    highest = HIGHEST if len(bands) == len(bands[0]) == 1 else HIGHEST_OF_MANY
    usual = min(max(ASPECT * width / max(len(band[0]) for band in bands), LOWEST), highest)

    def sized(panel: Panel) -> Panel:
        for_names = len(panel.names) * (max(map(height_of, panel.names), default=0) + PAD)
        return replace(panel, height=panel.height or for_names or usual)

    return [[list(map(sized, row)) for row in band] for band in bands]


def _bands(groups: list[list[Panel]], most: int) -> list[list[Row]]:
    """Rows of at most this many panels, in bands that no break between pages may cut."""
    size = len(groups[0])
    if any(len(group) != size for group in groups):
        return _bands([[panel] for group in groups for panel in group], most)
    if groups[0][0].names or size > most:
        return [in_parts(group, most) for group in groups]
    if size < len(groups) <= most:
        return [[list(row) for row in zip(*groups, strict=True)]]
    return [[[panel for group in part for panel in group]] for part in in_parts(groups, most // size)]


def _pages(bands: list[list[Row]]) -> list[list[Row]]:
    tallest = max(sum(row[0].height + ROW_TEXT for row in band) for band in bands)
    return [[row for band in page for row in band] for page in in_parts(bands, max(int(PAGE_HEIGHT / tallest), 1))]


def _balanced(count: int, most: int) -> int:
    return len(in_parts(list(range(count)), most)[0])


def _figure(rows: list[Row], title: str, notes: Sequence[str], width: float) -> Figure:
    figure = Figure(figsize=(width, 1))  # until its height is known, heights in inches are also shares of it
    FigureCanvasAgg(figure)
    grid = [[figure.add_axes((0, 0, 1, panel.height)) for panel in row] for row in rows]
    for row, panels in zip(rows, grid, strict=True):
        for panel, axes in zip(row, panels, strict=True):
            panel.draw(axes)
            if panel.names:
                named = axes is panels[0]
                axes.set_yticks(range(len(panel.names)) if named else [], panel.names if named else [])
                axes.set_ylim(len(panel.names) - 0.5, -0.5)
    lefts, panel_width = _place_across(rows, grid, width)

    title = wrapped(title, width - 2 * PAD, TITLE_SIZE)
    depth = height_of(title, TITLE_SIZE) + PAD  # from the figure's top
    bottoms = []
    for i, (row, panels) in enumerate(zip(rows, grid, strict=True)):
        for panel, axes in zip(row, panels, strict=True):
            if panel.finish:
                panel.finish(axes)
        depth += _add_titles(row, panels, rows[i - 1] if i else [], lefts, panel_width) + row[0].height
        bottoms.append(depth)
        depth += _add_x_labels(row, panels, rows[i + 1] if i + 1 < len(rows) else [], panel_width)
    note = "\n".join(wrapped(text, width - 2 * PAD) for text in notes)
    under_legend = height_of(note) + PAD
    total = depth + _add_legend(figure, under_legend) + under_legend

    figure.set_figheight(total)
    for row, panels, bottom in zip(rows, grid, bottoms, strict=True):
        for axes, left in zip(panels, lefts, strict=False):
            axes.set_position((left / width, 1 - bottom / total, panel_width / width, row[0].height / total))
    if title:
        figure.text(0.5, 1 - PAD / total, title, size=TITLE_SIZE, ha="center", va="top")
    if note:
        figure.text(PAD / width, PAD / total, note, color=GREY, va="bottom")
    return figure


def _place_across(rows: list[Row], grid: list[list[Axes]], width: float) -> tuple[list[float], float]:
    """Label the y axes, and share out the width that is left. Returns each column's left edge, and a panel's width."""
    columns = [[panels[i] for panels in grid if i < len(panels)] for i in range(max(map(len, grid)))]
    for row, panels in zip(rows, grid, strict=True):
        shared = len({panel.y for panel in row}) == 1
        for panel, axes in zip(row, panels[:1] if shared else panels, strict=False):
            axes.set_ylabel(wrapped(panel.y, panel.height))
    ticks = [TICK + max(width_of(text) for axes in column for text in ["", *_y_texts(axes)]) for column in columns]
    labels = [max(height_of(axes.get_ylabel()) for axes in column) for column in columns]
    margins = [PAD + label + tick for label, tick in zip(labels, ticks, strict=True)]
    panel_width = (width - sum(margins)) / len(columns) - OVERHANG
    lefts = [sum(margins[: i + 1]) + i * (panel_width + OVERHANG) for i in range(len(columns))]
    for column, left, tick in zip(columns, lefts, ticks, strict=True):
        for axes in column:
            axes.set_position((left / width, 0, panel_width / width, axes.get_position().height))
            axes.yaxis.set_label_coords(-(tick + PAD / 2) / panel_width, 0.5)
    return lefts, panel_width


def _y_texts(axes: Axes) -> list[str]:
    return axes.yaxis.get_major_formatter().format_ticks(list(axes.yaxis.get_majorticklocs()))


def _add_titles(row: Row, panels: list[Axes], above: Row, lefts: list[float], width: float) -> float:
    """Neighbours with one title share it. Returns the room that the titles need."""
    room = 0.0
    for text, run in groupby(range(len(row)), key=lambda i: row[i].title):
        first, *others = run
        span = lefts[max([first, *others])] - lefts[first] + width
        said_above = first < len(above) and above[first].title == text
        title = "" if said_above else wrapped(text, span + OVERHANG)
        for axes in panels[first : first + 1 + len(others)]:
            # A given height also spares Matplotlib its search for one, which measures every tick.
            axes.set_title(title if axes is panels[first] else "", x=span / width / 2, y=1)
        room = max(room, height_of(title))
    return room + 2 * PAD


def _add_x_labels(row: Row, panels: list[Axes], below: Row, width: float) -> float:
    """Returns the room that they and the ticks need."""
    room = 0.0
    for i, (panel, axes) in enumerate(zip(row, panels, strict=True)):
        upright = axes.xaxis.majorTicks[0].label1.get_rotation() == 90
        texts = axes.xaxis.get_major_formatter().format_ticks(list(axes.xaxis.get_majorticklocs()))
        ticks = TICK + max(map(width_of if upright else height_of, texts), default=0)
        said_below = i < len(below) and below[i].x == panel.x
        label = "" if said_below else wrapped(panel.x, width + OVERHANG)
        axes.set_xlabel(label)
        axes.xaxis.set_label_coords(0.5, -(ticks + PAD / 2) / panel.height)
        room = max(room, ticks + height_of(label) + PAD)
    return room


def _add_legend(figure: Figure, bottom: float) -> float:
    """One legend for all panels, this far above the figure's foot. Returns its height."""
    entries = marks.entries(figure.axes)
    if not entries:
        return 0
    room = figure.get_figwidth() - 2 * PAD
    texts = [wrapped(name, room - LEGEND_HANDLE) for name in entries]
    columns = next(count for count in range(len(texts), 0, -1) if count == 1 or _legend_width(texts, count) <= room)
    place = {"bbox_to_anchor": (figure.get_figwidth() / 2, bottom), "bbox_transform": figure.dpi_scale_trans}
    drawn = marks.legend(
        figure, entries.values(), texts, loc="lower center", ncols=_balanced(len(texts), columns), **place
    )
    return drawn.get_window_extent().height / figure.dpi + PAD


def _legend_width(texts: list[str], most: int) -> float:
    """Matplotlib fills the columns in turn, and makes the first ones longer by one where they cannot be equal."""
    count = _balanced(len(texts), most)
    length, longer = divmod(len(texts), count)
    starts = [i * length + min(i, longer) for i in range(count + 1)]
    widths = [max(map(width_of, texts[starts[i] : starts[i + 1]])) for i in range(count)]
    return sum(widths) + count * LEGEND_HANDLE + (count - 1) * LEGEND_GAP
