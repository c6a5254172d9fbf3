"""A look that suits a journal."""

from typing import Any

from rsgsim.figures.drawing.text import LEADING, SIZE

SETTINGS: dict[Any, Any] = {
    "font.size": SIZE,
    "axes.titlesize": SIZE,
    "axes.titlepad": 5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "grid.linewidth": 0.6,
    "xtick.major.size": 3,
    "ytick.major.size": 3,
    "xtick.major.pad": 2.5,
    "ytick.major.pad": 2.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "hatch.linewidth": 0.6,
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0.3,
    "legend.handlelength": 2.6,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    "legend.labelspacing": LEADING - 0.85,
    "figure.dpi": 200,
    "text.parse_math": False,  # users' names stay text
    "pdf.fonttype": 42,  # TrueType
    "svg.hashsalt": "rsgsim",  # the same bytes every time
}
# Okabe and Ito's colours, and then five of Paul Tol's. Markers, dashes and hatches tell the series apart in grey.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
COLOURS += ["#882255", "#999933", "#332288", "#888888", "#AA4499"]
MARKERS = "os^Dv<>Pph*"  # one fewer than the colours, so that no pair of the two comes again soon
DASHES = ["-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (6, 3))]
HATCHES = ["", "////", "....", "xxxx", "\\\\\\\\", "||||", "++++"]
GREY = "0.3"

Look = dict[str, Any]


def look_of(index: int) -> Look:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": DASHES[index % len(DASHES)],
    }
