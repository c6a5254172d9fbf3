"""A filter that gives white noise the Jakes spectrum, and the weights that interpolate its output.

The filter takes four steps in a Doppler cycle, so one set of coefficients serves every speed. It is a chain of all-pass
sections of two delays each. All its delays hold independent values of variance 1, so a stationary start is a plain
draw. Its output is a weighted sum of the delays. The sections' poles close in on the Doppler frequency,
and so follow the spectrum's peak there over thousands of cycles.

Only +, −, ·, / and √ are used, in a fixed order, so every platform computes the same bits.
"""

import math
from functools import cache

import numpy as np

STEPS_PER_CYCLE = 4
PHASES = 4096  # the places between two steps at which the output can be interpolated

_CLOSENESS = [1, 1, 1, 1, 1.5, 2, 3, 5, 9, 18, 36, 80, 200]  # of each section's poles. At 1, it is a plain delay
FEEDBACK = np.array([(n * n - 1) / (n * n + 1) for n in _CLOSENESS])
THROUGH = np.array([2 * n / (n * n + 1) for n in _CLOSENESS])  # the squares of the two add up to 1

# benchmarks/jakes.py fits these two.
TAPS = np.array([
    0.0005783, -0.0011903, -0.0012144, 0.0050847, 0.0080021, -0.0219349, -0.1545172, -0.3686101, -0.4382630,
    -0.4346578, -0.4021700, 0.0955797, 0.1507954, 0.3052625, 0.2303089, -0.1419996, -0.1429948, -0.1573024,
    -0.1115990, 0.1234571, 0.0993742, 0.0645440, 0.0317454, -0.0849477, -0.0518179, 0.0293559,
])  # fmt: skip
BARYCENTRIC_WEIGHTS = (0.2135, -0.63355, 1.0, -1.0, 0.63355, -0.2135)
WINDOW = len(BARYCENTRIC_WEIGHTS)  # the outputs that one interpolation uses


def without_input(delays: np.ndarray) -> np.ndarray:
    """The delays a step later, if no noise comes in. Each section has its newer value, and then its older one."""
    later, passed_on = np.empty_like(delays), 0.0
    for section, (feedback, through) in enumerate(zip(FEEDBACK, THROUGH, strict=True)):
        newer, older = delays[2 * section : 2 * section + 2]
        later[2 * section], later[2 * section + 1] = through * passed_on - feedback * older, newer
        passed_on = through * older + feedback * passed_on
    return later


def autocovariance(steps: int) -> list[float]:
    """Of the filter's output, at the first lags."""
    delays, found = TAPS, []
    for _ in range(steps):
        found.append(math.fsum(TAPS * delays))
        delays = without_input(delays)
    return found


@cache
def interpolation() -> np.ndarray:
    """[phase, output]: the weights for the places between the two middle outputs. Each row gives the variance 1."""
    places = WINDOW // 2 - 1 + (np.arange(PHASES) + 0.5) / PHASES
    weights = [weight / (places - output) for output, weight in enumerate(BARYCENTRIC_WEIGHTS)]
    covariances = autocovariance(WINDOW)
    variance = sum(weights[i] * weights[j] * covariances[abs(i - j)] for i in range(WINDOW) for j in range(WINDOW))
    return np.ascontiguousarray((np.array(weights) / np.sqrt(variance)).T)
