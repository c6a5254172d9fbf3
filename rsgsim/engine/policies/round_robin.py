"""Round-robin: schedules that cover every link, in turn, whatever the queues and channels."""

from dataclasses import dataclass

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import rows
from rsgsim.compiler.steps import Step
from rsgsim.engine.policies.base import KernelPolicy, Setup
from rsgsim.engine.solvers.base import Lists, clear, members, pack_lists
from rsgsim.engine.state import DONE, State
from rsgsim.model.network import Network
from rsgsim.model.processes import Constant

ROUNDING = 1e-12


@inlined
def take_turn(arguments: tuple[Lists, np.ndarray], slot: int, _: int) -> int:
    cycle, S = arguments
    clear(S)
    for at in members(cycle, slot % (len(cycle.starts) - 1)):
        rows(S)[cycle.items[at]] = 1
    return DONE


@dataclass(frozen=True, kw_only=True)
class RoundRobin(KernelPolicy[Lists]):
    def prepare(self, network: Network) -> Lists:
        return pack_lists(network.topology.cycle)

    def rule(self, setup: Setup[Lists], state: State) -> Step:
        return Step(take_turn, (setup.prepared, state.S))

    def ignores_length(self) -> bool:
        return True

    def is_stable(self, network: Network) -> bool | None:
        if not all(channel.iid for channel in network.channels):
            return None  # a trace or a periodic chain may fall in step with the cycle
        cycle = network.topology.cycle
        share = np.bincount(np.concatenate(cycle), minlength=network.links) / len(cycle)
        offered = share * network.chances * [channel.mean for channel in network.channels]
        need = np.where(network.bounded, 0, network.rates / np.where(network.never_on, 1, offered))
        if network.blocks > 1 and (abs(need - 1) <= ROUNDING).any():
            return None  # it depends on whether the link's grants are ever rounded
        sides = zip(network.arrivals, network.channels, network.chances, strict=True)
        steady = [isinstance(a, Constant) and isinstance(c, Constant) and chance == 1 for a, c, chance in sides]
        return bool((need < np.where(steady, 1 + ROUNDING, 1 - ROUNDING)).all())  # a steady link can use all it gets
