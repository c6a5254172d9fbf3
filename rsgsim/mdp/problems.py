"""The least regularity, and the least queue + price · regularity. Each raises its caps until its error is small."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from rsgsim.mdp.chain import Chain
from rsgsim.mdp.choices import TOO_SLOW, Choices, UnsolvedError
from rsgsim.mdp.iteration import Optimal, SteadyState, optimal
from rsgsim.model.network import Network
from rsgsim.model.processes import Law
from rsgsim.theory.column_generation import solve

TOLERANCE = 5e-4  # of the least regularity: the width of its bracket, as a share of it
FRONTIER_TOLERANCE = 2e-3  # of a point's objective
LARGEST_ERROR = 0.05  # of the same. A point with more is not reported
GROWTH = 1.35  # of a cap
LONG_OUTAGE = 0.03  # the chance of the outages that a first cap covers
MOST_PLANES = 80
MOST_GROWTHS = 20

Report = Callable[[str], None]


class Least(NamedTuple):
    value: float
    error: float


class FrontierPoint(NamedTuple):
    price: float
    queue_total: float
    regularity: float
    error: float  # of queue_total + price · regularity


class Problem:
    def __init__(self, network: Network, beta: tuple[float, ...], load: float, report: Report) -> None:
        self.network, self.load, self._report = network, load, report
        self.choices, self.weights = Choices.of(network), network.rates * beta
        through = network.chances * [channel.law.chance_on for channel in network.channels]
        self._least_wait = (1 - through) / through  # once at its cap, T has on average at least this much more to go
        outage = np.ceil(math.log(LONG_OUTAGE) / np.log((1 - through).clip(1e-9))) * (through < 1)
        self._first_caps = ((len(network.topology.cycle) + 1 + outage) * (self.weights > 0)).astype(int)
        self._rates = np.array(self.choices.options) * network.chances  # [option, link]

    def _age_cost(self, chain: Chain) -> np.ndarray:
        """A lower bound on Σ β·λ·T in each state."""
        return chain.by_ages((chain.ages + (chain.ages == chain.age_caps) * self._least_wait) @ self.weights)

    def _uncounted(self, steady: SteadyState, negligible: float) -> np.ndarray:
        """Each link's part of a policy's regularity that `_age_cost` leaves out."""
        chain, parts = steady.chain, np.zeros(len(self.weights))
        at_cap = steady.mass.reshape(len(chain.ages), -1).sum(axis=1) @ (chain.ages == chain.age_caps)
        for link in np.flatnonzero(self.weights).tolist():
            past = steady.time_past_cap(link, negligible / self.weights[link] / 100)
            parts[link] = self.weights[link] * max(past - at_cap[link] * self._least_wait[link], 0)
        return parts

    def least_regularity(self) -> Least:
        """Raises UnsolvedError if no caps that fit give a policy that serves every link."""
        caps, prices, low, high = self._first_caps, np.zeros(len(self.weights)), 0.0, math.inf
        for _ in range(MOST_GROWTHS if self.weights.any() else 0):
            try:
                chain = Chain(self.network, self.choices, caps)
            except UnsolvedError:
                if math.isinf(high):
                    raise
                break
            lower, prices, mixture = self._with_rates_priced(chain, prices)
            allowed = TOLERANCE * max(lower, self.weights.sum() / 100) / 2
            uncounted = np.sum([share * self._uncounted(steady, allowed) for share, steady in mixture], axis=0)
            counted = sum(share * (steady.mass * self._age_cost(chain)).sum() for share, steady in mixture)
            low, high = max(low, lower), min(high, counted + np.sum(uncounted))
            if high - low <= 2 * allowed:
                break
            caps = _raised(caps, uncounted > allowed / np.count_nonzero(self.weights))
        if self.weights.any() and not (1 - TOLERANCE) * low <= high < math.inf:
            raise UnsolvedError(TOO_SLOW)
        return Least((low + high) / 2, abs(high - low) / 2) if self.weights.any() else Least(0.0, 0.0)

    def _with_rates_priced(
        self, chain: Chain, prices: np.ndarray
    ) -> tuple[float, np.ndarray, list[tuple[float, SteadyState]]]:
        """Cutting planes on the prices of the links' rates. Gives a lower bound, its prices, and a mixture of policies.

        A policy that is optimal at some prices gives a plane. The mixture is the best one that carries the traffic.
        """
        cost, rates, scale = self._age_cost(chain), self.network.rates, self.weights.sum()
        value, mass = np.zeros(chain.shape), np.full(chain.shape, 1 / chain.shape[0])
        lower = -math.inf
        best = prices
        ceiling = max(2 * prices.max(), scale / rates.sum())
        gap = scale
        found: list[SteadyState] = []
        for plane in range(MOST_PLANES):
            self._report(f"the least regularity: {chain.shape[0]:,} states, plane {plane + 1}")
            allowed = TOLERANCE * max(lower, scale / 100) / 3
            policy = optimal(chain, cost, value, max(gap, allowed) / 20, self._rates @ prices)
            if policy.least + prices @ rates > lower:
                lower, best = policy.least + prices @ rates, prices
            found.append(SteadyState(chain, policy, mass))
            value, mass = policy.value, found[-1].mass
            costs = [(one.mass * cost).sum() for one in found]
            carried = np.array([one.option_shares @ self._rates for one in found])
            # A link's rate may fall short, at the price `ceiling`. That keeps the prices near those that were tried.
            rows = -np.hstack([carried.T, np.eye(len(rates))])
            is_policy = [[1] * len(found) + [0] * len(rates)]
            result = solve(np.append(costs, [ceiling] * len(rates)), A_ub=rows, b_ub=-rates, A_eq=is_policy, b_eq=[1])
            gap, is_short = result.fun - lower, result.x[len(found) :].sum() > 1e-7 * rates.sum()
            if gap <= allowed and not is_short:
                return lower, best, [(share, one) for share, one in zip(result.x, found, strict=False) if share > 1e-9]
            ceiling *= 2 if is_short and gap < scale / 10 else 1
            prices = (-result.ineqlin.marginals).clip(0)
            prices = prices if plane % 2 else (prices + best) / 2  # which damps the swings of the plain method
        raise UnsolvedError(TOO_SLOW)

    def frontier(self, prices: list[float]) -> Iterator["Priced"]:
        """Raises UnsolvedError at the first price whose error stays large."""
        laws = [arrivals.law.compact() for arrivals in self.network.arrivals]
        chain = Chain(self.network, self.choices, self._first_caps, [self._first_queue_cap(law) for law in laws])
        value, mass = np.zeros(chain.shape), np.full(chain.shape, 1 / math.prod(chain.shape))
        for price in prices:
            obstacle = UnsolvedError(TOO_SLOW)
            for _ in range(MOST_GROWTHS):
                self._report(f"price {price:g}: {math.prod(chain.shape):,} states")
                point, policy, steady, tight_ages, tight_queues = priced = self._priced(chain, price, value, mass)
                value, mass = policy.value, steady.mass
                if not (tight_ages.any() or tight_queues.any()):
                    break
                caps = _raised(chain.age_caps, tight_ages), _raised(np.array(chain.queue_caps), tight_queues).tolist()
                try:
                    larger = Chain(self.network, self.choices, *caps)
                except UnsolvedError as error:
                    obstacle = error
                    break
                (value, mass), chain = _carried_over(chain, larger, value, mass), larger
            objective = point.queue_total + price * point.regularity
            if not point.error <= LARGEST_ERROR * max(objective, self.network.rates.sum()):
                raise obstacle
            yield priced

    def _first_queue_cap(self, law: Law) -> int:
        """Some times the typical burst. It also holds each rare burst that adds noticeably to the mean queue."""
        squares = law.probabilities * law.values**2
        matters = np.cumsum(squares[::-1])[::-1] > FRONTIER_TOLERANCE / 10 * (1 - self.load) * law.moment(1)
        typical = squares.sum() / max(law.moment(1), 1e-300) * (2 + 1 / (1 - self.load))
        return math.ceil(law.values[matters].max(initial=typical))

    def _priced(self, chain: Chain, price: float, value: np.ndarray, mass: np.ndarray) -> "Priced":
        rates, links = self.network.rates, range(len(chain.queue_caps))
        ages, lengths = self._age_cost(chain), [np.arange(cap + 1.0) for cap in chain.queue_caps]
        # A packet that passes a cap costs more than it would have by staying, until the fullest network has drained.
        penalty = (
            (sum(chain.queue_caps) + price * self.weights @ chain.age_caps) * self.load / (1 - self.load) / rates.sum()
        )
        allowed = FRONTIER_TOLERANCE * (rates.sum() + price * self.weights.sum()) / 2
        cost = sum((chain.along(link, lengths[link]) for link in links), price * ages)
        policy = optimal(chain, cost, value, allowed / 4, np.zeros(len(self._rates)), penalty)
        steady = SteadyState(chain, policy, mass)

        laws = [steady.queue_law(link) for link in links]
        of_queues = penalty * np.array([chain.most_overflow(link, laws[link]) for link in links])
        of_ages = self._uncounted(steady, allowed / max(price, 1))
        queue = sum(law @ length for law, length in zip(laws, lengths, strict=True))
        queue -= rates.sum() if self.network.slot_order == "arrive-first" else 0  # its state holds the slot's arrivals
        error = policy.most - policy.least + of_queues.sum() + max(price, 1) * of_ages.sum()
        point = FrontierPoint(price, float(queue), float((steady.mass * ages).sum() + of_ages.sum()), float(error))
        share = max(allowed, policy.most - policy.least) / len(links)  # higher caps cannot mend the iteration's error
        return Priced(point, policy, steady, max(price, 1) * of_ages > share, of_queues > share)


class Priced(NamedTuple):
    point: FrontierPoint
    policy: Optimal
    steady: SteadyState
    tight_ages: np.ndarray  # the links whose caps add too much to the error
    tight_queues: np.ndarray


def _raised(caps: np.ndarray, which: np.ndarray) -> np.ndarray:
    return np.where(which, np.ceil(caps * GROWTH), caps).astype(int)


def _carried_over(chain: Chain, larger: Chain, value: np.ndarray, mass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """First guesses for a chain with higher caps."""
    nearest = np.searchsorted(chain.codes, chain.code_of(larger.ages))
    added = [(0, 0), *((0, new - old) for old, new in zip(chain.queue_caps, larger.queue_caps, strict=True))]
    mass = np.pad(mass[nearest], added)
    return np.pad(value[nearest], added, "reflect", reflect_type="odd"), mass / mass.sum()
