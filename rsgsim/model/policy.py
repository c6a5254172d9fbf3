"""What every scheduling policy has. The policies themselves are in engine/policies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, TypedDict, cast

import numpy as np

from rsgsim.errors import FieldError
from rsgsim.model.flows import FlowNetwork
from rsgsim.model.formula import Expression, names_in, parse
from rsgsim.model.network import Network

TIE_BREAKS = ("random", "first", "on-first")
DISTRIBUTED_SOLVERS = ("pick-and-compare", "csma")
SOLVERS = ("exact", "greedy", *DISTRIBUTED_SOLVERS)

PerLink = float | np.ndarray  # one value for all links, or one for each
Parameter = tuple[float, ...] | tuple[tuple[float, ...], ...]  # a value for each link, or such a row for each flow
Formulas = tuple[tuple[str, Expression], ...]  # each with its name


class PolicyKeys(TypedDict):
    """A checked `policy` section, and what the scenario adds to it. scenario/settings.py has the rules."""

    gamma: float
    has_own_gamma: bool
    alpha: tuple[float, ...]
    beta: tuple[float, ...]
    tie_break: str
    solver: str
    idle: bool
    weight: str | None
    params: dict[str, Parameter]
    state: dict[str, str]
    measure: dict[str, str]
    window: float
    iterations: int
    bias: float
    function: str | None
    callable: Callable[..., object] | None
    version: str | None


def parsed(texts: Mapping[str, str]) -> Formulas:
    return tuple((name, parse(text)) for name, text in texts.items())


@dataclass(frozen=True, kw_only=True)
class Policy:
    uses_alpha: ClassVar[bool] = False
    uses_solver: ClassVar[bool] = False
    is_users: ClassVar[bool] = False  # whether its weights may be negative, or not finite
    is_python: ClassVar[bool] = False

    name: str  # in the tables
    gamma: float | None = None  # None where the policy has no γ
    alpha: tuple[float, ...]  # for each link or, with flows, for each flow
    beta: tuple[float, ...]  # it also weighs the regularity, under every policy
    tie_break: str = "random"
    solver: str = "exact"
    idle: bool = False  # whether a link whose weight is 0 or less stays off

    # Its formulas, and what they may use. Any policy may have measures.
    weight: Expression | None = None
    state: Formulas = ()
    measures: Formulas = ()
    measured_alpha: tuple[float, ...] = ()  # the scenario's α, which measures see even if the policy ignores it
    params: tuple[tuple[str, Parameter], ...] = ()
    window: float = 100.0  # the slots over which R is averaged

    @classmethod
    def of(cls, name: str, values: Mapping[str, object]) -> Self:
        """The policy with those values of a checked `policy` section that it uses."""
        section = cast(PolicyKeys, values)
        fields: dict[str, Any] = {key: values[key] for key in ("beta", "tie_break", "solver", "idle", "window")}
        fields["alpha"] = section["alpha"] if cls.uses_alpha else (1.0,) * len(section["alpha"])
        if section["measure"]:
            fields |= {"measures": parsed(section["measure"]), "state": parsed(section["state"])}
            fields |= {"params": tuple(section["params"].items()), "measured_alpha": section["alpha"]}
        policy = cls(name=name, **fields | cls.own_fields(section))
        return replace(policy, state=policy._state_in_use())

    @classmethod
    def own_fields(cls, section: PolicyKeys) -> dict[str, Any]:
        """The values of the fields that a subclass sets, taken from a checked `policy` section."""
        return {}

    def _state_in_use(self) -> Formulas:
        """The state that the weight or a measure depends on. The rest belongs to another policy of the sweep."""
        used = set().union(*(names_in(formula) for _, formula in self.measures), names_in(self.weight or 0.0))
        for _ in self.state:
            used |= set().union(*(names_in(update) for name, update in self.state if name in used))
        return tuple((name, update) for name, update in self.state if name in used)

    def on_hops(self, network: FlowNetwork) -> Self:
        """The policy as it runs with flows. Raises FieldError if it has no meaning there."""
        raise FieldError("type", "has no meaning on the hops of flows; use mws, rsg, a formula or a function")

    def prepare(self, network: Network) -> object:
        """Work that all packs share, such as choosing a solver. Raises FieldError if the network does not suit."""
        return None

    @property
    def formulas(self) -> list[Expression]:
        return [self.weight or 0.0, *(formula for _, formula in (*self.state, *self.measures))]

    @property
    def names(self) -> set[str]:
        """The variables that its formulas use, other than its own."""
        return set().union(*map(names_in, self.formulas)) - {name for name, _ in (*self.state, *self.params)}

    @property
    def watched(self) -> tuple[str, ...]:
        """The state that must settle before a run is `ok`. A leading underscore declares a clock, which need not."""
        own = [name for name, _ in self.state if not name.startswith("_")]
        return (*own, *self.names & {"R"})

    def watched_names(self, snapshot: dict[str, np.ndarray]) -> tuple[str, ...]:
        """What the user calls each of those. A Python function's arrays are known only once it has run."""
        return self.watched

    @property
    def needs_times(self) -> bool:
        """Whether it looks at the packets' slots of arrival."""
        return not self.names.isdisjoint({"D", "age", "head"})

    # What theory knows of the policy. The defaults claim nothing.

    def is_rsg(self, network: Network) -> bool:
        """Whether it decides as the paper's Definition 2 does, of which MWS is the case γ = 0."""
        return False

    def throughput_optimal(self, network: Network) -> bool:
        """Whether it is stable at every load below 1."""
        return self.is_rsg(network)

    def is_stable(self, network: Network) -> bool | None:
        """For a policy with a criterion of its own. None where only a simulation can tell."""
        return None

    def weights(self, network: Network, Q: PerLink, T: PerLink, C: PerLink) -> np.ndarray | None:
        """Each link's typical weight in this state, or None if that cannot be told."""
        return None

    def ignores_length(self) -> bool:
        """Whether it asks of a queue at most whether it is empty."""
        return False
