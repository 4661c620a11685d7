"""Poisson and binomial measures of fit, cell by cell."""

import math

import numpy as np
import scipy

from xlmort.arrays import Array


def _entropy(actual: Array, expected: Array) -> Array:
    """actual · ln(actual / expected), which is 0 where nothing happened."""
    some = actual > 0
    return np.asarray(actual * np.log(np.where(some, actual, 1) / np.maximum(expected, 1e-300)))


def deviances(deaths: Array, expected: Array, lives: Array | None = None) -> Array:
    """Poisson deviance of each cell, or binomial when the number of `lives` is given."""
    rest = expected - deaths if lives is None else _entropy(lives - deaths, lives - expected)
    return np.asarray(2 * np.maximum(_entropy(deaths, expected) + rest, 0))


def deviance_residuals(deaths: Array, expected: Array, lives: Array | None = None) -> Array:
    return np.asarray(np.sign(deaths - expected) * np.sqrt(deviances(deaths, expected, lives)))


def log_likelihood(
    deaths: Array, expected: Array, lives: Array | None = None, weights: Array | float = 1.0
) -> float:
    xlogy, log_gamma = scipy.special.xlogy, scipy.special.gammaln
    if lives is None:
        terms = deaths * np.log(np.maximum(expected, 1e-300)) - expected - log_gamma(deaths + 1)
        return float((weights * terms).sum())
    q = expected / np.where(lives > 0, lives, 1)
    # The binomial coefficient is taken of rounded counts, as R does.
    n, d = np.round(lives), np.round(deaths)
    ways = log_gamma(n + 1) - log_gamma(d + 1) - log_gamma(n - d + 1)
    return float((weights * (xlogy(deaths, q) + xlogy(lives - deaths, 1 - q) + ways)).sum())


def information_criteria(loglik: float, parameters: int, cells: int) -> dict[str, float]:
    return {"aic": 2 * parameters - 2 * loglik, "bic": parameters * math.log(cells) - 2 * loglik}
