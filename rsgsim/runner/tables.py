"""A finished course becomes a row of the summary table, and a row of the links table for each link."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rsgsim.engine import tails, tallies
from rsgsim.model.policy import POLICIES
from rsgsim.runner.course import QUEUE_TOTAL, REGULARITY, Course
from rsgsim.runner.statistics import half_width, interval
from rsgsim.scenario.case import SECTIONS
from rsgsim.scenario.points import Point
from rsgsim.theory import bounds

log = logging.getLogger("rsgsim")

COORDINATES = ["scenario", "case", "policy", "gamma", "load"]


def swept_paths(table: pd.DataFrame) -> list[str]:
    return [column for column in table if column.split(".")[0] in SECTIONS and column != "policy"]


def in_order(table: pd.DataFrame, cases: Sequence[str]) -> pd.DataFrame:
    """Rows and columns in an order that does not depend on the commands that made them."""
    paths = sorted(swept_paths(table))
    ranks = {"case": list(cases), "policy": list(POLICIES)}

    def rank(column: pd.Series) -> pd.Series:
        return column.map({name: i for i, name in enumerate(ranks[column.name])}) if column.name in ranks else column

    keys = ["case", *paths, "load", "policy", "gamma", *(["link"] if "link" in table else [])]
    rest = [column for column in table if column not in (*COORDINATES, *paths, "model")]
    return table.sort_values(keys, key=rank, ignore_index=True)[[*COORDINATES, *paths, *rest, "model"]]


class Measurement:
    """What is kept of a course once it has ended."""

    def __init__(self, point: Point, course: Course) -> None:
        assert course.warmup is not None
        self.point, self.links = point, _link_columns(point, course)
        queue, regularity = (course.means(metric, course.warmup) for metric in (QUEUE_TOTAL, REGULARITY))
        links, throughput = self.links, self.links["throughput"].sum()
        self.row: dict[str, Any] = {
            "slots": course.measured,
            "warmup": course.warmup,
            "replications": point.run.replications,
            "seed": point.run.seed,
            "status": course.status,
            "arrival_rate": point.network.rates.sum(),
            "throughput": throughput,
            "unused_service": links["unused_service"].sum(),
            "queue_total": links["queue_mean"].sum(),
            "queue_total_ci": interval(queue) if course.measured >= 32 or point.run.replications > 1 else None,
            "regularity": (links["beta"] * links["arrival_rate"] * links["tsls_mean"]).sum(),
            "regularity_ci": interval(regularity) if course.measured >= 32 or point.run.replications > 1 else None,
            "delay_mean": links["queue_mean"].sum() / throughput if throughput else None,
        }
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


TEXT_COLUMNS = ("scenario", "case", "policy", "status", "load_basis", "status_note", "label", "model")


def tables_of(measurements: Sequence[Measurement]) -> tuple[pd.DataFrame, pd.DataFrame]:
    summary = pd.DataFrame([_with_nan(measurement.summary_row()) for measurement in measurements])
    links = [pd.DataFrame(_with_nan(m.point.coordinates) | m.links | {"model": m.point.model}) for m in measurements]
    return summary, pd.concat(links, ignore_index=True)


def _with_nan(row: dict[str, Any]) -> dict[str, Any]:
    """A column of numbers stays one where they are all missing."""
    return {name: np.nan if value is None and name not in TEXT_COLUMNS else value for name, value in row.items()}


def _link_columns(point: Point, course: Course) -> dict[str, np.ndarray]:
    sums = np.moveaxis(course.stacked("tallies"), -1, 0) / course.measured  # [tally, replication, link], per slot
    queue = course.stacked("origin") + sums[tallies.QUEUE]
    variance = sums[tallies.QUEUE_SQUARES] - sums[tallies.QUEUE] ** 2
    columns = {"link": np.arange(point.network.links) + 1, "arrival_rate": point.network.rates}
    with np.errstate(divide="ignore", invalid="ignore"):
        each = _metrics(sums, queue, variance)
        pooled = _metrics(sums.mean(axis=1), queue.mean(axis=0), variance.mean(axis=0) + queue.var(axis=0))
        for name, values in pooled.items():
            columns |= {name: values, f"{name}_ci": half_width(each[name])}
        columns |= {"alpha": np.array(point.policy.alpha), "beta": np.array(point.policy.beta)}
        if labels := point.network.topology.labels:
            columns["label"] = np.array([*labels, *[""] * (point.network.links - len(labels))], object)
        if point.run.tails:
            columns |= _tail_columns(course)
    return columns


def _metrics(sums: np.ndarray, queue: np.ndarray, variance: np.ndarray) -> dict[str, np.ndarray]:
    gap, gap_squared = sums[tallies.GAPS] / sums[tallies.SERVICES], sums[tallies.GAP_SQUARES] / sums[tallies.SERVICES]
    return {
        "throughput": sums[tallies.DEPARTED],
        "unused_service": sums[tallies.OFFERED] - sums[tallies.DEPARTED],
        "queue_mean": queue,
        "queue_std": np.sqrt(variance.clip(0)),
        "tsls_mean": sums[tallies.TSLS],
        "interservice_mean": gap,
        "interservice_var": _variance(gap, gap_squared),
        "interservice_norm": gap_squared / gap**2,
        "delay_mean": np.where(sums[tallies.DEPARTED] > 0, queue / sums[tallies.DEPARTED], np.nan),  # Little's law
        "service_frequency": sums[tallies.SERVICES],
    }


def _variance(mean: np.ndarray, mean_square: np.ndarray) -> np.ndarray:
    variance = mean_square - mean**2
    return np.where(variance < 1e-14 * mean_square, 0, variance)  # what is left there is rounding


def _tail_columns(course: Course) -> dict[str, np.ndarray]:
    moments, own = course.stacked("moments"), [snapshot["histograms"] for snapshot in course.snapshots]
    histograms = np.zeros(max(histogram.shape for histogram in own))
    for histogram in own:
        histograms[: len(histogram)] += histogram
    delays, gaps = histograms[:, tails.DELAY], histograms[:, tails.GAP]
    packets, totals = np.array([histogram[:, tails.DELAY].sum(axis=0) for histogram in own]), moments.sum(axis=0)
    mean, square = (totals[:, moment] / packets.sum(axis=0) for moment in (tails.DELAY_SUM, tails.DELAY_SQUARES))
    each = _variance(moments[..., tails.DELAY_SUM] / packets, moments[..., tails.DELAY_SQUARES] / packets)
    longest = moments.max(axis=0)
    return {
        "delay_fifo_mean": mean,
        "delay_std": np.sqrt(_variance(mean, square)),
        "delay_std_ci": half_width(np.sqrt(each)),
        "delay_p50": np.minimum(tails.quantiles(delays, 0.5), longest[:, tails.LONGEST_DELAY]),
        "delay_p99": np.minimum(tails.quantiles(delays, 0.99), longest[:, tails.LONGEST_DELAY]),
        "interservice_p99": np.minimum(tails.quantiles(gaps, 0.99), longest[:, tails.LONGEST_GAP]),
        "interservice_max": np.where(gaps.any(axis=0), longest[:, tails.LONGEST_GAP], np.nan),
    }
