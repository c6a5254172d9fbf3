"""Control variates: terms whose mean is 0 explain most of a queue's noise. docs/statistics.md derives them."""

import numpy as np

from rsgsim.estimation.sums import SEGMENTS, Batches
from rsgsim.model.network import Network
from rsgsim.theory.service import mean_of_best_channel

CELLS_A_TERM = 6  # a fit wants this many batches for each of its terms
EXPLAINED = 1e-10  # a term with no more than this share of its variance left repeats the others


def controlled_queue(batches: Batches) -> tuple[np.ndarray, float]:
    """The queues' totals less what the terms explain, and the factor by which the fit widens an interval.

    Each fold's coefficients come from the other folds, so they are independent of its own terms and add no bias.
    """
    count, lanes = batches.slots.shape[:2]
    folds = np.arange(lanes) % SEGMENTS if lanes > 1 else np.arange(count)[:, None] * SEGMENTS // count
    fold = np.broadcast_to(folds, (count, lanes)).ravel()
    fitted_on = len(fold) - np.bincount(fold).max()

    terms, room = _network_terms(batches), fitted_on // CELLS_A_TERM
    if len(terms) > room:
        return batches.queue, 1.0
    if batches.network.links < room and len(terms) + len(own_terms := _link_terms(batches)) <= room:
        terms += own_terms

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


class _Surprises:
    """How far the arrivals, or the channels, were from their means: as [batch, lane, link]."""

    def __init__(self, batches: Batches, processes: tuple, name: str) -> None:
        self.mean = np.array([process.mean for process in processes])
        self.random = np.array([process.random for process in processes])
        self.fresh = np.array([process.fresh for process in processes])
        self.plain = batches.tallied[name] - self.mean * batches.slots
        # Only a value that is independent of the past is also independent of the queue.
        self.by_queue = batches.tallied[f"queue_by_{name}"] - self.mean * batches.tallied["queue"]


def _sides(batches: Batches) -> dict[str, _Surprises]:
    network = batches.network
    return {
        name: _Surprises(batches, processes, name)
        for name, processes in (("arrived", network.arrivals), ("channel", network.channels))
    }


def _network_terms(batches: Batches) -> list[np.ndarray]:
    """Each as [batch, lane]."""
    tallied, slots = batches.tallied, batches.slots[..., 0]
    total, queue = batches.Q.sum(axis=-1), tallied["queue"].sum(axis=-1)

    def by_total(name: str, mean: float, surprise: np.ndarray) -> np.ndarray:
        """The kernel counts the total from where it began in each lane."""
        return tallied[f"total_by_{name}"] - mean * (queue - total[0] * slots) + total[0] * surprise

    terms = [np.diff(level, axis=0) for level in (total, total**2, (batches.Q**2).sum(axis=-1))]
    for name, side in _sides(batches).items():
        if side.random.any():
            terms.append(side.plain[..., side.random].sum(axis=-1))
        if side.fresh.any():
            terms.append(by_total(name, side.mean[side.fresh].sum(), side.plain[..., side.fresh].sum(axis=-1)))
            terms.append(side.by_queue[..., side.fresh].sum(axis=-1))
    if (best := _best_channel(batches.network)) is not None:
        surprise = tallied["best"] - best * slots
        terms += [surprise, by_total("best", best, surprise)]
    return terms


def _best_channel(network: Network) -> float | None:
    """The mean of a slot's greatest C, where that is random and independent of the past."""
    channels = set(network.channels)
    usable = all(channel.iid for channel in channels) and any(channel.fresh for channel in channels)
    return mean_of_best_channel(network.channels) if usable else None


def _link_terms(batches: Batches) -> list[np.ndarray]:
    """The same for each link alone, which helps where the links are unequal."""
    terms = [np.diff(batches.Q, axis=0), np.diff(batches.Q**2, axis=0)]
    for side in _sides(batches).values():
        terms += [side.plain[..., side.random], side.by_queue[..., side.fresh]]
    return list(np.moveaxis(np.concatenate(terms, axis=-1), -1, 0))
