"""Text that must fit: its size in inches, and its breaking into lines."""

import textwrap
from functools import cache

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from rsgsim.errors import printable

SIZE = 8  # points: the least that journals take
TITLE_SIZE = 9
POINT = 1 / 72  # in inches
LEADING = 1.25  # from one line to the next, as a multiple of the size


@cache
def _advance(letter: str) -> float:
    """A letter's width at a size of one point. The bars around it make a space count."""
    font = FontProperties(family=["DejaVu Sans"], size=1)
    both, bars = (text_to_path.get_text_width_height_descent(text, font, False)[0] for text in (f"|{letter}|", "||"))
    return both - bars


def width_of(text: str, size: float = SIZE) -> float:
    return max(sum(map(_advance, line)) for line in text.split("\n")) * size * POINT


def height_of(text: str, size: float = SIZE) -> float:
    return (text.count("\n") + 1) * LEADING * size * POINT if text else 0


def wrapped(text: str, inches: float, size: float = SIZE) -> str:
    """The whole text, in lines no wider than this. Control characters are spelt out."""
    text = printable(text)
    if width_of(text, size) <= inches:
        return text
    before_unit = "\n(".join(text.rsplit(" (", 1))
    if width_of(before_unit, size) <= inches:
        return before_unit
    most_letters = int(inches / width_of("i", size))
    for letters in range(most_letters, 1, -1):
        lines = textwrap.fill(text.replace(" = ", "\0=\0"), letters).replace("\0", " ")  # γ = 1 stays whole
        if width_of(lines, size) <= inches:
            return lines
    return "\n".join(text)
