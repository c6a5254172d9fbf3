"""A job is a network and a policy as plain arrays, which can be sent to a worker."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from rsgsim.engine.hops import Routes
from rsgsim.engine.packets import BURST
from rsgsim.engine.queues import Queues
from rsgsim.engine.streams import Tables, tabulate
from rsgsim.engine.tallies import TallyFlags, flags_for
from rsgsim.model import limits
from rsgsim.model.flows import FlowNetwork
from rsgsim.model.network import Network, Service
from rsgsim.model.policy import Policy
from rsgsim.model.processes import Bernoulli, Process
from rsgsim.model.topology import Topology

# All that a lane carries from one slot to the next, by name. An absent array is zero, so {} is the empty network.
Snapshot = dict[str, np.ndarray]
MEASUREMENTS = ("tallies", "packet_sums", "histograms", "longest")
STATE, MEASURE = "state ", "measure "  # begin the names of a formula's own variables, and of the sums of a measure
OF_FRAMES = f"{MEASURE}sums of frames"  # named like a measure, so that it restarts with them


class Lane(NamedTuple):
    gamma: float
    seed: int
    replication: int
    snapshot: Snapshot


def restarted(snapshot: Snapshot) -> Snapshot:
    """The same state, with its measurements beginning now."""
    kept = {name: array for name, array in snapshot.items() if name not in MEASUREMENTS}
    return kept | {name: 0 * kept[name] for name in kept if name.startswith(MEASURE)} | {"origin": snapshot["Q"]}


def first_snapshot(network: Network) -> Snapshot:
    """The network at slot 0. Packets that are there already count as having arrived in the slot before."""
    Q = network.by_row(network.initial or (), 0).astype(float) * ~network.saturated
    if not Q.any():
        return {"Q": Q, "T": 0 * Q}
    bursts = np.array([(-1, count, 0) for count in Q[Q > 0]], BURST)
    snapshot = {"Q": Q, "T": 0 * Q, "origin": Q, "held": 1 * (Q > 0), "bursts": bursts, "oldest": -1.0 * (Q > 0)}
    if isinstance(network, FlowNetwork):
        hops, flows = network.hops, len(network.flows)
        queues = np.bincount(hops.entry, Q[:flows], len(hops.queue_flow) + 1)
        Q[flows:] = np.bincount(hops.link, queues[hops.sender], network.links)
        snapshot |= {
            "queues": queues,
            "held": 1 * (queues > 0),
            "oldest": -1.0 * (queues > 0),
            "earliest": -1.0 * (queues > 0),
        }
    return snapshot


class ProcessTables(NamedTuple):
    """The processes of one kind, such as the arrivals."""

    tables: Tables
    draws_with: np.ndarray  # for each process, the one whose random numbers it uses

    @classmethod
    def of(cls, processes: tuple[Process, ...], copies: tuple[int, ...] | None = None) -> Self:
        """With `copies`, each link has so many independent processes, one after another."""
        copies = copies or (1,) * len(processes)
        first = np.cumsum([0, *copies])
        partners = [l if process.draws_with is None else process.draws_with for l, process in enumerate(processes)]
        each = [(l, copy) for l, count in enumerate(copies) for copy in range(count)]
        return cls(tabulate([processes[l] for l, _ in each]), np.array([first[partners[l]] + copy for l, copy in each]))


class LinkFacts(NamedTuple):
    """What a policy may know of each link or, with flows, of each hop."""

    source: np.ndarray  # the number of its process of arrivals: its own, or its flow's
    link: np.ndarray
    rate: np.ndarray
    success: np.ndarray
    mean_c: np.ndarray
    deadline: np.ndarray  # infinite where there is none
    buffer: np.ndarray
    nearer: np.ndarray
    share: np.ndarray  # 1 over the number of hops that leave its queue
    sender: np.ndarray  # with flows, the number of the node that holds its queue

    @classmethod
    def of(cls, network: Network) -> Self:
        hops = network.hops
        source, link, share = hops.flow, hops.link, 1 / np.bincount(hops.sender)[hops.sender]
        mean_c = np.array([channel.mean or 1 for channel in network.channels], float)  # formulas divide by it
        limits = (np.array(one or [None] * network.rows, float) for one in (network.deadline, network.buffer))
        deadline, buffer = (np.nan_to_num(limit, nan=np.inf)[source] for limit in limits)
        rate, success = network.demands[source], network.chances[link]
        sender = hops.queue_node[hops.sender]
        return cls(source, link, rate, success, mean_c[link], deadline, buffer, hops.nearer, share, sender)


def keeps_times(network: Network, policy: Policy, wanted: bool) -> bool:
    return wanted or policy.needs_times or bool(network.drops_waiting.any())


def _most_service(network: Network, with_times: bool) -> np.ndarray:
    """On each link. Forwarded packets need room for their times, which is set aside before the slot begins."""
    if network.service is None:
        return network.top_rates
    if network.has_flows and with_times:
        return np.clip(limits.SERVICE_GAIN * network.top_rates, limits.SERVICE_PACKETS, limits.PACKETS)
    return np.full(network.links, limits.PACKETS)


@dataclass(frozen=True, kw_only=True)
class Job:
    policy: Policy  # its γ is not used: each lane has its own
    prepared: Any  # the result of Policy.prepare
    topology: Topology | None  # for a Python function
    rows: int  # as in Network
    links: LinkFacts
    routes: Routes | None
    arrivals: ProcessTables
    channels: ProcessTables  # one for each subband
    blocks: int
    subbands: np.ndarray  # of each link
    successes: ProcessTables | None
    is_ideal: bool  # this and the next three as in Network
    channel_delay: int
    queue_delay: int
    service: Service | None
    most_service: np.ndarray  # of each link
    queues: Queues
    wanted: TallyFlags
    keeps_times: bool
    tails: bool
    frames: bool
    step: float  # the most packets that a row gets in a slot, or that its channel carries

    @classmethod
    def of(
        cls, network: Network, policy: Policy, tails: bool = False, times: bool = False, frames: bool = False
    ) -> Self:
        with_times = keeps_times(network, policy, tails or times or frames)
        most_service = _most_service(network, with_times)
        routes = Routes.of(network, most_service) if isinstance(network, FlowNetwork) else None
        step = max(process.most for process in {*network.arrivals, *network.channels})
        return cls(
            policy=policy,
            prepared=policy.prepare(network),
            topology=network.topology if policy.is_python else None,
            rows=network.rows,
            links=LinkFacts.of(network),
            routes=routes,
            arrivals=ProcessTables.of(network.arrivals),
            channels=ProcessTables.of(network.channels, network.subbands),
            blocks=network.blocks,
            subbands=np.array(network.subbands or [1] * network.links),
            successes=ProcessTables.of(tuple(map(Bernoulli, network.success))) if network.success else None,
            is_ideal=network.is_ideal,
            channel_delay=network.channel_delay,
            queue_delay=network.queue_delay,
            service=network.service,
            most_service=most_service,
            queues=Queues.of(network),
            wanted=flags_for(network, tails),
            keeps_times=with_times,
            tails=tails,
            frames=frames,
            step=(step + routes.most_forwarded) * 2 * len(routes.entry) if routes else step,
        )
