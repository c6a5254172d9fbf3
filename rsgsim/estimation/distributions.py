"""What the histograms of a run with `tails` give: quantiles, maxima and curves."""

from typing import Any

import numpy as np

from rsgsim.engine import tails
from rsgsim.estimation.run_state import RunState
from rsgsim.model.network import Network

MOST_LINKS_WITH_CURVES = 16


class Distributions:
    def __init__(self, state: RunState, network: Network) -> None:
        self._saturated = network.saturated
        assert state.recording.histograms is not None
        self._counts = state.recording.histograms
        binned = np.max([snapshot["longest"] for snapshot in state.snapshots], axis=0)
        self._longest = np.where(binned > 0, binned, tails.quantiles(self._counts, 1))

    def _quantile(self, kind: int, level: float) -> np.ndarray:
        return np.minimum(tails.quantiles(self._counts[..., kind], level), self._longest[:, kind])

    def link_columns(self) -> dict[str, np.ndarray]:
        return {
            "delay_p50": self._quantile(tails.DELAY, 0.5),
            "delay_p99": self._quantile(tails.DELAY, 0.99),
            "interservice_p99": self._quantile(tails.GAP, 0.99),
            "interservice_max": self._longest[:, tails.GAP],
            "queue_p99": np.where(self._saturated, np.nan, self._quantile(tails.QUEUE, 0.99)),
        }

    def delay_p99(self) -> float:
        """Over all packets."""
        quantile = tails.quantiles(self._counts[..., tails.DELAY].sum(axis=1), 0.99)
        return float(np.minimum(quantile, np.fmax.reduce(self._longest[:, tails.DELAY])))

    def curves(self) -> list[dict[str, Any]]:
        """P(X > x) for the delay and the gaps: of all links together, as link 0, and on a small network of each."""
        rows = []
        for quantity, kind in (("delay", tails.DELAY), ("gap", tails.GAP)):
            by_link = self._counts[..., kind].T
            each = by_link if len(by_link) <= MOST_LINKS_WITH_CURVES else by_link[:0]
            for link, counts in enumerate([by_link.sum(axis=0), *each]):
                curve = zip(*tails.survival(counts), strict=True)
                rows += [{"link": link, "quantity": quantity, "x": x, "exceeded": share} for x, share in curve]
        return rows
