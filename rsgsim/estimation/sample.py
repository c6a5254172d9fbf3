"""The value and the interval of any metric, from a measurement. An interval that lacks evidence is left empty."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rsgsim.engine.metrics import Means, Metric, Quantile, loss
from rsgsim.estimation import growth, loops, losses
from rsgsim.estimation.distributions import Distributions
from rsgsim.estimation.estimate import CELLS, Estimate
from rsgsim.estimation.evidence import Columns, Evidence, has_random_input, share_of_one_deviation
from rsgsim.estimation.periods import formula_periods
from rsgsim.estimation.run_state import RunState
from rsgsim.estimation.statistics import LEVEL, jackknife, student
from rsgsim.estimation.sums import Batches, Totals, in_blocks, in_groups, means_of
from rsgsim.model.kinds import Kind

LEAST_SLOTS_ALONE = 32  # a single replication needs this many slots to have intervals
RARE_FALSE_ALARMS = 1e-4  # of the drift test on the measurement. A higher rate would select rows by their own values
OWN_TOLERANCE = 3  # for that reason too, a measurement's own events matter only if they are this many times too few
DEVIATIONS = 30  # with a horizon, the rare events that any interval needs, as told by the replications' skewness
WITH_THE_QUEUE = ("queue", "delay", "age")  # the series that grow when a queue does


class Estimated(NamedTuple):
    value: np.ndarray
    half_width: np.ndarray
    shortage: np.ndarray  # the events that the interval needs, over those in the run. Above 1 the interval is empty


class Sample:
    """A `part` is a name in Point.parts, and selects the network metrics. None selects the metrics of each link."""

    @np.errstate(divide="ignore", invalid="ignore")
    def __init__(self, batches: Batches, evidence: Evidence, state: RunState, controls: bool) -> None:
        self.point, self.batches, self.evidence, self._state = batches.point, batches, evidence, state
        self._estimate = Estimate(batches, controls)
        self._totals = batches.totals(self._estimate.queue)
        self._groups = {name: in_groups(values) for name, values in self._totals.items()}
        self._whole = {name: values.sum(axis=0) for name, values in self._groups.items()}
        self.unstable = np.zeros(batches.network.rows, bool)
        if state.unstable:
            self.unstable = growth.unstable_links(batches, evidence)
        self._losses = np.nan_to_num(loss(means_of(self._whole)), nan=-1)
        self._shortages: dict[str, np.ndarray] = {}
        self.without_mean = np.zeros(batches.network.rows, bool)
        self._mismatches = np.zeros(batches.network.rows)
        if not self.point.run.is_transient:
            self._mismatches = loops.mismatches(batches.network, state.recording.slots, formula_periods(self.point))

    def withhold_means(self, rows: np.ndarray) -> None:
        """From now on, leave empty every metric that may be growing, in these rows and in the parts that hold one."""
        self.without_mean = rows

    def _is_withheld(self, metric: Metric, part: str | None) -> np.ndarray:
        growing = {*WITH_THE_QUEUE, *self._state.pilot.unsettled_series}
        rows = self.without_mean & (not growing.isdisjoint({*metric.needs, *metric.interval_needs}))
        return rows if part is None else rows[self.point.parts[part]].any()

    def metrics(self, part: str | None) -> dict[str, Metric]:
        return self.point.metrics(is_total=part is not None)

    @cached_property
    def distributions(self) -> Distributions:
        return Distributions(self._state, self.point.network)

    @cached_property
    def has_random_horizon(self) -> bool:
        """Then replications that agree may only have missed a rare event."""
        network, policy, sums = self.point.network, self.point.policy, self._state.recording.checkpoints
        may_draw = has_random_input(network) or network.has_traces or policy.is_python or "U" in policy.names
        return self.point.run.is_transient and (may_draw or bool((sums != sums[:, :1]).any()))

    def lossiest(self, part: str | None) -> np.ndarray:
        """A mask of the member that loses most. Where none loses, one that could. It is empty if none has arrivals."""
        rank = np.where(self.point.parts[part or ""], self._losses + 1e-30 * self.point.network.bounded, -1)
        return (np.arange(len(rank)) == rank.argmax()) & (rank >= 0)

    def _means(self, totals: Totals, part: str | None) -> Means:
        masks = {
            "members": self.point.parts[part or ""],
            "unstable": self.unstable | self.point.run.is_transient,
            "lossiest": self.lossiest(part),
        }
        return means_of(
            totals, network=self.point.network, beta=self.point.network.by_row(self.point.policy.beta), **masks
        )

    def _without_each(self, pieces: Totals, part: str | None) -> Means:
        return self._means({name: self._whole[name] - values for name, values in pieces.items()}, part)

    @np.errstate(divide="ignore", invalid="ignore")
    def columns(self, part: str | None, names: list[str] | None = None) -> dict[str, Estimated]:
        metrics = self.metrics(part)
        whole = self._means(self._whole, part)
        rests = self._without_each(self._groups, part)
        has_segments = not self.point.run.is_transient and self._state.recording.slots >= LEAST_SLOTS_ALONE
        has_intervals = self.batches.lanes > 1 or has_segments
        mismatch = self._mismatches if part is None else self._mismatches[self.point.parts[part]].max()
        found = {}
        for name in names or metrics:
            metric, formula = metrics[name], metrics[name].formula
            shortage = self._shortage(metric, part, whole.lossiest if metric.worst_of else None)
            is_loss = metric.kind == Kind.LOSS
            if isinstance(formula, Quantile):
                value, half = self.distributions.quantile(formula, None if part is None else whole.members)
                value, half = (value, half) if part is None else (value[0], half[0])
                if self.has_random_horizon and self._state.verdict and self._state.verdict.status != "ok":
                    shortage = np.full_like(shortage, np.inf)
            else:
                value, without_each = formula(whole), formula(rests)
                half = self._widened(metric, value, without_each, part) + mismatch * abs(value)
                if self.has_random_horizon and not is_loss:
                    shortage = np.maximum(shortage, DEVIATIONS * share_of_one_deviation(without_each))
            if is_loss:  # a share needs no wider interval than holds 0 and 1
                half = np.minimum(half, np.maximum(value, 1 - value))
            half = np.where(has_intervals & (shortage <= 1), half, np.nan)
            is_withheld = self._is_withheld(metric, part)
            found[name] = Estimated(np.where(is_withheld, np.nan, value), np.where(is_withheld, np.nan, half), shortage)
        return found

    def _widened(self, metric: Metric, value: np.ndarray, rests: np.ndarray, part: str | None) -> np.ndarray:
        """The jackknife's half-width, with what it leaves out for some metrics."""
        half, freedom = jackknife(rests), len(rests) - 1
        if metric.is_corrected:
            return self._estimate.widened(half, value)
        if metric.is_biased:  # add the jackknife's estimate of the bias
            return half + freedom * abs((rests - value).mean(axis=0))
        if metric.worst_of:  # the link may have been chosen by luck, so correct for its rivals (Bonferroni)
            rivals = (self.point.parts[part or ""] & (self._losses >= value - 2 * half)).sum()
            return half * student(freedom, 1 - (1 - LEVEL) / max(rivals, 1)) / student(freedom)
        return half

    def _shortage(self, metric: Metric, part: str | None, link: np.ndarray | None) -> np.ndarray:
        """Of each row, of a part, or of the one `link` that stands for a part."""
        rows = self.point.network.rows
        worst = np.zeros(len(self.evidence.counted))
        for name, events in metric.interval_needs.items():
            worst = np.maximum(worst, events * self._share_of_one_event(name))
        if part is None:
            return worst[:rows]
        return worst[rows + list(self.point.parts).index(part)] if link is None else worst[link.argmax()]

    def _share_of_one_event(self, name: str) -> np.ndarray:
        """For each column of a series, 1 over its number of independent events. It is infinite if the series drifts."""
        if name not in self._shortages:
            series = self.evidence.series[name]
            own = self.evidence.slots_per_event[name]
            slots = self.batches.slots.sum()
            if series.may_be_rare:
                per_event = np.where(series.applies & ~series.sums.any(axis=(0, 1)), slots, own)
                if not series.counts_events:
                    per_event = np.maximum(per_event, self.evidence.slots_per_deviation(name))
            else:
                per_event = np.maximum(own / OWN_TOLERANCE, self._state.pilot.slots_per_event.get(name, own))
            self._shortages[name] = np.where(self._drifts.get(name, False), np.inf, per_event / slots)
        return self._shortages[name]

    @cached_property
    def _drifts(self) -> Columns:
        """Of the series that the status has not tested."""
        others = [name for name in self.evidence.series if name not in self.evidence.needs]
        return {} if self.point.run.is_transient else self.evidence.shifting(RARE_FALSE_ALARMS, others)

    @np.errstate(divide="ignore", invalid="ignore")
    def upper_limit(self, metric: Metric, part: str | None, column: Estimated) -> np.ndarray:
        """The upper end of a loss's interval or, where it has none, a limit from the few drops that were seen."""
        (series,) = metric.interval_needs
        dropped, arrived = self._most_lost[series], self._whole[losses.OUT_OF[series]]
        if part is not None:
            dropped, arrived = (values[self.point.parts[part]].sum() for values in (dropped, arrived))
        limit = np.where(np.isnan(column.half_width), dropped / arrived, column.value + column.half_width)
        return np.where(np.isnan(column.value), np.nan, np.minimum(limit, 1))

    @cached_property
    def _most_lost(self) -> dict[str, np.ndarray]:
        arrived = {series: self._whole[name] for series, name in losses.OUT_OF.items() if name in self._whole}
        return {series: losses.most_lost(self.batches, self.evidence, series, arrived[series]) for series in arrived}

    @np.errstate(divide="ignore", invalid="ignore")
    def replications(self, part: str, headed: bool = False) -> dict[str, np.ndarray]:
        """Each network metric in each replication alone, except for the quantiles. Or only the `headed` ones."""
        each = self._means({name: values.sum(axis=0) for name, values in self._totals.items()}, part)
        return {
            name: np.where(self._is_withheld(metric, part), np.nan, metric.formula(each))
            for name, metric in self.metrics(part).items()
            if (metric.heading or not headed) and not isinstance(metric.formula, Quantile)
        }

    @np.errstate(divide="ignore", invalid="ignore")
    def precision(self, of_part: str, name: str) -> tuple[float, float, float]:
        """The relative half-width, as reported and by blocks, and the shortage. Of a part's links, the worst counts.

        A few replications can agree by luck. The interval from blocks within them depends less on that.
        """
        part = of_part if name in self.metrics(of_part) else None
        column, formula = self.columns(part, [name])[name], self.metrics(part)[name].formula
        by_blocks = column.half_width
        if not isinstance(formula, Quantile) and not self.point.network.has_traces:  # whose blocks differ by design
            count = -(-CELLS // self.batches.lanes)
            blocks = {
                key: in_blocks(values, count).reshape(-1, values.shape[-1]) for key, values in self._totals.items()
            }
            rests = formula(self._without_each(blocks, part))
            by_blocks = jackknife(rests) / student(len(rests) - 1) * student(len(self._groups["slots"]) - 1)
        exists = ~np.isnan(column.value) & (self.point.parts[of_part] if part is None else True)
        relative = [np.where(half == 0, 0, half / abs(column.value)) for half in (column.half_width, by_blocks)]
        reported, steady = (np.nan_to_num(one, nan=1, posinf=1)[exists].max(initial=0) for one in relative)
        return float(reported), float(steady), float(np.asarray(column.shortage)[exists].max(initial=0))
