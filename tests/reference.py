"""The paper's equations in plain Python, with nothing taken from the package."""

from collections import deque
from itertools import combinations, pairwise

import numpy as np


def maximal_schedules(links, conflicts):
    """By trying every subset. In lexicographic order."""
    pairs = {frozenset(pair) for pair in conflicts}
    subsets = (subset for size in range(1, links + 1) for subset in combinations(range(links), size))
    return maximal([s for s in subsets if not any(frozenset(pair) in pairs for pair in combinations(s, 2))])


def maximal(schedules):
    sets = {frozenset(schedule) for schedule in schedules}
    return sorted(tuple(sorted(s)) for s in sets if not any(s < other for other in sets))


def switch_conflicts(ports):
    return [(a, b) for a, b in combinations(range(ports**2), 2) if a // ports == b // ports or a % ports == b % ports]


def heaviest(schedules, weights):
    totals = [sum(weights[link] for link in schedule) for schedule in schedules]
    return [schedule for schedule, total in zip(schedules, totals, strict=True) if total == max(totals)]


def tie_draws(seed, replication, slots):
    """The uniform number that settles each slot's tie: the top 52 bits of an odd key times SplitMix64's output."""
    key = int(np.random.SeedSequence(seed, spawn_key=(2, replication)).generate_state(1, np.uint64)[0]) | 1
    for slot in range(slots):
        z = (slot + 1) * 0x9E3779B97F4A7C15 % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield (key * (z ^ z >> 31) % 2**64 >> 12) / 2**52


def simulate(schedules, policy, alpha, beta, gamma, arrivals, channels, draws, window=100):
    """Q, T and S in each slot."""
    links = range(len(alpha))
    Q, T, waited, average = ([0] * len(links) for _ in range(4))
    for A, C, u in zip(arrivals, channels, draws, strict=True):
        weights = {
            "mws": [Q[l] * C[l] for l in links],
            "rsg": [(alpha[l] * Q[l] + gamma * beta[l] * T[l]) * C[l] for l in links],
            "rsg-backlogged": [(alpha[l] * Q[l] + gamma * beta[l] * waited[l]) * C[l] for l in links],
            "proportional-fair": [C[l] / (average[l] + 1e-6) if Q[l] else 0 for l in links],
        }[policy]
        best = heaviest(schedules, weights)
        S = [int(l in best[int(u * len(best))]) for l in links]
        yield Q, T, S
        average = [average[l] + (min(Q[l] + A[l], C[l] * S[l]) - average[l]) / window for l in links]
        waited = [0 if C[l] * S[l] > 0 else waited[l] + (Q[l] > 0) for l in links]
        Q = [max(Q[l] + A[l] - C[l] * S[l], 0) for l in links]
        T = [0 if C[l] * S[l] > 0 else T[l] + 1 for l in links]


def greedy(links, conflicts, weights):
    chosen = []
    for link in sorted(range(links), key=lambda link: -weights[link]):
        if not any((link, other) in conflicts or (other, link) in conflicts for other in chosen):
            chosen.append(link)
    return tuple(sorted(chosen))


def fifo_delays(arrivals, service, since=0):
    """The delay of each packet that leaves one link from slot `since` on."""
    queue, delays = deque(), []
    for slot, (arrived, offered) in enumerate(zip(arrivals, service, strict=True)):
        queue.extend([slot] * arrived)
        left = [slot - queue.popleft() for _ in range(min(offered, len(queue)))]
        delays += left if slot >= since else []
    return delays


def gaps(service, since=0):
    """The inter-service times that end from slot `since` on. The slot before the first counts as served."""
    served = [-1, *(slot for slot, offered in enumerate(service) if offered)]
    return [b - a for a, b in pairwise(served) if b >= since]
