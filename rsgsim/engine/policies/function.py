"""A policy that is a Python function. It is called once a block, for all the simulations that run together."""

import threading
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, Self

import numpy as np

from rsgsim.engine import view
from rsgsim.engine.checkpoints import checkpoint_of, with_own_columns
from rsgsim.engine.job import STATE, Job, Lane, Snapshot
from rsgsim.engine.memory import LaneError
from rsgsim.engine.pack import Pack
from rsgsim.engine.policies.base import WeightPolicy
from rsgsim.engine.policies.user_code import function_digest, is_library
from rsgsim.engine.stepper import Stepper
from rsgsim.errors import FieldError, RunError, quoted
from rsgsim.model.flows import FlowNetwork

MEMORY = "memory of "  # begins the name of an array in a snapshot
COLUMNS = tuple(f"array {i}" for i in range(6))  # of the watched state. Any further arrays are added to the last

one_at_a_time = threading.RLock()  # a user's function need not be thread-safe, and would only wait for the GIL


@dataclass(frozen=True, kw_only=True)
class Function(WeightPolicy):
    uses_alpha = is_users = is_python = True

    function: Callable = field(repr=False)
    version: str | None = None  # without one, nothing is cached
    source: str = ""  # a hash of its code and data, so that most edits are noticed even if the version stays
    shown: tuple[str, ...] = view.ON_LINKS

    @classmethod
    def own_fields(cls, section: Mapping[str, Any]) -> dict[str, Any]:
        if section["function"] is None:
            raise FieldError("function", "is missing")
        if (function := section["callable"]) is None:
            cause = f"names {quoted(section['function'])}, which no plugin defines; give its file with --plugin FILE.py"
            raise FieldError("function", cause)
        return {
            "function": function,
            "version": section["version"],
            "source": "" if section["version"] is None else function_digest(function),
            "gamma": section["gamma"] if section["has_own_gamma"] else None,
            "params": tuple(section["params"].items()),
        }

    def on_hops(self, network: FlowNetwork) -> Self:
        return replace(self, shown=view.ON_HOPS)

    @property
    def names(self) -> set[str]:
        return super().names | set(self.shown)

    @property
    def watched(self) -> tuple[str, ...]:
        return (*(name for name in super().watched if name != "R"), *COLUMNS)

    def watched_names(self, snapshot: Snapshot) -> tuple[str, ...]:
        arrays = [name.removeprefix(MEMORY) for name in snapshot if name.startswith(MEMORY)]
        return (*self.watched[: -len(COLUMNS)], *map(" or ".join, _by_column(arrays)))

    def ignores_length(self) -> bool:
        return False


