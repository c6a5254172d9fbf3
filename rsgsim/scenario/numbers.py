"""Numbers and ranges, as typed in files and flags. Each parser raises ValueError with the cause."""

import math
import re
from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction

from rsgsim.errors import quoted
from rsgsim.model import limits
from rsgsim.readers.text import plain

DECIMAL = r"[+-]?(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
POWER = rf"({DECIMAL})(?:\^|\*\*)\(?({DECIMAL})\)?"
ORDINARY = re.compile(r"[0-9]{1,30}(?:\.[0-9]{0,30})?(?:e[+-]?[0-9]{1,2})?")  # which needs no further check


def parse_number(text: str) -> float:
    if ORDINARY.fullmatch(text):
        return float(text)
    return float(_exact(text))


def parse_range(text: str) -> list[float]:
    """A number, `2^a..2^b`, `pow2:a..b` or `start..stop:step`."""
    tidy = _tidy(text)
    if ".." not in tidy:
        return [parse_number(text)]
    if match := re.fullmatch(r"(?i)pow2:([+-]?[0-9]+)\.\.([+-]?[0-9]+)", tidy):
        tidy = f"2^{match[1]}..2^{match[2]}"
    if match := re.fullmatch(rf"{POWER}\.\.{POWER}", tidy):
        if _exact(match[1]) != _exact(match[3]):
            raise ValueError(f"{quoted(text)} needs the same base at both ends, as in 2^-7..2^7")
        exponents = _steps(text, _exact(match[2]), _exact(match[4]), Fraction(1))
        return [float(_power(text, _exact(match[1]), exponent)) for exponent in exponents]
    if match := re.fullmatch(r"([^:]+?)\.\.([^:]+):([^:]+)", tidy):
        return [float(value) for value in _steps(text, *map(_exact, match.groups()))]
    raise ValueError(
        f"{quoted(text)} is not a range: a plain one needs a step, as in 0.1..0.9:0.1. "
        'If the shell ate a ^, quote it ("2^-7..2^7") or write pow2:-7..7'
    )


def _tidy(text: str) -> str:
    if len(text) > 200:
        raise ValueError(f"{quoted(text)} is too long for a number")
    return re.sub(r" ?(\.\.|[/^:]|\*\*) ?", r"\1", " ".join(plain(text).split()))


def _exact(text: str) -> Fraction:
    tidy = _tidy(text)
    if re.fullmatch(DECIMAL, tidy):
        value = Fraction(tidy.replace("_", ""))
    elif match := re.fullmatch(POWER, tidy):
        value = _power(text, _exact(match[1]), _exact(match[2]))
    elif match := re.fullmatch(rf"({DECIMAL})/({DECIMAL})", tidy):
        if _exact(match[2]) == 0:
            raise ValueError(f"{quoted(text)} divides by zero")
        value = _exact(match[1]) / _exact(match[2])
    elif match := re.fullmatch(rf"({DECIMAL}) ?%", tidy):
        raise ValueError(f"{quoted(text)} is not a number; write a share, as in {float(_exact(match[1]) / 100):g}")
    elif re.search("[0-9], ?[0-9]", tidy):
        raise ValueError(
            f"{quoted(text)} looks like a decimal comma; write a point (0.225), or, where a list is allowed, [1, 2]"
        )
    else:
        raise ValueError(f"{quoted(text)} is not a number, such as 0.25, 1e6, 1/3 or 2^-7")
    return _in_range(text, value)


def _in_range(text: str, value: Fraction) -> Fraction:
    if value and not 1e-300 < abs(value) < 1e300:
        raise ValueError(f"{quoted(text)} is too large or too small")
    return value


def _power(text: str, base: Fraction, exponent: Fraction) -> Fraction:
    if base <= 0:
        raise ValueError(f"{quoted(text)} needs a base above 0")
    if abs(exponent) > 1000 or abs(exponent * math.log10(base)) > 300:
        raise ValueError(f"{quoted(text)} is too large or too small")
    if exponent.denominator == 1:
        return Fraction(base**exponent)
    root = Context(prec=40).power(Decimal(float(base)), Decimal(float(exponent)))  # C's pow varies with the platform
    return Fraction(float(root))


def _steps(text: str, start: Fraction, stop: Fraction, step: Fraction) -> list[Fraction]:
    if step <= 0 or stop < start:
        raise ValueError(f"{quoted(text)} must rise from its start to its end, by a step above 0")
    count = (stop - start) // step + 1
    if count > limits.POINTS:
        raise ValueError(f"{quoted(text)} has more values than the limit of {limits.POINTS:,} points")
    return [start + i * step for i in range(count)]


def identity(coordinates: Iterable[str | float | None]) -> tuple:
    """What makes two rows the same row. Eight digits survive a trip through a spreadsheet."""
    return tuple(map(as_text, coordinates))


def as_text(cell: str | float | None, digits: int = 8) -> str:
    if isinstance(cell, str):
        return cell
    return "" if cell is None or math.isnan(cell) else f"{cell:.{digits}g}"
