"""The paired differences between two rows, each with its interval and a verdict."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from rsgsim.columns.registry import Column
from rsgsim.estimation.statistics import student
from rsgsim.model.kinds import Kind
from rsgsim.present.facts import POOL, SCHEMA
from rsgsim.present.presenter import Samples
from rsgsim.scenario.case import UNIT_KEYS
from rsgsim.tables.layout import is_path

HIGHER = "higher"
LOWER = "lower"
SAME = "same"
WITHIN_CHANCE = "within chance"
NO_INTERVAL = "no interval"
ROUNDING = 1e-10  # a relative difference that the twelve digits of a table may have made
END_SLOTS = 100  # a difference worth this many slots may come from where the runs end
VAGUE = 0.5  # a relative difference has no interval if the baseline's half-width exceeds this share of it
ENOUGH_PAIRS = 30  # Student's interval needs this many pairs that differ, or all of them
ENOUGH_MEMBERS = 5  # of a pool. Each is a whole run, and not one of its replications

Row = dict[str, Any]
Finding = dict[str, Any]  # a row of what `compare` returns


class Side(NamedTuple):
    row: Row  # of the summary
    samples: Samples


def differences(metrics: Sequence[Column], own: Side, other: Side) -> Iterator[Finding]:
    """A difference is that of the rows' values, in the units of the first. Their samples give its interval."""
    row, base = own.row, other.row
    factors = np.array([conversion(metric.kind, base, row) for metric in metrics])
    ours, theirs = own.samples.values, other.samples.values * factors
    value = np.array([_mean(row, metric) for metric in metrics], float)
    baseline = np.array([_mean(base, metric) for metric in metrics], float) * factors
    size = abs(baseline)
    difference = np.where(np.isclose(value, baseline, rtol=ROUNDING, atol=0), 0, value - baseline)
    difference_ci = _half_width(own.samples, other.samples, factors)
    difference_ci[difference_ci < ROUNDING * size] = 0
    divisor = np.where(baseline > 0, baseline, np.nan)
    ratio_ci = _half_width(own.samples, other.samples, factors * value / divisor) / divisor  # the delta method

    by_the_ends = END_SLOTS * size / min(row["slots"], base["slots"])
    all_agree = (np.ptp(ours, axis=0) == 0) & (np.ptp(theirs, axis=0) == 0) & (difference_ci == 0)
    is_doubtful = all_agree & (difference != 0) & (abs(difference) <= by_the_ends)
    doubt = by_the_ends
    if row[POOL]:  # members may agree only because their values are whole numbers, or shares of a few links
        doubt = np.array([row[f"{metric.name}_ci"] + base[f"{metric.name}_ci"] for metric in metrics])
        is_doubtful = (difference_ci == 0) & (abs(difference) > 0).any()
    difference_ci[is_doubtful] = doubt[is_doubtful]
    ratio_ci[is_doubtful] = (doubt / divisor)[is_doubtful]

    is_rare = _rests_on_rare_events(row, base, ours, theirs, by_the_ends)
    for i, metric in enumerate(metrics):
        rough = [side for side in (row, base) if _is_rough_loss(side, metric)]
        if len(rough) == 1 and rough[0][metric.name] < max(value[i], baseline[i]):  # only the smaller loss is rough
            unseen = np.nan_to_num(rough[0].get(metric.upper, 0) - rough[0][metric.name]).clip(0)
            difference_ci[i], ratio_ci[i] = difference_ci[i] + unseen, ratio_ci[i] + unseen / divisor[i]
        elif rough:
            is_rare[i] = True
    is_vague = is_rare | (paired_half_width(theirs, 0 * theirs) > VAGUE * divisor)
    columns = {
        "value": value,
        "baseline": baseline,
        "difference": difference,
        "difference_ci": np.where(is_rare, np.nan, difference_ci),
        "relative": difference / divisor,
        "relative_ci": np.where(is_vague, np.nan, np.where(ratio_ci < ROUNDING, 0, ratio_ci)),
    }
    for i in np.flatnonzero(np.isfinite(difference)).tolist():
        if _is_worth_a_row(metrics[i], row, base):
            numbers = {name: column[i] for name, column in columns.items()}
            yield {"metric": metrics[i].name, **numbers, "verdict": _verdict(difference[i], numbers["difference_ci"])}


