"""Texts inside a panel, each where it covers no line and no other text. All lengths are in inches."""

from itertools import pairwise, product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from rsgsim.figures.drawing.scales import OVERHANG
from rsgsim.figures.drawing.text import POINT, SIZE, height_of, width_of

DISTANCES = (0.045, 0.09)  # from a point to its text, best first
TOUCHING = 0.045  # marks this near each other look like one
CLEARANCE = 0.025  # from a text to any line
APART = 0.16  # a point this near one with a text gets none, as it would not be clear whose it is
STEP = 0.01  # between the samples of a line
# The sides of a point on which its text may stand, best first.
SIDES = ((1, 0), (1, 0.3), (0, 1), (1, 0.6), (1, 1), (-1, 0), (0, -1), (-1, -1), (1, -1), (-1, 1))


def _samples(path: np.ndarray) -> list[np.ndarray]:
    return [np.linspace(a, b, 2 + int(np.hypot(*(b - a)) / STEP)) for a, b in pairwise(path)]


class Callouts:
    """For a panel that has its lines and its final size."""

    def __init__(self, axes: Axes) -> None:
        self.axes = axes
        axes.get_xlim(), axes.get_ylim()  # settles limits that are still to be scaled to the data
        self.size = np.array(axes.bbox.size) / axes.figure.dpi
        self.taken: list[Bbox] = []
        self.named: list[np.ndarray] = []
        self.ink, self.marks = self._drawn()

    def _drawn(self) -> tuple[np.ndarray, np.ndarray]:
        """Points on everything that is drawn, and the middles of the marks."""
        ink, marks = [np.zeros((0, 2))], [np.zeros((0, 2))]
        for line in self.axes.lines:
            path = self._inches(line.get_transform().transform(line.get_xydata()))
            radius = line.get_markersize() * POINT / 2
            if line.get_marker() != "None":
                marks.append(path)
                ink += [path + radius * np.array(side) / np.hypot(*side) for side in SIDES]
            if line.get_linestyle() != "None":
                ink += _samples(path)
        for bars in self.axes.collections:
            for bar in bars.get_paths():
                ink += _samples(self._inches(bars.get_transform().transform(bar.vertices)))
        return np.concatenate(ink), np.concatenate(marks)

    def beside(self, point: np.ndarray, text: str, colour: str) -> bool:
        """Write it next to a point of the data, if there is room."""
        (spot,) = self._inches(self.axes.transData.transform([point]))
        if any(np.hypot(*(spot - other)) < APART for other in self.named):
            return False
        size = np.array([width_of(text), SIZE * POINT])
        for distance, side in product(DISTANCES, np.array(SIDES)):
            offset = distance * (1 if abs(side).min() == 1 else 1.4)  # a corner of the text is farther than an edge
            corner = spot + side * (offset + size / 2) - size / 2
            if side[0] == 0:  # above or below the point, it may slide to stay in the panel
                corner[0] = min(max(corner[0], CLEARANCE), self.size[0] - size[0])
            box = Bbox.from_bounds(*corner, *size)
            if self._is_free(box) and self._is_nearest(spot, box):
                self._write(box, text, colour)
                self.named.append(spot)
                return True
        return False

    def in_a_corner(self, text: str, colour: str) -> None:
        """Write in the first free corner, or else lengthen the y axis. That moves the lines, so call this first."""
        size = np.array([width_of(text), height_of(text)])
        room = self.size - size - 2 * CLEARANCE
        corners = ((1, 1), (0, 0), (0, 1), (1, 0))
        boxes = [Bbox.from_bounds(*(CLEARANCE + room * corner), *size) for corner in corners]
        if not any(map(self._is_free, boxes)):
            self._clear_top(min(size[1] + 2 * CLEARANCE, self.size[1] / 2))
        self._write(next(filter(self._is_free, boxes), boxes[0]), text, colour)

    def _clear_top(self, height: float) -> None:
        """Lengthen the y axis, so that so much of the panel is empty."""
        factor = self.size[1] / (self.size[1] - height)
        _, top = (self.axes.transAxes - self.axes.transData).transform((0, factor))
        self.axes.set_ylim(top=top)
        self.ink, self.marks = self._drawn()

    def _inches(self, pixels: np.ndarray) -> np.ndarray:
        """Finite points in inches. Those far outside the panel, as on a logarithmic axis, are pulled near its frame."""
        inches = (pixels - self.axes.bbox.p0) / self.axes.figure.dpi
        return inches[np.isfinite(inches).all(axis=1)].clip(-self.size, 2 * self.size)

    def _is_free(self, box: Bbox) -> bool:
        inside = box.x0 > 0 and box.y0 > 0 and box.x1 < self.size[0] + OVERHANG / 2 and box.y1 < self.size[1]
        covers = box.padded(CLEARANCE / 2).count_contains(self.ink) or box.count_overlaps(self.taken)
        return bool(inside and not covers)

    def _is_nearest(self, spot: np.ndarray, box: Bbox) -> bool:
        """Whether a reader would take a text in this box for that of the spot, or of a mark that touches it."""
        to_edge = np.hypot(*(self.marks - self.marks.clip(box.p0, box.p1)).T)
        to_middle = np.hypot(*(self.marks - (box.p0 + box.p1) / 2).T)
        distances = to_edge + to_middle / 2
        return bool(np.hypot(*(self.marks[distances.argmin()] - spot)) < TOUCHING)

    def _write(self, box: Bbox, text: str, colour: str) -> None:
        x, y = (box.p0 + box.p1) / 2 / self.size
        self.axes.text(x, y, text, color=colour, ha="center", va="center", ma="left", transform=self.axes.transAxes)
        self.taken.append(box.padded(2 * CLEARANCE, CLEARANCE / 2))
