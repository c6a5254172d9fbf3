"""A job is a network and a policy as plain arrays. A pack is up to eight lanes of one job, ready for the kernel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from rsgsim.compiler.jit import compiled
from rsgsim.compiler.lanes import LANES, aligned
from rsgsim.engine import kernel, random, tails, tallies
from rsgsim.engine.metrics import TALLIES
from rsgsim.engine.oracle import SEARCH_FAILED
from rsgsim.engine.policies.base import Setup
from rsgsim.engine.state import BAD_WEIGHT, SEARCH_TOO_LONG, State
from rsgsim.engine.streams import Stream, Tables, tabulate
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
    prepared: Any  # by the policy
    tails: bool
    rates: np.ndarray
    arrivals: Tables
    channels: Tables
    joint_channels: bool

    @classmethod
    def of(cls, network: Network, policy: Policy, tails: bool = False) -> Self:
        return cls(
            policy=policy,
            prepared=policy.prepare(network),
            tails=tails,
            rates=network.rates,
            arrivals=tabulate(network.arrivals),
            channels=tabulate(network.channels),
            joint_channels=any(isinstance(channel, Discrete) and channel.joint for channel in network.channels),
        )


class Lane(NamedTuple):
    gamma: float
    seed: int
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
        self.used, self.links = len(lanes), len(job.rates)
        self.lanes = [*lanes, *[lanes[0]] * (LANES - self.used)]
        self.saved: Snapshot = {}
        links = self.links

        arrivals = self._stream(random.ARRIVALS, "arrival_phases")
        channels = self._stream(random.CHANNELS, "channel_phases", shared=job.joint_channels)
        fresh = {name: aligned(links) for name in "CSAW"}
        self.state = State(Q=self._kept("Q", links), T=self._kept("T", links), **fresh)
        self.tallies = tallies.Tallies(self._kept("tallies", links, len(TALLIES)), self._kept("origin", links))
        self.tails = self._tails(arrivals, horizon) if job.tails else None
        gamma = np.array([lane.gamma for lane in self.lanes], float)
        rule = job.policy.rule(Setup(job.prepared, job.rates, gamma, self.used, self._keys, self._kept))

        specialise = links <= MOST_LINKS_SPECIALISED and horizon >= LEAST_SLOTS_SPECIALISED and not job.tails
        log = tallies.new_log(links) if specialise else None
        self._arguments = kernel.Arguments(
            job.arrivals, job.channels, arrivals, channels, rule, self.state, self.tallies, self.tails, log, self.used
        )
        self._simulate = compiled(kernel.simulate, self._arguments, specialise)

    def _kept(self, name: str, *shape: int, dtype: type = np.float64) -> np.ndarray:
        """An array that is filled from the lanes' snapshots, and goes into the next ones."""
        array = self.saved[name] = aligned(*shape, dtype=dtype)
        for i, lane in enumerate(self.lanes):
            if name in lane.snapshot:
                array[: len(lane.snapshot[name]), ..., i] = lane.snapshot[name]
        return array

    def _keys(self, stream: int, shared: bool = False) -> np.ndarray:
        """Of a random stream, as [link, lane]. Links that share a key share their draws."""
        keys = aligned(self.links, dtype=np.uint64)
        for i, lane in enumerate(self.lanes):
            keys[:, i] = random.stream_keys(lane.seed, stream, lane.replication, 1 if shared else self.links)
        return keys

    def _stream(self, stream: int, name: str, shared: bool = False) -> Stream:
        # The first replication plays its traces from their start, the others from a random slot.
        offsets = (self._keys(random.OFFSETS, shared=True)[0] >> 16).astype(np.int64)
        offsets *= [lane.replication > 0 for lane in self.lanes]
        return Stream(self._keys(stream, shared), offsets, self._kept(name, self.links, dtype=np.int64))

    def _tails(self, arrivals: Stream, horizon: int) -> tails.Tails:
        return tails.Tails(
            arrivals._replace(phases=self._kept("replay_phases", self.links, dtype=np.int64)),
            self._kept("cursor", self.links, dtype=np.int64),
            self._kept("waiting", self.links),
            self._kept("histograms", tails.bin_of(horizon) + 1, 2, self.links),
            self._kept("moments", self.links, 4),
        )

    def run(self, start: int, stop: int) -> None:
        """Simulate slots start to stop − 1."""
        outcome = self._simulate(self._arguments._replace(start=start, stop=stop))
        if outcome == SEARCH_TOO_LONG:
            raise RunError(SEARCH_FAILED)
        if outcome == BAD_WEIGHT:
            raise self._bad_weight()

    def _bad_weight(self) -> LaneError:
        state = self.state
        with np.errstate(all="ignore"):
            bad = ~np.isfinite(state.W.cumsum(axis=0))
        lane, link = np.argwhere(bad.T)[0]
        values = ", ".join(f"{name} = {getattr(state, name)[link, lane]:g}" for name in "QTC")
        message = f"policy.weight is {state.W[link, lane]:g} on link {link + 1} at {values}"
        return LaneError(f"{message}; keep it finite, as in log(1 + Q) or Q / max(T, 1)", [int(lane)])

    def snapshots(self) -> list[Snapshot]:
        saved = dict(self.saved)
        if self.tails is not None:
            longest = self.tails.moments[:, [tails.LONGEST_DELAY, tails.LONGEST_GAP], : self.used].max()
            saved["histograms"] = self.tails.histograms[: tails.bin_of(int(longest)) + 1]
        return [{name: array[..., i].copy() for name, array in saved.items()} for i in range(self.used)]
