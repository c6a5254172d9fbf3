"""Any number of lanes that take each block in two halves, so that Python can decide in between."""

from collections.abc import Iterator, Sequence

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import LANES, aligned
from rsgsim.compiler.steps import Bound, Step, call_address
from rsgsim.engine.job import Job, Lane
from rsgsim.engine.kernel import ACT, OBSERVE
from rsgsim.engine.memory import LaneError
from rsgsim.engine.pack import Pack
from rsgsim.engine.proposals import Proposal, solving_step
from rsgsim.engine.solvers.distributed import LAST_SCHEDULE
from rsgsim.engine.wiring import Exchange
from rsgsim.model.formula import Expression


@inlined
def _play_all(arguments: tuple[np.ndarray, np.ndarray], clock: int, half: int) -> int:
    """Returns whether any pack has something to report."""
    addresses, outcomes = arguments
    any_outcome = 0
    for pack in range(len(outcomes)):
        outcomes[pack] = call_address(addresses[pack, 0], addresses[pack, 1], clock, half)
        any_outcome |= outcomes[pack]
    return any_outcome


class _Together:
    """A step for each pack, all of which are played in one call."""

    def __init__(self, steps: list[Bound]) -> None:
        self._steps = steps  # which keep their arrays alive
        self.outcomes = np.zeros(len(steps), np.int64)
        addresses = np.array([(step.code, step.words) for step in steps], np.int64)
        self.play = Bound(Step(_play_all, (addresses, self.outcomes))).play


