"""Any Likelihood of counts as an objective for Fisher scoring.

The loss is half the deviance. Its slope and the Fisher information come from the likelihood's own
`scoring`, or else from its log-probability and its variance. A quasi-likelihood has the same loss
with an estimated scale, and so serves rates without counts too.
"""

from typing import Any

import attrs
import numpy as np

from mortkit._fitting.objective import Objective, Summary
from mortkit._fitting.sample import PLACEHOLDER, Sample
from mortkit._model.arrays import Array
from mortkit._model.errors import MortkitError
from mortkit._model.likelihood import Likelihood, Penalty
from mortkit._model.notes import Note

# Halvings of the range of a nuisance parameter's logarithm, which leave under 1e-7 of it.
_BISECTIONS = 24
# The lives that rates without counts are supposed to begin with. The estimated scale cancels it.
_RADIX = 1e5


@attrs.frozen
class Counts(Objective):
    is_count_likelihood = True

    @property
    def likelihood(self) -> Likelihood:
        assert self.fitter.likelihood is not None
        return self.fitter.likelihood

    @property
    def extra_constants(self) -> int:
        return len(self.likelihood.nuisance)

    @property
    def nuisance_name(self) -> str:
        return next(iter(self.likelihood.nuisance), "")

    @property
    def is_iterated(self) -> bool:
        return bool(self.likelihood.nuisance)

    @property
    def penalty(self) -> Penalty | None:
        return self.likelihood.penalty

    def prepare(self, sample: Sample) -> Sample:
        """Convert the exposure, if it is of the other kind, with deaths at mid-interval."""
        if sample.exposure is None:
            raise MortkitError(
                "A likelihood of counts needs deaths and exposures, and these data are rates. "
                "Leave the fitter out, or use least-squares, quasi-poisson or quasi-binomial."
            )
        initial = self.likelihood.exposure == "initial"
        if sample.probabilities == initial:
            return sample
        sample = sample.without(np.isinf(sample.width) & (sample.weight > 0), "open interval")
        assert sample.exposure is not None
        deaths = sample.observed * sample.exposure
        if initial:
            exposure = sample.exposure / sample.width + deaths / 2
            how = "Initial exposure is taken as person-years / width + deaths / 2."
        else:
            exposure = (sample.exposure - deaths / 2) * sample.width
            how = "Person-years are taken as (initial exposure − deaths / 2) × width."
        used = sample.weight > 0
        converted = attrs.evolve(
            sample,
            probabilities=initial,
            observed=np.where(used, deaths / exposure, PLACEHOLDER),
            exposure=np.where(used, exposure, 1.0),
            notes=(*sample.notes, Note("exposure-converted", how)),
        )
        return converted.without(initial & (converted.observed > 1), "more deaths than lives")

    def evaluate(self, sample: Sample, fitted: Array) -> tuple[Array, Array, Array]:
        if self.likelihood.scoring is None:
            value, slope = self._with_slope(lambda rate: self._log_p(sample, rate), fitted)
            loss, slope = self._saturated(sample) - value, -slope
            information = np.asarray(sample.exposure) ** 2 / self.variance(sample, fitted)
        else:
            columns = sample.observed, fitted, sample.exposure
            found = self._call(self.likelihood.scoring, *columns, **self._nuisance(sample))
            loss, slope, information = found
        if (sample.weight == 1).all():
            return loss, slope, information
        return sample.weight * loss, sample.weight * slope, sample.weight * information

    def variance(self, sample: Sample, fitted: Array) -> Array:
        """Of the deaths in each cell."""
        columns = sample.exposure, fitted
        return np.asarray(self._call(self.likelihood.variance, *columns, **self._nuisance(sample)))

    def update(self, sample: Sample, fitted: Array) -> Array:
        """The nuisance parameter of greatest likelihood, by bisection on its logarithm."""

        def log_likelihood(logarithm: Array) -> Array:
            trial = attrs.evolve(sample, nuisance=np.exp(logarithm))
            cells = sample.weight * self._call(self._log_p, trial, fitted)
            return np.asarray(cells.sum(axis=1, keepdims=True))

        (bounds,) = self.likelihood.nuisance.values()
        low, high = (np.full((len(sample), 1), np.log(end)) for end in (bounds.lower, bounds.upper))
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            rising = log_likelihood(middle + 1e-3) > log_likelihood(middle - 1e-3)
            low, high = np.where(rising, middle, low), np.where(rising, high, middle)
        return np.asarray(np.exp(low))

    def summarise(self, sample: Sample, fitted: Array, constants: Any) -> Summary:
        loss, _, information = self.evaluate(sample, fitted)
        half_deviance = loss.sum(axis=1)
        # From the saturated value, so that laws differ by their deviances and not by rounding.
        saturated = (sample.weight * self._saturated(sample)).sum(axis=1)
        return Summary(
            deviance=2 * np.maximum(half_deviance, 0),
            log_likelihood=saturated - half_deviance,
            information=information,
            dispersion=self.dispersion(sample, fitted, constants),
        )

    def dispersion(self, sample: Sample, fitted: Array, constants: Any) -> Array:
        """Pearson's χ² over its degrees of freedom. One death where 0.01 are expected would add
        100 to it, so a cell of little variance counts in proportion, in both χ² and freedom."""
        variance, used = self.variance(sample, fitted), sample.weight > 0
        floored = np.maximum(variance, self._least_variance(variance, used))
        squares = sample.weight * ((sample.observed - fitted) * sample.exposure) ** 2 / floored
        cells = used.sum(axis=1)
        spare = np.where(cells > constants, cells - constants, np.nan)
        return np.asarray(
            squares.sum(axis=1) / (spare * (used * variance / floored).sum(1) / cells)
        )

    def _least_variance(self, variance: Array, used: Array) -> Any:
        return 1.0

    def _nuisance(self, sample: Sample) -> dict[str, Any]:
        return {
            name: parameter.typical if sample.nuisance is None else sample.nuisance
            for name, parameter in self.likelihood.nuisance.items()
        }

    def _log_p(self, sample: Sample, rate: Any) -> Any:
        columns = sample.observed * sample.exposure, sample.exposure, rate
        return self.likelihood.log_probability(*columns, **self._nuisance(sample))

    def _saturated(self, sample: Sample) -> Array:
        """Each cell's log-likelihood at its own crude rate, kept just inside its range."""
        crude = np.clip(sample.observed, 1e-200, 1 - 1e-16 if sample.probabilities else np.inf)
        return np.asarray(self._call(self._log_p, sample, crude))


