"""The Regular Service Guarantee policy (the paper's Definition 2), and max-weight scheduling, its case γ = 0."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import aligned, rows
from rsgsim.compiler.specialise import structure
from rsgsim.engine.policies.base import Chooser, Setup, WeightPolicy, choose_heaviest
from rsgsim.engine.state import LinkSlot, State
from rsgsim.model.network import Network

MOST_BINARY_PLACES = 16


@structure("alike", "unreliable")
class Coefficients(NamedTuple):
    alike: bool  # the links have the same α and β, and share one row of the two arrays
    unreliable: bool
    on_queue: np.ndarray  # α, as [link, lane]
    on_tsls: np.ndarray  # γ·β
    success: np.ndarray


@inlined
def weigh(coefficients: Coefficients, state: State, waited: np.ndarray) -> None:
    """W = (α·Q + γ·β·T)·C, with `waited` for T."""
    W, Q, T, C = rows(state.W), rows(state.Q), rows(waited), rows(state.C)
    alpha, gamma_beta = rows(coefficients.on_queue), rows(coefficients.on_tsls)
    for l in range(len(state.W)):
        row = 0 if coefficients.alike else l
        W[l] = (alpha[row] * Q[l] + gamma_beta[row] * T[l]) * C[l]
        if coefficients.unreliable:
            W[l] *= coefficients.success[np.uint64(l)]


def _made_whole(factors: np.ndarray) -> np.ndarray | None:
    """Each lane's factors times a modest power of two, if one makes them whole. That changes no decision."""
    scales = 2.0 ** np.arange(MOST_BINARY_PLACES + 1)
    scaled = factors[..., None] * scales
    whole = (scaled == scaled.round()).all(axis=(0, 1))
    return factors * scales[whole.argmax(axis=-1)] if whole.any(axis=-1).all() else None


class RsgRule(NamedTuple):
    coefficients: Coefficients
    chooser: Chooser

    def decide(self, state: State, slot: int) -> int:
        weigh(self.coefficients, state, state.T)
        return choose_heaviest(self.chooser, state, slot)

    def remember(self, l: int, seen: LinkSlot) -> None:
        pass


@dataclass(frozen=True, kw_only=True)
class Rsg(WeightPolicy):
    uses_alpha = True

    @classmethod
    def own_fields(cls, section: Mapping[str, Any]) -> dict[str, Any]:
        return {"gamma": section["gamma"]}

    def _factors(self, setup: Setup) -> np.ndarray:
        """α and γ·β, each as [link, lane]. Links that are all alike have one row."""
        alike = len(set(self.alpha)) == len(set(self.beta)) == 1
        count = 1 if alike else len(self.alpha)
        alpha, beta = np.array(self.alpha[:count]), np.array(self.beta[:count])
        return np.array([np.outer(alpha, np.ones_like(setup.gamma)), np.outer(beta, setup.gamma)])

    def heaviest_whole(self, setup: Setup) -> float | None:
        whole = _made_whole(self._factors(setup))
        if whole is None or (setup.links.success < 1).any() or not hasattr(setup.prepared(), "narrowed"):
            return None
        return whole.sum(axis=0).max()

    def coefficients(self, setup: Setup) -> Coefficients:
        factors = self._factors(setup)
        count, number = factors.shape[1], np.int32 if setup.narrow else np.float64
        on_queue, on_tsls = aligned(count, dtype=number), aligned(count, dtype=number)
        on_queue[:], on_tsls[:] = _made_whole(factors) if setup.narrow else factors  # type: ignore[misc]
        success = setup.links.success
        return Coefficients(len(on_queue) == 1, bool((success < 1).any()), on_queue, on_tsls, success)

    def rule(self, setup: Setup) -> Any:
        return RsgRule(self.coefficients(setup), self.chooser(setup))

    def is_rsg(self, network: Network) -> bool:
        return self.finds_heaviest(network)

    def weights(self, network: Network, Q: Any, T: Any, C: Any) -> np.ndarray:
        return (np.multiply(self.alpha, Q) + (self.gamma or 0) * np.multiply(self.beta, T)) * C * network.chances


@dataclass(frozen=True, kw_only=True)
class Mws(Rsg):
    uses_alpha = False

    @classmethod
    def own_fields(cls, section: Mapping[str, Any]) -> dict[str, Any]:
        return {"gamma": 0.0}
