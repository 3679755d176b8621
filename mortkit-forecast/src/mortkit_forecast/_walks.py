"""The time series that carry an index forward, and the factors of a covariance."""

from typing import NamedTuple

import numpy as np

from mortkit import Array

_NEGLIGIBLE = 1e-4  # a factor's variance, as a share of the greatest one's
_AUTOCORRELATIONS = np.linspace(-0.995, 0.995, 1991)  # among which the likeliest is taken


class Walk(NamedTuple):
    """An index's future, the loadings of its yearly draws, and the response to each."""

    future: Array
    loadings: Array
    response: Array


def factors(covariance: Array, most: int = 20) -> Array:
    """The rows F, at most so many, for which FᵀF is nearest to the covariance."""
    # By way of the correlations, or the least certain ages would take every factor.
    size = np.sqrt(np.abs(covariance.diagonal())) + 1e-12
    variances, vectors = np.linalg.eigh(covariance / np.outer(size, size))
    kept = np.flatnonzero(variances >= _NEGLIGIBLE * variances[-1])[::-1][:most]
    rows = (vectors[:, kept] * np.sqrt(np.abs(variances[kept]))).T
    # The sign is arbitrary, but populations that share their draws must agree on it.
    return np.asarray(size * rows * np.where(rows.sum(axis=1, keepdims=True) < 0, -1, 1))


def random_walk(years: Array, index: Array, future_years: Array) -> Walk:
    """A random walk with drift through the rows of `index`, whose years may have gaps."""
    drift = (index[-1] - index[0]) / (years[-1] - years[0])
    gaps = np.diff(years)[:, None]
    steps = (np.diff(index, axis=0) - gaps * drift) / np.sqrt(gaps)
    future = index[-1] + np.outer(future_years - years[-1], drift)
    return Walk(future, factors(steps.T @ steps / (len(steps) - 1)), np.ones(1))


def integrated_autoregression(index: Array, count: int) -> Walk:
    """The next `count` values by ARIMA(1,1,0) with drift, fitted by its exact likelihood."""
    steps, phi = np.diff(index), _AUTOCORRELATIONS[:, None]
    # Prais and Winsten's transformation makes the errors independent, for each trial of phi.
    first = np.sqrt(1 - phi**2)
    values = np.hstack([first * steps[0], steps[1:] - phi * steps[:-1]])
    ones = np.hstack([first, np.repeat(1 - phi, steps.size - 1, axis=1)])
    drift = (values * ones).sum(axis=1) / (ones**2).sum(axis=1)
    squares = ((values - drift[:, None] * ones) ** 2).sum(axis=1) + 1e-300
    best = np.argmin(steps.size * np.log(squares) - 2 * np.log(first[:, 0]))
    powers = phi[best] ** np.arange(count + 1)
    future = index[-1] + np.cumsum(drift[best] + (steps[-1] - drift[best]) * powers[1:])
    return Walk(future, np.sqrt([[squares[best] / (steps.size - 2)]]), np.cumsum(powers))
