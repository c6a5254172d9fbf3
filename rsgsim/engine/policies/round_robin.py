"""Round-robin: schedules that cover every link, in turn, whatever the queues and channels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rsgsim.compiler.lanes import rows
from rsgsim.engine.policies.base import Setup
from rsgsim.engine.solvers.base import Lists, clear, members, pack_lists
from rsgsim.engine.state import DONE, LinkSlot, State
from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.model.processes import Constant

ROUNDING = 1e-12


class RoundRobinRule(NamedTuple):
    cycle: Lists

    def decide(self, state: State, slot: int) -> int:
        turn = slot % (len(self.cycle.starts) - 1)
        clear(state.S)
        for at in members(self.cycle, turn):
            rows(state.S)[self.cycle.items[at]] = 1
        return DONE

    def remember(self, l: int, seen: LinkSlot) -> None:
        pass


@dataclass(frozen=True, kw_only=True)
class RoundRobin(Policy):
    def prepare(self, network: Network) -> Lists:
        return pack_lists(network.topology.cycle)

    def rule(self, setup: Setup) -> RoundRobinRule:
        return RoundRobinRule(setup.prepared)

    def heaviest_whole(self, setup: Setup) -> float:
        return 0

    def ignores_length(self) -> bool:
        return True

    def is_stable(self, network: Network) -> bool | None:
        if not all(channel.iid for channel in network.channels):
            return None  # a trace or a periodic chain may fall in step with the cycle
        cycle = network.topology.cycle
        share = np.bincount(np.concatenate(cycle), minlength=network.links) / len(cycle)
        offered = share * network.chances * [channel.mean for channel in network.channels]
        need = np.where(network.bounded, 0, network.rates / offered)
        sides = zip(network.arrivals, network.channels, network.chances, strict=True)
        steady = [isinstance(a, Constant) and isinstance(c, Constant) and chance == 1 for a, c, chance in sides]
        return bool((need < np.where(steady, 1 + ROUNDING, 1 - ROUNDING)).all())  # a steady link can use all it gets