class Stepper:
    """Its arrays are [simulation, link]. With flows, the links are the hops."""

    def __init__(
        self, job: Job, lanes: Sequence[Lane], shown: Sequence[str], outcomes: Sequence[Expression] = ()
    ) -> None:
        """The variables `shown` are observed before each decision, and the `outcomes` after each slot."""
        self.job, self.count, self.links = job, len(lanes), len(job.links.rate)
        parts = [lanes[first : first + LANES] for first in range(0, len(lanes), LANES)]
        self._names, self._outcomes = list(shown), list(outcomes)
        self._shown = aligned(len(parts), len(shown), self.links)
        self._W, self._after = aligned(len(parts), self.links), aligned(len(parts), len(outcomes), self.links)
        self._is_given = np.zeros(1, bool)
        self.packs = [Pack(job, part, exchange=self._exchange(number)) for number, part in enumerate(parts)]
        self._solved = aligned(len(parts), self.links)
        self._proposals: list[Proposal] = []  # for the coming decision
        self._padded = np.zeros((len(parts) * LANES, self.links))
        self._decision = self._padded[: self.count]
        self._by_pack = self._padded.reshape(-1, LANES, self.links).transpose(0, 2, 1)
        self._find_addresses()

    def _exchange(self, pack: int) -> Exchange:
        shown = dict(zip(self._names, self._shown[pack], strict=True))
        outcomes = list(zip(self._outcomes, self._after[pack], strict=True))
        return Exchange(shown, self._W[pack], self._is_given, outcomes)

    def __reduce__(self) -> tuple:
        """Addresses cannot be copied, and no snapshot holds the middle of a slot.

        So a copy is laid out from the same lanes, and then takes over the contents of every array.
        """
        lanes = [lane for pack in self.packs for lane in pack.memory.lanes[: pack.memory.used]]
        return Stepper, (self.job, lanes, self._names, self._outcomes), self._arrays()

    def __setstate__(self, originals: list[np.ndarray]) -> None:
        for array, original in zip(self._arrays(), originals, strict=True):
            if array is not original and array.flags.writeable:  # the others are constants
                array[...] = original

    def _arrays(self) -> list[np.ndarray]:
        found = _arrays_in(tuple(pack.wiring.steps for pack in self.packs))
        return list({id(array): array for array in found}.values())

    def _find_addresses(self) -> None:
        self._all = _Together([pack.code for pack in self.packs])
        self._solving: _Together | None = None

    def make_room(self, start: int, stop: int) -> None:
        for pack in self.packs:
            pack.make_room(start, stop)
        self._find_addresses()

    def observe(self, slot: int, block: int) -> None:
        self._all.play(slot * self.job.blocks + block, OBSERVE)

    def variable(self, name: str) -> np.ndarray:
        """A copy of what has been observed."""
        return self._by_simulation(self._shown[:, self._names.index(name)])

    def outcome(self, name: str) -> np.ndarray:
        return self._by_simulation(self._after[:, self._outcomes.index(name)])

    def _by_simulation(self, by_pack: np.ndarray) -> np.ndarray:
        return by_pack.transpose(0, 2, 1).copy().reshape(-1, self.links)[: self.count]

    def variables(self, count: int) -> np.ndarray:
        """A copy of the first variables, one after another, in single precision."""
        by_lane = self._shown[:, :count].transpose(0, 3, 1, 2).astype(np.float32, order="C")
        return by_lane.reshape(-1, count * self.links)[: self.count]

    def rewards(self) -> np.ndarray:
        """The first outcome, summed over the links."""
        return self._after[:, 0].sum(axis=1).reshape(-1)[: self.count]

    def solve(self, slot: int, block: int, weights: np.ndarray) -> np.ndarray:
        """The schedule that `act` would make of these weights. The simulation stays as it is."""
        if self._solving is None:
            self._solving = _Together([Bound(step) for step in map(solving_step, self.packs, self._solved)])
        states = self._solver_states()
        before = [state.copy() for state in states]
        self._play(self._solving, slot, block, weights, is_schedule=False)
        schedule = self._by_simulation(self._solved) > 0
        self._proposals.append(Proposal(weights.copy(), schedule.copy(), [state.copy() for state in states]))
        for state, old in zip(states, before, strict=True):
            state[...] = old
        return schedule

    def _solver_states(self) -> list[np.ndarray]:
        is_kept = LAST_SCHEDULE in self.packs[0].memory.saved
        return [pack.memory.saved[LAST_SCHEDULE] for pack in self.packs] if is_kept else []

    def act(self, slot: int, block: int, decision: np.ndarray) -> None:
        """Numbers are weights. Booleans are the schedule, which must be feasible."""
        if is_schedule := decision.dtype.kind == "b":
            self._check_schedules(decision)
            decision = self._with_proposals_taken(decision)
        self._proposals.clear()
        self._play(self._all, slot, block, decision, is_schedule)

    def _with_proposals_taken(self, schedule: np.ndarray) -> np.ndarray:
        """A simulation that takes a proposal goes on as if it had given the weights.

        So its solver remembers the schedule, and of several hops that draw on one queue, the heaviest goes first.
        """
        decision = schedule
        for proposal in self._proposals:
            is_taken = (schedule == proposal.schedule).all(axis=1)
            if self.job.routes:
                decision = np.where(is_taken[:, None], schedule * proposal.weights, decision)
            for i, (state, after) in enumerate(zip(self._solver_states(), proposal.solver_states, strict=True)):
                lanes = np.flatnonzero(is_taken[i * LANES : (i + 1) * LANES])
                state[:, lanes] = after[:, lanes]
        return decision

    def _play(self, steps: _Together, slot: int, block: int, decision: np.ndarray, is_schedule: bool) -> None:
        self._is_given[0] = is_schedule
        self._decision[...] = decision
        self._W[...] = self._by_pack
        if steps.play(slot * self.job.blocks + block, ACT):
            for i, (pack, outcome) in enumerate(zip(self.packs, steps.outcomes.tolist(), strict=True)):
                try:
                    pack.recover(outcome)
                except LaneError as error:
                    raise LaneError(str(error), [i * LANES + lane for lane in error.lanes]) from None
            self._find_addresses()

    def _check_schedules(self, chosen: np.ndarray) -> None:
        assert self.job.topology
        links, advice = chosen, "To have the solver choose among them, return numbers"
        if routes := self.job.routes:
            so_far = np.pad(chosen.cumsum(axis=1), [(0, 0), (1, 0)])
            hops = np.diff(so_far[:, routes.first_hop], axis=1)
            if hops.max() > 1:
                lane = int(hops.max(axis=1).argmax())
                raise LaneError(f"the schedule is infeasible: it has two hops of one link. {advice}", [lane])
            links = hops > 0
        if not (is_feasible := self.job.topology.allows(links)).all():
            lane = int(is_feasible.argmin())
            listed = ", ".join(str(link + 1) for link in np.flatnonzero(links[lane])[:12])
            cause = f"links {listed} (counted from 1) cannot all be active"
            raise LaneError(f"the schedule is infeasible: {cause}. {advice}", [lane])


def _arrays_in(arguments: object) -> Iterator[np.ndarray]:
    if isinstance(arguments, Step):
        yield from _arrays_in(arguments.arguments)
    elif isinstance(arguments, tuple):
        for item in arguments:
            yield from _arrays_in(item)
    elif isinstance(arguments, np.ndarray):
        yield arguments
