"""Every metric, declared once: the sums that it needs, its formula and its label.

A `@tally` says what one slot adds to a sum on one link, and runs in the kernel. A `@metric` is a formula over the
tallies' means per slot, which it finds under their names. Its arrays have the links as their last axis.
From here a metric reaches the tables, the terminal and the figures.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from rsgsim.compiler.lanes import Lanes, where
from rsgsim.engine.state import Seen

ROUNDING = 1e-14  # a variance below this share of the mean square is only rounding


class Means(SimpleNamespace):
    """Each tally's mean per slot. Also `queue_variance`, and the links' `rate` and `beta`."""


class Metric(NamedTuple):
    formula: Callable[[Means], np.ndarray]
    label: str
    unit: str


TALLIES: dict[str, Callable[[Seen], Lanes]] = {}
LINK_METRICS: dict[str, Metric] = {}  # the columns of links.csv
NETWORK_METRICS: dict[str, Metric] = {}  # the columns of summary.csv


def tally(term: Callable) -> Callable:
    TALLIES[term.__name__] = term
    return term


def metric(table: dict[str, Metric], label: str, unit: str = "", column: str = "") -> Callable[[Callable], Callable]:
    """The column has the formula's name, unless another is given."""

    def declare(formula: Callable) -> Callable:
        table[column or formula.__name__] = Metric(formula, label, unit)
        return formula

    return declare


def variance(mean: np.ndarray, mean_square: np.ndarray) -> np.ndarray:
    difference = mean_square - mean**2
    return np.where(difference < ROUNDING * mean_square, 0, difference)


# Throughput


@tally
def sent(seen: Seen) -> Lanes:
    return seen.sent


@tally
def offered(seen: Seen) -> Lanes:
    return seen.service


@metric(LINK_METRICS, "throughput", "packets a slot")
def throughput(means: Means) -> np.ndarray:
    return means.sent


@metric(LINK_METRICS, "unused service", "packets a slot")
def unused_service(means: Means) -> np.ndarray:
    return means.offered - means.sent


@metric(NETWORK_METRICS, "throughput", "packets a slot", column="throughput")
def total_throughput(means: Means) -> np.ndarray:
    return throughput(means).sum(axis=-1)


@metric(NETWORK_METRICS, "unused service", "packets a slot", column="unused_service")
def total_unused_service(means: Means) -> np.ndarray:
    return unused_service(means).sum(axis=-1)


# The queue


@tally
def queue(seen: Seen) -> Lanes:
    return seen.Q


@tally
def queue_squared(seen: Seen) -> Lanes:
    return seen.Q * seen.Q


@metric(LINK_METRICS, "mean queue", "packets")
def queue_mean(means: Means) -> np.ndarray:
    return means.queue


@metric(LINK_METRICS, "standard deviation of the queue", "packets")
def queue_std(means: Means) -> np.ndarray:
    return np.sqrt(means.queue_variance.clip(0))


@metric(NETWORK_METRICS, "total mean queue", "packets")
def queue_total(means: Means) -> np.ndarray:
    return queue_mean(means).sum(axis=-1)


# The regularity of service


@tally
def tsls(seen: Seen) -> Lanes:
    return seen.T


@tally
def services(seen: Seen) -> Lanes:
    return where(seen.service > 0, 1, 0)


@tally
def gaps(seen: Seen) -> Lanes:
    return where(seen.service > 0, seen.T + 1, 0)


@tally
def gaps_squared(seen: Seen) -> Lanes:
    gap = where(seen.service > 0, seen.T + 1, 0)
    return gap * gap


@metric(LINK_METRICS, "mean time since last service", "slots")
def tsls_mean(means: Means) -> np.ndarray:
    return means.tsls


@metric(LINK_METRICS, "mean inter-service time", "slots")
def interservice_mean(means: Means) -> np.ndarray:
    return means.gaps / means.services


@metric(LINK_METRICS, "variance of the inter-service time", "slots²")
def interservice_var(means: Means) -> np.ndarray:
    return variance(interservice_mean(means), means.gaps_squared / means.services)


@metric(LINK_METRICS, "normalised second moment of the inter-service time")
def interservice_norm(means: Means) -> np.ndarray:
    return means.gaps_squared / means.services / interservice_mean(means) ** 2


@metric(NETWORK_METRICS, "regularity, Σ βλ E[T]")
def regularity(means: Means) -> np.ndarray:
    return (means.beta * means.rate * means.tsls).sum(axis=-1)


# Delay, by Little's law


@metric(LINK_METRICS, "mean delay", "slots")
def delay_mean(means: Means) -> np.ndarray:
    return np.where(means.sent > 0, queue_mean(means) / means.sent, np.nan)


@metric(NETWORK_METRICS, "mean delay", "slots", column="delay_mean")
def overall_delay(means: Means) -> np.ndarray:
    carried = total_throughput(means)
    return np.where(carried > 0, queue_total(means) / carried, np.nan)


@metric(LINK_METRICS, "share of the slots with service")
def service_frequency(means: Means) -> np.ndarray:
    return means.services
