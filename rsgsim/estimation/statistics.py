"""Confidence intervals."""

import math

import numpy as np
from scipy.special import stdtrit

LEVEL = 0.95
MOST_PLACES = 6  # more decimal places are written with an exponent


def student(freedom: float, level: float = LEVEL) -> float:
    """The half-width of a two-sided Student interval, in standard errors."""
    return float(stdtrit(freedom, (1 + level) / 2))


def standard_error(samples: np.ndarray) -> np.ndarray:
    """The standard error of the mean along the first axis: exactly 0 for equal samples, and NaN for one."""
    if len(samples) < 2:
        return np.full(samples.shape[1:], np.nan)
    return (samples - samples[0]).std(axis=0, ddof=1) / np.sqrt(len(samples))


def half_width(samples: np.ndarray, level: float = LEVEL) -> np.ndarray:
    """The half-width of Student's interval for the mean along the first axis."""
    return student(len(samples) - 1, level) * standard_error(samples)


def jackknife(with_one_left_out: np.ndarray) -> np.ndarray:
    """The half-width for an estimate, from its values without each group in turn. For a mean it is Student's."""
    return (len(with_one_left_out) - 1) * half_width(with_one_left_out)


def with_interval(value: float, half: float | None, sign: str = "") -> str:
    """As in 6.12 ± 0.04: two digits of the half-width, and the value to the same place. `sign` may be "+"."""
    if half is None or not half > 1e-9 * abs(value):
        return f"{value:{sign}.5g}" if value else "0"
    places = max(1 - math.floor(math.log10(half)), 0)
    if places <= MOST_PLACES:
        return f"{value:{sign}.{places}f} ± {half:.{places}f}"
    digits = places + 1 + math.floor(math.log10(max(abs(value), half)))
    return f"{value:{sign}.{digits}g} ± {half:.2g}"
