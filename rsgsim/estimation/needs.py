"""How long a point must be measured, before any of it is simulated."""

from rsgsim.estimation.periods import formula_periods
from rsgsim.scenario.points import Point
from rsgsim.theory.relaxation import BEATS, rounded_up, slots_needed
from rsgsim.theory.scopes import CONTROL_VARIATES
from rsgsim.theory.stability import is_stable

PLAIN_FACTOR = 1.6  # an uncorrected mean is more skewed, and needs this many times the slots


def caution(point: Point) -> float:
    """The factor on the run length that the relaxation time calls for."""
    network = point.network
    may_be_corrected = point.run.variance_reduction and CONTROL_VARIATES.allows(network) and not network.bounded.any()
    if point.run.is_transient:
        return PLAIN_FACTOR
    return 1.0 if may_be_corrected and is_stable(network, point.load, point.policy) else PLAIN_FACTOR


def slots_for_input(point: Point) -> int:
    if point.run.horizon:
        return point.run.horizon
    for_periods = rounded_up(BEATS * max(formula_periods(point), default=0))
    return max(slots_needed(point.network, point.run.replications, point.run.warmup, caution(point)), for_periods)
