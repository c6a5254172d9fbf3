"""A pack is up to eight lanes of one job, laid out for the kernel."""

from collections.abc import Sequence

import numpy as np

from rsgsim.compiler.steps import Bound, Step
from rsgsim.engine import kernel, packets
from rsgsim.engine.checkpoints import checkpoint_of, with_own_columns
from rsgsim.engine.job import Job, Lane, Snapshot
from rsgsim.engine.memory import LaneError, Memory
from rsgsim.engine.oracle import SEARCH_FAILED
from rsgsim.engine.state import BAD_SERVICE, BAD_WEIGHT, OUT_OF_RANGE, RING_FULL, SEARCH_TOO_LONG
from rsgsim.engine.wiring import Exchange, Wiring
from rsgsim.errors import RunError
from rsgsim.model import limits

# Specialised code takes seconds to compile, so it pays only for long runs. These are slots of a pack, times its links.
LEAST_WORK_TO_COMPILE = 100_000_000
LEAST_WORK_TO_LOAD = 4_000_000  # if it has been compiled before
BLOCK_WORK = 1 / 8  # what specialised code saves in each further block, as a share of what it saves in a slot
MOST_LINKS_SPECIALISED = 4096
HEADROOM = 2  # of a histogram's range, when it is widened
# The first histograms have room for so many slots, or slots times rows, since each widening lays the pack out anew.
FIRST_SLOTS, FIRST_CELLS = 2**12, 2**15


class Pack:
    def __init__(self, job: Job, lanes: Sequence[Lane], forecast: int = 0, exchange: Exchange | None = None) -> None:
        """`forecast` is the expected total of slots in all packs of this kind, which decides on specialising."""
        self.job, self._exchange, self._rise = job, exchange, max(job.step, 1)  # the most that a value gains in a slot
        self._most_counted = 0 if exchange else int(min(FIRST_SLOTS, FIRST_CELLS // job.rows) * self._rise)
        self._has_room_until = 0
        links = len(job.links.rate)
        self._work = forecast * links * (1 + (job.blocks - 1) * BLOCK_WORK) if links <= MOST_LINKS_SPECIALISED else 0
        self._reached = np.zeros(1, np.int64)
        self._lay_out(lanes, may_be_narrow=True)

    def _lay_out(self, lanes: Sequence[Lane], may_be_narrow: bool) -> None:
        """While one thread compiles specialised code, the others go on with the general code."""
        if self._work >= LEAST_WORK_TO_LOAD:
            self._wire(lanes, specialised=True, may_be_narrow=may_be_narrow)
            if not self.code.is_being_compiled and (self._work >= LEAST_WORK_TO_COMPILE or self.code.is_compiled):
                return
        self._wire(lanes, specialised=False, may_be_narrow=False)

    def _wire(self, lanes: Sequence[Lane], specialised: bool, may_be_narrow: bool) -> None:
        self.memory = Memory(self.job, lanes)
        self.wiring = Wiring(self.memory, specialised, may_be_narrow, self._most_counted, self._exchange)
        run = kernel.Run(self.wiring.steps, self.wiring.narrow, self._reached)
        self.code = Bound(Step(kernel.half_block if self._exchange else kernel.simulate, run), specialised)

    def run(self, start: int, stop: int) -> None:
        """Simulate slots start to stop − 1."""
        self.make_room(start, stop)
        while start < stop:
            outcome = self.code.play(start, stop)
            start = int(self._reached[0])
            self.recover(outcome)

    def recover(self, outcome: int) -> None:
        """Raise the error that a step has reported, or make the room that it lacks."""
        if outcome == SEARCH_TOO_LONG:
            raise RunError(SEARCH_FAILED)
        if outcome == BAD_WEIGHT:
            raise self._bad_weight()
        if outcome == BAD_SERVICE:
            raise self._bad_service()
        if outcome in (OUT_OF_RANGE, RING_FULL):
            self._lay_out_again(may_be_narrow=bool(self.wiring.narrow) and outcome != OUT_OF_RANGE)

    def _lay_out_again(self, may_be_narrow: bool) -> None:
        pairs = zip(self.memory.lanes, self.memory.snapshots(), strict=False)
        lanes = [lane._replace(snapshot=now) for lane, now in pairs]
        del self.code, self.wiring, self.memory  # which may be large
        self._lay_out(lanes, may_be_narrow)

    def make_room(self, start: int, stop: int) -> None:
        """Make the histograms wide enough for any value that these slots can produce."""
        if stop <= self._has_room_until or not self.job.tails or not self.memory.packets:
            return
        Q, T = self.memory.saved["Q"], self.memory.saved["T"]
        highest = max(Q.max(), T.max(), packets.longest_wait(self.memory.packets, start))
        most = int(highest + (stop - start) * self._rise)
        if most > self._most_counted:
            self._most_counted = HEADROOM * most
            self._lay_out_again(may_be_narrow=bool(self.wiring.narrow))
        self._has_room_until = stop + int((self._most_counted - most) // self._rise)

    def _bad_weight(self) -> LaneError:
        weights, state = self.wiring.weights[:, : self.memory.used], self.wiring.seen
        with np.errstate(all="ignore"):
            lane, link = np.argwhere(~np.isfinite(weights.cumsum(axis=0)).T)[0]
        place = f"on link {self.job.links.link[link] + 1}"
        if not self.job.routes:
            place += " at " + ", ".join(f"{name} = {getattr(state, name)[link, lane]:g}" for name in "QTC")
        subject = "the function's weight" if self._exchange else "policy.weight"
        message = f"{subject} is {weights[link, lane]:g} {place}; keep it finite, as in log(1 + Q) or Q / max(T, 1)"
        return LaneError(message, [int(lane)])

    def _bad_service(self) -> LaneError:
        values, most = self.wiring.service_values[:, : self.memory.used].T, self.job.most_service
        lane, link = np.argwhere(~((values >= 0) & (values <= most)))[0]
        value = values[lane, link]
        rule = f"keep it from 0 to {limits.PACKETS:,}, as in max(C_true - 1, 0) or C_true / max(held, 1)"
        if most[link] < value <= limits.PACKETS:
            advice = "raise the channel's rate, and scale the formula down"
            rule = f"where flows keep their packets' times, its limit is {most[link]:,.0f}; {advice}"
        shown = "undefined" if np.isnan(value) else f"{value:,.10g}"
        return LaneError(f"service is {shown} on link {link + 1}; {rule}", [int(lane)])

    def checkpoint(self) -> np.ndarray:
        """With the lanes as its last axis."""
        return checkpoint_of(with_own_columns(self.memory.saved, self.job))[..., : self.memory.used]

    def snapshots(self) -> list[Snapshot]:
        return [with_own_columns(snapshot, self.job) for snapshot in self.memory.snapshots()]
