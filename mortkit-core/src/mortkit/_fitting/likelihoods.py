"""Likelihoods of counted deaths, constants included. Deaths may be fractional."""

from typing import Any

import attrs
import numpy as np

from mortkit._arrays import Array
from mortkit._errors import MortkitError
from mortkit._fitting.objective import Objective, Summary
from mortkit._fitting.sample import PLACEHOLDER, Sample

# Lets 0 × log(0) come out as 0.
_TINY = 1e-200


def _log_gamma(x: Array) -> Array:
    from scipy.special import gammaln

    return np.asarray(gammaln(x))


class _Counts(Objective):
    is_count_likelihood = True
    of_probabilities = False

    def prepare(self, sample: Sample) -> Sample:
        """Convert the exposure, if it is of the other kind, with deaths at mid-interval."""
        if sample.exposure is None:
            raise MortkitError(
                "A likelihood of counts needs deaths and exposures, and these data are rates. "
                "Use the fitter least-squares."
            )
        if sample.probabilities == self.of_probabilities:
            return sample
        sample = sample.without(np.isinf(sample.width) & (sample.weight > 0), "open interval")
        assert sample.exposure is not None
        deaths = sample.observed * sample.exposure
        if self.of_probabilities:
            exposure = sample.exposure / sample.width + deaths / 2
            note = "Initial exposure is taken as person-years / width + deaths / 2."
        else:
            exposure = (sample.exposure - deaths / 2) * sample.width
            note = "Person-years are taken as (initial exposure − deaths / 2) × width."
        used = sample.weight > 0
        converted = attrs.evolve(
            sample,
            probabilities=self.of_probabilities,
            observed=np.where(used, deaths / exposure, PLACEHOLDER),
            exposure=np.where(used, exposure, 1.0),
            notes=(*sample.notes, note),
        )
        impossible = self.of_probabilities & (converted.observed > 1)
        return converted.without(impossible, "more deaths than lives")

    def _summary(self, sample: Sample, fitted: Array, saturated: Array, variance: Any) -> Summary:
        """`saturated` is each cell's log-likelihood at its own crude rate."""
        half_deviance = np.maximum(self.evaluate(sample, fitted)[0].sum(axis=1), 0)
        information = sample.weight / variance
        return Summary(
            deviance=2 * half_deviance,
            log_likelihood=(sample.weight * saturated).sum(axis=1) - half_deviance,
            information=information,
            pearson=(information * (sample.observed - fitted) ** 2).sum(axis=1),
        )


class Poisson(_Counts):
    def evaluate(self, sample: Sample, fitted: Array) -> tuple[Array, Array, Array]:
        observed, size = sample.observed, sample.weight * sample.exposure
        excess, information = fitted - observed, size / fitted
        loss = size * (excess - observed * np.log(fitted / (observed + _TINY)))
        return loss, information * excess, information

    def summarise(self, sample: Sample, fitted: Array, constants: int) -> Summary:
        saturated = _poisson_saturated(sample.observed * sample.exposure)
        return self._summary(sample, fitted, saturated, fitted / sample.exposure)


class Binomial(_Counts):
    of_probabilities = True

    def evaluate(self, sample: Sample, fitted: Array) -> tuple[Array, Array, Array]:
        q, size = sample.observed, sample.weight * sample.exposure
        dying = q * np.log((q + _TINY) / fitted)
        surviving = (1 - q) * np.log1p(np.maximum((fitted - q) / (1 - fitted), 1e-16 - 1))
        information = size / (fitted * (1 - fitted))
        return size * (dying + surviving), information * (fitted - q), information

    def summarise(self, sample: Sample, fitted: Array, constants: int) -> Summary:
        lives: Any = sample.exposure
        deaths, survivors = sample.observed * lives, (1 - sample.observed) * lives
        # A binomial is two Poisson counts, given their total.
        saturated = (
            _poisson_saturated(deaths) + _poisson_saturated(survivors) - _poisson_saturated(lives)
        )
        return self._summary(sample, fitted, saturated, fitted * (1 - fitted) / lives)


class NegativeBinomial(_Counts):
    """Deaths with mean E and variance E + αE². α is estimated by maximum likelihood too."""

    extra_constants = 1
    nuisance_name = "alpha"
    # At the least α the law is Poisson's for any population on earth.
    _LOG_ALPHA = (np.log(1e-9), np.log(1e2))

    def evaluate(self, sample: Sample, fitted: Array) -> tuple[Array, Array, Array]:
        alpha = 1e-2 if sample.nuisance is None else sample.nuisance
        exposure: Any = sample.exposure
        deaths, expected = sample.observed * exposure, fitted * exposure
        information = sample.weight * exposure / (fitted * (1 + alpha * expected))
        loss = sample.weight * self._half_deviance(deaths, expected, alpha)
        return loss, information * (fitted - sample.observed), information

    def update(self, sample: Sample, fitted: Array) -> Array:
        deaths, expected = sample.observed * sample.exposure, fitted * sample.exposure

        def log_likelihood(log_alpha: Array) -> Array:
            alpha = np.exp(log_alpha)
            cells = self._saturated(deaths, alpha) - self._half_deviance(deaths, expected, alpha)
            return np.asarray((sample.weight * cells).sum(axis=1, keepdims=True))

        low, high = (np.full((len(sample), 1), end) for end in self._LOG_ALPHA)
        for _ in range(24):
            middle = (low + high) / 2
            rising = log_likelihood(middle + 1e-3) > log_likelihood(middle - 1e-3)
            low, high = np.where(rising, middle, low), np.where(rising, high, middle)
        return np.asarray(np.exp(low))

    def summarise(self, sample: Sample, fitted: Array, constants: int) -> Summary:
        alpha: Any = sample.nuisance
        saturated = self._saturated(sample.observed * sample.exposure, alpha)
        variance = fitted / sample.exposure + alpha * fitted**2
        return self._summary(sample, fitted, saturated, variance)

    @staticmethod
    def _half_deviance(deaths: Array, expected: Array, alpha: Any) -> Array:
        spread = np.log1p(alpha * (deaths - expected) / (1 + alpha * expected))
        return np.asarray(
            deaths * np.log((deaths + _TINY) / expected) - (deaths + 1 / alpha) * spread
        )

    @staticmethod
    def _saturated(deaths: Array, alpha: Array) -> Array:
        size = 1 / alpha
        # By Stirling's series for a large size, where the exact terms cancel to rounding error.
        series = -0.5 * np.log1p(alpha * deaths) + (1 / (size + deaths) - alpha) / 12
        exact = (
            _log_gamma(deaths + size)
            - _log_gamma(size)
            + deaths * (1 - np.log(size))
            - (deaths + size) * np.log1p(alpha * deaths)
        )
        return np.asarray(_poisson_saturated(deaths) + np.where(size > 1e3, series, exact))


def _poisson_saturated(deaths: Array) -> Array:
    return np.asarray(deaths * (np.log(deaths + _TINY) - 1) - _log_gamma(deaths + 1))
