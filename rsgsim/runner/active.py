"""A point that is being simulated."""

import time
from dataclasses import replace

from rsgsim.digests import digest
from rsgsim.engine.job import Job, Lane, Snapshot
from rsgsim.estimation.horizon import HorizonRule, outcome_of
from rsgsim.estimation.run_state import RunState
from rsgsim.estimation.stopping import StoppingRule
from rsgsim.scenario.points import Point


class ActivePoint:
    """A point with its state. Its lanes are numbered from 0, and their number may change between rounds."""

    def __init__(self, point: Point, cache_key: str | None, saved: RunState | None) -> None:
        self.point, self.cache_key = point, cache_key
        # Points that differ only in γ, seed and length have the same job, and so can share a pack.
        policy = replace(point.policy, gamma=None)
        function = id(getattr(point.policy, "function", None))
        self._recorded = point.run.tails, point.run.is_transient, point.run.frames
        self.job_key = digest(point.network.digest, policy, function, *self._recorded)
        self.began = time.monotonic()
        self.failed = False
        self._rule = HorizonRule(point) if point.run.is_transient else StoppingRule(point)
        self.state = saved or self._rule.begin()

    @property
    def indices(self) -> range:
        return range(len(self.state.clocks))

    def job(self) -> Job:
        return Job.of(self.point.network, self.point.policy, *self._recorded)

    def lane(self, index: int) -> Lane:
        gamma, replication = self.point.policy.gamma or 0.0, self.state.first_replication + index
        return Lane(gamma, self.point.stream_seed, replication, self.state.snapshots[index])

    def move_on(self, clock: int, snapshots: dict[int, Snapshot]) -> list[int]:
        """Some lanes have reached `clock`. Returns the lanes that are free to go on: these, or all of a new round."""
        # The state is replaced whole, so that an interruption never leaves half a step to be saved.
        state = replace(self.state)
        if self.point.run.is_transient and clock == state.stop:
            snapshots = {lane: outcome_of(snapshot) for lane, snapshot in snapshots.items()}
        state.take_in(clock, snapshots)
        round_is_over = all(reached == state.stop for reached in reversed(state.clocks))
        if round_is_over:
            self._rule.after_round(state)
        self.state = state
        return list(self.indices if round_is_over else snapshots)
