"""Control variates: the fit that takes off a queue what the terms explain. docs/statistics.md derives it."""

import numpy as np

from rsgsim.estimation.sums import SEGMENTS, Batches
from rsgsim.estimation.terms import MOST_OF_A_LINK, MOST_OF_NETWORK, Terms

LEAST_CELLS = 256
CELLS_A_TERM = 6  # a fit wants this many batches for each of its terms
EXPLAINED = 1e-10  # a term with no more than this share of its variance left repeats the others
MOST_LINKS_ALONE = 16  # that get terms of their own


def cells_wanted(links: int) -> int:
    """Batches of all replications together, for each fold's fit to have room for all the terms."""
    terms = MOST_OF_NETWORK + MOST_OF_A_LINK * (links if links <= MOST_LINKS_ALONE else 0)
    return max(terms * CELLS_A_TERM * SEGMENTS // (SEGMENTS - 1), LEAST_CELLS)


def controlled_queue(batches: Batches) -> tuple[np.ndarray, float]:
    """The queues' totals less what the terms explain, and the factor by which the fit widens an interval.

    Each fold's coefficients come from the other folds, so they are independent of its own terms and add no bias.
    """
    count, lanes = batches.slots.shape[:2]
    folds = np.arange(lanes) % SEGMENTS if lanes > 1 else np.arange(count)[:, None] * SEGMENTS // count
    fold = np.broadcast_to(folds, (count, lanes)).ravel()
    fitted_on = len(fold) - np.bincount(fold).max()

    terms = Terms(batches).at_most(fitted_on // CELLS_A_TERM)
    if not terms:
        return batches.queue, 1.0

    # The first column stands for the mean itself, and is fitted but not subtracted.
    X = np.stack([batches.slots[..., 0], *terms], axis=-1).reshape(len(fold), -1)
    Y = batches.tallied["queue"].reshape(len(fold), -1)
    members = [fold == one for one in np.unique(fold)]
    own = np.array([np.einsum("ci,cj->ij", X[cells], np.hstack([X[cells], Y[cells]])) for cells in members])
    explained = np.zeros_like(Y)
    for cells, coefficients in zip(members, _solve(own.sum(axis=0) - own), strict=True):
        explained[cells] = np.einsum("ci,il->cl", X[cells, 1:], coefficients[1:])
    return batches.queue - explained.reshape(batches.queue.shape), float(np.sqrt(1 + len(terms) / fitted_on))


def _solve(equations: np.ndarray) -> np.ndarray:
    """The normal equations [X'X | X'Y] of each fold, by elimination. LAPACK's last digits would depend on the CPU."""
    size = equations.shape[1]
    whole = equations.diagonal(axis1=1, axis2=2).copy()
    for i in range(size):
        left = equations[:, i, i]
        useful = left > EXPLAINED * whole[:, i]
        row = equations[:, i] * (useful / np.where(useful, left, 1))[:, None]
        equations = equations - equations[:, :, i, None] * row[:, None, :]
        equations[:, i] = row
    return equations[:, :, size:]
