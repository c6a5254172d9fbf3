"""What theory alone says about whether a policy keeps the queues bounded."""

import numpy as np

from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.model.processes import Constant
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
    if policy.type == "round-robin":
        if not all(channel.iid for channel in network.channels):
            return None  # a trace or a periodic chain may fall in step with the cycle
        cycle = network.topology.cycle
        share = np.bincount(np.concatenate(cycle), minlength=network.links) / len(cycle)
        need = network.rates / (share * [channel.mean for channel in network.channels])
        pairs = zip(network.arrivals, network.channels, strict=True)
        steady = [isinstance(a, Constant) and isinstance(c, Constant) for a, c in pairs]  # these can use all they get
        return bool((need < np.where(steady, 1 + 1e-12, 1 - 1e-12)).all())
    return True if load and load.value < 1 - doubt and policy.throughput_optimal else None
