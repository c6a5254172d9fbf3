"""Tests for drift from the empty start. `means` is always an array of [batch, lane, series]."""

import numpy as np

from rsgsim.estimation.statistics import half_width, student
from rsgsim.estimation.sums import Batches, in_groups

NEGLIGIBLE = 5e-4  # a relative bias below this is never reported
TOLERABLE = 1 / 3  # a bias is tolerated up to this share of the half-width
STILL = 2e-3  # a series counts as constant if its batches vary by less than this share of its mean
HEADS = (32, 8, 2)  # the first 1/32, 1/8 and 1/2 of a run are each compared with the rest
BLOCKS = 8


def shifts(means: np.ndarray, false_alarms: float, start: np.ndarray | float = 0, period: float = 0) -> np.ndarray:
    """For each series, whether its first part differs significantly from the rest, by enough to bias its mean.

    `false_alarms` is the chance for one series. A series that is still near a high `start` has no negligible drift.
    `period` is that of periodic arrivals, in batches. All lanes cut it alike, so one period more or less is no shift.
    """
    count, lanes, series = means.shape
    alike = (means == means[:, :1]).all(axis=(0, 1))  # where nothing is random, all lanes count as one
    found, mean, overall_spread = np.zeros(series, bool), means.mean(axis=(0, 1)), means.std(axis=(0, 1))
    negligible = NEGLIGIBLE * np.minimum(abs(mean), abs(mean - start))
    for head in {max(count // share, 1) for share in HEADS}:
        size = min(head, max(count // BLOCKS, 1))
        rest = means[head:]
        blocks = rest[len(rest) % size :].reshape(len(rest) // size, size, lanes, series).mean(axis=1)
        if len(blocks) < 2:
            continue
        rise = rest.mean(axis=0) - means[:head].mean(axis=0)
        mean_rise = rise.mean(axis=0)
        # A single early peak is not a fall. Peaks are common, so a fall is measured against the whole run's spread.
        spread = np.where(mean_rise > 0, 0, overall_spread)
        within = np.maximum(blocks.std(axis=(0, 1), ddof=1), spread) * np.sqrt(size / head + size / len(rest))
        error = np.maximum(within, rise.std(axis=0)) / np.sqrt(np.where(alike, 1, lanes))
        reach = np.where(alike, *(student(len(blocks) * n - 1, 1 - false_alarms) for n in (1, lanes)))
        change = abs(mean_rise)
        by_the_cut = abs(mean) * period * (1 / head + 1 / len(rest))
        found |= (change > reach * error + by_the_cut) & (change * head / count > negligible)
    return found


def is_biased(batches: Batches, missing: float) -> bool:
    """Whether the mean total queue is noticeably biased, if each lane's sum of it is too low by `missing`."""
    means = in_groups(batches.total_queue(batches.queue)) / in_groups(batches.slots)
    tolerable = np.fmax(NEGLIGIBLE * means.mean(), TOLERABLE * half_width(means))
    return bool(missing / batches.slots[:, 0].sum() > tolerable.item())


def correlation(means: np.ndarray) -> np.ndarray:
    """Each series' lag-1 autocorrelation, from von Neumann's ratio, or 0 for a constant series.

    A value near 1 reveals a slow, noisy climb, which `shifts` would take for chance.
    """
    if len(means) < 2:
        return np.zeros(means.shape[-1])
    moving = means.std(axis=0).mean(axis=0) > STILL * abs(means.mean(axis=(0, 1)))
    steps = (np.diff(means, axis=0) ** 2).mean(axis=(0, 1))
    return np.where(moving, 1 - steps / (2 * np.where(moving, means.var(axis=(0, 1)), 1)), 0)