class FunctionPacks:
    """What a Pack is for the other policies, but for any number of lanes."""

    def __init__(self, job: Job, lanes: Sequence[Lane]) -> None:
        assert isinstance(job.policy, Function)
        self.job, self._function = job, job.policy.function
        self.stepper = Stepper(job, lanes, job.policy.shown)
        self._view = view.View(job, lanes, job.policy.shown, self.stepper.variable, self.stepper.solve)
        self._view.memory = _joined(lanes)

    def run(self, start: int, stop: int) -> None:
        stepper, seen, shape = self.stepper, self._view, (self.stepper.count, self.stepper.links)
        stepper.make_room(start, stop)
        for slot, block in product(range(start, stop), range(self.job.blocks)):
            stepper.observe(slot, block)
            seen.move_to(slot, block)
            try:
                decision = np.asarray(self._function(seen))
            except LaneError as error:  # from view.solve
                raise LaneError(f"in slot {slot}, {error}", error.lanes) from None
            except (Exception, SystemExit) as error:
                raise RunError(f"in slot {slot}, {_users_line(error)}") from error
            if decision.shape != shape or decision.dtype.kind not in "biuf":
                found = f"{decision.dtype} of shape {decision.shape}" if decision.ndim else quoted(decision)
                raise RunError(f"the function returned {found}, but must return numbers or booleans of shape {shape}")
            try:
                stepper.act(slot, block, decision)
            except LaneError as error:
                raise LaneError(f"in slot {slot}, {error}", error.lanes) from None

    def _memory(self) -> dict[str, np.ndarray]:
        for name, array in self._view.memory.items():
            is_array = isinstance(name, str) and isinstance(array, np.ndarray) and array.dtype.kind in "biuf"
            if not is_array or array.shape[:1] != (self.stepper.count,):
                needs = f"a NumPy array of numbers whose first axis is the simulation, of length {self.stepper.count}"
                raise RunError(f"view.memory[{quoted(name)}] must have a text as its key, and be {needs}")
        return self._view.memory

    def _watched(self) -> dict[str, np.ndarray]:
        """The size of the arrays that should settle, for each of the COLUMNS, as [simulation, link]."""
        memory, shape = self._memory(), (self.stepper.count, self.stepper.links)
        sizes = {STATE + column: np.zeros(shape) for column in COLUMNS}
        for total, names in zip(sizes.values(), _by_column(memory), strict=False):
            for name in names:
                size = np.nan_to_num(abs(memory[name] * 1.0), posinf=0).reshape(shape[0], -1)
                total += size if size.shape == shape else size.sum(axis=1, keepdims=True)
        return sizes

    def checkpoint(self) -> np.ndarray:
        packs = self.stepper.packs
        arrays = {
            name: np.concatenate([pack.memory.saved[name] for pack in packs], axis=-1)[..., : self.stepper.count]
            for name in packs[0].memory.saved
        }
        arrays |= {name: sizes.T for name, sizes in self._watched().items()}
        return checkpoint_of(with_own_columns(arrays, self.job))

    def snapshots(self) -> list[Snapshot]:
        own = {MEMORY + name: array for name, array in self._memory().items()} | self._watched()
        snapshots = [snapshot for pack in self.stepper.packs for snapshot in pack.memory.snapshots()]
        whole = (
            snapshot | {name: np.array(array[i]) for name, array in own.items()} for i, snapshot in enumerate(snapshots)
        )
        return [with_own_columns(snapshot, self.job) for snapshot in whole]


def _by_column(arrays: Iterable[str]) -> list[list[str]]:
    """The names of the arrays in each of the COLUMNS that are in use. A leading underscore declares a clock."""
    names, last = sorted(name for name in arrays if not name.startswith("_")), len(COLUMNS) - 1
    return [[name] for name in names[:last]] + ([names[last:]] if names[last:] else [])


def _joined(lanes: Sequence[Lane]) -> dict[str, np.ndarray]:
    """The lanes' memory, each array with the lanes as its first axis. What a lane lacks is 0."""
    examples = {name: array for lane in lanes for name, array in lane.snapshot.items() if name.startswith(MEMORY)}
    return {
        name.removeprefix(MEMORY): np.array([lane.snapshot.get(name, np.zeros_like(example)) for lane in lanes])
        for name, example in examples.items()
    }


def _users_line(error: BaseException) -> str:
    """The error, with the innermost line of the user's own code, or else the line of the function itself."""
    calls = [call for call, _ in traceback.walk_tb(error.__traceback__)][1:]
    frames = traceback.extract_tb(error.__traceback__)[1:]
    cause = f"{type(error).__name__}: {error}"
    if not frames:
        return f"the function could not be called with a view: {cause}"
    modules = [call.f_globals.get("__name__", "") for call in calls]
    own = [frame for frame, module in zip(frames, modules, strict=True) if not is_library(module)]
    frame = own[-1] if own else frames[0]
    return f"{frame.filename}:{frame.lineno} raised {cause}" + (f" (in `{frame.line}`)" if frame.line else "")


def packs_of(job: Job, lanes: Sequence[Lane], forecast: int = 0) -> Pack | FunctionPacks:
    return FunctionPacks(job, lanes) if job.policy.is_python else Pack(job, lanes, forecast)
