"""Evidence from a run that queues grow without bound, for policies whose stability theory does not settle."""

from functools import partial

import numpy as np

from rsgsim.estimation.drift import NEGLIGIBLE
from rsgsim.estimation.evidence import Evidence
from rsgsim.estimation.run_state import RunState
from rsgsim.estimation.statistics import half_width
from rsgsim.estimation.sums import Batches
from rsgsim.model.flows import FlowNetwork
from rsgsim.model.network import Network
from rsgsim.scenario.points import Point

LONG = 100  # packets
LONGER = 2.0 ** np.arange(1, 40)  # a weight is evaluated at these multiples of the queue
WRONGLY_UNSTABLE = 1e-4  # the chance that noise alone passes for a lack of service
SAME_PACE = 0.8  # a queue that nears a steady level gains less than this share of its earlier gain
INDIFFERENT = 1.01  # a weight ignores its queue if no longer queue raises it by more than this factor
STILL_RISING = 1.1  # the least factor by which an unstable queue grows in the second half of a run
DOMINANT = 100  # a weight dominates if it is this many times every other link's


def unbounded(batches: Batches) -> bool:
    """Whether some queues climb at a steady pace, and could not win more service by being longer."""
    queue = batches.Q.mean(axis=1) + batches.centre  # at each edge
    half = len(batches.slots) // 2
    earlier = (queue[half] - queue[0]) / batches.slots[:half, 0].sum()
    later = (queue[-1] - queue[half]) / batches.slots[half:, 0].sum()
    short = _underserved(batches, half)
    steady = (later > SAME_PACE * earlier) & (queue[-1] > LONG)
    if not short.any() or not steady[short].all():
        return False
    tsls = batches.tallied["tsls"][half:].sum(axis=(0, 1)) / batches.slots[half:].sum()
    return _length_is_no_help(batches.point, short, queue[-1], tsls)


def growing_links(batches: Batches, evidence: Evidence) -> np.ndarray:
    """In a point that is unstable, the links whose queues have not settled and are still rising."""
    network, half = batches.network, len(batches.slots) // 2
    can_grow = ~network.bounded & (network.rates > 0)
    unsettled = can_grow & evidence.unsettled["queue"][: network.rows]
    queue = batches.Q.mean(axis=1) + batches.centre
    rising = unsettled & (queue[-1] > STILL_RISING * queue[half])
    return next(links for links in (rising, unsettled, can_grow) if links.any() or links is can_grow)


def stranded_flow(network: Network, state: RunState) -> int | None:
    """A flow of which, in most lanes, some packet has waited through three quarters of the measurement."""
    if not isinstance(network, FlowNetwork):
        return None
    hops, lanes = network.hops, np.zeros(len(network.flows))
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
    if isinstance(network, FlowNetwork):  # the pressure across the longest path dwarfs all else in the weight
        others = (
            1 + getattr(policy, "bias", np.inf) + (policy.gamma or 0) * max(policy.beta) * tsls[network.sources].max()
        )
        return bool((queue * min(policy.alpha) >= DOMINANT * len(network.hops.queue_flow) * others)[growing].all())
    weigh = partial(policy.weights, network, T=tsls, C=network.top_rates)
    now, empty = weigh(Q=queue), weigh(Q=0)
    if now is None or empty is None:
        return False
    heaviest = np.max([np.asarray(weigh(Q=factor * queue)) for factor in LONGER], axis=0)
    indifferent = heaviest <= now + (INDIFFERENT - 1) * abs(now)
    lowest_rate = [channel.law.values[channel.law.values > 0].min() for channel in network.channels]
    at_worst = policy.weights(network, queue, tsls, np.array(lowest_rate))
    dominant = at_worst >= DOMINANT * abs(np.where(growing, empty, now).max())
    return bool((indifferent | dominant)[growing].all())
