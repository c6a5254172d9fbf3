"""What a pilot run tells. It is never reported, so judging by it cannot select the numbers that are."""

import numpy as np
from scipy.special import chdtri

from rsgsim.estimation import drift
from rsgsim.estimation.statistics import half_width
from rsgsim.estimation.sums import Batches

FALSE_ALARMS = 0.01
DOUBT_WITH_TRACES = 0.1  # there, only the few lanes that start amid a backlog miss anything
MOST_CORRELATION = 0.6  # of neighbouring batches, once they are about half as long as the queue's memory
MEMORIES_TO_SETTLE = 24  # about how long that makes the pilot
MOST_WITH_TRACES = 0.88  # a queue follows a trace's slow swings, however well it has forgotten its start
MOST_ERROR = 0.1  # a link's standard error, as a share of its mean queue. Beyond it the mean is too skewed
OUT_OF_REACH = 12  # a buffer of so many times E[Q²] / E[Q] is about 24 times the scale of the queue's tail
LEAST_DELAY = 0.02  # slots. A mean queue that stands for less is judged as if it were this long


def has_settled(batches: Batches) -> bool:
    """By its second half."""
    means = drift.watched(batches)
    later = means[len(means) // 2 :]
    most = MOST_WITH_TRACES if batches.network.has_traces else MOST_CORRELATION
    return drift.correlation(later).max() <= most and not drift.rises(later, FALSE_ALARMS)


def starved_link(batches: Batches) -> int | None:
    """A link that has traffic and no service in time for it, but whose queue cannot grow to win it some."""
    network, half = batches.network, len(batches.slots) // 2
    counts = (batches.tallied["services"], batches.sent, batches.dropped)
    services, sent, dropped = (count[half:].sum(axis=(0, 1)) for count in counts)
    never = (services == 0) | ((sent == 0) & (dropped > 0))
    links = np.flatnonzero(never & (network.bounded | network.saturated) & (network.demands > 0))
    return int(links[0]) if len(links) else None


def roomy_links(batches: Batches) -> list[int]:
    """Those whose only limit is a buffer that is too large to matter."""
    network = batches.network
    limits = (network.buffer, network.deadline)
    buffers, deadlines = (np.array(limit or [None] * network.links, float) for limit in limits)
    queue, squared = batches.sums_of_queue()
    return np.flatnonzero(np.isnan(deadlines) & (buffers * queue >= OUT_OF_REACH * squared)).tolist()


def missing_after(batches: Batches, warmup: int) -> float:
    """What the sum of the total queue from slot `warmup` on lacks for its empty start, if that is beyond chance.

    Each batch of the first half is compared with the one half a pilot later, which sees the same part of a trace.
    """
    half, slots = len(batches.slots) // 2, batches.slots[:, 0, 0]
    total = (batches.total_queue(batches.queue) / batches.slots)[..., 0]
    measured = (slots.cumsum() - warmup).clip(0, slots)[:half]
    missing = ((total[half : 2 * half] - total[:half]) * measured[:, None]).sum(axis=0)
    doubt = DOUBT_WITH_TRACES if batches.network.has_traces else FALSE_ALARMS
    return float(missing.mean()) if missing.mean() > half_width(missing, 1 - 2 * doubt) else 0.0


def slots_for_links(batches: Batches) -> float:
    """Of all replications together, for the noisiest link's mean queue or age to be nearly normal."""
    rates, half = batches.network.rates, len(batches.slots) // 2
    if not rates.any():
        return 0.0
    means = (np.concatenate([batches.queue[..., rates > 0], batches.ages], axis=-1) / batches.slots)[half:]
    slots = batches.slots[half:, 0].sum()
    if batches.network.has_traces:  # their swings cancel over a loop, so only whole lanes can be compared
        variance, freedom = means.mean(axis=0).var(axis=0, ddof=1) * slots, batches.lanes - 1
    else:  # as for a first-order autoregression
        alike = drift.correlation(means).clip(0, MOST_WITH_TRACES)
        variance = means.var(axis=(0, 1)) * slots / len(means) * (1 + alike) / (1 - alike)
        freedom = 2 * batches.lanes
    by_chance = chdtri(freedom, 1 / (len(variance) + 1)) / freedom  # the largest of many variances overstates its own
    least = np.concatenate([LEAST_DELAY * rates[rates > 0], np.ones(batches.ages.shape[-1])])
    scale = np.maximum(means.mean(axis=(0, 1)), least)
    return float((variance / (MOST_ERROR * scale) ** 2).max() / by_chance)


def memory_within(slots: int, needed: float) -> float:
    """Of the slowest queue, from the length of a pilot that has settled and from its `slots_for_links`.

    Each overstates it where it has another cause. A busy queue's mean has a relative variance of 2·memory / slots.
    """
    return min(slots / MEMORIES_TO_SETTLE, needed * MOST_ERROR**2 / 2)
