"""The scales of axes, with plain numbers at ticks that never crowd."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from rsgsim.figures.drawing.text import POINT, SIZE, height_of, width_of, wrapped
from rsgsim.present.cells import number_text
from rsgsim.present.names import gamma_texts

WIDE = 12  # values that span more than this factor get a logarithmic axis
OVERHANG = 0.13  # inches that a tick's label may reach beyond its axis
TICK_GAP = 0.11  # inches between the labels of two ticks
MOST_TICKS = 8
ROUNDING = 1e-9  # of the numbers in a table
UPRIGHT_NAME = 1.6  # inches: the longest line of a name that is turned on its end

Choices = Callable[[float, float], Iterator[Any]]  # sets of ticks for a range, from dense to sparse
Words = Callable[[Any], list[str]]


class NonOverlappingLocator(ticker.Locator):
    """The densest set of ticks whose labels stay apart, at the axis's length on the page."""

    def __init__(self, choices: Choices, words: Words, size: float, most: int) -> None:
        self.choices, self.words, self.size, self.most = choices, words, size, most
        self.known: dict[tuple[float, float, float], Any] = {}  # Matplotlib asks many times for each drawing

    def __call__(self) -> Any:
        axis: Any = self.axis
        box = axis.axes.bbox
        inches = (box.width if axis.axis_name == "x" else box.height) / axis.axes.figure.dpi
        low, high = sorted(axis.get_view_interval())
        key = (low, high, round(inches, 2))
        if key not in self.known:
            self.known[key] = self._choose(*key)
        return self.known[key]

    def _choose(self, low: float, high: float, inches: float) -> np.ndarray:
        for choice in self.choices(low, high):
            ticks = np.array([tick for tick in choice if low <= tick <= high])
            ticks, spans = self._spans(ticks, low, high, inches)
            if len(ticks) <= self.most and all(a[1] + TICK_GAP <= b[0] for a, b in pairwise(spans)):
                return ticks
        return ticks[:1]

    def _spans(self, ticks: np.ndarray, low: float, high: float, inches: float) -> tuple[np.ndarray, np.ndarray]:
        """The ticks whose labels stay near the axis, and where each label starts and ends along it."""
        axis: Any = self.axis
        start, end, *places = axis.get_transform().transform(np.array([low, high, *ticks], float))
        middles = (np.array(places) - start) / (end - start) * inches
        lengths = [width_of(w, self.size) if axis.axis_name == "x" else self.size * POINT for w in self.words(ticks)]
        spans = middles[:, None] + np.outer(lengths, [-0.5, 0.5])
        near = (spans[:, 0] > -OVERHANG) & (spans[:, 1] < inches + OVERHANG)
        return ticks[near], spans[near]


