"""A lower bound on the regularity that is close for asymmetric networks.

Take a stable policy that does not see future channels, in its steady state. For one link let x_j = P(T = j), let q be
the chance that its channel is on, and f the share of the slots in which it is served.

1. T is 0 exactly after a service, so x_0 = f. T is j + 1 only after a slot with T = j and no service, so x_{j+1} ≤ x_j.
   The slot's channel is independent of T, and when it is off there is no service, so x_{j+1} ≥ (1 − q)·x_j.
2. Fix a whole k ≥ 0. By the last inequality, P(T > j + 1) ≥ (1 − q)·P(T > j) for every j. Summing this geometric series
   gives E[T | T > k] ≥ k + 1/q. Since also x_j ≤ f,

       E[T] ≥ Σ_{j ≤ k} j·x_j + (k + 1/q)·(1 − Σ_{j ≤ k} x_j) ≥ k + 1/q − f·(k + 1)·(k/2 + 1/q).

   The highest of these lines is reached by ages that are level and then fall geometrically, so it is the exact minimum.
3. Let π_c be the chance of channel state c, and θ(c, S) the share of that state's slots with schedule S. Link l has
   f_l = Σ π_c·θ(c, S)·[l ∈ S and c_l > 0], and is offered the rate r_l = Σ π_c·θ(c, S)·[l ∈ S]·c_l.
   Stability needs r_l ≥ λ_l. So the least Σ β·λ·E[T] that the lines allow, over all such θ, is a lower bound.

The program reports a relaxed or a dual value, so stopping early still leaves a lower bound.
"""

import numpy as np
from scipy import sparse

from rsgsim.activity import activity
from rsgsim.model.network import Network
from rsgsim.theory.capacity import search_along
from rsgsim.theory.column_generation import Solution, solve
from rsgsim.theory.faces import Faces, faces_of

MOST_LINKS = 1_024
MOST_ROUNDS = 30
TOLERANCE = 1e-7


class RefinedProgram:
    """The linear program, which gains the lines that matter as it is solved again and again."""

    def __init__(self, network: Network, weights: np.ndarray) -> None:
        self.rates, self.weights = network.rates, weights
        self.wait = np.array([1 / channel.law.chance_on for channel in network.channels])  # 1/q
        top = [channel.law.values.max() for channel in network.channels]
        self.least = (network.rates / top).clip(1e-5)  # no stable policy serves a link less often
        self.lines = {(l, 0.0) for l in range(network.links)}

    def line(self, k: np.ndarray, link: np.ndarray | slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        return k + self.wait[link], (k + 1) * (k / 2 + self.wait[link])

    def add_lines_at(self, f: np.ndarray) -> float:
        """Add each link's highest line at these frequencies, and return the objective there."""
        k = np.floor(1 / f.clip(self.least) - self.wait).clip(0)
        self.lines |= {(int(l), k[l]) for l in np.flatnonzero(self.weights)}
        height, slope = self.line(k)
        return float((self.weights * (height - slope * f)).sum())

    def best_gap(self, mu: np.ndarray) -> np.ndarray:
        """The mean gap m that minimises weight·E[T] + μ/m along the curve through the lines' corners."""
        return np.sqrt(self.wait * (self.wait - 1) + 2 * mu / self.weights.clip(1e-200)).clip(1)

    def solve(self, frequency: sparse.sparray, rate: sparse.sparray, limits: sparse.sparray) -> tuple[float, Solution]:
        """Over mixtures θ with limits·θ ≤ 1: the least value of the lines so far, and the true value there."""
        links, count = frequency.shape
        link, k = np.transpose(sorted(self.lines))
        link = link.astype(int)
        height, slope = self.line(k, link)
        places, shape = (np.arange(len(link)), link), (len(link), links)
        slopes, ones = (sparse.coo_array((-values, places), shape) for values in (slope, np.ones(len(link))))
        rows = sparse.block_array(  # the unknowns are θ, f and E[T]
            [
                [-frequency, sparse.eye_array(links, format="coo"), None],
                [-rate, None, None],
                [limits, None, None],
                [None, slopes, ones],
            ]
        )
        sides = np.concatenate([np.zeros(links), -self.rates, np.ones(limits.shape[0]), -height])
        result = solve(np.concatenate([np.zeros(count + links), self.weights]), A_ub=rows, b_ub=sides)
        mixture = result.x[:count]
        prices = (-result.ineqlin.marginals[: 2 * links]).clip(0).reshape(2, links)
        self.add_lines_at(1 / self.best_gap(prices[0]))
        return result.fun, Solution(self.add_lines_at(frequency @ mixture), mixture, prices, result.nit)

    def dual(self, prices: np.ndarray, top: np.ndarray) -> np.ndarray:
        """Each link alone minimises weight·E[T] + μ·f, at a corner of its lines: f = 1/m with m = k + 1/q."""
        mu, variance = prices[:, 0], self.wait * (self.wait - 1)
        k = np.floor(self.best_gap(mu) - self.wait).clip(0)
        costs = [self.weights * (m + variance / m - 1) / 2 + mu / m for m in (k + self.wait, k + 1 + self.wait)]
        return (np.minimum(*costs) * (self.weights > 0) + prices[:, 1] * self.rates).sum(axis=1) - top


def refined_bound(network: Network, weights: np.ndarray) -> float | None:
    """`weights` is β·λ. The load must be exact and below 1. None if the network is too large."""
    if network.links > MOST_LINKS:
        return None
    scale = weights.max()
    program = RefinedProgram(network, weights / scale)
    if faces := faces_of(network):
        return scale * _within_faces(program, faces)
    if not (search := search_along(network)):
        return None
    columns = search.columns  # a mixture of these corners carries λ
    program.add_lines_at(columns.corners[:, 0].mean(axis=0))

    def over(corners: np.ndarray) -> Solution:
        matrices = corners[:, 0].T, corners[:, 1].T, np.ones((1, len(corners)))
        return program.solve(*map(sparse.csr_array, matrices))[1]

    with activity("finding the refined bound"):
        bracket, _ = columns.minimise(over, program.dual, TOLERANCE)
    return scale * bracket.lower


def _within_faces(program: RefinedProgram, faces: Faces) -> float:
    """Any of the faces give a lower bound, and each round adds those that the last solution broke."""
    speed, frequency, known = faces.speed, program.rates / faces.speed, set()
    diagonals = sparse.eye_array(len(speed), format="coo"), sparse.diags_array(speed, format="coo")
    upper = program.add_lines_at(frequency / faces.load(frequency))
    for _ in range(min(MOST_ROUNDS, 6 * MOST_LINKS // len(speed))):
        known.update(faces.near(frequency))
        limits = np.zeros((len(known), len(speed)))
        for row, (links, most) in zip(limits, sorted(known), strict=True):
            row[list(links)] = 1 / most
        lower, (value, frequency, _, _) = program.solve(*diagonals, sparse.coo_array(limits))
        upper = min(upper, value) if faces.load(frequency) <= 1 + TOLERANCE else upper
        if upper - lower <= TOLERANCE * upper:
            break
    return lower
