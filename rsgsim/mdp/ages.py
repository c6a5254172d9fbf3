"""The vectors of times since last service that can occur, within their caps. Each has a number as its code."""

import math

import numpy as np

from rsgsim.mdp.choices import TOO_SLOW, TooLargeError, UnsolvedError

MOST_AGE = 2000
MOST_CODES = 2.0**62
CODES_AT_ONCE = 2_000_000


def most_vectors(caps: np.ndarray) -> float:
    """The number of vectors within the caps, whether they can occur or not."""
    return min(math.prod(float(cap + 1) for cap in caps), 1e300)


def check_caps(caps: np.ndarray) -> None:
    if most_vectors(caps) > MOST_CODES:
        raise TooLargeError(most_vectors(caps))
    if caps.max() > MOST_AGE:
        raise UnsolvedError(TOO_SLOW)


class AgeCodes:
    def __init__(self, caps: np.ndarray) -> None:
        check_caps(caps)
        self.caps = caps
        self._place_values = np.append(np.cumprod(caps[:0:-1] + 1)[::-1], 1)

    def code_of(self, ages: np.ndarray) -> np.ndarray:
        return np.minimum(ages, self.caps) @ self._place_values

    def ages_of(self, codes: np.ndarray) -> np.ndarray:
        """As [vector, link]."""
        ages = np.empty((len(codes), len(self.caps)), np.int16, order="F")
        for link, (cap, place_value) in enumerate(zip(self.caps, self._place_values, strict=True)):
            ages[:, link] = codes // place_value % (cap + 1)
        return ages

    def after(self, ages: np.ndarray, is_served: np.ndarray) -> np.ndarray:
        """The codes a slot later, as [service, vector]. `is_served` is [service, link]."""
        return (~is_served * self._place_values) @ np.minimum(ages + 1, self.caps).T

    def reachable(self, is_served: np.ndarray, most: int) -> np.ndarray | None:
        """Their codes in order, or None as soon as they are more than `most`.

        The search is breadth first, from the state in which no link has been served for long.
        """
        known = waiting = self.code_of(self.caps[None])
        at_once = max(CODES_AT_ONCE // max(is_served.shape), 1)
        while len(waiting) and len(known) <= most:
            found = np.sort(self.after(self.ages_of(waiting[:at_once]), is_served), axis=None)
            is_repeated = np.append(False, found[1:] == found[:-1])
            places = np.searchsorted(known, found)
            is_new = ~is_repeated & (known[places.clip(max=len(known) - 1)] != found)
            known = np.insert(known, places[is_new], found[is_new])
            waiting = np.append(waiting[at_once:], found[is_new])
        return known if len(known) <= most else None
