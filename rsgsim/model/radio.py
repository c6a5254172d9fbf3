"""Rayleigh fading as a process of whole packets a slot. Each `snr` is a ratio, and is already divided by the gap."""

from typing import Any

import numpy as np

from rsgsim.model.processes import NEVER_SEEN, Discrete, Law, Markov, in_whole_packets, rounded_chain

RATE_MAPPINGS = ("shannon", "cqi")
# Bits a second per hertz for CQI 0 to 15: 3GPP TS 36.213, Table 7.2.3-1.
CQI_EFFICIENCIES = np.array([
    0, 0.1523, 0.2344, 0.377, 0.6016, 0.877, 1.1758, 1.4766,
    1.9141, 2.4063, 2.7305, 3.3223, 3.9023, 4.5234, 5.1152, 5.5547,
])  # fmt: skip
CQI_THRESHOLDS = 2**CQI_EFFICIENCIES - 1  # the least SNR of each
STATES = 16  # of a chain, unless the fading is so fast that some must merge
MOST_DOPPLER = 0.1  # times the slot's length. Beyond it the channel would skip states within a slot
QUADRATURE = np.polynomial.legendre.leggauss(32)


def ratio(decibels: Any) -> Any:
    return 10 ** (decibels / 10)


def efficiency(snr: np.ndarray, mapping: str) -> np.ndarray:
    """In bits a second per hertz."""
    if mapping == "cqi":
        return CQI_EFFICIENCIES[np.searchsorted(CQI_THRESHOLDS, snr, side="right") - 1]
    return np.log2(1 + snr)


def highest_efficiency(snr: float) -> float:
    """The highest that any run could see, at this mean SNR."""
    return float(np.log2(1 - snr * np.log(NEVER_SEEN)))


def independent_slots(snr: float, packets_per_bit: float, mapping: str) -> Discrete:
    """`packets_per_bit` is the packets a slot at one bit a second per hertz. The rate is rounded at random."""
    if mapping == "cqi":
        return in_whole_packets(Law(CQI_EFFICIENCIES * packets_per_bit, _chances(CQI_THRESHOLDS, snr)))
    # With random rounding, P(C ≥ k) is the integral of P(rate > x) from k − 1 to k.
    top = highest_efficiency(snr) * packets_per_bit
    edges = np.minimum(np.arange(np.ceil(top) + 1), top)
    at_least = _integrals(lambda x: np.exp(-np.expm1(x * np.log(2) / packets_per_bit) / snr), edges)
    chances = -np.diff(at_least, prepend=1, append=0).clip(max=0)
    return in_whole_packets(Law(np.arange(len(chances)), np.where(chances > NEVER_SEEN, chances, 0)))


def chain(snr: float, packets_per_bit: float, mapping: str, doppler: float) -> Markov:
    """Wang and Moayeri's finite-state channel (1995). `doppler` is the Doppler shift times the slot's length.

    A state is a range of SNR, with its mean rate. The chain crosses each threshold as often as Rayleigh fading does.
    """
    thresholds = CQI_THRESHOLDS if mapping == "cqi" else -snr * np.log1p(-np.arange(STATES) / STATES)
    thresholds = thresholds[np.exp(-thresholds / snr) > 1e-9]
    chances = _chances(thresholds, snr)
    if mapping == "cqi":
        carried = chances * CQI_EFFICIENCIES[: len(chances)]
    else:  # each state's share of the mean, by parts
        edges = np.append(np.log2(1 + thresholds), highest_efficiency(snr))
        beyond = edges * np.exp(-(2**edges - 1) / snr)
        carried = _integrals(lambda x: np.exp(-(2**x - 1) / snr), edges) - np.diff(beyond)
    while True:
        crossings = np.sqrt(2 * np.pi * thresholds / snr) * np.exp(-thresholds / snr) * doppler
        down, up = crossings / chances, np.append(crossings[1:], 0) / chances
        if (down + up).max() <= 1:
            break
        worst = int((down + up).argmax())  # it is left within a slot, so it joins its less likely neighbour
        gone = (
            worst + 1 if worst == 0 or (worst + 1 < len(chances) and chances[worst + 1] < chances[worst - 1]) else worst
        )
        kept = np.delete(np.arange(len(chances)), gone)
        thresholds = thresholds[kept]
        chances = np.add.reduceat(chances, kept)
        carried = np.add.reduceat(carried, kept)
    transitions = np.diag(1 - down - up) + np.diag(up[:-1], 1) + np.diag(down[1:], -1)
    return rounded_chain((carried / chances * packets_per_bit).tolist(), tuple(map(tuple, transitions.tolist())))


def _chances(thresholds: np.ndarray, snr: float) -> np.ndarray:
    """Of an SNR between each threshold and the next. The SNR is exponential."""
    return -np.diff(np.exp(-thresholds / snr), append=0)


def _integrals(function: Any, edges: np.ndarray) -> np.ndarray:
    """Between each edge and the next, by Gauss and Legendre."""
    (nodes, weights), half = QUADRATURE, np.diff(edges) / 2
    return (function(edges[:-1, None] + half[:, None] * (nodes + 1)) * weights).sum(axis=1) * half