@attrs.frozen
class QuasiCounts(Counts):
    """Wedderburn's quasi-likelihood. As in least squares, the scale is one more constant."""

    has_counts: bool

    is_count_likelihood = False

    @property
    def extra_constants(self) -> int:
        return len(self.likelihood.nuisance) + 1

    def prepare(self, sample: Sample) -> Sample:
        if sample.exposure is None:
            sample = attrs.evolve(sample, exposure=_life_table_exposure(sample))
        return super().prepare(sample)

    def summarise(self, sample: Sample, fitted: Array, constants: Any) -> Summary:
        plain, cells = super().summarise(sample, fitted, constants), (sample.weight > 0).sum(axis=1)
        assert plain.dispersion is not None
        log_likelihood = -cells / 2 * (np.log(2 * np.pi * plain.deviance / cells) + 1)
        return Summary(
            plain.deviance,
            np.where(cells > constants, log_likelihood, np.nan),
            plain.information / np.maximum(plain.dispersion, 1e-100)[:, None],
        )

    def _least_variance(self, variance: Array, used: Array) -> Any:
        if self.has_counts:
            return 1.0
        # One death has no known size here, so the cells are measured against one another.
        return 0.5 * (variance * used).sum(1, keepdims=True) / used.sum(1, keepdims=True)


def _life_table_exposure(sample: Sample) -> Array:
    """From the survivors at the start of each cell, which owe nothing to its own noise."""
    used, rate = sample.weight > 0, sample.observed
    # An open row is lived in for about as long as the row before it.
    width = np.where(np.isinf(sample.width), np.roll(sample.width, 1), sample.width)
    width = np.where(np.isinf(width), 1.0, width)
    hazard = -np.log1p(-np.minimum(rate, 0.9)) if sample.probabilities else rate * width
    hazard = np.where(used, np.minimum(hazard, 2.3), 0.0)
    alive = _RADIX * np.exp(np.maximum(hazard - np.cumsum(hazard, axis=1), -30))
    return np.where(used, alive if sample.probabilities else alive * width, 1.0)
