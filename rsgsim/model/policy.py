"""A scheduling policy and its parameters."""

from dataclasses import dataclass

from rsgsim.model.formula import Expression

POLICIES = ("mws", "rsg", "rsg-backlogged", "round-robin", "proportional-fair", "formula")


@dataclass(frozen=True, kw_only=True)
class Policy:
    """`gamma` is 0 for MWS, and None for the other policies that have no γ."""

    type: str
    gamma: float | None
    alpha: tuple[float, ...]
    beta: tuple[float, ...]
    random_ties: bool = True
    greedy: bool = False
    weight: Expression | None = None  # of `formula`
    window: float = 1.0  # slots over which `proportional-fair` averages

    @property
    def is_rsg(self) -> bool:
        """Whether this is the paper's Definition 2, of which MWS is the case γ = 0."""
        return self.type in ("rsg", "mws") and not self.greedy

    @property
    def throughput_optimal(self) -> bool:
        return self.is_rsg or (self.type == "rsg-backlogged" and not self.greedy)
