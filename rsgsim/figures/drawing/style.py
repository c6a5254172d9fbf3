"""A look that suits a journal."""

import zlib
from collections.abc import Sequence
from itertools import chain, count
from typing import Any

import pandas as pd

from rsgsim.figures.drawing.text import LEADING, SIZE
from rsgsim.present.facts import is_mws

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
DISTINCT = 8  # so many of the first are easy to tell apart. The others are used only when these have run out
MARKERS = "os^Dv<>Pph*"  # one fewer than the colours, so that no pair of the two comes again soon
DASHES = ["-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (6, 3))]
HATCHES = ["", "////", "....", "xxxx", "\\\\\\\\", "||||", "++++"]
GREY = "0.3"
# The index of each policy's look. Those that share one are seldom compared.
POLICY_LOOKS = {"rsg": 0, "mws": 1, "rsg-quadratic": 2, "m-lwdf": 3, "proportional-fair": 4, "exp-rule": 5}
POLICY_LOOKS |= {"islip": 3, "pim": 4, "max-age": 5, "round-robin": 6, "random": 5, "rsg-backlogged": 7}
POLICY_LOOKS |= {"oldest-first": 2, "max-rate": 7}
OTHER_LOOKS = (7, 2, 5, 4)  # for a user's own policies

Look = dict[str, Any]


def look_of(index: int) -> Look:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": DASHES[index % len(DASHES)],
    }


def looks_of(series: Sequence[pd.DataFrame], names: Sequence[str]) -> dict[str, Look]:
    """A look for each name. A policy's first series has its own if that is free, and the others take spare ones."""
    wanted: dict[str, int] = {}
    for rows, name in zip(series, names, strict=True):
        policy = "mws" if is_mws(rows).all() else rows["policy"].iloc[0]
        own = OTHER_LOOKS[zlib.crc32(policy.encode()) % len(OTHER_LOOKS)]
        wanted.setdefault(name, POLICY_LOOKS.get(policy, own))
    first = {index: name for name, index in reversed(wanted.items())}
    spare = (i for i in chain(range(2, DISTINCT), (0, 1), count(DISTINCT)) if i not in first)
    return {name: look_of(index if first[index] == name else next(spare)) for name, index in wanted.items()}
