"""A job is a network and a policy as plain arrays, which can be sent to a worker."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from rsgsim.engine.queues import Queues
from rsgsim.engine.streams import Tables, tabulate
from rsgsim.engine.tallies import TallyFlags, flags_for
from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.model.processes import Bernoulli, Process

# All that a lane carries from one slot to the next, by name. An absent array is zero, so {} is the empty network.
Snapshot = dict[str, np.ndarray]
MEASUREMENTS = ("tallies", "packet_sums", "histograms", "longest")


class Lane(NamedTuple):
    gamma: float
    seed: int
    replication: int
    snapshot: Snapshot


def restarted(snapshot: Snapshot) -> Snapshot:
    """The same state, with its measurements beginning now."""
    return {name: array for name, array in snapshot.items() if name not in MEASUREMENTS} | {"origin": snapshot["Q"]}


class ProcessTables(NamedTuple):
    """The processes of one kind, such as the arrivals."""

    tables: Tables
    draws_with: np.ndarray  # for each link, the one whose random numbers it uses

    @classmethod
    def of(cls, processes: tuple[Process, ...]) -> Self:
        partners = [process.draws_with for process in processes]
        return cls(tabulate(processes), np.array([l if other is None else other for l, other in enumerate(partners)]))


class LinkFacts(NamedTuple):
    """What a policy may know of each link."""

    rate: np.ndarray
    success: np.ndarray
    mean_c: np.ndarray
    saturated: np.ndarray

    @classmethod
    def of(cls, network: Network) -> Self:
        mean_c = np.array([channel.mean for channel in network.channels], float)
        return cls(network.demands, network.chances, mean_c, network.saturated)


def keeps_times(network: Network, policy: Policy, tails: bool) -> bool:
    return tails or policy.needs_times or bool(network.drops_waiting.any())


@dataclass(frozen=True, kw_only=True)
class Job:
    policy: Policy  # its γ is not used: each lane has its own
    prepared: Any  # the result of Policy.prepare
    links: LinkFacts
    arrivals: ProcessTables
    channels: ProcessTables
    successes: ProcessTables | None
    queues: Queues
    wanted: TallyFlags
    keeps_times: bool
    tails: bool
    step: float  # the most packets that a link gets, or can send, in a slot

    @classmethod
    def of(cls, network: Network, policy: Policy, tails: bool = False) -> Self:
        return cls(
            policy=policy,
            prepared=policy.prepare(network),
            links=LinkFacts.of(network),
            arrivals=ProcessTables.of(network.arrivals),
            channels=ProcessTables.of(network.channels),
            successes=ProcessTables.of(tuple(map(Bernoulli, network.success))) if network.success else None,
            queues=Queues.of(network),
            wanted=flags_for(network),
            keeps_times=keeps_times(network, policy, tails),
            tails=tails,
            step=max(process.most for process in {*network.arrivals, *network.channels}),
        )
