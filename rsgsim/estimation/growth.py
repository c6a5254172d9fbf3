"""What a run itself shows of queues that grow, for the policies on which theory is silent."""

import numpy as np

from rsgsim.engine.tallies import by_name
from rsgsim.estimation import statistics
from rsgsim.estimation.course import Course
from rsgsim.scenario.points import Point

LONG, ENDLESS = 100, 1e9  # packets


def underserved(point: Point, course: Course) -> np.ndarray:
    """For each link, whether it is offered clearly less than its traffic. Noisy neighbours hide that in the total."""
    network, slots = point.network, course.tallied
    deficit = network.rates * slots - by_name(course.stacked("tallies"))["offered"]
    gained = course.stacked("Q") - course.stacked("origin")
    steady = (len(deficit) > 2) & (deficit.mean(axis=0) > statistics.half_width(deficit, 1 - 1e-4 / network.links))
    # For few replications: beyond what the noisiest process can do by chance, allowing for its memory.
    noise = max(p.law.moment(2) * max(1, p.slots_to_see(1) / 15) for p in {*network.arrivals, *network.channels})
    extreme = deficit.min(axis=0) > 5 * np.sqrt(noise * slots)
    matters = deficit.mean(axis=0) > statistics.NEGLIGIBLE * network.rates * slots
    return (steady | extreme) & matters & (gained.mean(axis=0) > 10 * network.rates.clip(1))


def unbounded(point: Point, course: Course) -> bool:
    """Whether an underserved link has climbed at one rate from the start, and is not only filling up to its level."""
    queue, origin, tallies = (course.stacked(name).mean(axis=0) for name in ("Q", "origin", "tallies"))
    slots = course.tallied
    rate, mean = queue / course.stop, origin + by_name(tallies)["queue"] / slots
    linear = (queue - origin > 0.8 * rate * slots) & (mean < 1.1 * rate * (course.stop - slots / 2))
    growing = underserved(point, course) & linear & (queue > LONG)
    return bool(
        growing.any() and (growing & ~_may_yet_win(point, queue, np.median(by_name(tallies)["tsls"]) / slots)).any()
    )


def _may_yet_win(point: Point, queue: np.ndarray, typical_tsls: float) -> np.ndarray:
    """For each link, whether its queue does not yet outweigh the others' T by far, although a longer one would."""
    network, policy = point.network, point.policy
    rivals = policy.weights(network, Q=0, T=typical_tsls, C=1)
    if rivals is None:
        return np.zeros(network.links, bool)
    rival = rivals.max()
    return (policy.weights(network, queue, 0, 1) < 100 * rival) & (policy.weights(network, ENDLESS, 0, 1) > rival)