class TextFormatter(ticker.Formatter):
    def __init__(self, words: Words) -> None:
        self.words = words

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.words([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        return self.words(values)


def _numbers(ticks: Sequence[float]) -> list[str]:
    return [number_text(tick + 0.0, 10) for tick in ticks]  # adding 0 turns −0 into 0


def _gammas(ticks: Sequence[float]) -> list[str]:
    texts = gamma_texts(ticks)
    return [texts[tick] for tick in ticks]


def _set_ticks(axes: Axes, which: str, choices: Choices, words: Words = _numbers, most: int = MOST_TICKS) -> None:
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(NonOverlappingLocator(choices, words, axis.majorTicks[0].label1.get_fontsize(), most))
    axis.set_major_formatter(TextFormatter(words))
    axis.set_minor_locator(ticker.NullLocator())


def _even(low: float, high: float, whole: bool = False, most: int = MOST_TICKS) -> Iterator[Any]:
    for steps in range(most, 0, -1):
        yield ticker.MaxNLocator(steps, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1).tick_values(low, high)


def _powers(low: float, high: float, base: int) -> Iterator[Any]:
    exponents = np.arange(np.floor(np.emath.logn(base, low)), np.ceil(np.emath.logn(base, high)) + 1)
    if base == 10:
        if high < 4 * low:  # too short for round multiples
            yield from _even(low, high)
        for multiples in ([1, 2, 3, 5], [1, 2, 5], [1, 3]):
            yield np.outer(10**exponents, multiples).ravel()
    for stride in range(1, len(exponents) + 1):
        yield float(base) ** exponents[exponents % stride == 0]


def finite(values: Any) -> np.ndarray:
    values = np.asarray(values, float)
    return values[np.isfinite(values)]


def linear(axes: Axes, which: str, whole: bool = False, most: int = MOST_TICKS) -> None:
    _set_ticks(axes, which, lambda low, high: _even(low, high, whole, most), most=most)


def logarithmic(axes: Axes, which: str, values: Any, is_gamma: bool = False) -> None:
    """A value of 0 gets a place of its own, a step below the least of the others."""
    values = finite(values)
    positive = values[values > 0]
    if not len(positive):
        fitting(axes, which, values)
        return
    base = 2 if is_gamma and not (np.log2(positive).round(6) % 1).any() else 10
    words = _gammas if base == 2 else _numbers
    set_scale, least = getattr(axes, f"set_{which}scale"), positive.min()
    if len(positive) == len(values):
        set_scale("log")
        _set_ticks(axes, which, lambda low, high: _powers(low, high, base), words)
        return

    def with_zero(_: float, high: float) -> Iterator[Any]:
        for ticks in _powers(least, max(high, 2 * least), base):
            yield [0, *ticks[ticks >= least * (1 - ROUNDING)]]

    decades = np.log10(positive.max() / least)
    set_scale("symlog", linthresh=least, linscale=max(decades / 6, 0.3))  # room for the label of 0
    axes.autoscale(axis=which)  # type: ignore[arg-type]
    _set_ticks(axes, which, with_zero, words)


def is_wide(values: Any, span: float = WIDE) -> bool:
    values = finite(values)
    positive = values[values > 0]
    return bool(len(positive) and values.min() >= 0 and positive.max() > span * positive.min())


def fitting(axes: Axes, which: str, values: Any, span: float = WIDE, counts: bool = False) -> None:
    """Logarithmic where the values span more than this factor. Values that may be `counts` get whole ticks if so."""
    if not len(finite(values)):  # any numbers on the axis would be made up
        getattr(axes, f"set_{which}ticks")([])
    elif is_wide(values, span):
        logarithmic(axes, which, values)
    else:
        linear(axes, which, whole=counts and not (finite(values) % 1).any())


def near_capacity(axes: Axes, loads: Any) -> None:
    """An x axis of loads, on which 0.9, 0.99 and 0.999 are evenly spaced. All loads above 1 share a short part."""
    loads = finite(loads)
    nearest = 1 - loads[loads < 1 - ROUNDING].max()
    beyond = max(loads.max() - 1, nearest)
    end = [1, loads.max()] if loads.max() > 1 + ROUNDING else [1]

    def choices(*_: float) -> Iterator[Any]:
        decades = 10.0 ** np.arange(np.floor(np.log10(nearest)), 1)
        for offsets in (np.outer(decades, [1, 2, 5]).ravel(), np.append(decades, 0.5), decades, decades[::-2]):
            offsets = offsets[offsets > 0.99 * nearest]
            ticks = np.unique(1 - offsets)
            yield from ([*ticks, *end], [*ticks, 1])
        yield [0.9, 1]

    def forward(load: Any) -> Any:
        return np.arcsinh((load - 1) / np.where(load < 1, nearest, beyond))

    def inverse(place: Any) -> Any:
        return 1 + np.where(place < 0, nearest, beyond) * np.sinh(place)

    axes.set_xscale("function", functions=(forward, inverse))
    axes.autoscale(axis="x")
    _set_ticks(axes, "x", choices)


def named(axes: Axes, names: Sequence[str]) -> None:
    """An x axis with a name at 0, 1, 2 and so on. The names stand upright where a word would not fit."""
    size = axes.xaxis.majorTicks[0].label1.get_fontproperties().get_size_in_points() or SIZE
    room = axes.bbox.width / axes.figure.dpi / len(names)
    texts = [wrapped(name, room - TICK_GAP / 2, size) for name in names]
    words_fit = all(width_of(word, size) < room - TICK_GAP / 2 for name in names for word in name.split())
    if not words_fit:
        texts = [wrapped(name, UPRIGHT_NAME, size) for name in names]
        if max(height_of(text, size) for text in texts) > room:
            texts = [wrapped(name, np.inf) for name in names]
    axes.set_xticks(range(len(names)), texts, rotation=0 if words_fit else 90, parse_math=False)
    axes.set_xlim(-0.5, len(names) - 0.5)
