"""The mean of each metric over the members of a pool, with Student's interval over them."""

import numpy as np
import pandas as pd

from rsgsim.columns.registry import Column
from rsgsim.estimation.statistics import LEVEL, student
from rsgsim.model.kinds import Kind
from rsgsim.present.facts import schema_of, statuses
from rsgsim.tables.layout import is_text

LEAST_LOSSY = 5  # a loss has an interval if this many members lose something, or all of them
# A mean is skewed if its members' squared skewness passes both this, and this share of their number (Cochran).
SKEWED, SKEWED_SHARE = 1.5, 1 / 25


class PooledMeans:
    """`numbers` says which pooled row each of the `rows` belongs to, and `sizes` how many members each pool has.

    Members that `share_noise` drew the same random numbers, so their spread does not show the simulation's error.
    """

    def __init__(self, rows: pd.DataFrame, numbers: np.ndarray, sizes: np.ndarray, share_noise: bool) -> None:
        self._rows, self._numbers, self._sizes, self._share_noise = rows, numbers, sizes, share_noise
        columns = (schema_of(rows).column(name) for name in rows if not is_text(rows[name]))
        self.metrics = [column for column in columns if column.is_measured]
        self._student = np.array([student(size - 1) for size in sizes])

    def cells(self) -> dict[str, np.ndarray]:
        cells: dict[str, np.ndarray] = {}
        for metric in self.metrics:
            cells |= self._of_a_metric(metric)
        return cells

    def skewed(self, name: str) -> np.ndarray:
        """For each pooled row, whether rare members may decide its mean, so that Student's interval is too narrow.

        That is so if a few members make most of the spread. It is also so if all members have the same share of
        satisfied links, since the links of a rare network may fail together.
        """
        deviations = self._deviations(self._values(name))
        second, third = self.mean(deviations**2), self.mean(deviations**3)
        all_agree = (second == 0) & (self._sizes > 1) & bool(schema_of(self._rows).column(name).counted)
        return all_agree | (third**2 > second**3 * np.maximum(SKEWED, SKEWED_SHARE * self._sizes))

    def mean(self, values: np.ndarray) -> np.ndarray:
        """It is NaN where any member lacks a value: a mean over the others would hide the worst networks."""
        is_whole = np.bincount(self._numbers) == self._sizes
        return np.where(is_whole, np.bincount(self._numbers, values) / self._sizes, np.nan)

    def _values(self, name: str, of_metric: str = "") -> np.ndarray:
        is_unstable = statuses(self._rows, of_metric or name) == "unstable"
        return self._rows[name].mask(is_unstable).to_numpy(float)

    def _deviations(self, values: np.ndarray) -> np.ndarray:
        """From their means. They are exactly 0 where the members agree."""
        firsts = values[np.unique(self._numbers, return_index=True)[1]]
        offsets = values - firsts[self._numbers]
        return offsets - self.mean(offsets)[self._numbers]

    def _half_width(self, values: np.ndarray) -> np.ndarray:
        variance = self.mean(self._deviations(values) ** 2)
        return self._student * np.sqrt(variance / np.maximum(self._sizes - 1, 1))

    def _of_a_metric(self, metric: Column) -> dict[str, np.ndarray]:
        name, values = metric.name, self._values(metric.name)
        mean, half = self.mean(values), self._half_width(values)
        if f"{name}_ci" in self._rows:
            own = self.mean(self._values(f"{name}_ci", name))
            half = np.where(self._share_noise & ((own > half) | (self._sizes == 1)), own, half)
            half = np.where(half == 0, own, half)  # members may agree only because their values are whole numbers
        if metric.kind == Kind.LOSS:
            is_lossy = np.bincount(self._numbers, values > 0) >= np.minimum(LEAST_LOSSY, self._sizes)
            half = np.where(is_lossy | self._cannot_lose(metric), half, np.nan)
        if metric.counted in self._rows:
            half = np.where(half == 0, self._unseen_share(metric), half)
        cells = {name: mean, f"{name}_ci": half}
        if metric.upper in self._rows:
            limits = self._values(metric.upper, name)
            rough_limit = self.mean(limits) + np.nan_to_num(self._half_width(limits))
            cells[metric.upper] = np.minimum(np.where(np.isnan(half), rough_limit, mean + half), 1)
        return cells

    def _cannot_lose(self, metric: Column) -> np.ndarray | bool:
        return metric.upper in self._rows and self.mean(self._values(metric.upper, metric.name)) == 0

    def _unseen_share(self, metric: Column) -> np.ndarray:
        """Of a share of the links in which all members agree: Clopper and Pearson's limit for a count of 0."""
        links = np.bincount(self._numbers, self._rows[metric.counted].fillna(0))
        return 1 - ((1 - LEVEL) / 2) ** (1 / np.maximum(links, 1))
