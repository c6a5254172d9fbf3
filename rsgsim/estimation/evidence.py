"""What some batches show of each series: whether it drifts, and how many slots one independent event takes."""

from collections.abc import Collection, Mapping
from functools import cached_property
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from rsgsim.engine.job import MEASURE, STATE
from rsgsim.engine.metrics import LINK_METRICS, NETWORK_METRICS
from rsgsim.estimation import drift
from rsgsim.estimation.needs import caution
from rsgsim.estimation.periods import longest_period
from rsgsim.estimation.series import series_of
from rsgsim.estimation.sums import Batches, in_blocks
from rsgsim.model.network import Network

FALSE_ALARMS = 0.01  # of the strict tests, over all series together
BLOCKS = 16  # for the strict tests
MOST_CORRELATION = 0.6  # between neighbouring blocks, once each lasts about half a relaxation time
USUAL_CORRELATION = 0.3  # of a settled link. With thousands of links, the limit rises to what chance can add to this
MOST_WITH_TRACES = 0.88  # higher, since a queue follows a trace's slow swings even in the steady state
LOG_NOISE = 4  # over √cells: the standard deviation of the logarithm of an estimated asymptotic variance
MANY_COLUMNS = 100  # among more, the highest correlation is corrected for luck too
ROUNDING = 1e-9
LEAST_CELLS = 64  # batches of all lanes, to estimate a skewness
SKEW_TOLERANCE = 3  # the mean of an ordinary queue is more skewed than that of as many rare events
SKEWED = ("queue", "delay", "age")  # without control variates, the means of these need more events

Columns = dict[str, np.ndarray]  # for each series, a value for each of its columns


class Need(NamedTuple):
    slots: float  # over all replications
    subject: str  # what needs them, such as "the queue of link 3"


