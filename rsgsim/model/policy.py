"""What every scheduling policy has. The policies themselves are in engine/policies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from rsgsim.model.network import Network

TIE_BREAKS = ("random", "first", "on-first")


@dataclass(frozen=True, kw_only=True)
class Policy:
    uses_alpha: ClassVar[bool] = False
    uses_solver: ClassVar[bool] = False

    name: str  # in the tables
    gamma: float | None = None  # None where the policy has no γ
    alpha: tuple[float, ...]
    beta: tuple[float, ...]  # it also weighs the regularity, under every policy
    tie_break: str = "random"
    solver: str = "exact"

    @classmethod
    def of(cls, name: str, section: Mapping[str, Any]) -> Self:
        """The policy with those values of a checked `policy` section that it uses."""
        shared = {one: section[one] for one in ("beta", "tie_break", "solver")}
        alpha = section["alpha"] if cls.uses_alpha else (1.0,) * len(section["alpha"])
        return cls(name=name, alpha=alpha, **shared, **cls.own_fields(section))

    @classmethod
    def own_fields(cls, section: Mapping[str, Any]) -> dict[str, Any]:
        """The values of the fields that a subclass adds, taken from a checked `policy` section."""
        return {}

    def prepare(self, network: Network) -> Any:
        """Work that all packs share, such as choosing a solver. Raises FieldError if the network does not suit."""
        return None

    def rule(self, setup: Any) -> Any:
        """The record that the kernel asks for decisions: see engine/policies/base.py."""
        raise NotImplementedError

    @property
    def names(self) -> set[str]:
        """The variables of its formulas, if it has any."""
        return set()

    @property
    def watched(self) -> tuple[str, ...]:
        """The names of its own state variables that must settle before a run is `ok`."""
        return ()

    @property
    def needs_times(self) -> bool:
        """Whether it looks at the packets' slots of arrival."""
        return not self.names.isdisjoint({"D", "age"})

    def heaviest_whole(self, setup: Any) -> float | None:
        """If its rule can work in narrow lanes, the greatest weight that it gives where Q = T = C = 1."""
        return None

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

    def weights(self, network: Network, Q: Any, T: Any, C: Any) -> np.ndarray | None:
        """Each link's typical weight in this state, or None if that cannot be told."""
        return None

    def ignores_length(self) -> bool:
        """Whether it asks of a queue at most whether it is empty."""
        return False
