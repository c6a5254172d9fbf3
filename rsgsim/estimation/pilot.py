"""What a pilot run shows. A pilot is never reported, so judging by it cannot bias the reported numbers."""

import numpy as np

from rsgsim.estimation import cycles
from rsgsim.estimation.evidence import FALSE_ALARMS, Evidence
from rsgsim.estimation.run_state import PilotFindings
from rsgsim.estimation.statistics import half_width
from rsgsim.estimation.sums import Batches
from rsgsim.theory.relaxation import slots_for_start

DOUBT_WITH_TRACES = 0.1  # the false-alarm rate with traces, where only the few lanes that start in a backlog are biased
RELAXATIONS_TO_SETTLE = 24  # a pilot that has just settled has lasted about this many relaxation times
FEW_DROPS = 100  # a link with rare traffic may lose this many packets in a row by chance
OUT_OF_REACH = 12  # a buffer is slack at this many times E[Q²] / E[Q], or about 24 times the scale of the queue's tail


def findings(batches: Batches, evidence: Evidence) -> PilotFindings:
    run, drifting = batches.point.run, evidence.first_of(evidence.unsettled)
    found = PilotFindings(
        drifting=drifting or "",
        unsettled_series=[name for name, columns in evidence.unsettled.items() if columns.any()],
        starved_link=starved_link(batches) if drifting else None,
        links_with_slack_buffer=links_with_slack_buffer(batches),
        slots_per_event=evidence.slots_per_event,
        slots_needed=evidence.greatest_need(evidence.slots_per_event).slots,
        periodic_links=cycles.periodic_links(batches),
    )
    if run.warmup is None:
        return found
    # Both values overestimate the relaxation time, so take the smaller.
    slowest = max((evidence.slots_per_event[name] * evidence.counted).max() for name in ("queue", "age"))
    relaxation = min(batches.slots[:, 0].sum() / RELAXATIONS_TO_SETTLE, slowest / 2)
    for_start = slots_for_start(relaxation, run.replications, run.warmup)
    return found._replace(slots_for_start=for_start, start_bias=start_bias(batches, run.warmup))


def starved_link(batches: Batches) -> int | None:
    """A link whose packets are never served in time, and whose queue cannot grow to win it service.

    Under a policy that keeps its first choice for ever, that is another link in each lane.
    """
    network, half = batches.network, len(batches.slots) // 2
    counts = (batches.tallied["services"], batches.sent, batches.dropped)
    by_lane = [count[half:].sum(axis=0) for count in counts]
    services, sent, dropped = (count.sum(axis=0) for count in by_lane)
    never = (services == 0) | ((sent == 0) & (dropped > 0))
    lane_services, _, lane_dropped = by_lane
    is_locked_out = (lane_services == 0) & (network.saturated | (lane_dropped > FEW_DROPS))
    if is_locked_out.any(axis=1).all():
        never |= is_locked_out[0]
    links = np.flatnonzero(never & (network.bounded | network.saturated) & (network.demands > 0))
    return int(links[0]) if len(links) else None


def links_with_slack_buffer(batches: Batches) -> list[int]:
    """The links that have no deadline, and a buffer too large to matter."""
    network = batches.network
    limits = (network.buffer, network.deadline)
    buffers, deadlines = (network.by_row(limit or (), None).astype(float) for limit in limits)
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
