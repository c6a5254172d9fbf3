"""An upper limit on the loss, for a run that has seen too few drops for an interval, or none."""

import numpy as np
from scipy.special import chdtri

from rsgsim.estimation.evidence import Evidence
from rsgsim.estimation.statistics import LEVEL
from rsgsim.estimation.sums import Batches


def most_dropped(batches: Batches, evidence: Evidence) -> np.ndarray:
    """For each link, a 95% upper limit on the packets that a run of this length drops on average.

    Drops come in clusters, so the limit is that of a Poisson count of clusters, times the size of one.
    """
    network, dropped = batches.network, batches.dropped.sum(axis=(0, 1))
    size = _cluster_size(batches, evidence)
    limit = size * chdtri(2 * (dropped / size + 1), 1 - LEVEL) / 2
    return np.where(network.bounded & (network.rates > 0), limit, 0)


def _cluster_size(batches: Batches, evidence: Evidence) -> np.ndarray:
    """The largest of several estimates, since a run without drops has seen no cluster."""
    network, rows, slots = batches.network, batches.network.rows, batches.slots.sum()
    queue, squared = batches.sums_of_queue()
    mean = queue / slots
    variance = np.maximum(squared / slots - mean**2, 1e-12)
    relaxation = evidence.slots_per_event["queue"][:rows] * mean**2 / variance / 2
    bursts = network.by_row([arrivals.long_run_variance for arrivals in network.arrivals])
    estimates = [
        np.ones(rows),
        np.minimum(squared / np.maximum(queue, 1), 2 * np.sqrt(variance)),  # twice the scale of the queue's tail
        network.rates * relaxation,  # the packets that arrive while the link is congested
        bursts / np.maximum(network.rates, 1e-12),  # the packets that arrive together
        evidence.slots_per_event["dropped"][:rows] * batches.dropped.sum(axis=(0, 1)) / slots,  # the clusters seen
    ]
    return np.max(estimates, axis=0)
