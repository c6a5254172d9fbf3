"""What some batches show of each series: whether it drifts, and how many slots one independent event takes."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from rsgsim.engine.job import MEASURE, STATE
from rsgsim.engine.metrics import LINK_METRICS, NETWORK_METRICS
from rsgsim.estimation import drift
from rsgsim.estimation.needs import caution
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
    def __init__(self, batches: Batches, first_batch: int = 0) -> None:
        self.point, self._has_traces = batches.point, batches.network.has_traces
        self.series, self._slots = series_of(batches), batches.slots[first_batch:]
        self._sums = {name: one.sums[first_batch:, :, one.applies] for name, one in self.series.items()}
        self._batches_in_a_period = batches.network.longest_period / self._slots.mean()
        # The columns that decide the status. The wait of a link without traffic is not among them.
        self.counted = np.append(batches.network.demands > 0, [True] * len(self.point.parts))
        # The independent events that the status needs of each series.
        self.needs: dict[str, float] = {name: 0 for name in self.series if name.startswith((STATE, MEASURE))}
        factor = caution(self.point)
        for metric in (*LINK_METRICS.values(), *NETWORK_METRICS.values()):
            for name, events in metric.needs.items():
                self.needs[name] = max(self.needs.get(name, 0), events * (factor if name in SKEWED else 1))
        self._tests = max(sum(map(self._rivals, self.needs)), 1)

    def _rivals(self, name: str) -> int:
        """The columns that count in a correction for luck. Named parts do not, so naming a group changes no link."""
        return int(self.series[name].applies[: self.point.network.rows + 1].sum())

    def _in_columns(self, name: str, values: np.ndarray) -> np.ndarray:
        columns = np.zeros(len(self.counted), values.dtype)
        columns[self.series[name].applies] = values
        return columns

    def with_parts(self, rows: np.ndarray) -> np.ndarray:
        """A mask of the rows as one of the columns, where a part is marked if any of its members is."""
        return np.append(rows, [rows[members].any() for members in self.point.parts.values()])

    def shifted(self, name: str, false_alarms: float) -> np.ndarray:
        one, means = self.series[name], self._sums[name] / self._slots
        found = drift.shifts(means, false_alarms / self._tests, one.start[one.applies], self._batches_in_a_period)
        return self._in_columns(name, found)

    def shifting(self, false_alarms: float = FALSE_ALARMS) -> Columns:
        return {name: self.shifted(name, false_alarms) for name in self.needs}

    @cached_property
    def unsettled(self) -> Columns:
        """The strict tests: a shift, or blocks so correlated that the series cannot have forgotten its start."""
        found, slots = self.shifting(), in_blocks(self._slots, BLOCKS)
        noise = 1 / np.sqrt(max(slots[1:].size, 1))  # the standard error of a correlation
        by_chance = np.tanh(np.arctanh(USUAL_CORRELATION) - ndtri(FALSE_ALARMS / self._tests) * noise)
        limit = MOST_WITH_TRACES if self._has_traces else MOST_CORRELATION
        rows = self.point.network.rows
        for name in self.needs:
            correlation = self._in_columns(name, drift.correlation(in_blocks(self._sums[name], BLOCKS) / slots))
            limits = np.where(np.arange(len(correlation)) < rows, max(limit, by_chance), limit)
            found[name] |= correlation > limits
        return found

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
        found = {name: self._in_columns(name, self._slots_per_event(name)) for name in self.series}
        if not has_random_input(self.point.network):
            return found
        return {
            name: np.maximum(found[name], 1 / np.where(one.most_events > 0, one.most_events, np.inf))
            for name, one in self.series.items()
        }

    def _slots_per_event(self, name: str) -> np.ndarray:
        means, one = self._sums[name] / self._slots, self.series[name]
        (count, lanes, columns), slots = means.shape, self._slots[:, 0].sum()
        by_lanes = self._has_traces or self.point.run.is_transient
        if not columns or (by_lanes and lanes == 1):
            return np.zeros(columns)
        rivals = max(self._rivals(name), 1)
        if by_lanes:  # the batches differ by design, so only whole lanes can be compared
            variance = (self._sums[name].sum(axis=0) / slots).var(axis=0, ddof=1) * slots
        else:  # as for a first-order autoregression
            correlation = drift.correlation(means)
            by_luck = ndtri(rivals / (rivals + 1)) / np.sqrt(count * lanes) if rivals > MANY_COLUMNS else 0
            correlation = np.maximum(correlation - by_luck, np.minimum(correlation, np.median(correlation[:rivals])))
            correlation = correlation.clip(0, MOST_WITH_TRACES)
            variance = means.var(axis=(0, 1)) * slots / count * (1 + correlation) / (1 - correlation)
        scale = np.maximum(abs(means.mean(axis=(0, 1))), one.least_mean[one.applies])
        estimates = variance / np.where(scale > 0, scale, np.inf) ** 2
        return _without_luck(estimates, rivals, lanes if by_lanes else count * lanes)

    def slots_per_deviation(self, name: str) -> np.ndarray:
        """The slots for one of the rare events that move a series by little, whatever its mean."""
        if not has_random_input(self.point.network) or self.point.run.is_transient:
            return np.zeros(len(self.counted))
        means = self._sums[name] / self._slots
        share = share_of_one_deviation(means.reshape(-1, means.shape[-1]), are_alike=not self._has_traces)
        return self._in_columns(name, self._slots.sum() * share)

    def slots_needed(self, slots_per_event: Mapping[str, np.ndarray]) -> Columns:
        """For each series that the status rests on, the slots over all replications that hold enough events."""
        return {name: events * slots_per_event[name] for name, events in self.needs.items() if name in slots_per_event}

    def greatest_need(self, slots_per_event: Mapping[str, np.ndarray]) -> Need:
        needed = {name: slots * self.counted for name, slots in self.slots_needed(slots_per_event).items()}
        needs = (Need(float(slots.max()), self.subject(name, int(slots.argmax()))) for name, slots in needed.items())
        return max(needs, default=Need(0.0, ""))


def has_random_input(network: Network) -> bool:
    return bool(network.success) or any(process.random for process in {*network.arrivals, *network.channels})


def share_of_one_deviation(cells: np.ndarray, are_alike: bool = True) -> np.ndarray:
    """1/n, where the mean over the first axis hangs on n rare events. They give it a skewness of 1/√n.

    Cells that all agree count as a single event. Only many cells that `are_alike` in law can show a skewness.
    """
    deviations = cells - cells.mean(axis=0)
    has_moved = (abs(deviations) > ROUNDING * abs(cells)).any(axis=0)
    skewness = (deviations**3).sum(axis=0) / np.maximum((deviations**2).sum(axis=0) ** 1.5, 1e-300)
    can_tell = are_alike and len(cells) >= LEAST_CELLS
    return np.where(has_moved, can_tell * skewness**2 / SKEW_TOLERANCE, 1)


def _without_luck(estimates: np.ndarray, rivals: int, cells: int) -> np.ndarray:
    """The largest of many estimates is too high by chance. So each one above the median is moved towards it.

    It moves by the factor that the luckiest of the first `rivals` would have if all were equal, and each came from
    this many cells.
    """
    luck = np.exp(ndtri(rivals / (rivals + 1)) * LOG_NOISE / np.sqrt(max(cells, 2 * BLOCKS)))
    return np.maximum(estimates / luck, np.minimum(estimates, np.median(estimates[:rivals])))
