"""What theory alone says about whether a policy keeps the queues bounded."""

import math
from dataclasses import replace

from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.theory.capacity import Load, load_of
from rsgsim.theory.relaxation import ROUNDING, relaxation_time
from rsgsim.theory.scopes import OVERLOAD, STABILITY

ESTIMATE_ERROR = 0.03  # how far an estimated load may lie from the true one


def is_overloaded(network: Network, load: Load | None) -> bool:
    """Whether no policy can be stable. Where the load is unknown, one overloaded link or port still proves it."""
    if not OVERLOAD.allows(network):
        return False
    unlimited, load = _unlimited_part(network, load)
    if load and load.exact:
        busiest = load.value
    else:
        busiest = max(_busiest_link_or_port(unlimited), load.value - ESTIMATE_ERROR if load else 0)
    if abs(busiest - 1) <= ROUNDING:  # at a load of exactly 1, only traffic without randomness is stable
        return math.isinf(relaxation_time(replace(network, blocks=1)))  # blocks need not add any
    return bool(busiest > 1)


def is_stable(network: Network, load: Load | None, policy: Policy) -> bool | None:
    """Whether the policy keeps the queues bounded, or None where only a simulation can tell."""
    if is_overloaded(network, load):
        return False
    if not STABILITY.allows(network):
        return None
    unlimited, load = _unlimited_part(network, load)
    if not unlimited.rates.any():
        return True
    if (known := policy.is_stable(network)) is not None:
        return known
    inside = load is not None and load.value < 1 - (0 if load.exact else ESTIMATE_ERROR)
    return True if inside and policy.throughput_optimal(network) else None


def _busiest_link_or_port(network: Network) -> float:
    """A lower bound on the load, from the traffic that arrives on the links themselves."""
    rates = network.rates[network.link_rows]
    if not rates.any():
        return 0.0
    frequency = rates / network.top_rates
    ports = [frequency[list(port)].sum() for port in network.topology.ports or []]
    return max([*ports, *rates / [channel.mean for channel in network.channels]])


def _unlimited_part(network: Network, load: Load | None) -> tuple[Network, Load | None]:
    """The network with traffic only on the links that have no buffer or deadline, and its load.

    Only those queues can grow without bound. When they do, their weights exceed those of all other links.
    """
    unlimited = network.fluid(network.rates * ~network.bounded)
    return unlimited, load_of(unlimited) if network.bounded.any() else load
