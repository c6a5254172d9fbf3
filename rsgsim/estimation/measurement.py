"""A finished run becomes a row of the summary table, and a row of the links table for each link."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from rsgsim.engine.metrics import LINK_METRICS, NETWORK_METRICS, Means, Metric, variance
from rsgsim.estimation.distributions import Distributions
from rsgsim.estimation.estimate import Estimate
from rsgsim.estimation.run_state import RunState
from rsgsim.estimation.statistics import jackknife
from rsgsim.estimation.sums import Batches, Totals, in_groups, means_of
from rsgsim.scenario.points import Point
from rsgsim.theory import bounds

log = logging.getLogger("rsgsim")
LEAST_SLOTS_ALONE = 32  # a single replication needs this many slots to have intervals
LEAST_LOSING = 0.5  # the loss has an interval only if this share of the groups dropped a packet
ON_QUEUES = ("queue_mean", "queue_total", "delay_mean")  # the metrics that the control variates sharpen
WITHOUT_INTERVAL = ("unused_service",)  # in the summary


class Measurement:
    """The estimates of one finished point."""

    @np.errstate(divide="ignore", invalid="ignore")
    def __init__(self, point: Point, state: RunState) -> None:
        assert state.verdict
        self.point, self.verdict = point, state.verdict
        estimate = Estimate(Batches(point, state), self.verdict.uses_controls)
        totals = estimate.batches.totals(estimate.queue)
        sample = _Sample(estimate, totals)

        settings = {"replications": point.run.replications, "seed": point.run.seed, "status": self.verdict.status}
        self.row: dict[str, Any] = {"slots": state.recording.slots, "warmup": state.recording.start} | settings
        self.row["arrival_rate"] = np.nan if point.network.saturated.all() else point.network.rates.sum()
        self.row |= {name: float(value) for name, value in sample.columns(NETWORK_METRICS).items()}
        for name in WITHOUT_INTERVAL:
            del self.row[f"{name}_ci"]
        self.links = _about_links(point, sample.columns(LINK_METRICS))
        each = means_of(point, {name: values.sum(axis=0) for name, values in totals.items()})
        self.replications = {name: metric.formula(each) for name, metric in NETWORK_METRICS.items()}

        self.tails = None
        if point.run.tails:
            distributions = Distributions(state, point.network)
            spread, half = sample.value_of(_delay_std)
            self.links |= {"delay_fifo_mean": sample.value_of(_delay_by_packet)[0]}
            self.links |= {"delay_std": spread, "delay_std_ci": half} | distributions.link_columns()
            self.row["delay_p99"], self.tails = distributions.delay_p99(), distributions.curves()
        if len(starved := np.flatnonzero(self.links["service_frequency"] == 0)):
            names = ", ".join(str(link + 1) for link in starved[:8]) + (", ..." if len(starved) > 8 else "")
            log.warning(f"{point}: link {names} was never served, so its inter-service cells are empty")

    def summary_row(self) -> dict[str, Any]:
        point, network, policy = self.point, self.point.network, self.point.policy
        load = None if self.row["status"] == "unstable" else point.load  # no bound speaks of an unstable point
        return (
            point.coordinates
            | self.row
            | {
                "regularity_lower": bounds.regularity_lower(network, load, policy.beta),
                "regularity_lower_refined": bounds.regularity_lower_refined(network, load, policy.beta),
                "regularity_upper": bounds.regularity_upper(network, load, policy, self.links["service_frequency"]),
                "queue_upper": bounds.queue_upper(network, load, policy),
                "links": network.links,
                "load_basis": point.load and point.load.basis,
                "status_note": self.verdict.note or None,
                "solver": policy.solver if policy.uses_solver else None,
                "model": point.model,
            }
        )


class _Sample:
    """The means of the whole measurement, and the jackknife's means without each independent group in turn."""

    def __init__(self, estimate: Estimate, totals: Totals) -> None:
        self._estimate, point = estimate, estimate.batches.point
        self._groups = {name: in_groups(values) for name, values in totals.items()}
        whole = {name: values.sum(axis=0) for name, values in self._groups.items()}
        self._whole = means_of(point, whole)
        self._rests = means_of(point, {name: whole[name] - values for name, values in self._groups.items()})
        self._has_intervals = point.run.replications > 1 or whole["slots"][0] >= LEAST_SLOTS_ALONE

    def value_of(self, formula: Callable[[Means], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The formula's value and its half-width."""
        return formula(self._whole), np.where(self._has_intervals, jackknife(formula(self._rests)), np.nan)

    def columns(self, metrics: dict[str, Metric]) -> dict[str, np.ndarray]:
        columns: dict[str, np.ndarray] = {}
        for name, metric in metrics.items():
            value, half = self.value_of(metric.formula)
            if name in ON_QUEUES:
                half = self._estimate.widened(half, value)
            if name == "loss":
                half = np.where(self._too_few_drops(on_links=value.ndim > 0), np.nan, half)
            columns |= {name: value, f"{name}_ci": half}
        return columns

    def _too_few_drops(self, on_links: bool) -> np.ndarray:
        """Whether most groups dropped nothing although they could have. Their spread then says little."""
        lost, lossy = self._groups["dropped"] > 0, self._estimate.batches.network.bounded
        if on_links:
            return lossy & (lost.mean(axis=0) < LEAST_LOSING)
        return lossy.any() & (lost.any(axis=-1).mean() < LEAST_LOSING)


def _about_links(point: Point, measured: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    network = point.network
    columns = {"link": np.arange(network.links) + 1, "arrival_rate": np.where(network.saturated, np.nan, network.rates)}
    columns |= measured | {"alpha": np.array(point.policy.alpha), "beta": np.array(point.policy.beta)}
    if labels := network.topology.labels:
        columns["label"] = np.array([*labels, *[""] * (network.links - len(labels))], object)
    return columns


def _delay_by_packet(means: Means) -> np.ndarray:
    """The mean of the packets' own delays. Where Little's law holds, it takes the queue's correction too."""
    waited = means.delay + np.where(means.network.drops_waiting, 0, means.correction)
    return np.where(means.network.saturated, np.nan, waited / means.sent)


def _delay_std(means: Means) -> np.ndarray:
    spread = variance(means.delay / means.sent, means.delay_squared / means.sent)
    return np.where(means.network.saturated, np.nan, np.sqrt(spread))
