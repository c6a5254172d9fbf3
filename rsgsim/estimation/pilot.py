"""What a pilot run shows. A pilot is never reported, so judging by it cannot bias the reported numbers."""

import numpy as np
from scipy.special import chdtri

from rsgsim.estimation import drift
from rsgsim.estimation.run_state import PilotFindings
from rsgsim.estimation.statistics import half_width
from rsgsim.estimation.sums import Batches
from rsgsim.theory.relaxation import slots_for_start

FALSE_ALARMS = 0.01
DOUBT_WITH_TRACES = 0.1  # the false-alarm rate with traces, where only the few lanes that start in a backlog are biased
MOST_CORRELATION = 0.6  # between neighbouring batches, once each lasts about half a relaxation time
RELAXATIONS_TO_SETTLE = 24  # a pilot that has just settled has lasted about this many relaxation times
MOST_WITH_TRACES = 0.88  # higher, since a queue follows a trace's slow swings even in the steady state
MOST_ERROR = 0.1  # the relative standard error above which a link's mean is too skewed for Student's interval
OUT_OF_REACH = 12  # a buffer is slack at this many times E[Q²] / E[Q], or about 24 times the scale of the queue's tail
LEAST_DELAY = 0.02  # in slots. A shorter delay is judged as if it were this long


def has_settled(batches: Batches) -> bool:
    """Whether the second half of the pilot is free of drift."""
    means = drift.watched(batches)
    later = means[len(means) // 2 :]
    most = MOST_WITH_TRACES if batches.network.has_traces else MOST_CORRELATION
    return drift.correlation(later).max() <= most and not drift.rises(later, FALSE_ALARMS)


def starved_link(batches: Batches) -> int | None:
    """A link whose packets are never served in time, and whose queue cannot grow to win it service."""
    network, half = batches.network, len(batches.slots) // 2
    counts = (batches.tallied["services"], batches.sent, batches.dropped)
    services, sent, dropped = (count[half:].sum(axis=(0, 1)) for count in counts)
    never = (services == 0) | ((sent == 0) & (dropped > 0))
    links = np.flatnonzero(never & (network.bounded | network.saturated) & (network.demands > 0))
    return int(links[0]) if len(links) else None


def links_with_slack_buffer(batches: Batches) -> list[int]:
    """The links that have no deadline, and a buffer too large to matter."""
    network = batches.network
    limits = (network.buffer, network.deadline)
    buffers, deadlines = (np.array(limit or [None] * network.links, float) for limit in limits)
    queue, squared = batches.sums_of_queue()
    return np.flatnonzero(np.isnan(deadlines) & (buffers * queue >= OUT_OF_REACH * squared)).tolist()


def start_bias(batches: Batches, warmup: int) -> float:
    """How much too low the empty start leaves the sum of the total queue after `warmup`, or 0 if not significant.

    Each batch of the first half is compared with the one half a pilot later, which sees the same part of a trace.
    """
    half, slots = len(batches.slots) // 2, batches.slots[:, 0, 0]
    total = (batches.total_queue(batches.queue) / batches.slots)[..., 0]
    measured = (slots.cumsum() - warmup).clip(0, slots)[:half]
    missing = ((total[half : 2 * half] - total[:half]) * measured[:, None]).sum(axis=0)
    doubt = DOUBT_WITH_TRACES if batches.network.has_traces else FALSE_ALARMS
    return float(missing.mean()) if missing.mean() > half_width(missing, 1 - 2 * doubt) else 0.0


def slots_for_links(batches: Batches) -> float:
    """The slots, over all replications, after which the noisiest link's mean queue or age is nearly normal."""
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
    # The largest of many sample variances is biased upwards.
    by_chance = chdtri(freedom, 1 / (len(variance) + 1)) / freedom
    least = np.concatenate([LEAST_DELAY * rates[rates > 0], np.ones(batches.ages.shape[-1])])
    scale = np.maximum(means.mean(axis=(0, 1)), least)
    return float((variance / (MOST_ERROR * scale) ** 2).max() / by_chance)


def findings(batches: Batches, settled: bool, starved: int | None) -> PilotFindings:
    run, needed, bias = batches.point.run, slots_for_links(batches), 0.0
    if run.warmup is not None:
        # Both values overestimate the relaxation time τ, so take the smaller. The second follows from the relative
        # variance of a busy queue's mean, which is 2τ / slots.
        relaxation = min(batches.slots[:, 0].sum() / RELAXATIONS_TO_SETTLE, needed * MOST_ERROR**2 / 2)
        needed = max(needed, run.replications * slots_for_start(relaxation, run.replications, run.warmup))
        bias = start_bias(batches, run.warmup)
    return PilotFindings(settled, starved, tuple(links_with_slack_buffer(batches)), needed, bias)
