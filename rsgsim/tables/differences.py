"""The paired differences between two rows, each with its interval and a verdict."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rsgsim.estimation.statistics import student
from rsgsim.tables.cells import LOSSES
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

Row = dict[str, Any]


def differences(metrics: Sequence[str], row: Row, base: Row, ours: np.ndarray, theirs: np.ndarray) -> Iterator[Row]:
    """A difference is that of the rows' values. `ours` and `theirs`, as [replication, metric], give its interval."""
    value, baseline = (np.array([record[metric] for metric in metrics], float) for record in (row, base))
    size = abs(baseline)
    difference = np.where(np.isclose(value, baseline, rtol=ROUNDING, atol=0), 0, value - baseline)
    difference_ci = paired_half_width(ours, theirs)
    difference_ci[difference_ci < ROUNDING * size] = 0
    divisor = np.where(baseline > 0, baseline, np.nan)
    ratio_ci = paired_half_width(ours, theirs * value / divisor) / divisor  # the delta method

    by_the_ends = END_SLOTS * size / min(row["slots"], base["slots"])
    all_agree = (np.ptp(ours, axis=0) == 0) & (np.ptp(theirs, axis=0) == 0) & (difference_ci == 0)
    is_doubtful = all_agree & (difference != 0) & (abs(difference) <= by_the_ends)
    difference_ci[is_doubtful] = by_the_ends[is_doubtful]
    ratio_ci[is_doubtful] = (by_the_ends / divisor)[is_doubtful]

    is_rare = _rests_on_rare_events(metrics, row, base, ours, theirs, by_the_ends)
    for i, metric in enumerate(metrics):
        sides = [side for side in (row, base) if _is_loss(metric) and np.isnan(side[f"{metric}_ci"])]
        if len(sides) == 1 and sides[0][metric] < max(value[i], baseline[i]):  # only the smaller loss is rough
            doubt = np.nan_to_num(sides[0].get(f"{metric.removesuffix('_max')}_upper", 0) - sides[0][metric]).clip(0)
            difference_ci[i], ratio_ci[i] = difference_ci[i] + doubt, ratio_ci[i] + doubt / divisor[i]
        elif sides:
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
            yield {"metric": metrics[i], **numbers, "verdict": _verdict(difference[i], numbers["difference_ci"])}


def _is_loss(metric: str) -> bool:
    return metric.rpartition(".")[2] in LOSSES


def _is_worth_a_row(metric: str, *sides: Row) -> bool:
    """A loss is left out if nothing was lost, and the worst link's if it is that of all links.

    So is a metric that a group or flow does not have, such as the regularity where β is 0.
    """
    if not _is_loss(metric):
        return "." not in metric or any(side[metric] for side in sides)
    return any(side[metric] > (side[metric[:-4]] * (1 + ROUNDING) if metric.endswith("_max") else 0) for side in sides)


def _rests_on_rare_events(
    metrics: Sequence[str], row: Row, base: Row, ours: np.ndarray, theirs: np.ndarray, by_the_ends: np.ndarray
) -> np.ndarray:
    """For each metric, whether the two rows part so seldom that their replications cannot show the noise."""
    pairs = min(len(ours), len(theirs))
    gaps = abs(ours[:pairs] - theirs[:pairs])
    differing = (gaps > ROUNDING * abs(theirs[:pairs])).sum(axis=0)
    is_sparse = (differing < min(pairs, ENOUGH_PAIRS)) & (gaps.max(axis=0) > by_the_ends)
    is_sparse &= (gaps == 0).any(axis=0) if len(ours) == len(theirs) else False

    rough = [np.isfinite(side["loss"]) and np.isnan(side["loss_ci"]) for side in (row, base)]
    lossier_is_rough = rough[int(base["loss"] > row["loss"])] if base["loss"] != row["loss"] else any(rough)
    limits_differ = any(
        row[key] != base[key] for key in row if ".queue." in f".{key}" and is_path(key) and not np.isnan(row[key])
    )
    return is_sparse | (lossier_is_rough & (limits_differ | (differing < min(pairs, ENOUGH_PAIRS))))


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
