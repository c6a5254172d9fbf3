"""Fit the constants of rsgsim/engine/jakes.py to the autocorrelation J₀ of Clarke's fading, and print them."""

import numpy as np
from scipy import optimize, special

from rsgsim.engine import jakes

LONGEST_LAG = 16_000  # in steps of the filter
NEAR_LAGS, NEAR_WEIGHT = 8, 100  # the first lags decide the lengths of the fades, so they count more


def correlation(steps: np.ndarray) -> np.ndarray:
    return special.j0(2 * np.pi * steps / jakes.STEPS_PER_CYCLE)


def taps() -> np.ndarray:
    """Least squares, with each lag's error relative to the envelope of J₀. The best of several starts is kept."""
    size = 2 * len(jakes.FEEDBACK)
    far = np.geomspace(64, LONGEST_LAG, 60).astype(int)
    lags = np.unique([*range(64), *far, *(far + 1)])
    step = jakes.without_input(np.eye(size))
    powers = np.array([np.linalg.matrix_power(step, lag) for lag in lags])
    weights = np.sqrt(1 + lags) * np.where(lags < NEAR_LAGS, NEAR_WEIGHT, 1)

    def errors(taps: np.ndarray) -> np.ndarray:
        return weights * (powers @ taps @ taps - correlation(lags))

    def slopes(taps: np.ndarray) -> np.ndarray:
        return weights[:, None] * (powers @ taps + taps @ powers)

    starts = np.random.default_rng(0).normal(size=(8, size)) / 4
    fits = [optimize.least_squares(errors, start, slopes, method="lm") for start in starts]
    return min(fits, key=lambda fit: fit.cost).x


def barycentric_weights() -> np.ndarray:
    """Those of six outputs whose interpolation has the highest correlation with the process in between."""
    outputs, places = np.arange(6), np.linspace(2.05, 2.95, 10)[:, None]
    covariances = correlation(outputs[:, None] - outputs)

    def mirrored(outer: np.ndarray) -> np.ndarray:
        return np.array([*outer, 1, -1, *-outer[::-1]])

    def unexplained(outer: np.ndarray) -> float:
        weights = mirrored(outer) / (places - outputs)
        variances = (weights @ covariances * weights).sum(axis=1)
        return np.mean(1 - (weights * correlation(places - outputs)).sum(axis=1) ** 2 / variances)

    return mirrored(optimize.minimize(unexplained, [0.1, -0.5], method="Nelder-Mead", tol=1e-10).x)


if __name__ == "__main__":
    print("TAPS:", taps().round(7).tolist())
    print("BARYCENTRIC_WEIGHTS:", barycentric_weights().round(5).tolist())
