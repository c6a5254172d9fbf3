"""A finished course becomes a row of the summary table, and a row of the links table for each link."""

import logging
from typing import Any

import numpy as np

from rsgsim.engine import tails
from rsgsim.engine.metrics import LINK_METRICS, NETWORK_METRICS, Means, variance
from rsgsim.engine.tallies import by_name
from rsgsim.estimation.course import QUEUE_TOTAL, REGULARITY, Course
from rsgsim.estimation.statistics import half_width, interval
from rsgsim.scenario.points import Point
from rsgsim.theory import bounds

log = logging.getLogger("rsgsim")
MOST_LINKS_WITH_CURVES = 16


class Measurement:
    """What is kept of a course once it has ended."""

    def __init__(self, point: Point, course: Course) -> None:
        assert course.warmup is not None
        self.point, self.links = point, _link_columns(point, course)
        queue, regularity = (course.means(metric, course.warmup) for metric in (QUEUE_TOTAL, REGULARITY))
        links, (each, pooled) = self.links, _means(point, course)
        with np.errstate(divide="ignore", invalid="ignore"):
            totals = {name: float(metric.formula(pooled)) for name, metric in NETWORK_METRICS.items()}
            self.replications = {name: metric.formula(each) for name, metric in NETWORK_METRICS.items()}
        self.tails = _survival(course) if point.run.tails else None
        self.row: dict[str, Any] = {
            "slots": course.measured,
            "warmup": course.warmup,
            "replications": point.run.replications,
            "seed": point.run.seed,
            "status": course.status,
            "arrival_rate": point.network.rates.sum(),
        }
        enough = course.measured >= 32 or point.run.replications > 1
        batches = {"queue_total": queue, "regularity": regularity}
        for name, value in totals.items():
            self.row[name] = value
            if name in batches:
                self.row[f"{name}_ci"] = interval(batches[name]) if enough else None
        self.note = course.note
        if len(starved := np.flatnonzero(links["service_frequency"] == 0)):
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
                "status_note": self.note or None,
                "model": point.model,
            }
        )


def _means(point: Point, course: Course) -> tuple[Means, Means]:
    """Of each replication, and of all together."""
    fixed = {"rate": point.network.rates, "beta": np.array(point.policy.beta)}
    sums = by_name(course.stacked("tallies") / course.measured)
    queue = course.stacked("origin") + sums["queue"]
    spread = sums["queue_squared"] - sums["queue"] ** 2
    sums["queue"] = queue
    pooled = {name: values.mean(axis=0) for name, values in sums.items()}
    return (
        Means(**sums, **fixed, queue_variance=spread),
        Means(**pooled, **fixed, queue_variance=spread.mean(axis=0) + queue.var(axis=0)),
    )


def _link_columns(point: Point, course: Course) -> dict[str, np.ndarray]:
    each, pooled = _means(point, course)
    columns = {"link": np.arange(point.network.links) + 1, "arrival_rate": point.network.rates}
    with np.errstate(divide="ignore", invalid="ignore"):
        for name, metric in LINK_METRICS.items():
            columns |= {name: metric.formula(pooled), f"{name}_ci": half_width(metric.formula(each))}
        columns |= {"alpha": np.array(point.policy.alpha), "beta": np.array(point.policy.beta)}
        if labels := point.network.topology.labels:
            columns["label"] = np.array([*labels, *[""] * (point.network.links - len(labels))], object)
        if point.run.tails:
            columns |= _tail_columns(course)
    return columns


def _tail_columns(course: Course) -> dict[str, np.ndarray]:
    moments, own = course.stacked("moments"), [snapshot["histograms"] for snapshot in course.snapshots]
    histograms = _pooled_histograms(course)
    delays, gaps = histograms[:, tails.DELAY], histograms[:, tails.GAP]
    packets, totals = np.array([histogram[:, tails.DELAY].sum(axis=0) for histogram in own]), moments.sum(axis=0)
    mean, square = (totals[:, moment] / packets.sum(axis=0) for moment in (tails.DELAY_SUM, tails.DELAY_SQUARES))
    each = variance(moments[..., tails.DELAY_SUM] / packets, moments[..., tails.DELAY_SQUARES] / packets)
    longest = moments.max(axis=0)
    return {
        "delay_fifo_mean": mean,
        "delay_std": np.sqrt(variance(mean, square)),
        "delay_std_ci": half_width(np.sqrt(each)),
        "delay_p50": np.minimum(tails.quantiles(delays, 0.5), longest[:, tails.LONGEST_DELAY]),
        "delay_p99": np.minimum(tails.quantiles(delays, 0.99), longest[:, tails.LONGEST_DELAY]),
        "interservice_p99": np.minimum(tails.quantiles(gaps, 0.99), longest[:, tails.LONGEST_GAP]),
        "interservice_max": np.where(gaps.any(axis=0), longest[:, tails.LONGEST_GAP], np.nan),
    }


def _pooled_histograms(course: Course) -> np.ndarray:
    own = [snapshot["histograms"] for snapshot in course.snapshots]
    histograms = np.zeros(max(histogram.shape for histogram in own))
    for histogram in own:
        histograms[: len(histogram)] += histogram
    return histograms


def _survival(course: Course) -> list[dict[str, Any]]:
    """P(X > x) for the delay and the gaps: of all links together, as link 0, and on a small network of each."""
    histograms, rows = _pooled_histograms(course), []
    for quantity, index in (("delay", tails.DELAY), ("gap", tails.GAP)):
        by_link = histograms[:, index].T
        each = by_link if len(by_link) <= MOST_LINKS_WITH_CURVES else by_link[:0]
        for link, counts in enumerate([by_link.sum(axis=0), *each]):
            curve = zip(*tails.survival(counts), strict=True)
            rows += [{"link": link, "quantity": quantity, "x": x, "exceeded": share} for x, share in curve]
    return rows