def _half_width(own: Samples, other: Samples, factors: np.ndarray) -> np.ndarray:
    """Of the first's mean less the second's times the factors. Noise that all members of a pool share may widen it."""
    half = paired_half_width(own.values, other.values * factors)
    if not (len(own.shared_noise) and len(other.shared_noise)):
        return half
    of_the_noise = paired_half_width(own.shared_noise, other.shared_noise * factors)
    return np.where(of_the_noise > half, of_the_noise, half)


def conversion(kind: Kind, source: Row, target: Row) -> float:
    """The factor that turns a value in one row's slots and packets into the other's."""
    slots, packets = (np.nan_to_num(source.get(key, 1) / target.get(key, 1), nan=1) for key in UNIT_KEYS)
    return {Kind.TIME: slots, Kind.SIZE: packets, Kind.RATE: packets / slots}.get(kind, 1)


def _mean(row: Row, metric: Column) -> float:
    return np.nan if metric.part and row[f"{metric.part}.status"] == "unstable" else row[metric.name]


def _is_rough_loss(row: Row, metric: Column) -> bool:
    return metric.kind == Kind.LOSS and np.isnan(row.get(f"{metric.name}_ci", np.nan))


def _is_worth_a_row(metric: Column, *sides: Row) -> bool:
    """Unless it was asked for, a loss is left out if nothing was lost, and the worst link's if it is that of all links.

    So is a metric that a group or flow does not have, such as the regularity where β is 0.
    """
    if metric.name in sides[0][SCHEMA].show:
        return True
    if metric.worst_of:
        return any(side[metric.name] > side[metric.worst_of] * (1 + ROUNDING) for side in sides)
    return any(side[metric.name] for side in sides) or not (metric.part or metric.kind == Kind.LOSS)


def _rests_on_rare_events(
    row: Row, base: Row, ours: np.ndarray, theirs: np.ndarray, by_the_ends: np.ndarray
) -> np.ndarray:
    """For each metric, whether the two rows part so seldom that their replications cannot show the noise."""
    pairs = min(len(ours), len(theirs))
    gaps = abs(ours[:pairs] - theirs[:pairs])
    differing = (gaps > ROUNDING * abs(theirs[:pairs])).sum(axis=0)
    too_few_differ = differing < min(pairs, ENOUGH_MEMBERS if row[POOL] else ENOUGH_PAIRS)
    is_sparse = too_few_differ & (gaps.max(axis=0) > by_the_ends)
    is_sparse &= (gaps == 0).any(axis=0) if len(ours) == len(theirs) else False

    losses = [side.get("loss", np.nan) for side in (row, base)]
    lossiest = [side for side, loss in zip((row, base), losses, strict=True) if loss == max(losses)]
    lossier_is_rough = any(np.isnan(side.get("loss_ci", np.nan)) for side in lossiest)
    limits = [key for key in row if "queue" in key.split(".")[:-1] and is_path(key) and not np.isnan(row[key])]
    limits_differ = any(row[key] != base[key] for key in limits)
    return is_sparse | (lossier_is_rough & (limits_differ | too_few_differ))


def paired_half_width(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The half-width for the difference of two means along the first axis, or NaN with fewer than two pairs.

    Where one side has more replications, its mean is a paired part and an independent rest, whose variances add.
    """
    fewer, more = sorted((first, second), key=len)
    pairs, count = len(fewer), len(more)
    if pairs < 2:
        return np.full(first.shape[1:], np.nan)
    paired = (more[:pairs] * (pairs / count) - fewer).var(axis=0, ddof=1) / pairs
    rest = more.var(axis=0, ddof=1) * (count - pairs) / count**2
    return student(pairs - 1) * np.sqrt(paired + rest)


def _verdict(difference: float, half_width: float) -> str:
    if np.isnan(half_width):
        return NO_INTERVAL
    if difference == half_width == 0:
        return SAME
    if abs(difference) <= half_width:
        return WITHIN_CHANCE
    return HIGHER if difference > 0 else LOWER
