"""The loops that most users would write in Python. Each returns the total mean queue, by default under RSG."""

import random
from collections.abc import Callable
from types import SimpleNamespace

import numpy as np
from scipy.optimize import linear_sum_assignment


def single_hop(slots: int, links: int = 4, rate: float = 0.225) -> float:
    queue, tsls, total = [0] * links, [0] * links, 0
    for _ in range(slots):
        total += sum(queue)
        weights = [q + t for q, t in zip(queue, tsls, strict=True)]
        top = max(weights)
        served = random.choice([l for l in range(links) if weights[l] == top])
        for l in range(links):
            queue[l] = max(queue[l] + (random.random() < rate) - (l == served), 0)
            tsls[l] = 0 if l == served else tsls[l] + 1
    return total / slots


def switch(slots: int, ports: int, load: float = 0.9) -> float:
    """It does less than rsgsim does: ties are not random, and it keeps one sum."""
    generator = np.random.default_rng(1)
    queue, tsls, total = np.zeros((ports, ports)), np.zeros((ports, ports)), 0.0
    for _ in range(slots):
        total += queue.sum()
        matching = linear_sum_assignment(queue + tsls, maximize=True)
        queue += generator.random((ports, ports)) < load / ports
        queue[matching] = np.maximum(queue[matching] - 1, 0)
        tsls += 1
        tsls[matching] = 0
    return total / slots


def vectorised(function: Callable, slots: int, replications: int, links: int = 4, rate: float = 0.225) -> float:
    """All replications of a single hop at once, under a policy's function. It keeps the sums behind links.csv."""
    generator, each = np.random.default_rng(1), np.arange(replications)
    view = SimpleNamespace(**{name: np.zeros((replications, links)) for name in "QT"}, C=np.ones((replications, links)))
    queues, tsls, services = np.zeros((3, replications, links))
    for _ in range(slots):
        weights = function(view)
        is_heaviest = weights == weights.max(axis=1, keepdims=True)
        served = (is_heaviest * generator.random(weights.shape)).argmax(axis=1)
        queues += view.Q
        tsls += view.T
        services[each, served] += 1
        view.Q += generator.random(weights.shape) < rate
        view.Q[each, served] = np.maximum(view.Q[each, served] - 1, 0)
        view.T += 1
        view.T[each, served] = 0
    return queues.sum() / slots / replications
