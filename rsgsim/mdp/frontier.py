"""The least queue + price · regularity. The caps are raised until its error is small."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rsgsim.mdp.chain import Chain
from rsgsim.mdp.choices import TOO_SLOW, UnsolvedError
from rsgsim.mdp.iteration import MOST_ITERATIONS, Costs, Optimal, Report, SteadyState, optimal
from rsgsim.mdp.problem import MOST_GROWTHS, Problem, prefixed, raised
from rsgsim.model.processes import Law

TOLERANCE = 2e-3  # of a point's objective
LARGEST_ERROR = 0.05  # of the same. A point with more is not reported
ITERATIONS_WHEN_IDLE = 20  # they grow as 1 / (1 − load)²
STATES_PER_CALL = 1000  # a call of NumPy costs as much as a pass over this many states
LONG_WORK = 1.5e8  # states passed over at the first caps. With the caps' growth, that is about a minute


class FrontierPoint(NamedTuple):
    price: float
    queue_total: float
    regularity: float
    error: float  # of queue_total + price · regularity


class Priced(NamedTuple):
    point: FrontierPoint
    policy: Optimal
    steady: SteadyState
    tight_ages: np.ndarray  # the links whose caps add too much to the error
    tight_queues: np.ndarray


class Frontier:
    """Raises UnsolvedError, without solving anything, if even the first caps do not fit."""

    def __init__(self, problem: Problem, load: float) -> None:
        self._problem, self._load = problem, load
        queue_caps = [self._first_queue_cap(arrivals.law.compact()) for arrivals in problem.network.arrivals]
        self.first_chain = problem.chain(problem.first_caps, np.array(queue_caps))

    def _first_queue_cap(self, law: Law) -> int:
        """Some times the typical burst. It also holds each rare burst that adds noticeably to the mean queue."""
        squares = law.probabilities * law.values**2
        squares_from_here_up = np.cumsum(squares[::-1])[::-1]
        matters = squares_from_here_up > TOLERANCE / 10 * (1 - self._load) * law.moment(1)
        typical_burst = squares.sum() / max(law.moment(1), 1e-300)
        return math.ceil(law.values[matters].max(initial=typical_burst * (2 + 1 / (1 - self._load))))

    def takes_long(self, prices: int) -> bool:
        """A rough forecast, for this many prices."""
        chain = self.first_chain
        passes = len(chain.services) + sum(map(len, chain.choices.offered))
        iterations = min(ITERATIONS_WHEN_IDLE / (1 - self._load) ** 2, MOST_ITERATIONS)
        return prices * iterations * passes * (chain.size + STATES_PER_CALL) > LONG_WORK

    def solved(self, prices: list[float], report: Report) -> Iterator[Priced]:
        """Raises UnsolvedError at the first price whose error stays large."""
        chain = self.first_chain
        value, mass = np.zeros(chain.shape), np.full(chain.shape, 1 / chain.size)
        for number, price in enumerate(prices, 1):
            obstacle = UnsolvedError(TOO_SLOW)
            for _ in range(MOST_GROWTHS):
                stage = f"price {price:g} ({number} of {len(prices)}), {chain.size:,} states"
                priced = self._priced(chain, price, value, mass, prefixed(report, stage))
                value, mass = priced.policy.value, priced.steady.mass
                if not (priced.tight_ages.any() or priced.tight_queues.any()):
                    break
                age_caps = raised(chain.age_caps, priced.tight_ages)
                queue_caps = raised(np.array(chain.queue_caps), priced.tight_queues)
                try:
                    larger = self._problem.chain(age_caps, queue_caps)
                except UnsolvedError as error:
                    obstacle = error
                    break
                value, mass = _carried_over(chain, larger, value, mass)
                chain = larger
            point = priced.point
            objective = point.queue_total + price * point.regularity
            if not point.error <= LARGEST_ERROR * max(objective, self._problem.network.rates.sum()):
                raise obstacle
            yield priced

    def _priced(self, chain: Chain, price: float, value: np.ndarray, mass: np.ndarray, report: Report) -> Priced:
        problem, links = self._problem, range(len(chain.queue_caps))
        traffic = problem.network.rates.sum()
        age_cost, lengths = problem.age_cost(chain), [np.arange(cap + 1.0) for cap in chain.queue_caps]
        # A packet that passes a cap costs more than it would have by staying, until the fullest network has drained.
        fullest = sum(chain.queue_caps) + price * problem.weights @ chain.age_caps
        penalty = fullest * self._load / (1 - self._load) / traffic
        allowed = TOLERANCE * (traffic + price * problem.weights.sum()) / 2
        cost = sum((chain.along(link, lengths[link]) for link in links), price * age_cost)
        policy = optimal(chain, Costs(cost, np.zeros(len(chain.choices.options)), penalty), value, allowed / 4, report)
        steady = SteadyState(chain, policy, mass, report)

        laws = [steady.queue_law(link) for link in links]
        queue = sum(law @ length for law, length in zip(laws, lengths, strict=True))
        if problem.network.slot_order == "arrive-first":
            queue -= traffic  # its state holds the slot's arrivals
        age_weight = max(price, 1)
        uncounted = problem.uncounted(steady, allowed / age_weight)
        regularity = (steady.mass * age_cost).sum() + uncounted.sum()

        iteration_error = policy.most - policy.least
        queue_errors = penalty * np.array([chain.most_overflow(link, laws[link]) for link in links])
        error = iteration_error + queue_errors.sum() + age_weight * uncounted.sum()
        share = max(allowed, iteration_error) / len(links)  # higher caps cannot mend the iteration's error
        point = FrontierPoint(price, float(queue), float(regularity), float(error))
        return Priced(point, policy, steady, age_weight * uncounted > share, queue_errors > share)


def _carried_over(chain: Chain, larger: Chain, value: np.ndarray, mass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """First guesses for a chain with higher caps."""
    nearest = np.searchsorted(chain.codes, chain.code_of(larger.ages))
    added = [(0, 0), *((0, new - old) for old, new in zip(chain.queue_caps, larger.queue_caps, strict=True))]
    mass = np.pad(mass[nearest], added)
    return np.pad(value[nearest], added, "reflect", reflect_type="odd"), mass / mass.sum()
