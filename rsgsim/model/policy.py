"""What every scheduling policy has. The policies themselves are in engine/policies."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from rsgsim.model.network import Network


class Key(NamedTuple):
    """A number that a policy takes from the scenario's `policy` section. It is whole if its default is."""

    default: float
    least: float
    most: float


def key(default: float, *, least: float, most: float) -> Any:
    """Declare a field of a policy as a key of the scenario."""
    return field(default=default, metadata={"key": Key(default, least, most)})


@dataclass(frozen=True, kw_only=True)
class Policy:
    uses_alpha: ClassVar[bool] = False

    name: str  # in the tables
    gamma: float | None = None  # None where the policy has no γ
    alpha: tuple[float, ...]
    beta: tuple[float, ...]  # it also weighs the regularity, under every policy
    tie_break: str = "random"
    solver: str = "exact"

    @classmethod
    def keys(cls) -> dict[str, Key]:
        return {one.name: one.metadata["key"] for one in fields(cls) if "key" in one.metadata}

    @classmethod
    def of(cls, name: str, section: Mapping[str, Any]) -> Self:
        """The policy with those values of a checked `policy` section that it uses."""
        shared = {one: section[one] for one in ("beta", "tie_break", "solver", *cls.keys())}
        alpha = section["alpha"] if cls.uses_alpha else (1.0,) * len(section["alpha"])
        return cls(name=name, alpha=alpha, **shared, **cls.own_fields(section))

    @classmethod
    def own_fields(cls, section: Mapping[str, Any]) -> dict[str, Any]:
        """The fields that are not simply declared with `key`."""
        return {}

    def prepare(self, network: Network) -> Any:
        """Work that all packs share, such as choosing a solver. Raises FieldError if the network does not suit."""
        return None

    def rule(self, setup: Any) -> Any:
        """The record that the kernel asks for decisions: see engine/policies/base.py."""
        raise NotImplementedError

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
        """Each link's weight in this state. None unless the policy has one that needs nothing more."""
        return None
