"""What theory alone says about whether a policy keeps the queues bounded."""

import math

from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.theory.capacity import Load, load_of
from rsgsim.theory.relaxation import ROUNDING, memory_of

ESTIMATE_ERROR = 0.03


def is_overloaded(network: Network, load: Load | None) -> bool:
    """Whether it is certain that no policy keeps up. One link or one port can show that where the load is unknown."""
    core, load = _unlimited_part(network, load)
    if load and load.exact:
        busiest = load.value
    else:
        slots = core.rates / core.top_rates
        ports = (slots[list(port)].sum() for port in core.topology.ports or [])
        links = core.rates / [channel.mean for channel in core.channels]
        busiest = max(*ports, links.max(), load.value - ESTIMATE_ERROR if load else 0)
    if abs(busiest - 1) <= ROUNDING:  # steady traffic can use all that there is
        return math.isinf(memory_of(network))
    return bool(busiest > 1)


def is_stable(network: Network, load: Load | None, policy: Policy) -> bool | None:
    """None where only a simulation can tell."""
    if is_overloaded(network, load):
        return False
    core, load = _unlimited_part(network, load)
    if not core.rates.any():
        return True
    if (known := policy.is_stable(network)) is not None:
        return known
    inside = load is not None and load.value < 1 - (0 if load.exact else ESTIMATE_ERROR)
    return True if inside and policy.throughput_optimal(network) else None


def _unlimited_part(network: Network, load: Load | None) -> tuple[Network, Load | None]:
    """Only queues without a buffer or a deadline can grow. When they do, they outweigh the rest."""
    core = network.reliable(~network.bounded)
    return core, load_of(core) if network.bounded.any() else load
