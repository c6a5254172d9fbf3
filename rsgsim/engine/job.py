"""A job is a network and a policy as plain arrays. A pack is up to eight lanes of one job, ready for the kernel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rsgsim.engine import kernel, random, tails, tallies
from rsgsim.engine.formula import address_of
from rsgsim.engine.jit import compiled
from rsgsim.engine.lanes import LANES, aligned
from rsgsim.engine.oracle import SEARCH_FAILED
from rsgsim.engine.solvers import Maker, solver_for
from rsgsim.engine.solvers.base import Ties
from rsgsim.engine.streams import Stream, Tables, tabulate
from rsgsim.engine.weights import RULES, Rule
from rsgsim.errors import RunError
from rsgsim.model.network import Network
from rsgsim.model.policy import Policy
from rsgsim.model.processes import Discrete

# All that a lane carries from one slot to the next, by name. An absent array is zero, so {} is the empty network.
Snapshot = dict[str, np.ndarray]
MEASUREMENTS = ("tallies", "histograms", "moments")
# A kernel of its own takes a network seconds to compile, once, and pays where it is small and runs long.
MOST_LINKS_SPECIALISED = 16
LEAST_SLOTS_SPECIALISED = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Job:
    policy: Policy  # its γ is not used: each lane has its own
    seed: int
    tails: bool
    rates: np.ndarray
    arrivals: Tables
    channels: Tables
    joint_channels: bool
    solver: Maker

    @classmethod
    def of(cls, network: Network, policy: Policy, seed: int, tails: bool = False) -> Self:
        return cls(
            policy=policy,
            seed=seed,
            tails=tails,
            rates=network.rates,
            arrivals=tabulate(network.arrivals),
            channels=tabulate(network.channels),
            joint_channels=any(isinstance(channel, Discrete) and channel.joint for channel in network.channels),
            solver=solver_for(network.topology, policy),
        )


class Lane(NamedTuple):
    gamma: float
    replication: int
    snapshot: Snapshot


class LaneError(RunError):
    """A failure of some lanes of a pack. The others can go on without them."""

    def __init__(self, message: str, lanes: Sequence[int]) -> None:
        super().__init__(message, lanes)
        self.lanes = lanes

    def __str__(self) -> str:
        return self.args[0]


def restarted(snapshot: Snapshot) -> Snapshot:
    """The same state, with its measurements beginning now."""
    return {name: array for name, array in snapshot.items() if name not in MEASUREMENTS} | {"origin": snapshot["Q"]}


class Pack:
    def __init__(self, job: Job, lanes: Sequence[Lane], horizon: int) -> None:
        """`horizon` is the slot up to which the pack may run."""
        self.used, links = len(lanes), len(job.rates)
        lanes = [*lanes, *[lanes[0]] * (LANES - self.used)]
        self.saved: Snapshot = {}

        def restore(name: str, *shape: int, dtype: type = np.float64) -> np.ndarray:
            array = self.saved[name] = aligned(*shape, dtype=dtype)
            for i, lane in enumerate(lanes):
                if name in lane.snapshot:
                    array[: len(lane.snapshot[name]), ..., i] = lane.snapshot[name]
            return array

        def keys(stream: int, count: int = links) -> np.ndarray:
            array = aligned(links, dtype=np.uint64)
            array[:] = np.transpose([random.stream_keys(job.seed, stream, lane.replication, count) for lane in lanes])
            return array

        # The first replication plays its traces from their start, the others from a random slot.
        offsets = (keys(random.OFFSETS, 1)[0] >> 16).astype(np.int64) * [lane.replication > 0 for lane in lanes]
        arrivals = Stream(keys(random.ARRIVALS), offsets, restore("arrival_phases", links, dtype=np.int64))
        channel_keys = keys(random.CHANNELS, 1 if job.joint_channels else links)
        channels = Stream(channel_keys, offsets, restore("channel_phases", links, dtype=np.int64))
        self.state = kernel.State(
            **{name: restore(name, links) for name in ("Q", "T", "memory", "origin")},
            **{name: aligned(links) for name in "CSAW"},
            tallies=restore("tallies", links, len(tallies.TALLIES)),
        )
        self.tails = None
        if job.tails:
            self.tails = tails.Tails(
                arrivals._replace(phases=restore("replay_phases", links, dtype=np.int64)),
                restore("cursor", links, dtype=np.int64),
                restore("waiting", links),
                restore("histograms", tails.bin_of(horizon) + 1, 2, links),
                restore("moments", links, 4),
            )
        policy, gamma = job.policy, np.array([lane.gamma for lane in lanes], float)
        alpha, beta = np.array(policy.alpha, float), np.array(policy.beta, float)
        formula = 0 if policy.weight is None else address_of(policy.weight)
        plain = {*policy.alpha, *policy.beta} == {1}
        rule = Rule(RULES[policy.type], plain, alpha, beta, job.rates, gamma, float(policy.window), formula)
        ties = Ties(policy.random_ties, keys(random.TIES), self.used)
        specialise = links <= MOST_LINKS_SPECIALISED and horizon >= LEAST_SLOTS_SPECIALISED and not job.tails
        log = tallies.new_log(links) if specialise else None
        self._arguments = kernel.Arguments(
            job.arrivals, job.channels, arrivals, channels, rule, job.solver(), ties, self.state, self.tails, log, 0, 0
        )
        self._simulate = compiled(kernel.simulate, self._arguments, specialise)

    def run(self, start: int, stop: int) -> None:
        """Simulate slots start to stop − 1."""
        outcome = self._simulate(self._arguments._replace(start=start, stop=stop))
        if outcome == kernel.SEARCH_TOO_LONG:
            raise RunError(SEARCH_FAILED)
        if outcome == kernel.BAD_WEIGHT:
            state = self.state
            with np.errstate(all="ignore"):
                bad = ~np.isfinite(state.W.cumsum(axis=0))
            lane, link = np.argwhere(bad.T)[0]
            values = ", ".join(f"{name} = {getattr(state, name)[link, lane]:g}" for name in "QTC")
            message = f"policy.weight is {state.W[link, lane]:g} on link {link + 1} at {values}"
            raise LaneError(f"{message}; keep it finite, as in log(1 + Q) or Q / max(T, 1)", [int(lane)])

    def snapshots(self) -> list[Snapshot]:
        saved = dict(self.saved)
        if self.tails is not None:
            longest = self.tails.moments[:, [tails.LONGEST_DELAY, tails.LONGEST_GAP], : self.used].max()
            saved["histograms"] = self.tails.histograms[: tails.bin_of(int(longest)) + 1]
        return [{name: array[..., i].copy() for name, array in saved.items()} for i in range(self.used)]
