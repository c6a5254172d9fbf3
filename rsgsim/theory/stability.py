"""What theory alone says about whether a policy keeps the queues bounded."""

import numpy as np

from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.theory.capacity import Load

ESTIMATE_ERROR = 0.03


def is_stable(network: Network, load: Load | None, policy: Policy) -> bool | None:
    """None where only a simulation can tell."""
    doubt = 0 if load and load.exact else ESTIMATE_ERROR
    if load and load.value >= 1 + doubt:
        return False
    if policy.type == "round-robin":
        cycle = network.topology.cycle
        share = np.bincount(np.concatenate(cycle), minlength=network.links) / len(cycle)
        if (network.rates >= share * [channel.mean for channel in network.channels] * (1 - 1e-12)).any():
            return False
        # A trace or a periodic chain may fall in step with the cycle.
        return all(channel.iid for channel in network.channels) or None
    return True if load and load.value < 1 - doubt and policy.throughput_optimal else None
