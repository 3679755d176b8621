"""What the solver minimises, and how the result is summed up.

An `Objective` takes the observed and the fitted rates, and gives each cell's loss with its slope
and curvature. Those here are the sums of squared and of absolute residuals. Likelihoods of counts
are in `count_objective`.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from mortkit._fitting.sample import Sample
from mortkit._model.arrays import Array
from mortkit._model.calculus.dual import Dual
from mortkit._model.calculus.formula import Formula
from mortkit._model.errors import MortkitError, crash
from mortkit._model.fitter import Fitter
from mortkit._model.likelihood import Penalty


@attrs.frozen(eq=False)
class Summary:
    deviance: Array
    log_likelihood: Array
    # Per cell: the Fisher information about its fitted rate.
    information: Array
    # Per population, where the objective knows the variance of a cell.
    dispersion: Array | None = None


@attrs.frozen
class Objective(ABC):
    # All that an objective holds is its fitter, which goes to other processes by name.
    fitter: Fitter

    is_count_likelihood = False

    @property
    def extra_constants(self) -> int:
        """How many it estimates beside the law's: for residuals, their scale."""
        return 1

    @property
    def nuisance_name(self) -> str:
        """The name of such a constant, if it is reported."""
        return ""

    @property
    def is_iterated(self) -> bool:
        """Whether the fit repeats until the value from `update` settles."""
        return False

    @property
    def penalty(self) -> Penalty | None:
        return None

    def prepare(self, sample: Sample) -> Sample:
        return sample

    @abstractmethod
    def evaluate(self, sample: Sample, fitted: Array) -> tuple[Array, Array, Array]:
        """Per cell: half the loss, its slope in the fitted rate, and a positive curvature."""

    @abstractmethod
    def summarise(self, sample: Sample, fitted: Array, constants: Any) -> Summary: ...

    def update(self, sample: Sample, fitted: Array) -> Array:
        """A better nuisance value for each population."""
        raise NotImplementedError

    def _call(self, function: Callable[..., Any] | None, *columns: Any, **keywords: Any) -> Any:
        assert function is not None
        try:
            return function(*columns, **keywords)
        except MortkitError:
            raise
        except Exception as error:
            raise crash(self.fitter._called("fitter"), error) from error

    def _with_slope(self, function: Callable[[Any], Any], fitted: Array) -> tuple[Array, Array]:
        """One of the fitter's functions of the fitted rates, and its slope in them."""
        formula = Formula(lambda _, fitted: function(fitted))
        result = self._call(formula, fitted, {"fitted": Dual(fitted, {0: 1.0})})
        if type(result) is not Dual or result.value.shape != fitted.shape:
            raise MortkitError(
                f"{self.fitter._called('fitter')} must give a number for each cell, which depends "
                "on the fitted rate there."
            )
        return result.value, result.partials[0]


@attrs.frozen
class Squares(Objective):
    """Least squares on a residual: a normal likelihood whose variance is estimated."""

    def prepare(self, sample: Sample) -> Sample:
        # A logarithm or a ratio has no value at a zero rate, and none is invented for it.
        probe = self._residuals(sample, np.full(sample.observed.shape, 0.3))[0]
        return sample.without(~np.isfinite(probe), "zero rate, which this fitter cannot use")

    def evaluate(self, sample: Sample, fitted: Array) -> tuple[Array, Array, Array]:
        residual, slope = self._residuals(sample, fitted)
        weighted = sample.weight * residual
        return 0.5 * weighted * residual, weighted * slope, sample.weight * slope**2

    def summarise(self, sample: Sample, fitted: Array, constants: Any) -> Summary:
        loss, _, curvature = self.evaluate(sample, fitted)
        squares, cells = 2 * loss.sum(axis=1), (sample.weight > 0).sum(axis=1)
        spare = np.where(cells > constants, cells - constants, np.nan)
        log_likelihood = _log_weights(sample) - cells * (np.log(2 * np.pi * squares / cells) + 1)
        information = curvature * (spare / np.maximum(squares, 1e-100))[:, None]
        return Summary(squares, np.where(spare > 0, log_likelihood / 2, np.nan), information)

    def _residuals(self, sample: Sample, fitted: Array) -> tuple[Array, Array]:
        assert self.fitter.residual is not None
        return self._with_slope(functools.partial(self.fitter.residual, sample.observed), fitted)


@attrs.frozen
class Absolutes(Squares):
    """Least absolute residuals: a Laplace likelihood whose scale is estimated.

    |r| is rounded to √(r² + ε²), and ε shrinks from one round to the next.
    """

    @property
    def is_iterated(self) -> bool:
        return True

    def evaluate(self, sample: Sample, fitted: Array) -> tuple[Array, Array, Array]:
        residual, slope = self._residuals(sample, fitted)
        rounding = self._first_rounding(sample) if sample.nuisance is None else sample.nuisance
        size = np.sqrt(residual**2 + rounding**2)
        # Newton's curvature, with a little of reweighted least squares' to keep steps in check.
        curvature = sample.weight * slope**2 / size * ((rounding / size) ** 2 + 0.02)
        # size − rounding, without the cancellation
        loss = sample.weight * residual**2 / (size + rounding)
        return loss, sample.weight * residual / size * slope, curvature

    def update(self, sample: Sample, fitted: Array) -> Array:
        first = self._first_rounding(sample)
        rounding = first if sample.nuisance is None else sample.nuisance
        return np.asarray(np.maximum(rounding / 10, first * 1e-5))

    def summarise(self, sample: Sample, fitted: Array, constants: Any) -> Summary:
        residual, slope = self._residuals(sample, fitted)
        total = (sample.weight * np.abs(residual)).sum(axis=1)
        cells = (sample.weight > 0).sum(axis=1)
        spare = np.where(cells > constants, cells - constants, np.nan)
        log_likelihood = _log_weights(sample) - cells * (np.log(2 * total / cells) + 1)
        information = (sample.weight * slope * (spare / np.maximum(total, 1e-100))[:, None]) ** 2
        return Summary(total, np.where(spare > 0, log_likelihood, np.nan), information)

    def _first_rounding(self, sample: Sample) -> Array:
        one_percent = np.abs(
            self._call(self.fitter.residual, sample.observed, 1.01 * sample.observed)
        )
        used = sample.weight > 0
        return np.asarray((one_percent * used).sum(1, keepdims=True) / used.sum(1, keepdims=True))


def _log_weights(sample: Sample) -> Array:
    return np.asarray(np.log(np.where(sample.weight > 0, sample.weight, 1.0)).sum(axis=1))
