"""Likelihoods of counted deaths, written as any plugin's would be. Deaths may be fractional.

Each gives the log-probability of the deaths, through the gamma function, and their variance.
"""

import numpy as np

from mortkit import Array, Likelihood, Parameter, Value

# Lets 0 × log(0) come out as 0.
_TINY = 1e-200


def _log_gamma(x: Value) -> Value:
    from scipy.special import gammaln

    return gammaln(x)


def _poisson(deaths: Array, exposure: Array, rate: Value) -> Value:
    expected = exposure * rate
    return deaths * np.log(expected + _TINY) - expected - _log_gamma(deaths + 1)


def _poisson_variance(exposure: Array, rate: Array) -> Value:
    return exposure * rate


def _poisson_scoring(observed: Array, fitted: Array, exposure: Array) -> tuple[Array, Array, Array]:
    excess, information = fitted - observed, exposure / fitted
    half_deviance = exposure * (excess - observed * np.log(fitted / (observed + _TINY)))
    return half_deviance, information * excess, information


poisson = Likelihood(log_probability=_poisson, variance=_poisson_variance, scoring=_poisson_scoring)


def _binomial(deaths: Array, exposure: Array, rate: Value) -> Value:
    # A binomial is two Poisson counts, given their total.
    return (
        _poisson(deaths, exposure, rate)
        + _poisson(exposure - deaths, exposure, 1 - rate)
        - _poisson(exposure, exposure, 1.0)
    )


def _binomial_variance(exposure: Array, rate: Array) -> Value:
    return exposure * rate * (1 - rate)


def _binomial_scoring(q: Array, fitted: Array, lives: Array) -> tuple[Array, Array, Array]:
    dying = q * np.log((q + _TINY) / fitted)
    surviving = (1 - q) * np.log1p(np.maximum((fitted - q) / (1 - fitted), 1e-16 - 1))
    information = lives / (fitted * (1 - fitted))
    return lives * (dying + surviving), information * (fitted - q), information


binomial = Likelihood(
    log_probability=_binomial,
    variance=_binomial_variance,
    scoring=_binomial_scoring,
    exposure="initial",
)


def _negative_binomial(deaths: Array, exposure: Array, rate: Value, alpha: Array) -> Value:
    size = 1 / alpha
    # By Stirling's series for a large size, where the exact terms cancel to rounding error.
    series = -0.5 * np.log1p(alpha * deaths) + (1 / (size + deaths) - alpha) / 12
    exact = (
        _log_gamma(deaths + size)
        - _log_gamma(size)
        + deaths * (1 - np.log(size))
        - (deaths + size) * np.log1p(alpha * deaths)
    )
    saturated = _poisson(deaths, deaths, 1.0) + np.where(size > 1e3, series, exact)
    return saturated - _half_deviance(deaths, exposure * rate + _TINY, alpha)


def _half_deviance(deaths: Array, expected: Value, alpha: Array) -> Value:
    spread = np.log1p(alpha * (deaths - expected) / (1 + alpha * expected))
    return deaths * np.log((deaths + _TINY) / expected) - (deaths + 1 / alpha) * spread


def _negative_binomial_variance(exposure: Array, rate: Array, alpha: Array) -> Value:
    return exposure * rate * (1 + alpha * exposure * rate)


def _negative_binomial_scoring(
    observed: Array, fitted: Array, exposure: Array, alpha: Array
) -> tuple[Array, Array, Array]:
    expected = fitted * exposure
    information = exposure / (fitted * (1 + alpha * expected))
    half_deviance = _half_deviance(observed * exposure, expected, alpha)
    return half_deviance, information * (fitted - observed), information


negative_binomial = Likelihood(
    log_probability=_negative_binomial,
    variance=_negative_binomial_variance,
    scoring=_negative_binomial_scoring,
    # At the least alpha the law is Poisson's for any population on earth.
    nuisance={"alpha": Parameter(1e-2, 1e-9, 1e2, meaning="squared variation of the true rates")},
)
