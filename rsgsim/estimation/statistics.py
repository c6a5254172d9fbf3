"""Intervals, and tests of whether a run has settled. `means` is always an array of [batch, replication]."""

import numpy as np
from scipy.special import stdtrit

NEGLIGIBLE = 5e-4  # a relative change that no test reports


def half_width(samples: np.ndarray, level: float = 0.95) -> np.ndarray:
    """Of the Student-t interval for the mean along the first axis. NaN for a single sample."""
    count = len(samples)
    if count < 2:
        return np.full(samples.shape[1:], np.nan)
    return stdtrit(count - 1, (1 + level) / 2) * (samples - samples[0]).std(axis=0, ddof=1) / np.sqrt(count)


def with_interval(value: float, half: float | None) -> str:
    """As in 6.12 ± 0.04: two digits of the half-width, and the value to the same place."""
    if half is None or not half > 1e-9 * abs(value):
        return f"{value:.5g}"
    places = int(np.clip(1 - np.floor(np.log10(half)), 0, 5))
    return f"{value:.{places}f} ± {max(half, 1e-5):.{places}f}"


def regroup(means: np.ndarray, batches: int) -> np.ndarray:
    return means.reshape(batches, -1, means.shape[1]).mean(axis=1)


def interval(means: np.ndarray) -> float:
    """The half-width over replications, or for a single one over eight batches."""
    return float(half_width(means.mean(axis=0) if means.shape[1] > 1 else regroup(means, 8)[:, 0]))


def cautious_interval(means: np.ndarray) -> float:
    """For deciding when to stop. A few replications can agree by luck, and stopping then would spoil the coverage."""
    return max(interval(means), float(half_width(regroup(means, max(4, 16 // means.shape[1] // 4 * 4)).ravel())))


def mser(means: np.ndarray) -> float:
    """The share of the run to drop by the marginal standard error rule (White, 1997), at most three quarters."""
    series = means.mean(axis=1)
    noise = (NEGLIGIBLE * series.mean()) ** 2
    errors = [(series[d:].var() + noise) / (len(series) - d) for d in range(3 * len(series) // 4)]
    return int(np.argmin(errors)) / len(series)


def drifts(means: np.ndarray) -> bool:
    """Whether the run's start differs from the rest, beyond chance and by enough to move its mean."""
    batches, replications = means.shape
    tolerable = max(NEGLIGIBLE * means.mean(), interval(means) / 3)
    for head in (1, batches // 8, batches // 2):
        contrast = means[head:].mean(axis=0) - means[:head].mean(axis=0)
        if replications >= 4:
            freedom, spread = replications - 1, contrast.std(ddof=1)
        else:  # too few to compare with each other, so take the spread from the later batches
            size = min(head, batches // 8)
            later = regroup(means[batches // 2 :], batches // 2 // size)
            freedom, spread = later.size - 1, later.std(ddof=1) * np.sqrt(size / head + size / (batches - head))
        significant = abs(contrast.mean()) > stdtrit(freedom, 0.999) * spread / np.sqrt(replications)
        if significant and abs(contrast.mean()) * head / batches > tolerable:
            return True
    return False


def remembers(means: np.ndarray, correlation: float = 0.88) -> bool:
    """Whether neighbouring batches are so alike that the series cannot have forgotten its start.

    This is von Neumann's ratio. It catches a slow, noisy climb that the other test takes for chance.
    """
    moving = means.std(axis=0).mean() > 4 * NEGLIGIBLE * means.mean()
    return bool(moving and 1 - (np.diff(means, axis=0) ** 2).mean() / (2 * means.var()) > correlation)
