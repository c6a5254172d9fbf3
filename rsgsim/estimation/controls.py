"""Control variates: a regression that removes known noise from the mean queues.

Take one queue, with Q' = Q + X + U, where X = A − C has mean −ε and variance σ², and U is the unused service.
Square this and sum it over a batch of n slots. Since U·Q' = 0,

    2ε · ΣQ  =  n(σ² + ε²)  +  2 ΣQ·(X + ε)  +  Σ(X² − σ² − ε²)  −  ΣU²  −  Δ(Q²).

Near capacity, nearly all the noise on the right is in ΣQ·(X + ε) and in Δ(Q²), the change over the batch. Both have
mean 0: a slot's X is independent of the queue that it finds, and a steady queue has no trend. So taking them off keeps
the mean and removes most of the variance. In a network the coefficients are not known, so they are fitted. Each link
is regressed on the same terms, which keeps the links' sum equal to the total.
"""

import numpy as np

from rsgsim.estimation.sums import SEGMENTS, Batches
from rsgsim.estimation.terms import MOST_OF_A_LINK, MOST_OF_NETWORK, Terms

LEAST_CELLS = 256
CELLS_A_TERM = 6  # a fit needs this many cells for each term. A cell is one batch of one lane
EXPLAINED = 1e-10  # a term is dropped if the earlier terms explain all but this share of it
MOST_LINKS_ALONE = 16  # on more links, only terms of the whole network are used


def cells_wanted(links: int) -> int:
    """The number of cells that lets every fold's fit use all the terms."""
    terms = MOST_OF_NETWORK + MOST_OF_A_LINK * (links if links <= MOST_LINKS_ALONE else 0)
    return max(terms * CELLS_A_TERM * SEGMENTS // (SEGMENTS - 1), LEAST_CELLS)


def controlled_queue(batches: Batches) -> tuple[np.ndarray, float]:
    """The corrected sums of the queues, and the factor by which fitting widens their intervals.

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
    """Solve each fold's normal equations [X'X | X'Y]. LAPACK is avoided: its last digits depend on the CPU."""
    size = equations.shape[1]
    whole = equations.diagonal(axis1=1, axis2=2).copy()
    for i in range(size):
        left = equations[:, i, i]
        useful = left > EXPLAINED * whole[:, i]
        row = equations[:, i] * (useful / np.where(useful, left, 1))[:, None]
        equations = equations - equations[:, :, i, None] * row[:, None, :]
        equations[:, i] = row
    return equations[:, :, size:]
