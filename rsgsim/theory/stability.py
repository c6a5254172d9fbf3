"""What theory alone says about whether a policy keeps the queues bounded."""

from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.theory.capacity import Load

ESTIMATE_ERROR = 0.03


def is_overloaded(network: Network, load: Load | None) -> bool:
    """Whether it is certain that no policy keeps up. One link or one port can show that where the load is unknown."""
    if load and load.exact:
        return load.value >= 1
    slots = network.rates / [channel.law.values.max() for channel in network.channels]
    busiest = max((slots[list(port)].sum() for port in network.topology.ports or []), default=0)
    starved = (network.rates >= [channel.mean for channel in network.channels]).any()
    return bool(starved or busiest >= 1 or (load and load.value >= 1 + ESTIMATE_ERROR))


def is_stable(network: Network, load: Load | None, policy: Policy) -> bool | None:
    """None where only a simulation can tell."""
    doubt = 0 if load and load.exact else ESTIMATE_ERROR
    if is_overloaded(network, load):
        return False
    if (known := policy.is_stable(network)) is not None:
        return known
    inside = load is not None and load.value < 1 - doubt
    return True if inside and policy.throughput_optimal(network) else None
