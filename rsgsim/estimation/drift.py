"""Tests for drift from the empty start. `means` is always an array of [batch, lane, series]."""

import numpy as np

from rsgsim.estimation.statistics import half_width, student
from rsgsim.estimation.sums import Batches, in_groups

NEGLIGIBLE = 5e-4  # a relative bias below this is never reported
TOLERABLE = 1 / 3  # a bias is tolerated up to this share of the half-width
STILL = 2e-3  # a series counts as constant if its batches vary by less than this share of its mean
HEADS = (32, 8, 2)  # the first 1/32, 1/8 and 1/2 of a run are each compared with the rest
BLOCKS = 8


def watched(batches: Batches) -> np.ndarray:
    """The total queue and the regularity, and the queue, T and age of each link that has traffic."""
    used = batches.network.demands > 0
    queues, waits = batches.queue[..., used], batches.tallied["tsls"][..., used]
    series = [batches.total_queue(batches.queue), batches.regularity, queues, waits, batches.ages]
    return np.concatenate(series, axis=-1) / batches.slots


def rises(means: np.ndarray, false_alarms: float) -> bool:
    """Whether the first part of some series is significantly lower than the rest, by enough to bias its mean."""
    count, lanes, series = means.shape
    alike = (means == means[:, :1]).all(axis=(0, 1))  # where nothing is random, all lanes count as one
    independent = np.where(alike, 1, lanes)
    for head in {max(count // share, 1) for share in HEADS}:
        size = min(head, max(count // BLOCKS, 1))
        rest = means[head:]
        blocks = rest[len(rest) % size :].reshape(-1, size, lanes, series).mean(axis=1)
        if len(blocks) < 2:
            continue
        rise = rest.mean(axis=0) - means[:head].mean(axis=0)
        within = blocks.std(axis=(0, 1), ddof=1) * np.sqrt(size / head + size / len(rest))
        error = np.maximum(within, rise.std(axis=0)) / np.sqrt(independent)
        reach = [student(len(blocks) * n - 1, 1 - false_alarms / series) for n in (1, lanes)]
        beyond_chance = rise.mean(axis=0) > np.where(alike, *reach) * error
        matters = rise.mean(axis=0) * head / count > NEGLIGIBLE * means.mean(axis=(0, 1))
        if (beyond_chance & matters).any():
            return True
    return False


def is_biased(batches: Batches, missing: float) -> bool:
    """Whether the mean total queue is noticeably biased, if each lane's sum of it is too low by `missing`."""
    means = in_groups(batches.total_queue(batches.queue)) / in_groups(batches.slots)
    tolerable = np.fmax(NEGLIGIBLE * means.mean(), TOLERABLE * half_width(means))
    return bool(missing / batches.slots[:, 0].sum() > tolerable.item())


def correlation(means: np.ndarray) -> np.ndarray:
    """Each series' lag-1 autocorrelation, from von Neumann's ratio, or 0 for a constant series.

    A value near 1 reveals a slow, noisy climb, which `rises` would take for chance.
    """
    moving = means.std(axis=0).mean(axis=0) > STILL * means.mean(axis=(0, 1))
    steps = (np.diff(means, axis=0) ** 2).mean(axis=(0, 1))
    return np.where(moving, 1 - steps / (2 * np.where(moving, means.var(axis=(0, 1)), 1)), 0)
