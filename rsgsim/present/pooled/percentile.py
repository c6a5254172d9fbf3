"""The 5th percentile of the throughput over the links of all members of a pool."""

from typing import Final

import numpy as np

from rsgsim.estimation.statistics import half_width, student

SHARE = 0.05  # of the links lie below the percentile
METHOD: Final = "median_unbiased"


def pseudo_values(members: list[np.ndarray]) -> tuple[np.ndarray, bool]:
    """A value for each member, from the throughputs of its links, and whether they give an interval.

    Their mean is the percentile, and their Student's interval is Woodruff's: the interval of the share of the links
    below the percentile, mapped back to throughputs. So they are pooled and paired like any other metric.
    """
    every = np.concatenate(members)
    if len(members) < 2 and len(every):
        return np.quantile(every, [SHARE], method=METHOD), False
    if not len(every) or np.isnan(every).any():
        return np.full(len(members), np.nan), False
    percentile = np.quantile(every, SHARE, method=METHOD)
    sizes = np.array([len(own) for own in members])
    below = np.array([(own < percentile).sum() + (own == percentile).sum() / 2 for own in members])
    surplus = (below - sizes * below.sum() / len(every)) / sizes.mean()
    own_reach = float(half_width(surplus))
    reach = max(own_reach, student(np.inf) * np.sqrt(SHARE * (1 - SHARE) / len(every)))  # as of independent links
    low, high = np.quantile(every, [max(SHARE - reach, 0), min(SHARE + reach, 1)], method=METHOD)
    if low == high:  # many links have this very value
        return np.full(len(members), percentile), True
    if not own_reach > 0 or reach >= SHARE:  # the interval would reach below the least throughput that was seen
        return np.full(len(members), percentile), False
    return percentile - surplus * max(percentile - low, high - percentile) / own_reach, True
