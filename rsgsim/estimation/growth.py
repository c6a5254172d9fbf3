"""Evidence from a run that queues are still growing, or grow without bound, where theory does not tell."""

from functools import partial

import numpy as np

from rsgsim.estimation.drift import NEGLIGIBLE
from rsgsim.estimation.evidence import Evidence
from rsgsim.estimation.run_state import RunState
from rsgsim.estimation.statistics import half_width
from rsgsim.estimation.sums import Batches, in_blocks
from rsgsim.model.network import Network
from rsgsim.scenario.points import Point

LONG = 100  # packets. A shorter queue is never called unstable
LONGER = 2.0 ** np.arange(1, 40)  # a weight is evaluated at these multiples of the queue
WRONGLY_UNSTABLE = 1e-4  # the chance that noise alone passes for a lack of service
SAME_PACE = 0.8  # a queue that nears a steady level gains less than this share of its earlier gain
INDIFFERENT = 1.01  # a weight ignores its queue if no longer queue raises it by more than this factor
STILL_RISING = 1.1  # the least factor by which a growing queue rises in the second half of a run
STEEP = 1.25  # a ratio of the mean queues in the two halves. At the limit of stability it is about 1.8
DOMINANT = 100  # a weight dominates if it is this many times every other link's


def paces(batches: Batches, evidence: Evidence, earlier: np.ndarray) -> np.ndarray:
    """For each column of the queue's series, the packets that it gains a slot, or 0 unless it is still growing.

    An `earlier` pace, from a pilot, stands if these batches agree with it. They may be too few to show it themselves.
    """
    network, slots = batches.network, in_blocks(batches.slots, 4)
    if len(slots) < 4:
        return earlier
    quarters = in_blocks(evidence.series["queue"].sums, 4) / slots
    by_lane = (quarters[3] - quarters[2]) / slots[2:].mean()
    pace, noise = by_lane.mean(axis=0), half_width(by_lane, 1 - WRONGLY_UNSTABLE / network.rows)
    first_half, second_half = quarters.reshape(2, -1, len(pace)).mean(axis=1)
    is_steep = second_half > STEEP * first_half  # at the limit of stability, the pace is never significant
    rising = evidence.unsettled["queue"] & (pace > 0) & ((pace > noise) | is_steep)
    found = np.where(rising & evidence.with_parts(can_grow(network)), pace, 0)
    if not earlier.any():
        return found
    elapsed = (batches.point.run.warmup or 0) + slots[:3, 0].sum()
    has_slowed = (quarters[3].mean(axis=0) < SAME_PACE * earlier * elapsed) | (pace + noise < SAME_PACE * earlier)
    return np.where(has_slowed | (found > 0), found, earlier)


def can_grow(network: Network) -> np.ndarray:
    return ~network.bounded & (network.rates > 0)


def keeps_pace(batches: Batches, at_edges: np.ndarray) -> np.ndarray:
    """Whether a level gains about as much a slot in the second half as in the first."""
    half = len(batches.slots) // 2
    earlier = (at_edges[half] - at_edges[0]) / batches.slots[:half, 0].sum()
    later = (at_edges[-1] - at_edges[half]) / batches.slots[half:, 0].sum()
    return later > SAME_PACE * earlier


def rises_like_a_clock(batches: Batches, name: str) -> bool:
    """Whether a variable of the policy's state has kept its pace, and has fallen in no batch, lane or link."""
    at_edges = batches.policy_state[name].copy()
    at_edges[0] = at_edges[1]  # before the first slot, a function has no arrays
    return bool((np.diff(at_edges, axis=0) >= 0).all() and keeps_pace(batches, at_edges.sum(axis=(1, 2))))


def unbounded(batches: Batches) -> bool:
    """Whether some queues climb at a steady pace, and could not win more service by being longer."""
    queue = batches.Q.mean(axis=1) + batches.centre  # at each edge
    half = len(batches.slots) // 2
    underserved = _underserved(batches, half)
    steady = keeps_pace(batches, queue) & (queue[-1] > LONG)
    if not underserved.any() or not steady[underserved].all():
        return False
    tsls = batches.tallied["tsls"][half:].sum(axis=(0, 1)) / batches.slots[half:].sum()
    return _length_is_no_help(batches.point, underserved, queue[-1], tsls)


def unstable_links(batches: Batches, evidence: Evidence) -> np.ndarray:
    """In a point that is unstable, the links whose queues have not settled and are still rising."""
    network, half = batches.network, len(batches.slots) // 2
    unsettled = can_grow(network) & evidence.unsettled["queue"][: network.rows]
    queue = batches.Q.mean(axis=1) + batches.centre
    rising = unsettled & (queue[-1] > STILL_RISING * queue[half])
    return next((links for links in (rising, unsettled) if links.any()), can_grow(network))


def stranded_flow(network: Network, state: RunState) -> int | None:
    """A flow of which, in most lanes, some packet has waited through three quarters of the measurement."""
    if not network.has_flows:
        return None
    hops, lanes = network.hops, np.zeros(len(network.arrivals))
    since = state.recording.start + state.recording.slots // 4
    for snapshot in state.snapshots:
        if "bursts" in snapshot:
            flows = np.repeat(hops.queue_flow, snapshot["held"][:-1])[snapshot["bursts"]["slot"] < since]
        else:  # without the packets' times: a queue that holds packets, though none have come or gone
            is_idle, is_served = snapshot["queues"] > 0, snapshot["served in"] > since
            is_idle[hops.sender[is_served]] = is_idle[hops.receiver[is_served]] = False
            flows = hops.queue_flow[is_idle[:-1]]
        lanes[np.unique(flows)] += 1
    return int(lanes.argmax()) if lanes.max() > len(state.snapshots) / 2 else None


def _underserved(batches: Batches, since: int) -> np.ndarray:
    """For each link, whether it is offered clearly less than its traffic. Noisy neighbours hide that in the total."""
    network = batches.network
    traffic = network.rates * batches.slots[since:, 0].sum()
    deficit = traffic - (batches.sent if network.has_flows else batches.offered)[since:].sum(axis=0)
    least = np.maximum(half_width(deficit, 1 - WRONGLY_UNSTABLE / network.rows), NEGLIGIBLE * traffic)
    return (deficit.mean(axis=0) > least) & ~network.bounded


def _length_is_no_help(point: Point, growing: np.ndarray, queue: np.ndarray, tsls: np.ndarray) -> bool:
    """Whether each growing link's weight either ignores its queue or already dominates all others."""
    network, policy = point.network, point.policy
    if policy.ignores_length():
        return True
    if network.has_flows:  # the pressure across the longest path must dwarf all else in the weight
        urgency = (policy.gamma or 0) * max(policy.beta) * tsls[network.sources].max()
        all_else = 1 + getattr(policy, "bias", np.inf) + urgency
        pressure = queue * min(policy.alpha) / len(network.hops.queue_flow)
        return bool((pressure >= DOMINANT * all_else)[growing].all())
    weigh = partial(policy.weights, network, T=tsls, C=network.top_rates)
    now, empty = weigh(Q=queue), weigh(Q=0)
    if now is None or empty is None:
        return False
    heaviest = np.max([np.asarray(weigh(Q=factor * queue)) for factor in LONGER], axis=0)
    indifferent = heaviest <= now + (INDIFFERENT - 1) * abs(now)
    lowest_rate = [min(filter(None, channel.law.values), default=0) for channel in network.channels]
    at_worst = policy.weights(network, queue, 0, np.array(lowest_rate))
    dominant = at_worst > DOMINANT * abs(np.where(growing, empty, now).max())
    return bool((indifferent | dominant)[growing].all())
