"""What a pilot run tells. It is never reported, so judging by it cannot select the numbers that are."""

import numpy as np
from scipy.special import chdtri

from rsgsim.estimation import drift
from rsgsim.estimation.sums import Batches

FALSE_ALARMS = 0.01  # one only doubles the pilot
MOST_ERROR = 0.11  # a link's standard error, as a share of its mean queue. Beyond it the mean is too skewed
LEAST_DELAY = 0.02  # slots. A mean queue that stands for less is judged as if it were this long


def has_settled(batches: Batches) -> bool:
    """By its second half."""
    means = drift.watched(batches)
    later = means[len(means) // 2 :]
    return not drift.remembers(later) and not drift.rises(later, FALSE_ALARMS)


def starved_link(batches: Batches) -> int | None:
    """A link that has traffic and no service, but whose queue cannot grow to win it some."""
    network = batches.network
    never = batches.tallied["services"][len(batches.slots) // 2 :].sum(axis=(0, 1)) == 0
    links = np.flatnonzero(never & (network.bounded | network.saturated) & (network.demands > 0))
    return int(links[0]) if len(links) else None


def slots_for_links(batches: Batches) -> float:
    """Of all replications together, for the noisiest link's mean queue to be nearly normal."""
    rates, half = batches.network.rates, len(batches.slots) // 2
    if not rates.any():
        return 0.0
    slots = batches.slots[half:, 0].sum()
    means = batches.queue[half:, :, rates > 0].sum(axis=0) / slots
    lanes, links = means.shape
    by_chance = chdtri(lanes - 1, 1 / (links + 1)) / (lanes - 1)  # the largest of so many variances overstates its own
    scale = np.maximum(means.mean(axis=0), LEAST_DELAY * rates[rates > 0])
    return float((means.var(axis=0, ddof=1) / (MOST_ERROR * scale) ** 2).max() * slots / by_chance)
