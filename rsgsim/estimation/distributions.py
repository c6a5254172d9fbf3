"""What the histograms of a run with `tails` give: quantiles with their intervals, maxima and curves."""

import numpy as np

from rsgsim.engine import tails
from rsgsim.engine.metrics import Quantile
from rsgsim.estimation.run_state import RunState
from rsgsim.estimation.statistics import student
from rsgsim.model.network import Network

KINDS = {"delay": tails.DELAY, "gap": tails.GAP, "queue": tails.QUEUE, "frame": tails.FRAME}
MOST_LINKS_WITH_CURVES = 16
CURVE_COLUMNS = ("link", "quantity", "x", "exceeded")
ROUNDING = 1e-12


class Distributions:
    def __init__(self, state: RunState, network: Network) -> None:
        self._network, self._groups = network, state.recording.histograms
        self._cells = {
            name: [tails.cells_of(counts, kind, network.rows) for counts in self._groups]
            for name, kind in KINDS.items()
        }
        self._longest = np.max([snapshot["longest"] for snapshot in state.snapshots], axis=0)  # where bins are wide

    def _counts(self, histogram: str, members: np.ndarray | None, groups: list[int] | None = None) -> np.ndarray:
        """As [bin, link], or with `members` as one column for them together."""
        links, cells = self._network.rows, self._cells[histogram]
        bins = 1 + max(own[0].max(initial=0) for own in cells)
        columns = links if members is None else 1
        total = np.zeros(bins * columns)
        for group in range(len(cells)) if groups is None else groups:
            bin_, link, times = cells[group]
            places, weights = (bin_ * links + link, times) if members is None else (bin_, times * members[link])
            total += np.bincount(places, weights, len(total))
        return total.reshape(bins, columns)

    def quantile(self, wanted: Quantile, members: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Of each link, or of some together, with its half-width.

        The interval holds the values at which the distribution function does not differ significantly from the level.
        """
        cumulative = self._counts(wanted.histogram, members).cumsum(axis=0)
        share, count = cumulative / cumulative[-1], len(self._groups)
        squares = np.zeros_like(share)
        for group in range(count):
            own = self._counts(wanted.histogram, members, [group]).cumsum(axis=0)
            squares += ((own - share * own[-1]) / cumulative[-1]) ** 2
        reach = student(count - 1) * np.sqrt(squares * count / max(count - 1, 1))

        def first_bin(shares: np.ndarray) -> np.ndarray:
            reached = shares >= wanted.level - ROUNDING
            return np.where(reached.any(axis=0), reached.argmax(axis=0), (share >= 1).argmax(axis=0))

        middle = first_bin(share)
        at_middle = np.take_along_axis(reach, middle[None], axis=0)  # further out, a calm run shows too little noise
        least, width = tails.span_of(
            np.array([first_bin(share + reach), middle, first_bin(share - np.maximum(reach, at_middle))])
        )
        longest = self._longest[:, KINDS[wanted.histogram]]
        longest = longest if members is None else longest[members].max()
        value = np.minimum(least[1] + width[1] // 2, np.maximum(longest, least[1]))
        half = np.maximum(value - least[0], least[2] + width[2] - 1 - value)
        exists = cumulative[-1] > 0
        if wanted.histogram == "queue" and members is None:
            exists &= ~self._network.saturated
        return np.where(exists, value, np.nan), np.where(exists & (count > 1), half, np.nan)

    def longest_gap(self) -> np.ndarray:
        binned = self._longest[:, tails.GAP]
        return np.where(binned > 0, binned, self.quantile(Quantile("gap", 1))[0])

    def curves(self, left_out: np.ndarray) -> dict[str, np.ndarray]:
        """P(X > x) for the delay and the gaps: of all links together, as link 0, and on a small network of each.

        With flows, the numbers are those of the flows. A row that is `left_out` takes link 0 with it.
        Without any curve there are no columns.
        """
        curves, left_out = [], left_out[self._network.sources]
        for quantity in ("delay", "gap"):
            by_link = self._counts(quantity, None).T[self._network.sources]
            each = by_link if len(by_link) <= MOST_LINKS_WITH_CURVES else by_link[:0]
            for link, counts in enumerate([by_link.sum(axis=0), *each]):
                if counts[1:].any() and not (left_out[link - 1] if link else left_out.any()):
                    x, exceeded = tails.survival(counts)
                    curves.append((np.full(len(x), link), np.full(len(x), quantity, object), x, exceeded))
        return dict(zip(CURVE_COLUMNS, map(np.concatenate, zip(*curves, strict=True)), strict=False))