class Evidence:
    """Each test runs on the columns of many series side by side, which takes hardly longer than on one."""

    def __init__(self, batches: Batches, first_batch: int = 0) -> None:
        self.point, self._has_traces = batches.point, batches.network.has_traces
        self.series, self._slots = series_of(batches), batches.slots[first_batch:]
        self._sums = {name: one.sums[first_batch:].compress(one.applies, axis=-1) for name, one in self.series.items()}
        # The columns that count in a correction for luck. Named parts do not, so naming a group changes no link.
        self._rivals = {
            name: np.count_nonzero(one.applies[: batches.network.rows + 1]) for name, one in self.series.items()
        }
        self._batches_in_a_period = longest_period(batches.point) / self._slots.mean()
        # The columns that decide the status. The wait of a link without traffic is not among them.
        self.counted = np.append(batches.network.demands > 0, [True] * len(self.point.parts))
        # The independent events that the status needs of each series.
        self.needs: dict[str, float] = {name: 0 for name in self.series if name.startswith((STATE, MEASURE))}
        factor = caution(self.point)
        for metric in (*LINK_METRICS.values(), *NETWORK_METRICS.values()):
            for name, events in metric.needs.items():
                self.needs[name] = max(self.needs.get(name, 0), events * (factor if name in SKEWED else 1))
        self._tests = max(sum(self._rivals[name] for name in self.needs), 1)

    def _sums_of(self, names: Collection[str]) -> np.ndarray:
        """As [batch, lane, column], with the columns that apply in each of these series in turn."""
        return np.concatenate([self._sums[name] for name in names], axis=-1)

    def _field_of(self, names: Collection[str], field: str) -> np.ndarray:
        """A value for each of the same columns."""
        return np.concatenate([getattr(self.series[name], field)[self.series[name].applies] for name in names])

    def _by_series(self, names: Collection[str], values: np.ndarray) -> Columns:
        """The reverse, with 0 in the columns that do not apply."""
        applies = np.array([self.series[name].applies for name in names])
        table = np.zeros(applies.shape, values.dtype)
        table[applies] = values
        return dict(zip(names, table, strict=True))

    def with_parts(self, rows: np.ndarray) -> np.ndarray:
        """A mask of the rows as one of the columns, where a part is marked if any of its members is."""
        return np.append(rows, [rows[members].any() for members in self.point.parts.values()])

    def shifting(self, false_alarms: float = FALSE_ALARMS, names: Collection[str] = ()) -> Columns:
        """Of these series, or by default of those that the status rests on."""
        names = names or self.needs
        means, start = self._sums_of(names) / self._slots, self._field_of(names, "start")
        return self._by_series(names, drift.shifts(means, false_alarms / self._tests, start, self._batches_in_a_period))

    @cached_property
    def unsettled(self) -> Columns:
        """The strict tests: a shift, or blocks so correlated that the series cannot have forgotten its start."""
        found, slots = self.shifting(), in_blocks(self._slots, BLOCKS)
        noise = 1 / np.sqrt(max(slots[1:].size, 1))  # the standard error of a correlation
        by_chance = np.tanh(np.arctanh(USUAL_CORRELATION) - ndtri(FALSE_ALARMS / self._tests) * noise)
        limit = MOST_WITH_TRACES if self._has_traces else MOST_CORRELATION
        limits = np.where(np.arange(len(self.counted)) < self.point.network.rows, max(limit, by_chance), limit)
        means = in_blocks(self._sums_of(self.needs), BLOCKS) / slots
        correlations = self._by_series(self.needs, drift.correlation(means))
        return {name: found[name] | (correlations[name] > limits) for name in self.needs}

    def first_of(self, found: Columns) -> str | None:
        """The name of a series that is flagged in a column that counts. The policy's state comes last."""
        names = [name for name in found if (found[name] & self.counted).any()]
        return min(names, key=lambda name: name.startswith(STATE), default=None)

    def subject(self, name: str, column: int) -> str:
        """As in "the queue of link 3"."""
        network = self.point.network
        if column < network.rows:
            return f"{self.series[name].words} of {network.row_name(column)}"
        return f"{self.series[name].words} of {list(self.point.parts)[column - network.rows] or 'the network'}"

    @cached_property
    def slots_per_event(self) -> Columns:
        """The asymptotic variance over the squared mean. That is 1/p for a coin, and 2 relaxation times for a queue."""
        found = self._by_series(self.series, self._slots_per_event())
        if not has_random_input(self.point.network):
            return found
        return {
            name: np.maximum(found[name], 1 / np.where(one.most_events > 0, one.most_events, np.inf))
            for name, one in self.series.items()
        }

    def _slots_per_event(self) -> np.ndarray:
        sums, slots = self._sums_of(self.series), self._slots[:, 0].sum()
        means, (count, lanes, columns) = sums / self._slots, sums.shape
        by_lanes = self._has_traces or self.point.run.is_transient
        if by_lanes and lanes == 1:
            return np.zeros(columns)
        widths = [one.shape[-1] for one in self._sums.values()]
        rivals = np.repeat(list(self._rivals.values()), widths).clip(1)
        luckiest = ndtri(rivals / (rivals + 1))  # of that many estimates, in standard deviations
        if by_lanes:  # the batches differ by design, so only whole lanes can be compared
            variance = (sums.sum(axis=0) / slots).var(axis=0, ddof=1) * slots
        else:  # as for a first-order autoregression
            correlation = drift.correlation(means)
            by_luck = np.where(rivals > MANY_COLUMNS, luckiest / np.sqrt(count * lanes), 0)
            correlation = self._without_luck(correlation, correlation - by_luck).clip(0, MOST_WITH_TRACES)
            variance = means.var(axis=(0, 1)) * slots / count * (1 + correlation) / (1 - correlation)
        scale = np.maximum(abs(means.mean(axis=(0, 1))), self._field_of(self.series, "least_mean"))
        estimates = variance / np.where(scale > 0, scale, np.inf) ** 2
        cells = max(lanes if by_lanes else count * lanes, 2 * BLOCKS)
        return self._without_luck(estimates, estimates / np.exp(luckiest * LOG_NOISE / np.sqrt(cells)))

    def _without_luck(self, estimates: np.ndarray, lowered: np.ndarray) -> np.ndarray:
        """The largest of many estimates is too high by chance. So each is `lowered`, but not below its rivals' median.

        The caller lowers them by as much as the luckiest would be too high if all were equal.
        """
        medians, first = np.zeros_like(estimates), 0
        for name, sums in self._sums.items():
            medians[first:] = median(estimates[first : first + self._rivals[name]].tolist() or [0])
            first += sums.shape[-1]
        return np.maximum(lowered, np.minimum(estimates, medians))

    def slots_per_deviation(self, name: str) -> np.ndarray:
        """The slots for one of the rare events that move a series by little, whatever its mean."""
        if not has_random_input(self.point.network) or self.point.run.is_transient:
            return np.zeros(len(self.counted))
        means = self._sums[name] / self._slots
        share = share_of_one_deviation(means.reshape(-1, means.shape[-1]), are_alike=not self._has_traces)
        return self._by_series([name], self._slots.sum() * share)[name]

    def slots_needed(self, slots_per_event: Mapping[str, np.ndarray]) -> Columns:
        """For each series that the status rests on, the slots over all replications that hold enough events."""
        return {name: events * slots_per_event[name] for name, events in self.needs.items() if name in slots_per_event}

    def greatest_need(self, slots_per_event: Mapping[str, np.ndarray]) -> Need:
        needed = {name: slots * self.counted for name, slots in self.slots_needed(slots_per_event).items()}
        needs = (Need(float(slots.max()), self.subject(name, int(slots.argmax()))) for name, slots in needed.items())
        return max(needs, default=Need(0.0, ""))


def has_random_input(network: Network) -> bool:
    may_fail = bool(network.success or (network.service and "U" in network.service.names))
    return may_fail or any(process.random for process in {*network.arrivals, *network.channels})


def share_of_one_deviation(cells: np.ndarray, are_alike: bool = True) -> np.ndarray:
    """1/n, where the mean over the first axis hangs on n rare events. They give it a skewness of 1/√n.

    Cells that all agree count as a single event. Only many cells that `are_alike` in law can show a skewness.
    """
    deviations = cells - cells.mean(axis=0)
    has_moved = (abs(deviations) > ROUNDING * abs(cells)).any(axis=0)
    skewness = (deviations**3).sum(axis=0) / np.maximum((deviations**2).sum(axis=0) ** 1.5, 1e-300)
    can_tell = are_alike and len(cells) >= LEAST_CELLS
    return np.where(has_moved, can_tell * skewness**2 / SKEW_TOLERANCE, 1)
