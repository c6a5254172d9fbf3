"""An upper limit on the loss, for a run that has seen too few drops for an interval, or none."""

import numpy as np
from scipy.special import chdtri

from rsgsim.estimation.evidence import Evidence
from rsgsim.estimation.statistics import LEVEL
from rsgsim.estimation.sums import Batches
from rsgsim.model.processes import Periodic

OUT_OF = {"dropped": "arrived", "frames_lost": "frames"}  # the series of each loss, and the sum of which it is a share


def most_lost(batches: Batches, evidence: Evidence, series: str, arrived: np.ndarray) -> np.ndarray:
    """For each link, a 95% upper limit on the packets, or frames, that a run of this length loses on average.

    Drops come in clusters, so the limit is that of a Poisson count of clusters, times the size of one.
    """
    network, rows = batches.network, batches.network.rows
    lost = evidence.series[series].sums[..., :rows].sum(axis=(0, 1))
    per_packet = np.where(arrived > 0, arrived / batches.arrived.sum(axis=(0, 1)), 1)
    seen = evidence.slots_per_event[series][:rows] * lost / batches.slots.sum()
    size = np.max([np.ones(rows), per_packet * _packets_in_a_cluster(batches, evidence), seen], axis=0)
    limit = size * chdtri(2 * (lost / size + 1), 1 - LEVEL) / 2
    return np.where(network.bounded & (network.rates > 0), limit, 0)


def _packets_in_a_cluster(batches: Batches, evidence: Evidence) -> np.ndarray:
    """The largest of several estimates, since a run without drops has seen no cluster."""
    network, rows, slots = batches.network, batches.network.rows, batches.slots.sum()
    queue, squared = batches.sums_of_queue()
    mean = queue / slots
    variance = np.maximum(squared / slots - mean**2, 1e-12)
    relaxation = evidence.slots_per_event["queue"][:rows] * mean**2 / variance / 2
    # A periodic burst comes all at once, even if its size has no variance.
    bursts = [one.size * one.rate if isinstance(one, Periodic) else one.long_run_variance for one in network.arrivals]
    estimates = [
        np.minimum(squared / np.maximum(queue, 1), 2 * np.sqrt(variance)),  # twice the scale of the queue's tail
        network.rates * relaxation,  # the packets that arrive while the link is congested
        network.by_row(bursts) / np.maximum(network.rates, 1e-12),  # the packets that arrive together
    ]
    return np.max(estimates, axis=0)
