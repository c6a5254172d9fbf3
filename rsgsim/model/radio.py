"""Rayleigh fading as a process of whole packets a slot, and the rates that an SNR or a CQI allows."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from rsgsim.model.processes import MATTERS, NEVER_SEEN, VISITS, Discrete, Law, Process, in_whole_packets

RATE_MAPPINGS = ("shannon", "cqi")
# Bits a second per hertz for CQI 0 to 15: 3GPP TS 38.214, Tables 5.2.2.1-2 and 5.2.2.1-3.
CQI_TABLES = {
    1: np.array([
        0, 0.1523, 0.2344, 0.377, 0.6016, 0.877, 1.1758, 1.4766,
        1.9141, 2.4063, 2.7305, 3.3223, 3.9023, 4.5234, 5.1152, 5.5547,
    ]),
    2: np.array([
        0, 0.1523, 0.377, 0.877, 1.4766, 1.9141, 2.4063, 2.7305,
        3.3223, 3.9023, 4.5234, 5.1152, 5.5547, 6.2266, 6.9141, 7.4063,
    ]),
}  # fmt: skip
QUADRATURE = np.polynomial.legendre.leggauss(32)
QUANTILES = (np.arange(1000) + 0.5) / 1000
CORRELATION_CYCLES = 1.4  # the integral of the SNR's autocorrelation over all lags, in Doppler cycles

Numbers = TypeVar("Numbers", float, np.ndarray)


def ratio(decibels: Numbers) -> Numbers:
    return 10 ** (decibels / 10)


def least_snr(efficiencies: np.ndarray) -> np.ndarray:
    """At which Shannon's formula allows each efficiency."""
    return 2**efficiencies - 1


def efficiency(snr: np.ndarray, mapping: str, cqi_table: int = 1) -> np.ndarray:
    """In bits a second per hertz. `snr` is a ratio, and is already divided by the gap."""
    if mapping == "cqi":
        efficiencies = CQI_TABLES[cqi_table]
        return efficiencies[np.searchsorted(least_snr(efficiencies), snr, side="right") - 1]
    return np.log2(1 + snr)


@dataclass(frozen=True, kw_only=True)
class Rayleigh(Process):
    """Independent slots. The fields are the scenario's own numbers, so its hash is the same on every platform."""

    bandwidth: float
    snr_db: float
    slot_ms: float
    packet_bytes: float
    gap_db: float = 0.0
    rates: str = "shannon"
    cqi_table: int = 1

    @property
    def snr(self) -> float:
        """The mean SNR as a ratio, divided by the gap."""
        return ratio(self.snr_db - self.gap_db)

    @property
    def packets_per_bit(self) -> float:
        """The packets a slot at one bit a second per hertz."""
        return self.bandwidth * (self.slot_ms / 1000) / (8 * self.packet_bytes)

    @property
    def highest_shannon_rate(self) -> float:
        """The highest that any run could see, in packets a slot."""
        return float(np.log2(1 - self.snr * np.log(NEVER_SEEN))) * self.packets_per_bit

    @cached_property
    def table(self) -> Discrete:
        """The rate of one slot, rounded at random."""
        return in_whole_packets(self._cqi_law() if self.rates == "cqi" else self._shannon_law())

    def _cqi_law(self) -> Law:
        efficiencies = CQI_TABLES[self.cqi_table]
        at_least = np.exp(-least_snr(efficiencies) / self.snr)
        return Law(efficiencies * self.packets_per_bit, -np.diff(at_least, append=0))

    def _shannon_law(self) -> Law:
        """With random rounding, P(C ≥ k) is the integral of P(rate > x) from k − 1 to k."""

        def chance_above(rate: np.ndarray) -> np.ndarray:
            return np.exp(-np.expm1(rate * np.log(2) / self.packets_per_bit) / self.snr)

        top = self.highest_shannon_rate
        at_least = _integrals(chance_above, np.minimum(np.arange(np.ceil(top) + 1), top))
        chances = -np.diff(at_least, prepend=1, append=0).clip(max=0)
        return Law(np.arange(len(chances)), np.where(chances > NEVER_SEEN, chances, 0))

    @property
    def law(self) -> Law:
        return self.table.law

    def scaled(self, factor: float) -> Process:
        raise NotImplementedError("only arrivals are scaled")


@dataclass(frozen=True, kw_only=True)
class Clarke(Rayleigh):
    """The same law in each slot, but the channel's gain is a complex Gaussian process with the Jakes spectrum."""

    doppler_hz: float

    @property
    def doppler(self) -> float:
        """In cycles a slot."""
        return self.doppler_hz * self.slot_ms / 1000

    @property
    def iid(self) -> bool:
        return False

    @cached_property
    def long_run_variance(self) -> float:
        """A little too high, since the rate is less correlated than the SNR. The random rounding has no memory."""
        snrs = -self.snr * np.log(QUANTILES)
        unrounded = self.packets_per_bit * efficiency(snrs, self.rates, self.cqi_table)
        return self.law.variance + float(unrounded.var()) * CORRELATION_CYCLES / self.doppler

    def slots_to_see(self, replications: int) -> float:
        """As for a chain's rarest state that matters: here, the fades that take that share of the time."""
        fades_per_cycle = math.sqrt(2 * math.pi * MATTERS)  # Rice's level-crossing rate, at a low level
        return VISITS / (fades_per_cycle * self.doppler) / replications if self.random else 0


def _integrals(function: Callable[[np.ndarray], np.ndarray], edges: np.ndarray) -> np.ndarray:
    """Between each edge and the next, by Gauss and Legendre."""
    (nodes, weights), half = QUADRATURE, np.diff(edges) / 2
    return (function(edges[:-1, None] + half[:, None] * (nodes + 1)) * weights).sum(axis=1) * half
